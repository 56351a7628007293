//! What the console's page asks about federations and their members.

use std::sync::Arc;

use axum::extract::{FromRequestParts, Query, State};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde::Deserialize;
use serde_json::json;

use super::Refusal;
use crate::access::{Right, Rights};
use crate::cluster::Replica;
use crate::engine::{Federation, Overview};
use crate::host::Host;
use crate::rti::Rti;

/// The federation that a request names, which its user may watch.
pub(super) struct Watched(pub(super) Arc<Host>, pub(super) Option<Arc<Replica>>);

#[derive(Deserialize)]
struct Named {
    federation: String,
}

impl FromRequestParts<Arc<Rti>> for Watched {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, rti: &Arc<Rti>) -> Result<Self, Refusal> {
        let Query(Named { federation }) =
            Query::try_from_uri(&parts.uri).map_err(|fault| Refusal(StatusCode::BAD_REQUEST, fault.body_text()))?;
        parts.extensions.get::<Arc<Rights>>().cloned().unwrap_or_default().check(Right::Watch, &federation)?;
        let (host, replica) = rti.find(&federation).await?;
        Ok(Self(host, replica))
    }
}

impl Watched {
    fn gone() -> Refusal {
        Refusal(StatusCode::NOT_FOUND, "the federation has been destroyed".into())
    }

    /// The federation waits while `look` runs, so that must be quick.
    pub(super) async fn look<T>(&self, look: impl FnOnce(&mut Federation) -> T) -> Result<T, Refusal> {
        self.0.lock().await.federation_mut().map(look).ok_or_else(Self::gone)
    }
}

/// An overview of each federation that a user may watch, by name.
pub(super) async fn overviews(rti: &Rti, rights: &Rights) -> Vec<Overview> {
    let mut overviews = Vec::new();
    for host in rti.hosts().iter().filter(|host| rights.check(Right::Watch, &host.name).is_ok()) {
        overviews.extend(host.lock().await.overview());
    }
    overviews
}

pub(super) async fn federations(
    State(rti): State<Arc<Rti>>,
    Extension(rights): Extension<Arc<Rights>>,
) -> impl IntoResponse {
    let summary = |overview: &Overview| {
        let members = || overview.federates.iter().filter(|federate| !federate.observer);
        let in_time = members().filter(|federate| federate.regulating || federate.constrained);
        json!({
            "name": overview.name,
            "age_ms": overview.age_ms,
            "federates": members().count(),
            "objects": overview.objects,
            "modules": overview.modules,
            "time": in_time.map(|federate| federate.time).reduce(f64::min),
            "holdup": overview.holdups.first(),
        })
    };
    let federations: Vec<_> = overviews(&rti, &rights).await.iter().map(summary).collect();
    let is_elsewhere =
        |name: &String| rights.check(Right::Watch, name).is_ok() && federations.iter().all(|it| it["name"] != *name);
    let elsewhere: Vec<_> =
        rti.directory().await.into_iter().flatten().map(|(name, _)| name).filter(is_elsewhere).collect();
    Json(json!({ "version": env!("CARGO_PKG_VERSION"), "federations": federations, "elsewhere": elsewhere }))
}

pub(super) async fn overview(Watched(host, _replica): Watched) -> Result<impl IntoResponse, Refusal> {
    let overview = host.lock().await.overview();
    overview.map(Json).ok_or_else(Watched::gone)
}

pub(super) async fn declarations(watched: Watched) -> Result<impl IntoResponse, Refusal> {
    watched.look(|federation| federation.declarations()).await.map(Json)
}
