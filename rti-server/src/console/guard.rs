//! Who may ask, and from where.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use base64::Engine;
use parking_lot::Mutex;
use ring::digest::{SHA256, digest};
use rti_proto::ExceptionKind;

use super::Refusal;
use crate::access::{Rights, Secret};
use crate::rti::Rti;
use crate::transport::Peer;

/// How long credentials count as checked. A page asks several times a second, and checking a password is slow by design.
const LOGIN_PERIOD: Duration = Duration::from_secs(10);

/// Further credentials are checked each time.
const MAX_REMEMBERED_LOGINS: usize = 10_000;

type Checked = (Instant, Arc<Rights>);

pub(super) struct Logins {
    rti: Arc<Rti>,
    /// By the digest of the header that held them.
    checked: Mutex<HashMap<Vec<u8>, Checked>>,
}

fn text_of<'a>(request: &'a Request, name: &str) -> Option<&'a str> {
    request.headers().get(name).map(|value| value.to_str().unwrap_or_default())
}

/// `Bearer TOKEN`, or `Basic` with a user and a password. With no user, the password is a token.
fn secret(header: &str) -> Option<Secret> {
    let (scheme, rest) = header.trim().split_once(' ')?;
    if scheme.eq_ignore_ascii_case("bearer") {
        return Some(Secret::Token(rest.trim().to_owned()));
    }
    let decoded =
        base64::prelude::BASE64_STANDARD.decode(rest.trim()).ok().filter(|_| scheme.eq_ignore_ascii_case("basic"));
    Some(match String::from_utf8(decoded?).ok()?.split_once(':')? {
        ("", token) => Secret::Token(token.trim().to_owned()),
        (user, password) => Secret::Password { user: user.to_owned(), password: password.to_owned() },
    })
}

impl Logins {
    pub(super) fn new(rti: Arc<Rti>) -> Self {
        Self { rti, checked: Mutex::default() }
    }

    async fn rights(&self, peer: &Peer, header: Option<String>) -> Result<Arc<Rights>, Refusal> {
        let key = header.as_ref().map(|header| digest(&SHA256, header.as_bytes()).as_ref().to_vec());
        let known = key.as_ref().and_then(|key| self.checked.lock().get(key).cloned());
        if let Some((_, rights)) = known.filter(|(since, _)| since.elapsed() < LOGIN_PERIOD) {
            return Ok(rights);
        }
        let secret = header.map(|header| secret(&header).unwrap_or(Secret::Unreadable));
        let rights = self.rti.gate.admit(peer, secret).await.map_err(|refusal| match refusal.kind() {
            ExceptionKind::RTIinternalError => refusal.into(),
            _ => Refusal(StatusCode::UNAUTHORIZED, refusal.details().to_owned()),
        })?;
        if let Some(key) = key {
            let mut checked = self.checked.lock();
            checked.retain(|_, (since, _)| since.elapsed() < LOGIN_PERIOD);
            if checked.len() < MAX_REMEMBERED_LOGINS {
                checked.insert(key, (Instant::now(), rights.clone()));
            }
        }
        Ok(rights)
    }
}

/// Gives the request its user's rights.
pub(super) async fn log_in(
    State(logins): State<Arc<Logins>>,
    Extension(peer): Extension<Peer>,
    mut request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    let header = text_of(&request, header::AUTHORIZATION.as_str()).map(str::to_owned);
    let rights = logins.rights(&peer, header).await?;
    request.extensions_mut().insert(rights);
    Ok(next.run(request).await)
}

/// Any web page can send requests to loopback, and can point a name of its own at it to read the answers.
pub(super) async fn refuse_other_origins(
    State(own_host): State<Arc<Option<String>>>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    let refuse = |why: &str| Err(Refusal(StatusCode::FORBIDDEN, why.to_owned()));
    let authority = text_of(&request, "host").unwrap_or_default();
    if let Some(own) = &*own_host {
        let host = authority.parse::<Authority>().map(|it| it.host().trim_matches(['[', ']']).to_ascii_lowercase());
        if !host.is_ok_and(|host| host == "localhost" || host == *own || host.parse::<IpAddr>().is_ok()) {
            return refuse("this listener takes anyone, so it answers only to localhost and to addresses");
        }
    }
    let is_own = |origin: &str| origin.split_once("://").is_some_and(|(_, from)| from.eq_ignore_ascii_case(authority));
    let follows_a_link = request.method() == Method::GET
        && request.uri().path() == "/"
        && text_of(&request, "sec-fetch-dest") == Some("document");
    let is_foreign = text_of(&request, "origin").is_some_and(|origin| !is_own(origin))
        || text_of(&request, "sec-fetch-site").is_some_and(|site| !matches!(site, "same-origin" | "none"));
    if is_foreign && !follows_a_link {
        return refuse("requests from pages of another origin are refused");
    }
    Ok(next.run(request).await)
}
