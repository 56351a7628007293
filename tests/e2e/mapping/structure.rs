//! Each kind of mapping, in both directions.

use federate_sdk::ExceptionKind::*;
use federate_sdk::mapping::Mapping;
use federate_sdk::objects::{Area, World, read_model};
use serde_json::json;

use crate::support::worlds::*;
use crate::support::*;

async fn pair(sky: &Sky, name: &str) -> (World, World) {
    let (mapping, fom) = (Mapping::from_file(model(&format!("{name}.toml"))).unwrap(), format!("{name}.xml"));
    let (mut own, mut native) = (sky.mapped("boats.xml", mapping, &fom).await, sky.native(&fom, "native").await);
    settle([&mut own, &mut native]).await;
    (own, native)
}

#[tokio::test]
async fn a_merge_waits_for_all_its_parts_and_then_follows_each() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut native) = pair(&sky, "port").await;
    let id = own.create("Boat").named("Skua").with("Name", "Skua").with("Latitude", &69.65).await?;
    settle([&mut own, &mut native]).await;
    assert_eq!(only(&native, "Vessel"), json!({ "Callsign": "Skua", "Flag": "NO" }));
    own.set(id, "Longitude", &18.96)?;
    settle([&mut own, &mut native]).await;
    assert_near(&only(&native, "Vessel")["Position"], &json!({ "East": 0, "North": 0, "Up": 0 }), 1e-6);
    native.take_events();
    own.set(id, "Latitude", &69.651)?;
    settle([&mut own, &mut native]).await;
    assert_eq!(story(&mut native), ["Skua Position"]);
    assert_near(&only(&native, "Vessel")["Position"], &json!({ "East": 0, "North": 111.56, "Up": 0 }), 0.01);
    Ok(())
}

#[tokio::test]
async fn a_split_is_put_together_again_as_its_parts_arrive() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut native) = pair(&sky, "coast").await;
    let id = native.create("Craft").with("Fuel", &100.0).with("Lights", "Anchor").await?;
    settle([&mut native, &mut own]).await;
    assert_eq!(only(&own, "Boat"), json!({ "Lights": "Anchor" }));
    native.set(id, "Running", &true)?;
    settle([&mut native, &mut own]).await;
    assert_near(&only(&own, "Boat")["Engine"], &json!({ "Running": true, "Fuel": 378.5411784 }), 1e-9);
    Ok(())
}

#[tokio::test]
async fn byte_order_and_enumerator_values_follow_each_model() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut native) = pair(&sky, "coast").await;
    let id =
        own.create("Boat").named("Skua").with_all(&json!({ "Name": "Skua", "Kind": "Ferry", "Lights": "Off" })).await?;
    let buoy = own.create("Lateral").with("Depth", &12.0).await?;
    settle([&mut own, &mut native]).await;
    let bytes = |id, name| native[id].bytes(name).unwrap().unwrap();
    assert_eq!(
        [bytes(id, "Label"), bytes(id, "Type"), bytes(id, "Lights")],
        [&b"Skua\0\0\0\0\0\0\0\0"[..], &[60, 0], &[0, 0, 0, 3]]
    );
    assert_eq!((native[buoy].class(), bytes(buoy, "Sounding")), ("Aid.Lateral", &2.0_f32.to_le_bytes()[..]));
    Ok(())
}

#[tokio::test]
async fn a_value_chooses_the_class_and_a_class_the_value() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut native) = pair(&sky, "port").await;
    let (tug, cardinal) = (own.create("Boat").with("Kind", "Tug").await?, own.create("Cardinal").await?);
    refused(own.set(tug, "Kind", "Ferry"), CouldNotEncode, "from a Vessel.Tug into a Vessel.Ferry");
    let (ferry, plain) = (native.create("Ferry").await?, native.create("Vessel").await?);
    let mark = native.create("Mark").named("Red").with("Depth", &3.048).await?;
    settle([&mut own, &mut native]).await;
    assert_eq!((native[tug].class(), json(&native[cardinal])), ("Vessel.Tug", json!({ "Purpose": "Hazard" })));
    assert_eq!([ferry, plain].map(|id| json(&own[id])), [json!({ "Kind": "Ferry" }), json!({ "Kind": "Lifeboat" })]);
    assert!(own.objects().get(mark).is_none(), "its class is not known yet");

    own.take_events();
    native.set(mark, "Purpose", "Channel")?;
    settle([&mut native, &mut own]).await;
    assert_near(&only(&own, "Buoy.Lateral"), &json!({ "Depth": 10 }), 1e-9);
    native.set(mark, "Purpose", "Other")?;
    settle([&mut native, &mut own]).await;
    assert_eq!(story(&mut own), ["new Red", "Red Depth", "gone Red", "new Red", "Red Depth"]);
    assert_eq!(own[mark].class(), "Buoy");
    Ok(())
}

#[tokio::test]
async fn an_attribute_is_an_object_of_its_own_or_an_interaction() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut native) = pair(&sky, "port").await;
    let id = own.create("Boat").named("Skua").with("Engine", &json!({ "Running": true, "Fuel": 500.0 })).await?;
    own.set(id, "Horn", &true)?;
    settle([&mut own, &mut native]).await;
    assert_near(&only(&native, "Machinery"), &json!({ "Vessel": "Skua", "Running": true, "Tank": 0.5 }), 1e-9);
    assert_eq!(json(&native.take_interactions()[0]), json!({ "Vessel": "Skua", "Sounding": true }));
    own.delete(id).await?;

    // The part comes before its object.
    native.create("Machinery").with_all(&json!({ "Vessel": "Tern", "Running": false, "Tank": 2.0 })).await?;
    native.create("Vessel").named("Tern").await?;
    native.send("HornSignal").with("Vessel", "Tern").with("Sounding", &true).await?;
    native.send("HornSignal").with("Vessel", "Auk").with("Sounding", &true).await?;
    settle([&mut own, &mut native]).await;
    assert_near(
        &only(&own, "Boat"),
        &json!({ "Kind": "Lifeboat", "Engine": { "Running": false, "Fuel": 2000 }, "Horn": true }),
        1e-9,
    );
    assert_eq!(
        story(&mut own).pop().unwrap(),
        "cannot convert Horn of Auk: HornSignal is about \"Auk\", which is no known Boat"
    );
    assert_eq!(native.objects().len(), 2);
    Ok(())
}

#[tokio::test]
async fn an_interaction_is_an_attribute() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut native) = pair(&sky, "coast").await;
    let id = own.create("Boat").named("Skua").await?;
    refused(own.send("Distress").with("Boat", "Auk").with("Persons", &4).await, ObjectInstanceNotKnown, "\"Auk\"");
    own.send("Distress").with("Boat", "Skua").with("Persons", &4).await?;
    let tern = native.create("Craft").named("Tern").await?;
    native.set_bytes(tern, "PersonsInDanger", &[200, 0, 0, 0])?;
    settle([&mut own, &mut native]).await;
    assert_eq!(native[id].bytes("PersonsInDanger")?, Some(&[4, 0, 0, 0][..]));
    assert_eq!(story(&mut own), ["new Tern", r#"Distress {"Boat":"Tern","Persons":200}"#]);
    Ok(())
}

#[tokio::test]
async fn an_attribute_makes_its_interaction_again_when_that_is_sent_again_and_not_when_someone_joins() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, _native) = pair(&sky, "coast").await;
    let listener = async |name| {
        let (som, mapping) = (read_model([model("boats.xml")])?, Mapping::from_file(model("coast.toml"))?);
        federate_sdk::Result::Ok(
            everything(World::with_som(sky.member("coast.xml", name).await, &som, mapping).await?).await,
        )
    };
    let mut station = listener("station").await?;
    own.create("Boat").named("Skua").await?;
    settle([&mut own, &mut station]).await;
    for _ in 0..2 {
        own.send("Distress").with("Boat", "Skua").with("Persons", &4).await?;
    }
    let mut late = listener("late").await?;
    settle([&mut late, &mut own, &mut station]).await;
    assert_eq!(station.take_interactions().len(), 2);
    Ok(())
}

#[tokio::test]
async fn a_part_of_the_fom_is_an_object_of_the_som() -> Outcome {
    let sky = Sky::new().await;
    let text = r#"version = 1
        object = [
            { som = "Vessel", fom = "Boat", ignore = ["Speed"] },
            { som = "Machinery", fom = "Boat", som_host = "Vessel", rule = [
                { som = ["Running", "Tank"], fom = "Engine", convert = [{ use = "unit", from = "m3", to = "L", skip = 1 }] },
            ] },
        ]"#;
    let (mut own, mut native) =
        (sky.mapped("port.xml", Mapping::parse("", text)?, "boats.xml").await, sky.native("boats.xml", "native").await);
    let tern = native.create("Boat").named("Tern").with("Engine", &json!({ "Running": true, "Fuel": 1000.0 })).await?;
    let skua = own.create("Vessel").named("Skua").await?;
    own.create("Machinery").with_all(&json!({ "Vessel": "Skua", "Running": false, "Tank": 2.0 })).await?;
    settle([&mut own, &mut native]).await;
    assert_eq!(only(&own, "Machinery"), json!({ "Vessel": "Tern", "Running": true, "Tank": 1.0 }));
    assert_eq!(json(&native[skua]), json!({ "Engine": { "Running": false, "Fuel": 2000.0 } }));
    own.take_events();
    native.delete(tern).await?;
    settle([&mut native, &mut own]).await;
    assert_eq!(story(&mut own), ["gone Tern", "gone Tern.Machinery"]);
    Ok(())
}

#[tokio::test]
async fn many_become_one_and_interactions_get_their_defaults() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut native) = pair(&sky, "port").await;
    let id = own.create("Boat").with("Lights", "Towing").await?;
    own.send("Distress").with("Boat", "Skua").with("Persons", &3).await?;
    native.create("Vessel").with("Signal", "UnderWay").await?;
    settle([&mut own, &mut native]).await;
    assert_eq!((&json(&native[id])["Signal"], &only(&own, "Boat")["Lights"]), (&json!("UnderWay"), &json!("Steaming")));
    assert_eq!(json(&native.take_interactions()[0]), json!({ "Vessel": "Skua", "Persons": 3, "Channel": 16 }));
    own.set(id, "Lights", "Steaming")?;
    native.take_events();
    settle([&mut own, &mut native]).await;
    assert_eq!(story(&mut native), [""; 0]);
    Ok(())
}

#[tokio::test]
async fn dimensions_have_other_names_and_scales_or_are_on_one_side_only() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut native) = pair(&sky, "port").await;
    own.watch("Boat", &Area::new([("East", 40..50), ("North", 0..10)])).await?;
    own.federate().flush().await?;
    for (name, x, y, basin) in
        [("in", 499, 900, 1), ("east", 500, 900, 1), ("north", 499, 899, 1), ("basin", 499, 900, 2)]
    {
        let area = Area::new([("GridX", x..x + 1), ("GridY", y..y + 1), ("Basin", basin..basin + 1)]);
        native.create("Tug").named(name).within(area).await?;
    }
    settle([&mut native, &mut own]).await;
    assert_eq!(story(&mut own), ["new in"]);
    Ok(())
}

#[tokio::test]
async fn a_value_that_cannot_be_converted_is_reported_and_counted_and_the_rest_goes_on() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut native) = pair(&sky, "coast").await;
    own.create("Boat").named("Skua").with("Name", "Skåre").with("Horn", &true).await?;
    let tern = native.create("Craft").named("Tern").with("Type", &99).with("Horn", &false).await?;
    settle([&mut own, &mut native]).await;
    native.set_bytes(tern, "Motion", b"short")?;
    native.set(tern, "Type", &52)?;
    settle([&mut native, &mut own]).await;
    let faults: Vec<_> = story(&mut own).into_iter().filter(|line| line.starts_with("cannot")).collect();
    assert_eq!(faults[0], r#"cannot convert Name of Skua: ascii: "Skåre" is not ASCII (line 9 of the mapping)"#);
    assert_eq!(faults[1], "cannot convert Kind of Tern: table: the table has no row for 99 (line 14 of the mapping)");
    assert!(faults[2].starts_with("cannot convert Latitude, Longitude, Course, Speed of Tern") && faults.len() == 3);
    assert_eq!(
        (only(&own, "Boat"), only(&native, "Craft")),
        (json!({ "Kind": "Tug", "Horn": false }), json!({ "Horn": true }))
    );
    let kind = own.conversions().into_iter().find(|cost| cost.som == "Kind").unwrap();
    assert_eq!((kind.line, kind.sent, kind.received, kind.faults, kind.time.is_zero()), (14, 0, 2, 1, false));
    Ok(())
}

#[tokio::test]
async fn ownership_moves_with_all_that_carries_an_attribute() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut native) = pair(&sky, "coast").await;
    let id = native.create("Craft").await?;
    native.answer_release_requests(|_, _| true);
    settle([&mut native, &mut own]).await;
    assert!(beside(&mut native, own.acquire(id, ["Engine", "Name"])).await.0?);
    settle([&mut own, &mut native]).await;
    assert_eq!(["Running", "Fuel", "Horn"].map(|it| native.owns(id, it).unwrap()), [false, false, true]);
    // The SOM says that a name is not transferred, although the FOM would allow it.
    assert!(!beside(&mut own, native.acquire(id, ["Label"])).await.0?);
    Ok(())
}
