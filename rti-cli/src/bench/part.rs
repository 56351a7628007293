//! One federate's process, and how it is paced.
//!
//! Pacing uses standard input and output, so that it needs no service of the RTI. The process says a [`Word`] on each
//! line, is told `go` when all are ready, and leaves when its input ends.

use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use federate_sdk::{Federate, FomModule, ResignAction, Rti};
use hdrhistogram::Histogram;
use serde::{Deserialize, Serialize};

const MODEL: &str = include_str!("../../models/bench.xml");

/// Each word wakes the process that listens, so they are rare.
const PROGRESS_PERIOD: Duration = Duration::from_millis(500);

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Word {
    Ready,
    /// How much of the present stage is done, from 0 to 1.
    Progress(f64),
    /// One line of a table over time.
    Interval(Vec<(String, f64)>),
    Finished(Findings),
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Findings {
    pub(super) figures: Vec<(String, f64)>,
    /// Times in nanoseconds, each with how often it occurred.
    pub(super) times: Vec<(u64, u64)>,
}

/// Times in nanoseconds.
#[derive(Clone)]
pub(super) struct Times(pub(super) Histogram<u64>);

impl Times {
    pub(super) fn new() -> Result<Self> {
        Ok(Self(Histogram::new(3)?))
    }

    pub(super) fn record_since(&mut self, start: Instant) -> Result<()> {
        Ok(self.0.record(start.elapsed().as_nanos() as u64)?)
    }

    pub(super) fn microseconds(&self, percentile: f64) -> f64 {
        self.0.value_at_percentile(percentile) as f64 / 1e3
    }
}

pub(super) struct Part {
    pub(super) url: String,
    federation: String,
    pub(super) index: u64,
    times: Times,
    figures: Vec<(String, f64)>,
    last_progress: Instant,
}

pub(super) fn say(word: &Word) -> Result<()> {
    Ok(writeln!(std::io::stdout(), "{}", serde_json::to_string(word)?)?)
}

impl Part {
    pub(super) fn new(url: &str, federation: &str, index: u64) -> Result<Self> {
        // The federates take the nodes of a cluster in turn.
        let mut urls: Vec<_> = url.split(',').collect();
        let first = index as usize % urls.len();
        urls.rotate_left(first);
        let (url, federation, figures) = (urls.join(","), federation.to_owned(), Vec::new());
        Ok(Self { url, federation, index, times: Times::new()?, figures, last_progress: Instant::now() })
    }

    /// The first federate creates the federation, sends first, keeps the times, and leaves last.
    pub(super) fn is_first(&self) -> bool {
        self.index == 0
    }

    pub(super) async fn connect(&self) -> Result<Rti> {
        // A thousand processes that start at once keep each other waiting.
        let connect = Rti::connect(&self.url).timeout(Duration::from_secs(if self.is_first() { 5 } else { 60 }));
        Ok(if let Ok(token) = std::env::var("RTI_TOKEN") { connect.token(&token) } else { connect }.await?)
    }

    /// The other processes are started when this has been done.
    pub(super) async fn create(&self, rti: &Rti) -> Result<()> {
        rti.create(&self.federation, [FomModule::from_bytes("bench.xml", MODEL)]).await?;
        self.meet()
    }

    pub(super) async fn join(&self, rti: &Rti) -> Result<Federate> {
        self.join_as(rti, &format!("bench{}", self.index)).await
    }

    pub(super) async fn join_as(&self, rti: &Rti, name: &str) -> Result<Federate> {
        Ok(rti.join(&self.federation, name).federate_type("bench").await?)
    }

    /// Waits until every process has come this far. A stage is timed from one such point to the next.
    pub(super) fn meet(&self) -> Result<()> {
        say(&Word::Ready)?;
        ensure!(std::io::stdin().read_line(&mut String::new())? > 0, "the run was called off");
        Ok(())
    }

    /// Meets the others once the server has carried out the federate's calls.
    pub(super) async fn line_up(&self, federate: &Federate) -> Result<()> {
        federate.flush().await?;
        self.meet()
    }

    /// Notes how far a loop has come whose rounds are too short to time.
    #[inline]
    pub(super) fn count(&mut self, done: u64, total: u64) -> Result<()> {
        if done.is_multiple_of(1024) { self.progress(done, total) } else { Ok(()) }
    }

    pub(super) fn progress(&mut self, done: u64, total: u64) -> Result<()> {
        if !self.is_first() || self.last_progress.elapsed() < PROGRESS_PERIOD {
            return Ok(());
        }
        self.last_progress = Instant::now();
        say(&Word::Progress(done as f64 / total as f64))
    }

    /// Notes the end of a round that is timed.
    pub(super) fn lap(&mut self, start: Instant, done: u64, total: u64) -> Result<()> {
        if self.is_first() {
            self.times.record_since(start)?;
        }
        self.progress(done, total)
    }

    pub(super) fn note(&mut self, name: &str, figure: f64) {
        self.figures.push((name.to_owned(), figure));
    }

    /// Gives the findings, and waits to be dismissed.
    pub(super) fn finish(&mut self) -> Result<()> {
        let times = self.times.0.iter_recorded().map(|time| (time.value_iterated_to(), time.count_at_value()));
        say(&Word::Finished(Findings { figures: std::mem::take(&mut self.figures), times: times.collect() }))?;
        std::io::stdin().read_line(&mut String::new())?;
        Ok(())
    }

    pub(super) async fn leave(&self, rti: &Rti, federate: Federate) -> Result<()> {
        federate.resign(ResignAction::CancelThenDeleteThenDivest).await?;
        if self.is_first() {
            rti.destroy(&self.federation).await?;
        }
        Ok(rti.disconnect().await?)
    }
}
