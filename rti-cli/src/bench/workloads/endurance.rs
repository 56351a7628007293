//! What a server must live through: a reader that stops, and hours of coming and going.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use federate_sdk::{Callback, Federate, ResignAction};

use super::{Part, check_number};
use crate::bench::part::{Times, Word, say};
use crate::time::{keep_in_step, next, until_granted};

const FLOOD_MESSAGE_BYTES: usize = 10_000;

/// Three stay, and the last process is one visitor after another.
pub(super) const SOAK_FEDERATES: u64 = 4;
const STEPS_PER_SECOND: u64 = 100;
/// Each federate keeps this many objects, and in each step updates some and replaces a few.
const FLEET: usize = 1000;
const UPDATED: usize = 20;
const REPLACED: usize = 5;
/// How many steps a visitor stays for.
const VISIT_STEPS: u64 = 50;
const INTERVALS: u64 = 12;

pub(super) async fn flood(part: &mut Part, federate: &Federate, megabytes: u64) -> Result<()> {
    let (messages, mut payload) = (megabytes * 1_000_000 / FLOOD_MESSAGE_BYTES as u64, [0; FLOOD_MESSAGE_BYTES]);
    federate.publish_interaction("Ping").await?;
    federate.subscribe_interaction("Ping").await?;
    part.line_up(federate).await?;
    for number in 0..messages {
        if part.is_first() {
            let start = Instant::now();
            payload[..size_of::<u64>()].copy_from_slice(&number.to_le_bytes());
            federate.send("Ping", [("Data", &payload)]).await?;
            part.lap(start, number, messages)?;
        } else {
            let Callback::Interaction(ping) = next(federate).await? else { bail!("message {number} did not come") };
            check_number(ping.value("Data"), number)?;
        }
    }
    Ok(())
}

/// Subscribes to the flood, and never takes a callback.
pub(super) async fn stop_reading(part: &mut Part, federate: &Federate) -> Result<()> {
    federate.subscribe_interaction("Ping").await?;
    part.line_up(federate).await?;
    part.finish()?;
    // A flood too small to stall anything has left it joined.
    _ = federate.resign(ResignAction::NoAction).await;
    Ok(())
}

/// A regulating, constrained federate with a fleet of objects.
struct Shipper<'a> {
    federate: &'a Federate,
    fleet: VecDeque<federate_sdk::ObjectInstanceHandle>,
    time: f64,
}

impl<'a> Shipper<'a> {
    async fn new(federate: &'a Federate) -> Result<Self> {
        federate.publish("Entity", ["TimedState"]).await?;
        federate.subscribe("Entity", ["TimedState"]).await?;
        let mut fleet = VecDeque::new();
        for _ in 0..FLEET {
            fleet.push_back(federate.register("Entity").await?);
        }
        keep_in_step(federate, |_| Ok(())).await?;
        Ok(Self { federate, fleet, time: federate.query_logical_time().await?.as_f64().floor() })
    }

    /// Gives how many updates came with the step.
    async fn step(&mut self) -> Result<usize> {
        let (federate, time, mut received) = (self.federate, self.time + 1.0, 0);
        for object in self.fleet.iter().rev().take(UPDATED) {
            federate.update(*object, [("TimedState", time.to_le_bytes())]).at(time).await?;
        }
        for object in self.fleet.drain(..REPLACED).collect::<Vec<_>>() {
            federate.delete(object).await?;
            self.fleet.push_back(federate.register("Entity").await?);
        }
        federate.time_advance_request(time).await?;
        until_granted(federate, |callback| {
            received += usize::from(matches!(callback, Callback::Reflect(_)));
            Ok(())
        })
        .await?;
        self.time = time;
        Ok(received)
    }
}

/// Visits on one new connection after another. Every other visitor leaves without resigning.
async fn keep_visiting(part: &Part, end: f64) -> Result<u64> {
    for visit in 1.. {
        let rti = part.connect().await?;
        let federate = part.join_as(&rti, "").await?;
        federate.set_automatic_resign_directive(ResignAction::CancelThenDeleteThenDivest).await?;
        let mut shipper = Shipper::new(&federate).await?;
        for _ in 0..VISIT_STEPS {
            if shipper.time >= end {
                federate.resign(ResignAction::DeleteObjects).await?;
                return Ok(visit);
            }
            shipper.step().await?;
        }
        if visit % 2 == 0 {
            federate.resign(ResignAction::DeleteObjects).await?;
        }
    }
    bail!("there were too many visits to count")
}

pub(super) async fn soak(part: &mut Part, federate: &Federate, seconds: u64) -> Result<()> {
    let steps = seconds * STEPS_PER_SECOND;
    if part.index == SOAK_FEDERATES - 1 {
        part.line_up(federate).await?;
        let visits = keep_visiting(part, steps as f64).await?;
        part.note("visits", visits as f64);
        return Ok(());
    }
    let (mut shipper, mut recent) = (Shipper::new(federate).await?, Times::new()?);
    part.line_up(federate).await?;
    let begun = Instant::now();
    for step in 1..=steps {
        // The others are waiting by the time that the first one steps, so its time is that of the step alone.
        if part.is_first() {
            let due = begun + Duration::from_secs_f64(step as f64 / STEPS_PER_SECOND as f64);
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
        }
        let start = Instant::now();
        let received = shipper.step().await?;
        ensure!(received >= UPDATED * (SOAK_FEDERATES as usize - 2), "step {step} came with only {received} updates");
        recent.record_since(start)?;
        part.lap(start, step, steps)?;
        if part.is_first() && step.is_multiple_of(steps / INTERVALS) {
            let times = [("median_us", 50.0), ("p99_us", 99.0)].map(|(name, rank)| (name, recent.microseconds(rank)));
            let figures = [("at_s", begun.elapsed().as_secs_f64())].into_iter().chain(times);
            say(&Word::Interval(figures.map(|(name, figure)| (name.to_owned(), figure)).collect()))?;
            recent.0.reset();
        }
    }
    Ok(())
}
