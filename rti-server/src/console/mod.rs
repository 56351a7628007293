//! The `http` and `https` listeners: the console, `/metrics` and `/healthz`.

mod api;
mod guard;
mod metrics;
mod model;
mod objects;

use std::sync::Arc;

use axum::extract::State;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Extension, Router, middleware};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use rti_link::stream::ByteStream;
use rti_proto::{Exception, ExceptionKind};

use crate::rti::Rti;
use crate::transport::Peer;

/// The longest head of a request.
const MAX_REQUEST_BYTES: usize = 64 << 10;

macro_rules! files {
    ($($path:literal => $file:literal as $kind:literal,)*) => {
        [$(($path, concat!($kind, "; charset=utf-8"), include_str!(concat!("../../console/", $file))),)*]
    };
}

/// The page, which holds no data and so needs no credentials.
const FILES: [(&str, &str, &str); 12] = files! {
    "/" => "index.html" as "text/html",
    "/icon.svg" => "icon.svg" as "image/svg+xml",
    "/style.css" => "style.css" as "text/css",
    "/api.js" => "api.js" as "text/javascript",
    "/chart.js" => "chart.js" as "text/javascript",
    "/classes.js" => "classes.js" as "text/javascript",
    "/declarations.js" => "declarations.js" as "text/javascript",
    "/dom.js" => "dom.js" as "text/javascript",
    "/federations.js" => "federations.js" as "text/javascript",
    "/main.js" => "main.js" as "text/javascript",
    "/objects.js" => "objects.js" as "text/javascript",
    "/overview.js" => "overview.js" as "text/javascript",
};

const HEADERS: [(header::HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::CACHE_CONTROL, "no-store"),
    (header::REFERRER_POLICY, "same-origin"),
];

/// A request that is not answered, and why.
struct Refusal(StatusCode, String);

impl From<Exception> for Refusal {
    fn from(exception: Exception) -> Self {
        let status = match exception.kind() {
            ExceptionKind::FederationExecutionDoesNotExist => StatusCode::NOT_FOUND,
            ExceptionKind::Unauthorized => StatusCode::FORBIDDEN,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self(status, exception.details().to_owned())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        // The scheme Basic works too, but naming it would make a browser put its own dialogue over the page's.
        let challenge = (self.0 == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (self.0, challenge, self.1 + "\n").into_response()
    }
}

async fn health(State(rti): State<Arc<Rti>>) -> Result<&'static str, Refusal> {
    match rti.cluster.as_ref().is_none_or(|cluster| cluster.is_serving()) {
        true => Ok("ok\n"),
        false => Err(Refusal(StatusCode::SERVICE_UNAVAILABLE, "this node cannot write to NATS".into())),
    }
}

async fn add_headers(mut response: Response) -> Response {
    response.headers_mut().extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

/// The routes of a listener. One on loopback answers only to the names in `own_host`, `localhost` and addresses.
pub(crate) fn router(rti: &Arc<Rti>, own_host: Option<String>) -> Router {
    let data = Router::new()
        .route("/metrics", get(metrics::metrics))
        .route("/api/federations", get(api::federations))
        .route("/api/overview", get(api::overview))
        .route("/api/declarations", get(api::declarations))
        .route("/api/model", get(model::model))
        .route("/api/objects", get(objects::list))
        .route("/api/ask", post(objects::ask))
        .route_layer(middleware::from_fn_with_state(Arc::new(guard::Logins::new(rti.clone())), guard::log_in));
    let add_file = |router: Router<_>, (path, kind, text): (_, &'static str, &'static str)| {
        router.route(path, get(async move || ([(header::CONTENT_TYPE, kind)], text)))
    };
    FILES
        .into_iter()
        .fold(data, add_file)
        .fallback(async || {
            Refusal(StatusCode::NOT_FOUND, "there is only the console at /, /metrics and /healthz".into())
        })
        .layer(middleware::from_fn_with_state(Arc::new(own_host), guard::refuse_other_origins))
        .route("/healthz", get(health))
        .layer(middleware::map_response(add_headers))
        .with_state(rti.clone())
}

/// Serves one connection until it ends, stays idle for the handshake timeout, or the server stops.
pub(crate) async fn serve(rti: Arc<Rti>, router: Router, stream: Box<dyn ByteStream>, peer: Peer) {
    let service = TowerToHyperService::new(tower_layer::Layer::layer(&Extension(peer), router));
    let mut http = hyper::server::conn::http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(rti.config.handshake_timeout).max_buf_size(MAX_REQUEST_BYTES);
    rti.stopping.run_until_cancelled(http.serve_connection(TokioIo::new(stream), service)).await;
}

/// Does work that grows with the model away from the threads that serve federates.
async fn aside(work: impl FnOnce() -> Response + Send + 'static) -> Result<Response, Refusal> {
    let outcome = tokio::task::spawn_blocking(work).await;
    outcome.map_err(|fault| Refusal(StatusCode::INTERNAL_SERVER_ERROR, format!("a fault in the RTI: {fault}")))
}
