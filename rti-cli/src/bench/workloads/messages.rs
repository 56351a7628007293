//! Round trips and streams of updates.

use std::time::Instant;

use anyhow::{Result, bail, ensure};
use federate_sdk::{Callback, Federate};

use super::{Part, check_number, discover};
use crate::time::next;

const OBJECTS_PER_PUBLISHER: u64 = 100;

pub(super) async fn latency(part: &mut Part, federate: &Federate, bytes: usize, rounds: u64) -> Result<()> {
    let serves = part.is_first();
    let (outgoing, incoming) = if serves { ("Ping", "Pong") } else { ("Pong", "Ping") };
    let class = federate.get_interaction_class_handle(outgoing).await?;
    federate.publish_interaction(class).await?;
    federate.subscribe_interaction(incoming).await?;
    let (data, payload) = (federate.get_parameter_handle(class, "Data").await?, vec![0; bytes]);
    part.line_up(federate).await?;
    for round in 0..rounds {
        let sent = Instant::now();
        if serves {
            federate.send(class, [(data, &payload)]).await?;
        }
        let callback = next(federate).await?;
        ensure!(matches!(callback, Callback::Interaction(_)), "{callback:?} came in place of an interaction");
        if !serves {
            federate.send(class, [(data, &payload)]).await?;
        }
        part.lap(sent, round, rounds)?;
    }
    Ok(())
}

pub(super) async fn publish_updates(part: &mut Part, federate: &Federate, bytes: usize, updates: u64) -> Result<()> {
    let state = federate.get_attribute_handle("Entity", "State").await?;
    federate.publish("Entity", [state]).await?;
    let (mut objects, mut payload) = (Vec::new(), vec![0; bytes.max(size_of::<u64>())]);
    for _ in 0..OBJECTS_PER_PUBLISHER {
        objects.push(federate.register("Entity").await?);
    }
    part.line_up(federate).await?;
    for (sequence, object) in (0..updates).zip(objects.iter().cycle()) {
        payload[..size_of::<u64>()].copy_from_slice(&sequence.to_le_bytes());
        federate.update(*object, [(state, &payload)]).await?;
        part.count(sequence, updates)?;
    }
    Ok(())
}

pub(super) async fn reflect_updates(part: &Part, federate: &Federate, updates: u64) -> Result<()> {
    let state = federate.get_attribute_handle("Entity", "State").await?;
    federate.subscribe("Entity", [state]).await?;
    discover(federate, OBJECTS_PER_PUBLISHER).await?;
    part.line_up(federate).await?;
    for expected in 0..updates {
        match &federate.next_callback().await {
            Ok(Some(Callback::Reflect(update))) => check_number(update.value(state), expected)?,
            other => bail!("{other:?} came in place of update {expected}"),
        }
    }
    Ok(())
}
