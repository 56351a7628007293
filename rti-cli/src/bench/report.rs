//! A run's figures, as a line or as JSON.

use std::time::Duration;

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::load::Load;
use super::part::{Findings, Times};
use super::workloads::{Handover, Pattern, Workload};

type Figures = Vec<(String, f64)>;

const PERCENTILES: [(&str, f64); 5] = [("p50", 50.0), ("p90", 90.0), ("p99", 99.0), ("p99.9", 99.9), ("max", 100.0)];

#[derive(Clone)]
pub(super) struct Report {
    workload: Workload,
    federations: u64,
    /// How long each stage took. The last is the workload itself.
    pub(super) stages: Vec<Duration>,
    times: Times,
    /// What the federates measured themselves, and the server's load.
    further: Figures,
    intervals: Vec<Figures>,
}

/// Times have one decimal, and the other figures as many as they need to show three digits.
fn shown(name: &str, figure: f64) -> String {
    match figure {
        _ if name.ends_with("_us") => format!("{figure:.1}"),
        _ if figure >= 100.0 || figure.fract() == 0.0 => format!("{figure:.0}"),
        10.0.. => format!("{figure:.1}"),
        _ => format!("{figure:.2}"),
    }
}

fn pairs(figures: &Figures) -> String {
    figures.iter().map(|(name, figure)| format!("{name}={}", shown(name, *figure))).collect::<Vec<_>>().join(" ")
}

fn object(figures: &Figures) -> Map<String, Value> {
    figures.iter().map(|(name, figure)| (name.clone(), shown(name, *figure).parse().unwrap_or_default())).collect()
}

impl Report {
    pub(super) fn new(workload: Workload, federations: u64) -> Result<Self> {
        let (stages, further, intervals) = Default::default();
        Ok(Self { workload, federations, stages, times: Times::new()?, further, intervals })
    }

    pub(super) fn add_interval(&mut self, mut figures: Figures, load: Option<Load>) {
        figures.extend(load.map(|load| ("server_mb".to_owned(), load.megabytes)));
        self.intervals.push(figures);
    }

    /// `load` is the server's, before and after the last stage.
    pub(super) fn conclude(&mut self, findings: Vec<Findings>, load: Option<(Load, Load)>) -> Result<()> {
        for Findings { figures, times } in findings {
            times.into_iter().try_for_each(|(time, count)| self.times.0.record_n(time, count))?;
            for (name, figure) in figures {
                // Of several federations' figures, the worst stands.
                match self.further.iter_mut().find(|(known, _)| *known == name) {
                    Some((_, worst)) => *worst = worst.max(figure),
                    None => self.further.push((name, figure)),
                }
            }
        }
        if let Some((before, after)) = load {
            let cores = (after.processor_time - before.processor_time).as_secs_f64() / self.seconds();
            let figures =
                [("server_cores", cores), ("server_mb", after.megabytes), ("server_peak_mb", after.peak_megabytes)];
            self.further.extend(figures.map(|(name, figure)| (name.to_owned(), figure)));
        }
        Ok(())
    }

    fn seconds(&self) -> f64 {
        self.stages.last().map_or(f64::NAN, Duration::as_secs_f64)
    }

    fn rate(&self, count: u64) -> f64 {
        count as f64 * self.federations as f64 / self.seconds()
    }

    fn pattern_figures(&self, pattern: Pattern) -> (&'static str, Vec<(&'static str, f64)>) {
        let time = |percentile| self.times.microseconds(percentile);
        match pattern {
            Pattern::Latency { bytes, .. } => {
                ("latency", vec![("bytes", bytes as f64), ("p99_us", time(99.0)), ("median_us", time(50.0))])
            }
            Pattern::Throughput { bytes, updates, subscribers } => {
                let rate = self.rate(updates) * subscribers as f64;
                (
                    "throughput",
                    vec![("bytes", bytes as f64), ("subscribers", subscribers as f64), ("reflects_per_s", rate)],
                )
            }
            Pattern::Step { federates, steps } => {
                ("step", vec![("federates", federates as f64), ("steps_per_s", self.rate(steps))])
            }
            Pattern::Register { objects } => {
                ("register", vec![("objects", objects as f64), ("discoveries_per_s", self.rate(objects))])
            }
        }
    }

    /// The workload's name and its figures.
    fn figures(&self) -> (String, Figures) {
        let time = |percentile| self.times.microseconds(percentile);
        let timed = |mut figures: Vec<_>| {
            figures.extend([("median_us", time(50.0)), ("p99_us", time(99.0)), ("max_us", time(100.0))]);
            figures
        };
        let (name, mut figures) = match self.workload {
            Workload::Classic(pattern) | Workload::Relay(pattern) => self.pattern_figures(pattern),
            Workload::LateJoin { objects } => {
                ("late-join", timed(vec![("objects", objects as f64), ("discoveries_per_s", self.rate(objects))]))
            }
            Workload::Regions { objects, subscribers, moves } => {
                let sizes = [("objects", objects as f64), ("subscribers", subscribers as f64)];
                ("regions", [&sizes[..], &[("moves_per_s", self.rate(moves))]].concat())
            }
            Workload::Ownership { way, handovers } => (
                if way == Handover::Negotiated { "ownership-negotiated" } else { "ownership-on-update" },
                timed(vec![("handovers_per_s", self.rate(handovers))]),
            ),
            Workload::Events { federates, events } => {
                ("events", timed(vec![("federates", federates as f64), ("events_per_s", self.rate(events))]))
            }
            Workload::Crowd { federates, steps } => {
                let joining = ("join_s", self.stages.first().map_or(f64::NAN, Duration::as_secs_f64));
                ("crowd", timed(vec![("federates", federates as f64), joining, ("steps_per_s", self.rate(steps))]))
            }
            Workload::Stall { megabytes } => ("stall", timed(vec![("megabytes", megabytes as f64)])),
            Workload::Soak { seconds } => ("soak", timed(vec![("seconds", seconds as f64)])),
        };
        figures.extend((self.federations > 1).then_some(("federations", self.federations as f64)));
        let figures = figures.into_iter().map(|(name, figure)| (name.to_owned(), figure));
        let prefix = if matches!(self.workload, Workload::Relay(_)) { "relay-" } else { "" };
        (format!("{prefix}{name}"), figures.chain(self.further.iter().cloned()).collect())
    }

    pub(super) fn line(&self) -> String {
        let (name, figures) = self.figures();
        let intervals: String = self.intervals.iter().map(|interval| pairs(interval) + "\n").collect();
        format!("{intervals}test={name} {}", pairs(&figures))
    }

    pub(super) fn json(&self) -> String {
        let (name, figures) = self.figures();
        let mut all = object(&figures);
        all.extend([("test".into(), json!(name)), ("elapsed_s".into(), json!(self.seconds()))]);
        if !self.times.0.is_empty() {
            let times = PERCENTILES.map(|(name, percentile)| (name.into(), json!(self.times.microseconds(percentile))));
            all.insert("percentiles_us".into(), Map::from_iter(times).into());
        }
        if !self.intervals.is_empty() {
            all.insert("intervals".into(), self.intervals.iter().map(object).collect());
        }
        Value::from(all).to_string()
    }
}
