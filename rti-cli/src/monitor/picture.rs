//! A federation at one moment, as JSON and in words.

use federate_sdk::mom;
use rti_fom::printable;
use rti_proto::catalog::quoted;
use serde::Serialize;

use crate::output::{columns, some_of};
use crate::time::Time;

/// A wait longer than this is a stall.
const STALL_MS: u32 = 1000;

/// The holdups, and the synchronization points, that are put in words.
const TOLD: usize = 4;

#[derive(Serialize)]
pub(super) struct Picture {
    pub(super) federation: String,
    pub(super) time_implementation: &'static str,
    pub(super) modules: Vec<String>,
    pub(super) last_save: Option<String>,
    pub(super) federates: Vec<Member>,
    pub(super) holdups: Vec<Holdup>,
    pub(super) synchronization_points: Vec<Point>,
    pub(super) save_waiting_for: Option<Vec<String>>,
    pub(super) restore_waiting_for: Option<Vec<String>>,
}

#[derive(Serialize)]
pub(super) struct Member {
    pub(super) name: String,
    #[serde(rename = "type")]
    pub(super) kind: String,
    pub(super) host: String,
    pub(super) modules: Vec<String>,
    pub(super) regulating: bool,
    pub(super) constrained: bool,
    pub(super) time: Option<Time>,
    pub(super) lookahead: Option<f64>,
    pub(super) galt: Option<Time>,
    pub(super) requested_time: Option<Time>,
    pub(super) waited_ms: u32,
    pub(super) waiting_for: Vec<String>,
    pub(super) queued_in_receive_order: u32,
    pub(super) queued_in_timestamp_order: u32,
    pub(super) updates_per_s: f64,
    pub(super) reflections_per_s: f64,
    pub(super) interactions_sent_per_s: f64,
    pub(super) interactions_received_per_s: f64,
}

#[derive(Serialize)]
pub(super) struct Holdup {
    blocker: Option<String>,
    bound: Option<Time>,
    open: bool,
    waiting: Vec<String>,
    waited_ms: u32,
}

#[derive(Serialize)]
pub(super) struct Point {
    pub(super) label: String,
    pub(super) waiting_for: Vec<String>,
}

/// How much a line should stand out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tone {
    Calm,
    Waiting,
    Stuck,
}

impl From<mom::Holdup> for Holdup {
    fn from(holdup: mom::Holdup) -> Self {
        let (bound, open) = holdup.blocker.as_ref().map(|blocker| (blocker.bound.into(), blocker.open)).unzip();
        let (blocker, open) = (holdup.blocker.map(|blocker| blocker.name), open == Some(true));
        Self { blocker, bound, open, waiting: holdup.waiting, waited_ms: holdup.milliseconds }
    }
}

impl Holdup {
    fn in_words(&self) -> (Tone, String) {
        let (waiting, seconds) = (some_of(&self.waiting), f64::from(self.waited_ms) / 1e3);
        let Some((blocker, bound)) = self.blocker.as_ref().zip(self.bound) else {
            let cause = "a save, a restore, or a first regulator that the FOM demands";
            return (Tone::Waiting, format!("No regulator holds back {waiting}. The wait is for {cause}."));
        };
        let (blocker, relation) = (quoted(blocker), if self.open { "after" } else { "at" });
        let words = format!(
            "{blocker} holds back {waiting}, for {seconds:.1} s so far: it has not asked to advance, and may still send \
             {relation} time {bound}."
        );
        (if self.waited_ms < STALL_MS { Tone::Calm } else { Tone::Stuck }, words)
    }
}

impl Picture {
    pub(super) fn title(&self) -> String {
        let saved =
            self.last_save.as_ref().map(|label| format!(", last saved as {}", quoted(label))).unwrap_or_default();
        let (name, members) = (printable(&self.federation), self.federates.len());
        format!(
            "{name}: {members} federate{}, {}{saved}",
            if members == 1 { "" } else { "s" },
            self.time_implementation
        )
    }

    /// What waits for what.
    pub(super) fn findings(&self) -> Vec<(Tone, String)> {
        let mut findings: Vec<_> = self.holdups.iter().take(TOLD).map(Holdup::in_words).collect();
        if findings.is_empty() {
            findings.push((Tone::Calm, "No federate is waiting for a time advance.".to_owned()));
        }
        let points = self.synchronization_points.iter().take(TOLD);
        let points =
            points.map(|it| (format!("The synchronization point {}", quoted(&it.label)), Some(&it.waiting_for)));
        let saving = [("A save", &self.save_waiting_for), ("A restore", &self.restore_waiting_for)];
        for (what, awaited) in saving.into_iter().map(|(what, who)| (what.to_owned(), who.as_ref())).chain(points) {
            let awaited = awaited.map(|names| if names.is_empty() { "the server".into() } else { some_of(names) });
            findings.extend(awaited.map(|names| (Tone::Waiting, format!("{what} waits for {names}."))));
        }
        findings
    }

    /// The table's heading, and then a line for each federate.
    pub(super) fn table(&self) -> Vec<(Tone, String)> {
        let stalls: Vec<_> =
            self.holdups.iter().filter(|it| it.waited_ms >= STALL_MS).flat_map(|it| &it.blocker).collect();
        let tone = |it: &Member| match it.waited_ms {
            _ if stalls.contains(&&it.name) => Tone::Stuck,
            STALL_MS.. => Tone::Waiting,
            _ => Tone::Calm,
        };
        let row = |it: &Member| {
            let or_dash = |text: Option<String>| text.unwrap_or_else(|| "-".to_owned());
            let role = ["-", "regulating", "constrained", "both"]
                [usize::from(it.regulating) + 2 * usize::from(it.constrained)];
            let state = match it.requested_time {
                _ if tone(it) == Tone::Stuck => "holds back time".to_owned(),
                Some(time) if it.waiting_for.is_empty() => format!("wants {time}"),
                Some(time) => format!("wants {time}, waits for {}", some_of(&it.waiting_for)),
                None => "running".to_owned(),
            };
            [
                printable(&it.name).chars().take(32).collect(),
                role.to_owned(),
                or_dash(it.time.filter(|_| it.regulating || it.constrained).map(|time| time.to_string())),
                or_dash(it.lookahead.map(|lookahead| lookahead.to_string())),
                format!("{:.0}", it.updates_per_s + it.interactions_sent_per_s),
                format!("{:.0}", it.reflections_per_s + it.interactions_received_per_s),
                (u64::from(it.queued_in_receive_order) + u64::from(it.queued_in_timestamp_order)).to_string(),
                state,
            ]
        };
        let heading = ["FEDERATE", "TIME ROLE", "TIME", "LOOKAHEAD", "SENT/S", "RECEIVED/S", "QUEUED", "STATE"];
        let tones = std::iter::once(Tone::Calm).chain(self.federates.iter().map(tone));
        tones.zip(columns(heading, self.federates.iter().map(row))).collect()
    }

    pub(super) fn module_list(&self) -> String {
        format!("Modules: {}", printable(&self.modules.join(", ")))
    }

    pub(super) fn text(&self) -> String {
        let join = |lines: Vec<(Tone, String)>| Vec::from_iter(lines.into_iter().map(|(_, line)| line)).join("\n");
        [self.title(), join(self.findings()), join(self.table()), self.module_list()].join("\n\n") + "\n"
    }
}
