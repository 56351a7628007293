//! A federate that uses only the plain SDK, and checks that no object vanishes or jumps.

use std::collections::BTreeMap;

use federate_sdk::{Callback, Federate};
use serde::Deserialize;

use crate::support::Outcome;

/// The six-degree model's tolerance, and what it can drift in a step and a hand-over. It flies that far in 0.1 s.
const MAX_JUMP: f64 = 10.0;

/// A renewal takes a lookahead to arrive, and may have had to wait for a hand-over.
const MAX_LAPSE: f64 = 1.5;

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Leg {
    start: f64,
    expiry: f64,
    value: Vec<f64>,
    rate: Vec<f64>,
}

#[derive(Debug, Default)]
pub struct Sightings {
    /// The classes of the objects that came, and of those that went.
    pub came: BTreeMap<String, usize>,
    pub went: BTreeMap<String, usize>,
    pub contracts: usize,
    pub largest_jump: f64,
}

pub async fn prepare(federate: &Federate) -> Outcome {
    federate.enable_time_constrained().await?;
    federate.next_callback().await?;
    for (class, attribute) in [("Dynamics", "Position"), ("Orientation", "Angles"), ("Formation", "Members")] {
        federate.subscribe(&*format!("Modelled.{class}"), [attribute]).await?;
    }
    Ok(())
}

pub async fn observe(federate: &Federate, end: f64) -> Outcome<Sightings> {
    let (codec, mut legs, mut seen) =
        (federate.fom().await?.codec("Contract")?, BTreeMap::<String, Leg>::new(), Sightings::default());
    federate.time_advance_request(0.0).await?;
    while let Some(callback) = federate.next_callback().await? {
        match callback {
            Callback::Discover(found) => *seen.came.entry(found.object().class_name().into()).or_default() += 1,
            Callback::Remove(gone) if gone.object().class_name() == "Modelled.Orientation" => {
                *seen.went.entry(gone.object().class_name().into()).or_default() += 1;
            }
            Callback::Remove(gone) => return Err(format!("{} has vanished", gone.object().name()).into()),
            // An answer to another federate's request for values has no time.
            Callback::Reflect(update) if update.timestamp().is_some() => {
                let Some(new) = update.value("Position").map(|bytes| codec.decode_as::<Leg>(bytes)).transpose()? else {
                    continue;
                };
                if let Some(old) = legs.get(&*update.name()) {
                    let gap =
                        |axis: usize| old.value[axis] + old.rate[axis] * (new.start - old.start) - new.value[axis];
                    seen.largest_jump = gap(0).hypot(gap(1)).hypot(gap(2)).max(seen.largest_jump);
                }
                if seen.largest_jump > MAX_JUMP {
                    return Err(format!("{} has jumped {} m at {}", update.name(), seen.largest_jump, new.start).into());
                }
                legs.insert(update.name().into_owned(), new);
                seen.contracts += 1;
            }
            Callback::TimeAdvanceGrant { time } => {
                if let Some((name, _)) = legs.iter().find(|(_, leg)| leg.expiry + MAX_LAPSE < time.as_f64()) {
                    return Err(format!("nothing has renewed the contract of {name} at {time}").into());
                } else if time.as_f64() >= end {
                    break;
                }
                federate.time_advance_request(end.min(time.as_f64() + 5.0)).await?;
            }
            _ => {}
        }
    }
    Ok(seen)
}
