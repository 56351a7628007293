//! Saves on disk.

use std::path::{Path, PathBuf};

use federate_sdk::Callback::*;
use federate_sdk::{Federate, ObjectInstanceHandle, SaveFailureReason};

use crate::support::*;

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/version-1");

async fn sky_in(directory: &Path) -> Sky {
    Sky::with(|config| (config.data_dir, config.limits.max_saves) = (Some(directory.into()), 2)).await
}

fn saves_in(directory: &Path) -> Vec<PathBuf> {
    directory.join("saves").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// Gives the outcome that the last federate hears.
async fn save(federates: &[&Federate], label: &str) -> federate_sdk::Callback {
    federates[0].request_federation_save(label).await.unwrap();
    for federate in federates {
        hear!(federate, InitiateFederateSave { label: given, .. } if given == label);
        federate.federate_save_begun().await.unwrap();
        federate.federate_save_complete().await.unwrap();
    }
    futures_util::future::join_all(federates.iter().map(|federate| next(federate))).await.pop().unwrap()
}

/// A named aircraft in a region, an update that waits for time 4, and a radar that waits for time 5.
async fn fly_and_save(sky: &Sky) -> Outcome {
    let (pilot, radar) = (sky.join("quic", "pilot").await, sky.join("grpc", "radar").await);
    pilot.publish("Aircraft", ["Position"]).await?;
    radar.subscribe("Aircraft", ["Position"]).await?;
    let region = pilot.create_region(["Sector"]).await?;
    pilot.set_range_bounds(region, "Sector", 3..4).await?;
    pilot.commit_region_modifications([region]).await?;
    pilot.reserve_name("Kestrel").await?;
    next(&pilot).await;
    let aircraft = pilot.register("Aircraft").named("Kestrel").in_regions(["Position"], [region]).await?;
    discovery(&radar).await;
    regulate(&pilot, 1.0).await;
    constrain(&radar).await;
    pilot.update(aircraft, [("Position", "saved")]).at(4.0).await?;
    radar.time_advance_request(5.0).await?;
    assert!(matches!(save(&[&pilot, &radar], "noon").await, FederationSaved));
    Ok(())
}

/// Joins in the other order, so that the restore changes both handles.
async fn restore_and_fly_on(sky: &Sky) -> Outcome {
    let (radar, pilot) = (sky.join("tcp", "radar").await, sky.join("quic", "pilot").await);
    let handles = (radar.handle(), pilot.handle());
    pilot.request_federation_restore("noon").await?;
    hear!(pilot, RequestFederationRestoreSucceeded { .. });
    for federate in [&pilot, &radar] {
        hear!(federate, FederationRestoreBegun);
        hear!(federate, InitiateFederateRestore { name, .. } if name == federate.name());
        federate.federate_restore_complete().await?;
    }
    hear!(pilot, FederationRestored);
    hear!(radar, FederationRestored);
    assert_eq!((pilot.handle(), radar.handle()), handles);

    let aircraft: ObjectInstanceHandle = pilot.get_object_instance_handle("Kestrel").await?;
    assert!(pilot.update(aircraft, [("Position", "new")]).at(2.0).await?.is_some());
    let second = pilot.register("Aircraft").await?;
    pilot.time_advance_request(5.0).await?;
    assert!(discovery(&radar).await == second && second != aircraft);
    for position in ["new", "saved"] {
        hear!(radar, Reflect(update) if update.name() == "Kestrel" && update.value("Position") == Some(position.as_bytes()));
    }
    assert_eq!(grant(&radar).await, 5.0.into());
    Ok(())
}

#[tokio::test]
async fn r9_a_save_restores_on_a_server_that_was_started_afresh() -> Outcome {
    let data = tempfile::tempdir()?;
    let sky = sky_in(data.path()).await;
    fly_and_save(&sky).await?;
    sky.shutdown().await;
    if std::env::var_os("PARTITA_WRITE_FIXTURE").is_some() {
        let save = &saves_in(data.path())[0];
        std::fs::copy(save, Path::new(FIXTURE).join("saves").join(save.file_name().unwrap()))?;
    }
    restore_and_fly_on(&sky_in(data.path()).await).await
}

#[tokio::test]
async fn a_save_of_format_version_1_restores() -> Outcome {
    let (data, fixture) = (tempfile::tempdir()?, &saves_in(Path::new(FIXTURE))[0]);
    std::fs::create_dir(data.path().join("saves"))?;
    std::fs::copy(fixture, data.path().join("saves").join(fixture.file_name().unwrap()))?;
    restore_and_fly_on(&sky_in(data.path()).await).await
}

#[tokio::test]
async fn a_label_is_only_text_and_a_save_that_cannot_be_kept_fails() -> Outcome {
    let data = tempfile::tempdir()?;
    let sky = sky_in(&data.path().join("data")).await;
    let pilot = sky.join("tcp", "pilot").await;
    for label in ["../../escape\0\n", &"é/".repeat(1000), "../../escape\0\n"] {
        assert!(matches!(save(&[&pilot], label).await, FederationSaved));
    }
    assert_eq!((saves_in(&data.path().join("data")).len(), data.path().read_dir()?.count()), (2, 1));
    assert!(matches!(
        save(&[&pilot], "one too many").await,
        FederationNotSaved { reason: SaveFailureReason::RtiUnableToSave }
    ));
    pilot.request_federation_restore(".._.._escape__").await?;
    hear!(pilot, RequestFederationRestoreFailed { .. });
    Ok(())
}
