//! What each federate of a benchmark does, through the public SDK alone. A lost or reordered message fails the run.

use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use federate_sdk::{Callback, Federate, FomModule, ResignAction, Rti};

use super::Workload;
use crate::time::{keep_in_step, next, until_granted};

const MODEL: &str = include_str!("../../models/bench.xml");
const OBJECTS_PER_PUBLISHER: usize = 100;
const STEP_PAYLOAD_BYTES: usize = 64;

/// Says that the federate is ready, and waits for the start.
async fn line_up(federate: &Federate) -> Result<()> {
    federate.flush().await?;
    println!("ready");
    ensure!(std::io::stdin().read_line(&mut String::new())? > 0, "the run was called off");
    Ok(())
}

async fn discover(federate: &Federate, count: u64) -> Result<()> {
    for _ in 0..count {
        let callback = next(federate).await?;
        ensure!(matches!(callback, Callback::Discover(_)), "{callback:?} came in place of a discovery");
    }
    Ok(())
}

async fn latency(federate: &Federate, serves: bool, bytes: usize, rounds: u64) -> Result<String> {
    let (outgoing, incoming) = if serves { ("Ping", "Pong") } else { ("Pong", "Ping") };
    let class = federate.get_interaction_class_handle(outgoing).await?;
    federate.publish_interaction(class).await?;
    federate.subscribe_interaction(incoming).await?;
    let (data, payload, mut trips) = (federate.get_parameter_handle(class, "Data").await?, vec![0; bytes], Vec::new());
    line_up(federate).await?;
    for _ in 0..rounds {
        let sent = Instant::now();
        if serves {
            federate.send(class, [(data, &payload)]).await?;
        }
        let callback = next(federate).await?;
        ensure!(matches!(callback, Callback::Interaction(_)), "{callback:?} came in place of an interaction");
        if !serves {
            federate.send(class, [(data, &payload)]).await?;
        }
        trips.push(sent.elapsed());
    }
    trips.sort_unstable();
    let microseconds = |percentile: usize| trips[trips.len() * percentile / 100].as_secs_f64() * 1e6;
    Ok(format!("p99_us={:.1} median_us={:.1}", microseconds(99), microseconds(50)))
}

async fn publish_updates(federate: &Federate, bytes: usize, updates: u64) -> Result<()> {
    let state = federate.get_attribute_handle("Entity", "State").await?;
    federate.publish("Entity", [state]).await?;
    let (mut objects, mut payload) = (Vec::new(), vec![0; bytes.max(size_of::<u64>())]);
    for _ in 0..OBJECTS_PER_PUBLISHER {
        objects.push(federate.register("Entity").await?);
    }
    line_up(federate).await?;
    for (sequence, object) in (0..updates).zip(objects.iter().cycle()) {
        payload[..size_of::<u64>()].copy_from_slice(&sequence.to_le_bytes());
        federate.update(*object, [(state, &payload)]).await?;
    }
    Ok(())
}

async fn reflect_updates(federate: &Federate, updates: u64) -> Result<()> {
    let state = federate.get_attribute_handle("Entity", "State").await?;
    federate.subscribe("Entity", [state]).await?;
    discover(federate, OBJECTS_PER_PUBLISHER as u64).await?;
    line_up(federate).await?;
    for expected in 0..updates {
        let Callback::Reflect(update) = next(federate).await? else {
            bail!("something came in place of update {expected}")
        };
        let sequence = update.value(state).and_then(<[u8]>::first_chunk).map(|bytes| u64::from_le_bytes(*bytes));
        ensure!(sequence == Some(expected), "updates arrived out of order: {sequence:?} in place of {expected}");
    }
    Ok(())
}

async fn step(federate: &Federate, federates: u64, steps: u64) -> Result<()> {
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
    line_up(federate).await?;
    for time in (1..=steps).map(|step| step as f64) {
        federate.update(object, [(state, [0; STEP_PAYLOAD_BYTES])]).at(time).await?;
        federate.time_advance_request(time).await?;
        let mut received = 0;
        until_granted(federate, |callback| {
            received += u64::from(matches!(callback, Callback::Reflect(update) if update.time() == Some(time.into())));
            Ok(())
        })
        .await?;
        ensure!(received == federates - 1, "the grant of {time} came with {received} of its {} updates", federates - 1);
    }
    Ok(())
}

async fn register(federate: &Federate, registers: bool, objects: u64) -> Result<()> {
    let entity = federate.get_object_class_handle("Entity").await?;
    if !registers {
        federate.subscribe(entity, ["State"]).await?;
        line_up(federate).await?;
        return discover(federate, objects).await;
    }
    federate.publish(entity, ["State"]).await?;
    line_up(federate).await?;
    for _ in 0..objects {
        federate.register(entity).await?;
    }
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
pub(super) async fn take_part(url: &str, federation: &str, index: u64, workload: Workload) -> Result<()> {
    let connect = Rti::connect(url);
    let rti = if let Ok(token) = std::env::var("RTI_TOKEN") { connect.token(&token) } else { connect }.await?;
    let is_first = index == 0;
    if is_first {
        rti.create(federation, [FomModule::from_bytes("bench.xml", MODEL)]).await?;
    }
    let federate = rti.join(federation, format!("bench{index}")).federate_type("bench").await?;
    println!("joined");
    let mut figures = String::new();
    match workload {
        Workload::Latency { bytes, rounds } => figures = latency(&federate, is_first, bytes, rounds).await?,
        Workload::Throughput { bytes, updates, .. } if is_first => publish_updates(&federate, bytes, updates).await?,
        Workload::Throughput { updates, .. } => reflect_updates(&federate, updates).await?,
        Workload::Step { federates, steps } => step(&federate, federates, steps).await?,
        Workload::Register { objects } => register(&federate, is_first, objects).await?,
    }
    println!("finished {figures}");
    std::io::stdin().read_line(&mut String::new()).context("cannot wait for the others")?;
    federate.resign(ResignAction::CancelThenDeleteThenDivest).await?;
    if is_first {
        rti.destroy(federation).await?;
    }
    Ok(rti.disconnect().await?)
}
