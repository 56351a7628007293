//! What each federate of a benchmark does, through the public SDK alone. A lost or reordered message fails the run.

mod endurance;
mod messages;
mod objects;
mod ownership;
mod regions;
mod time;

use anyhow::{Result, bail, ensure};
use clap::builder::RangedU64ValueParser;
use federate_sdk::{Callback, Federate};

pub(super) use self::ownership::Handover;
pub(super) use self::time::STEP_PAYLOAD_BYTES;
use super::MAX_PROCESSES;
use super::part::Part;
use crate::time::next;

/// The largest message that a server takes by default.
const MAX_BYTES: u64 = 64 << 20;

fn count() -> RangedU64ValueParser {
    RangedU64ValueParser::new().range(1..=u32::MAX.into())
}

fn members(least: u64) -> RangedU64ValueParser {
    RangedU64ValueParser::new().range(least..MAX_PROCESSES)
}

fn size() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(..=MAX_BYTES)
}

/// The workloads that any RTI, and a relay, can be compared on.
#[derive(Clone, Copy, clap::Subcommand)]
pub(super) enum Pattern {
    /// Round trips of one interaction between two federates.
    Latency {
        #[arg(value_parser = size())]
        bytes: usize,
        #[arg(value_parser = count())]
        rounds: u64,
    },
    /// Reliable updates of 100 instances, from one publisher to each subscriber.
    Throughput {
        #[arg(value_parser = size())]
        bytes: usize,
        #[arg(value_parser = count())]
        updates: u64,
        #[arg(value_parser = members(1))]
        subscribers: u64,
    },
    /// Time steps, in each of which every federate sends one update to all the others.
    Step {
        #[arg(value_parser = members(2))]
        federates: u64,
        #[arg(value_parser = count())]
        steps: u64,
    },
    /// Registrations by one federate, each discovered by another.
    Register {
        #[arg(value_parser = count())]
        objects: u64,
    },
}

#[derive(Clone, Copy, clap::Subcommand)]
pub(super) enum Workload {
    #[command(flatten)]
    Classic(Pattern),
    /// The floor: the same traffic through a relay on loopback that does no HLA work. Only the URL's scheme counts.
    #[command(subcommand)]
    Relay(Pattern),
    /// A federate joins and discovers what two others know already. The times are the owner's calls meanwhile.
    LateJoin {
        #[arg(value_parser = count())]
        objects: u64,
    },
    /// Instances move their regions and are updated, on a map of which each subscriber has one strip.
    Regions {
        #[arg(value_parser = count())]
        objects: u64,
        #[arg(value_parser = members(1))]
        subscribers: u64,
        #[arg(value_parser = count())]
        moves: u64,
    },
    /// Two federates take turns to own and update one attribute. The times are for there and back.
    Ownership {
        way: Handover,
        #[arg(value_parser = count())]
        handovers: u64,
    },
    /// Event-driven time: the federates take turns to send the event that wakes them all.
    Events {
        #[arg(value_parser = members(2))]
        federates: u64,
        #[arg(value_parser = count())]
        events: u64,
    },
    /// Federates connect and join at once, then step together without data.
    Crowd {
        #[arg(value_parser = members(2))]
        federates: u64,
        #[arg(value_parser = count())]
        steps: u64,
    },
    /// A flood for two readers, one of which stops and is resigned. The times are the sends.
    Stall {
        #[arg(value_parser = count())]
        megabytes: u64,
    },
    /// Federates step 100 times a second and replace their objects, while others come and go. The times are the steps.
    Soak {
        #[arg(value_parser = count())]
        seconds: u64,
    },
}

impl Pattern {
    pub(super) fn federates(self) -> u64 {
        match self {
            Self::Latency { .. } | Self::Register { .. } => 2,
            Self::Throughput { subscribers, .. } => 1 + subscribers,
            Self::Step { federates, .. } => federates,
        }
    }

    async fn perform(self, part: &mut Part, federate: &Federate) -> Result<()> {
        match self {
            Self::Latency { bytes, rounds } => messages::latency(part, federate, bytes, rounds).await,
            Self::Throughput { bytes, updates, .. } if part.is_first() => {
                messages::publish_updates(part, federate, bytes, updates).await
            }
            Self::Throughput { updates, .. } => messages::reflect_updates(part, federate, updates).await,
            Self::Step { federates, steps } => time::step(part, federate, federates, steps).await,
            Self::Register { objects } => objects::register(part, federate, objects).await,
        }
    }
}

impl Workload {
    pub(super) fn federates(self) -> u64 {
        match self {
            Self::Classic(pattern) | Self::Relay(pattern) => pattern.federates(),
            Self::Ownership { .. } => 2,
            Self::LateJoin { .. } | Self::Stall { .. } => 3,
            Self::Soak { .. } => endurance::SOAK_FEDERATES,
            Self::Regions { subscribers, .. } => 1 + subscribers,
            Self::Events { federates, .. } | Self::Crowd { federates, .. } => federates,
        }
    }

    pub(super) async fn take_part(self, part: &mut Part) -> Result<()> {
        let mut rti = None;
        if part.is_first() {
            let connected = part.connect().await?;
            part.create(rti.insert(connected)).await?;
        }
        // For these, the join is part of what is timed.
        if matches!((self, part.index), (Self::Crowd { .. }, _) | (Self::LateJoin { .. }, 2)) {
            part.meet()?;
        }
        let rti = match rti {
            Some(rti) => rti,
            None => part.connect().await?,
        };
        let federate = part.join(&rti).await?;
        match self {
            Self::Classic(pattern) | Self::Relay(pattern) => pattern.perform(part, &federate).await,
            Self::LateJoin { objects } => objects::late_join(part, &federate, objects).await,
            Self::Regions { objects, subscribers, moves } if part.is_first() => {
                regions::move_about(part, &federate, objects, subscribers, moves).await
            }
            Self::Regions { objects, subscribers, .. } => regions::watch(part, &federate, objects, subscribers).await,
            Self::Ownership { way, handovers } => ownership::hand_over(part, &federate, way, handovers).await,
            Self::Events { federates, events } => time::events(part, &federate, federates, events).await,
            Self::Crowd { steps, .. } => time::crowd(part, &federate, steps).await,
            Self::Stall { .. } if part.index == 2 => return endurance::stop_reading(part, &federate).await,
            Self::Stall { megabytes } => endurance::flood(part, &federate, megabytes).await,
            Self::Soak { seconds } => endurance::soak(part, &federate, seconds).await,
        }?;
        part.finish()?;
        part.leave(&rti, federate).await
    }
}

async fn discover(federate: &Federate, count: u64) -> Result<()> {
    for _ in 0..count {
        let callback = next(federate).await?;
        ensure!(matches!(callback, Callback::Discover(_)), "{callback:?} came in place of a discovery");
    }
    Ok(())
}

/// A value must start with the number that is due.
#[inline]
fn check_number(value: Option<&[u8]>, expected: u64) -> Result<()> {
    match value.and_then(<[u8]>::first_chunk).map(|bytes| u64::from_le_bytes(*bytes)) {
        Some(number) if number == expected => Ok(()),
        other => bail!("messages arrived out of order: {other:?} in place of {expected}"),
    }
}
