//! `/metrics`, in Prometheus's text format.

use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use axum::Extension;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;

use crate::access::Rights;
use crate::engine::{FederateView, Overview};
use crate::rti::Rti;

/// A name without the common start, its help, and how to read it. A name that ends in `_total` is a counter's.
type Metric<T> = (&'static str, &'static str, fn(&T) -> f64);

fn load(counter: &AtomicU64) -> f64 {
    counter.load(Ordering::Relaxed) as f64
}

const OF_THE_SERVER: [Metric<Rti>; 7] = [
    ("checkpoints_total", "Checksums that this node of a cluster has computed.", |rti| load(&rti.counters.checkpoints)),
    ("sessions", "Sessions, with those that wait to resume.", |rti| rti.sessions.len() as f64),
    ("sessions_total", "Sessions that have been opened.", |rti| load(&rti.counters.sessions)),
    ("sessions_lost_total", "Sessions that a fault or a limit has ended.", |rti| load(&rti.counters.lost_sessions)),
    ("resumes_total", "Sessions that have resumed on a new connection.", |rti| load(&rti.counters.resumes)),
    ("received_bytes_total", "Bytes of frames from federates.", |rti| load(&rti.counters.received_bytes)),
    ("sent_bytes_total", "Bytes of frames to federates.", |rti| load(&rti.counters.sent_bytes)),
];

const OF_A_FEDERATION: [Metric<Overview>; 3] = [
    ("federation_federates", "Members other than observers.", |it| members(it).count() as f64),
    ("federation_objects", "Object instances.", |it| it.objects as f64),
    ("federation_modules", "FOM modules.", |it| it.modules as f64),
];

const OF_A_FEDERATE: [Metric<FederateView>; 9] = [
    ("federate_logical_time", "Its granted time.", |it| it.time),
    ("federate_waiting_seconds", "How long its time request has been pending.", |it| f64::from(it.waited_ms) / 1e3),
    ("federate_connected", "0 while the server waits for it to resume.", |it| f64::from(it.connected)),
    ("federate_queued_messages", "Messages that wait for it to advance its time.", |it| it.queued as f64),
    ("federate_unsent_bytes", "Output that waits for it to read.", |it| it.unsent_bytes as f64),
    ("federate_updates_sent_total", "Updates that it has sent.", |it| it.updates_sent as f64),
    ("federate_reflections_received_total", "Reflections that it has had.", |it| it.reflections_received as f64),
    ("federate_interactions_sent_total", "Interactions that it has sent.", |it| it.interactions_sent as f64),
    ("federate_interactions_received_total", "Interactions that it has had.", |it| it.interactions_received as f64),
];

fn members(overview: &Overview) -> impl Iterator<Item = &FederateView> {
    overview.federates.iter().filter(|federate| !federate.observer)
}

#[derive(Default)]
struct Exposition(String);

impl Exposition {
    fn family(&mut self, name: &str, help: &str) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        _ = writeln!(self.0, "# HELP partita_{name} {help}\n# TYPE partita_{name} {kind}");
    }

    fn sample(&mut self, name: &str, labels: &[(&str, &str)], value: f64) {
        let escaped = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
        let labels: Vec<_> = labels.iter().map(|(label, text)| format!("{label}=\"{}\"", escaped(text))).collect();
        let labels = if labels.is_empty() { String::new() } else { format!("{{{}}}", labels.join(",")) };
        _ = writeln!(self.0, "partita_{name}{labels} {value}");
    }
}

fn expose(rti: &Rti, overviews: &[Overview]) -> String {
    let mut out = Exposition::default();
    out.family("build_info", "The server's version.");
    out.sample("build_info", &[("version", env!("CARGO_PKG_VERSION"))], 1.0);
    for (name, help, read) in OF_THE_SERVER {
        out.family(name, help);
        out.sample(name, &[], read(rti));
    }
    for (name, help, read) in OF_A_FEDERATION {
        out.family(name, help);
        overviews.iter().for_each(|it| out.sample(name, &[("federation", &it.name)], read(it)));
    }
    for (name, help, read) in OF_A_FEDERATE {
        out.family(name, help);
        for (federation, federate) in overviews.iter().flat_map(|it| members(it).map(move |member| (it, member))) {
            out.sample(name, &[("federation", &federation.name), ("federate", &federate.name)], read(federate));
        }
    }
    let name = "federate_holding_back_seconds";
    out.family(name, "How long others have waited for a federate that is not itself waiting. Absent while none does.");
    for (federation, holdup) in overviews.iter().flat_map(|it| it.holdups.iter().map(move |holdup| (it, holdup))) {
        if let Some(blocker) = &holdup.blocker {
            let labels = [("federation", &*federation.name), ("federate", blocker)];
            out.sample(name, &labels, f64::from(holdup.waited_ms) / 1e3);
        }
    }
    out.0
}

pub(super) async fn metrics(
    State(rti): State<Arc<Rti>>,
    Extension(rights): Extension<Arc<Rights>>,
) -> impl IntoResponse {
    let overviews = super::api::overviews(&rti, &rights).await;
    let kind = [(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")];
    super::aside(move || (kind, expose(&rti, &overviews)).into_response()).await
}
