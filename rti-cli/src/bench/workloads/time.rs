//! Advancing time in steps and by events.

use std::time::Instant;

use anyhow::{Result, ensure};
use federate_sdk::{AttributeHandle, Callback, Federate, ObjectInstanceHandle};

use super::{Part, discover};
use crate::time::{keep_in_step, until_granted};

pub(in crate::bench) const STEP_PAYLOAD_BYTES: usize = 64;

/// Gives the federate an instance that all the others know, and lines them up.
async fn introduce(
    part: &Part,
    federate: &Federate,
    federates: u64,
) -> Result<(ObjectInstanceHandle, AttributeHandle)> {
    let state = federate.get_attribute_handle("Entity", "TimedState").await?;
    federate.publish("Entity", [state]).await?;
    federate.subscribe("Entity", [state]).await?;
    let (object, mut discovered) = (federate.register("Entity").await?, 0);
    keep_in_step(federate, |callback| {
        discovered += u64::from(matches!(callback, Callback::Discover(_)));
        Ok(())
    })
    .await?;
    discover(federate, federates - 1 - discovered).await?;
    part.line_up(federate).await?;
    Ok((object, state))
}

/// Waits for a grant, which must come with this many updates for `time`.
async fn expect_grant(federate: &Federate, time: f64, updates: u64) -> Result<()> {
    let mut received = 0;
    until_granted(federate, |callback| {
        received += u64::from(matches!(callback, Callback::Reflect(update) if update.time() == Some(time.into())));
        Ok(())
    })
    .await?;
    ensure!(received == updates, "the grant of {time} came with {received} of its {updates} updates");
    Ok(())
}

pub(super) async fn step(part: &mut Part, federate: &Federate, federates: u64, steps: u64) -> Result<()> {
    let (object, state) = introduce(part, federate, federates).await?;
    for step in 1..=steps {
        let (start, time) = (Instant::now(), step as f64);
        federate.update(object, [(state, [0; STEP_PAYLOAD_BYTES])]).at(time).await?;
        federate.time_advance_request(time).await?;
        expect_grant(federate, time, federates - 1).await?;
        part.lap(start, step, steps)?;
    }
    Ok(())
}

/// The sender of an event asks for its time. The others ask for a time beyond the end, and are woken by it.
pub(super) async fn events(part: &mut Part, federate: &Federate, federates: u64, events: u64) -> Result<()> {
    let (object, state) = introduce(part, federate, federates).await?;
    for event in 1..=events {
        let (start, time, sends) = (Instant::now(), event as f64, event % federates == part.index);
        if sends {
            federate.update(object, [(state, [0; STEP_PAYLOAD_BYTES])]).at(time).await?;
        }
        federate.next_message_request(if sends { time } else { (events + 1) as f64 }).await?;
        expect_grant(federate, time, u64::from(!sends)).await?;
        part.lap(start, event, events)?;
    }
    Ok(())
}

pub(super) async fn crowd(part: &mut Part, federate: &Federate, steps: u64) -> Result<()> {
    keep_in_step(federate, |_| Ok(())).await?;
    part.line_up(federate).await?;
    for step in 1..=steps {
        let start = Instant::now();
        federate.time_advance_request(step as f64).await?;
        expect_grant(federate, step as f64, 0).await?;
        part.lap(start, step, steps)?;
    }
    Ok(())
}
