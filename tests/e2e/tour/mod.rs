//! A tour of every service through the SDK, and of the protocol's other forms of them through a standard client.

mod objects;
mod standard;
mod time;

use std::sync::{Arc, Mutex};

use federate_sdk::{Federate, ObjectInstanceHandle, ResignAction, Rti};

use crate::support::recorder::{Seen, record};
use crate::support::*;

/// A pilot and a radar that both publish and subscribe to an aircraft which the pilot has registered.
struct Scene {
    pilot: Federate,
    radar: Federate,
    aircraft: ObjectInstanceHandle,
}

/// Plays one part of the tour in a federation of its own.
async fn play(url: &str, part: impl AsyncFnOnce(&Scene) -> Outcome) -> Outcome {
    let (pilot, radar) = (join_at(url, "pilot").await, join_at(url, "radar").await);
    for federate in [&pilot, &radar] {
        federate.publish("Aircraft", ["Callsign", "Position", "Remark"]).await?;
        federate.subscribe("Aircraft", ["Callsign", "Position", "Remark"]).await?;
    }
    let aircraft = pilot.register("Aircraft").await?;
    discovery(&radar).await;
    let scene = Scene { pilot, radar, aircraft };
    part(&scene).await?;
    for federate in [&scene.pilot, &scene.radar] {
        let unexpected = sent_so_far(federate).await;
        assert!(unexpected.is_empty(), "{federate:?} also heard {unexpected:?}");
    }
    for federate in [&scene.pilot, &scene.radar] {
        federate.resign(ResignAction::CancelThenDeleteThenDivest).await?;
    }
    Ok(Rti::connect(url).await?.destroy("Airspace").await?)
}

async fn tour() -> Result<Seen, Box<dyn std::error::Error>> {
    let (sky, seen) = (Sky::new().await, Arc::new(Mutex::new(Seen::default())));
    let url = record(sky.url("tcp"), &seen).await;
    play(&url, objects::declarations).await?;
    play(&url, objects::instances).await?;
    play(&url, objects::directed_interactions).await?;
    play(&url, objects::ownership).await?;
    play(&url, objects::regions).await?;
    play(&url, objects::look_ups).await?;
    play(&url, time::advances).await?;
    play(&url, time::synchronization_and_saves).await?;
    play(&url, async |scene| standard::other_forms(&url, scene).await).await?;
    Ok(std::mem::take(&mut seen.lock().unwrap()))
}

#[tokio::test]
async fn every_call_succeeds_and_every_callback_is_made() -> Outcome {
    let seen = tour().await?;
    let missing_calls = (1..=178).filter(|call| !seen.calls.contains(call)).map(rti_proto::fedpro::service_name);
    assert_eq!(missing_calls.collect::<Vec<_>>(), []);
    assert_eq!(seen.callbacks, (1..=62).collect());
    Ok(())
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn that_is_every_row_of_the_standards_table() -> Outcome {
    let (seen, table) = (
        tour().await?,
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/spec/services.tsv"))?,
    );
    let rows: Vec<Vec<_>> = table.lines().skip(1).map(|row| row.split('\t').collect()).collect();
    for row in &rows {
        let numbers = if row[0] == "call" { &seen.calls } else { &seen.callbacks };
        assert!(numbers.contains(&row[4].parse()?), "the {} {} was not seen", row[0], row[3]);
    }
    assert_eq!(rows.len(), 178 + 62);
    Ok(())
}
