//! A page of a federation's instances, with their owners and decoded values.

use std::collections::HashMap;
use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::response::IntoResponse;
use rti_fom::{Codec, Fom, ValueError};
use rti_proto::{ObjectClassHandle, ObjectInstanceHandle};
use serde::Deserialize;
use serde_json::{Value, json};

use super::Refusal;
use super::api::Watched;
use crate::cluster::Record;
use crate::engine::{Cursor, Input, ObjectView, Selection};
use crate::rti::Rti;

const PAGE_OBJECTS: usize = 25;

/// Of a value that cannot be decoded, this many bytes are shown.
const SHOWN_BYTES: usize = 64;

#[derive(Deserialize)]
pub(super) struct Page {
    class: Option<u32>,
    #[serde(default)]
    search: String,
    /// Where the page starts, as the one before it said.
    #[serde(default)]
    from_class: u32,
    #[serde(default)]
    from_object: u64,
}

impl Page {
    /// The page's instances, and where the next page starts. The federation runs on between the slices of the search.
    async fn find(&self, watched: &Watched) -> Result<(Vec<Cursor>, Option<Cursor>), Refusal> {
        let search = self.search.trim().to_lowercase();
        let selection = Selection { class: self.class.map(ObjectClassHandle::new), search };
        let mut found = Vec::new();
        let mut next = Some((ObjectClassHandle::new(self.from_class), ObjectInstanceHandle::new(self.from_object)));
        while let Some(from) = next.filter(|_| found.len() <= PAGE_OBJECTS) {
            next = watched.look(|it| it.find_objects(&selection, from, PAGE_OBJECTS + 1, &mut found)).await?;
            tokio::task::yield_now().await;
        }
        let next = found.get(PAGE_OBJECTS).copied();
        found.truncate(PAGE_OBJECTS);
        Ok((found, next))
    }
}

struct Decoder<'a> {
    fom: &'a Fom,
    codecs: HashMap<&'a str, Result<Codec, ValueError>>,
}

impl<'a> Decoder<'a> {
    /// The value as JSON text, because a browser would round a large integer. Or else its first bytes, and the reason.
    fn decode(&mut self, datatype: Option<&'a str>, bytes: &[u8]) -> (String, Option<String>) {
        let codec = datatype.map(|name| self.codecs.entry(name).or_insert_with(|| self.fom.codec(name)).as_ref());
        let decoded = match codec {
            None => Err("the FOM gives it no datatype".to_owned()),
            Some(codec) => {
                codec.map_err(ToString::to_string).and_then(|it| it.decode(bytes).map_err(|it| it.to_string()))
            }
        };
        match decoded.and_then(|value| serde_json::to_string(&value).map_err(|fault| fault.to_string())) {
            Ok(text) => (text, None),
            Err(fault) => {
                let mut hex = String::new();
                bytes.iter().take(SHOWN_BYTES).for_each(|byte| _ = write!(hex, "{byte:02x} "));
                (format!("{hex}({} bytes)", bytes.len()), Some(fault))
            }
        }
    }

    fn describe(&mut self, object: ObjectView, now: Duration) -> Value {
        let fom = self.fom;
        let attributes = object.attributes.into_iter().filter_map(|(handle, owner, sighting)| {
            let attribute = fom.attributes().get(handle.get() as usize - 1)?;
            let (value, fault) = match &sighting {
                Some(sighting) => match &sighting.value {
                    Some(bytes) => Some(self.decode(attribute.datatype(), bytes)),
                    None => Some((format!("({} bytes)", sighting.length), Some("it is too long to keep".to_owned()))),
                },
                None => None,
            }
            .unzip();
            let age = sighting.map(|sighting| now.saturating_sub(sighting.at).as_millis());
            Some(json!({ "name": attribute.name(), "owner": owner, "value": value, "fault": fault.flatten(), "age_ms": age }))
        });
        let attributes = Value::from_iter(attributes);
        json!({ "handle": object.handle.get(), "name": object.name, "class": object.class.get(), "attributes": attributes })
    }
}

pub(super) async fn list(watched: Watched, Query(page): Query<Page>) -> Result<impl IntoResponse, Refusal> {
    let ((found, next), now) = (page.find(&watched).await?, watched.0.age());
    let (objects, fom) = watched
        .look(|federation| {
            let objects: Vec<_> =
                found.iter().filter_map(|(_, handle)| federation.watch_object(*handle, now)).collect();
            (objects, federation.model().fom.clone())
        })
        .await?;
    super::aside(move || {
        let mut decoder = Decoder { fom: &fom, codecs: HashMap::new() };
        let objects = Value::from_iter(objects.into_iter().map(|object| decoder.describe(object, now)));
        let next = next.map(|(class, object)| json!({ "from_class": class.get(), "from_object": object.get() }));
        Json(json!({ "objects": objects, "next": next })).into_response()
    })
    .await
}

/// Asks the owners of a page's instances for their values. This is the one thing that the console does to a federation.
pub(super) async fn ask(
    State(rti): State<Arc<Rti>>,
    watched: Watched,
    Query(page): Query<Page>,
) -> Result<StatusCode, Refusal> {
    let objects = page.find(&watched).await?.0.into_iter().map(|(_, handle)| handle).collect();
    match &watched.1 {
        Some(replica) => replica.tell(&Record::AskOwners(objects)),
        None => {
            _ = watched.0.lock().await.run(&rti, |federation, now| federation.apply(now, Input::AskOwners(objects)))
        }
    }
    Ok(StatusCode::NO_CONTENT)
}
