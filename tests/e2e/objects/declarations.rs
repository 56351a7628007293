//! The three ways to declare, a FOM that grows, and the settings file.

use federate_sdk::ExceptionKind::*;
use federate_sdk::mapping::Mapping;
use federate_sdk::objects::{ALL, Settings, World, read_model};
use serde_json::json;

use super::BOATS;
use crate::support::worlds::*;
use crate::support::*;

#[tokio::test]
async fn sharing_in_the_som_decides_what_is_declared() -> Outcome {
    let sky = Sky::new().await;
    let mut own =
        World::with_som(sky.member(BOATS, "own").await, &read_model([model(BOATS)])?, Mapping::default()).await?;
    own.declare_by_sharing().await?;
    refused(own.create("Weather").await, ObjectClassNotPublished, "Weather");
    let mut other = sky.native(BOATS, "other").await;
    other.create("Weather").with("Wind", &30.0).await?;
    own.create("Boat").with("Speed", &3.0).await?;
    settle([&mut own, &mut other]).await;
    assert_eq!((only(&own, "Weather"), only(&other, "Boat")), (json!({ "Wind": 30.0 }), json!({ "Speed": 3.0 })));

    own.unsubscribe("Weather").await?;
    own.unpublish_interaction("Distress").await?;
    other.create("Weather").await?;
    settle([&mut own, &mut other]).await;
    assert_eq!(own.objects().len(), 2);
    refused(own.send("Distress").await, InteractionClassNotPublished, "Distress");
    Ok(())
}

#[tokio::test]
async fn a_logger_follows_a_later_module_even_if_its_objects_come_first() -> Outcome {
    let sky = Sky::new().await;
    let (mut logger, mut boats) = (sky.native(BOATS, "logger").await, sky.native(BOATS, "boats").await);
    let boat = boats.create("Boat").with("Speed", &1.0).await?;
    settle([&mut boats, &mut logger]).await;
    let mut late =
        World::new(sky.connect("quic").await.join("Sea", "late").modules([model("launches.xml")]).await?).await?;
    late.publish("Launch", ALL).await?;
    late.create("Launch").with("Seats", &8).with("Speed", &2.0).await?;
    late.federate().flush().await?;
    assert!(logger.fom().find_object_class("Boat.Launch").is_none());
    settle([&mut late, &mut logger, &mut boats]).await;
    assert!(
        logger.fom().find_object_class("Boat.Launch").is_some() && story(&mut logger).contains(&"FomChanged".into())
    );
    assert_eq!(only(&logger, "Boat.Launch"), json!({ "Seats": 8, "Speed": 2.0 }));
    boats.set(boat, "Speed", &5.0)?;
    settle([&mut boats, &mut logger]).await;
    assert_eq!(only(&logger, "Boat"), json!({ "Speed": 5.0 }));
    Ok(())
}

#[tokio::test]
async fn the_settings_and_the_mapping_of_version_1_open() -> Outcome {
    let sky = Sky::new().await;
    let settings = Settings::from_file(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/version-1/federate.toml"))?;
    let mut own = settings.clone().url(sky.url("grpc")).join().await?;
    let mut native = sky.native("port.xml", "native").await;
    own.create("Boat").with("Speed", &3600.0).await?;
    refused(own.create("Buoy").await, ObjectClassNotPublished, "Buoy");
    native.send("Mayday").with("Persons", &2).await?;
    assert_eq!(settings.time_stepped(&own)?.advance(&mut own).await?, 0.5.into());
    settle([&mut own, &mut native]).await;
    assert_near(&only(&native, "Vessel"), &json!({ "Speed": 1852, "Flag": "NO" }), 1e-9);
    assert_eq!(story(&mut own), [r#"Distress {"Persons":2}"#]);
    assert_eq!(own.earliest_timestamp(), Some(0.75.into()));
    Ok(())
}

#[tokio::test]
async fn a_mistake_in_the_settings_is_refused_with_its_line() -> Outcome {
    let (sky, directory) = (Sky::new().await, tempfile::tempdir()?);
    let file = directory.path().join("own.toml");
    for (number, (ending, expected)) in [
        ("lookahed = 1", "own.toml:5: unknown field `lookahed`"),
        ("[time]\nlookahed = 1", "did you mean \"lookahead\""),
        ("[time]\nstep = 0", "own.toml:6: it must be more than 0"),
        ("mapping = 'port.toml'", "own.toml:5: a mapping needs a `som`"),
        ("[subscribe.objects]\nBoat = ['Sped']", "own.toml:6: Boat has no attribute \"Sped\""),
        ("[publish]\ninteractions = ['Distres']", "own.toml:6: there is no interaction class \"Distres\""),
    ]
    .into_iter()
    .enumerate()
    {
        let start =
            format!("version = 1\r\nfederation = 'Sea'\r\nname = 'n{number}'\r\nmodules = [{:?}]\r\n", model(BOATS));
        std::fs::write(&file, format!("\u{feff}{start}{ending}"))?;
        let error = async { Settings::from_file(&file)?.url(sky.url("tcp")).join().await }.await.unwrap_err();
        assert!(error.details().contains(expected), "{error}");
    }
    Ok(())
}
