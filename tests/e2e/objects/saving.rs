//! Saves and restores of worlds.

use std::sync::{Arc, Mutex};

use federate_sdk::ExceptionKind::*;
use federate_sdk::objects::{Area, Event};
use federate_sdk::time::{EventDriven, Happening};
use serde_json::json;

use super::BOATS;
use crate::support::worlds::*;
use crate::support::*;

#[tokio::test]
async fn a_restore_brings_back_the_proxies_of_every_member_and_the_kept_state() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other, log) =
        (sky.native(BOATS, "own").await, sky.native(BOATS, "other").await, Arc::new(Mutex::new(vec![1])));
    own.keep("log", &log);
    let id = own.create("Boat").named("Skua").with("Speed", &1.0).await?;
    beside(&mut other, own.save("noon")).await.0?;
    log.lock().unwrap().push(2);
    own.delete(id).await?;
    other.create("Buoy").await?;
    settle([&mut own, &mut other]).await;
    refused(beside(&mut other, own.restore("dusk")).await.0, FederateInternalError, "no such save");
    beside(&mut other, own.restore("noon")).await.0?;
    settle([&mut own, &mut other]).await;
    assert_eq!((log.lock().unwrap().clone(), own.objects().len(), other.objects().len()), (vec![1], 1, 1));
    own.set(id, "Horn", &true)?;
    settle([&mut own, &mut other]).await;
    assert_eq!(only(&other, "Boat"), json!({ "Speed": 1.0, "Horn": true }));
    Ok(())
}

#[tokio::test]
async fn a_timed_save_keeps_the_time_and_the_scheduled_events() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut events, mut seen) = (sky.native(BOATS, "own").await, EventDriven::new(), Vec::new());
    own.regulate(1.0).await?;
    own.constrain().await?;
    events.save_with(&mut own, "events");
    [2, 6, 8].into_iter().try_for_each(|time| events.schedule(&own, f64::from(time), time).map(drop))?;
    refused(own.save("now").await, FederateUnableToUseTime, "request_save_at");
    own.request_save_at("five", 5.0).await?;
    for is_last in [false, true] {
        while let Some(happening) = soon(events.next(&mut own, 10.0)).await? {
            match happening {
                Happening::Scheduled(time) => seen.push(format!("{time} at {}", own.time().as_f64())),
                Happening::World(event @ (Event::Saved(_) | Event::Restored(_))) => seen.push(format!("{event:?}")),
                Happening::World(_) => {}
            }
        }
        if !is_last {
            soon(own.restore("five")).await?;
        }
    }
    assert_eq!(seen, ["2 at 2", "Saved(\"five\")", "6 at 6", "8 at 8", "Restored(\"five\")", "6 at 6", "8 at 8"]);
    Ok(())
}

#[tokio::test]
async fn a_save_of_version_1_restores_and_a_damaged_one_is_refused() -> Outcome {
    let (sky, directory, log) = (Sky::new().await, tempfile::tempdir()?, Arc::new(Mutex::new(vec![1])));
    let (mut own, mut other) = (sky.native(BOATS, "own").await, sky.native(BOATS, "other").await);
    own.save_in(directory.path());
    own.keep("log", &log);
    own.watch("Boat", &Area::new([("East", 0..9)])).await?;
    let id = own.create("Boat").named("Skua").with("Speed", &1.0).within(Area::new([("East", 1..2)])).await?;
    settle([&mut other, &mut own]).await;
    beside(&mut other, own.save("../noon")).await.0?;

    // The fixture is the same save, with sevens in it and an interaction that had not been taken.
    let file = std::fs::read_dir(directory.path())?.next().unwrap()?.path();
    let fixture = include_bytes!("../../fixtures/version-1/world.proxies");
    std::fs::write(&file, &fixture[..fixture.len() - 1])?;
    refused(beside(&mut other, own.restore("../noon")).await.0, FederateInternalError, "damaged");
    std::fs::write(&file, fixture)?;
    std::fs::write(file.with_extension("pending"), fixture)?;
    refused(beside(&mut other, own.restore("../noon")).await.0, FederateInternalError, "cut short");
    std::fs::rename(file.with_extension("pending"), &file)?;
    beside(&mut other, own.restore("../noon")).await.0?;
    assert_eq!((json(&own[id]), log.lock().unwrap().clone()), (json!({ "Speed": 7.0 }), vec![7]));
    assert_eq!(story(&mut own), [r#"Restored("../noon")"#, r#"Distress {"Persons":7}"#]);
    Ok(())
}
