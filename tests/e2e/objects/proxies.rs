//! Values, events, names and areas.

use federate_sdk::ExceptionKind::*;
use federate_sdk::fom::Value;
use federate_sdk::objects::{ALL, Area, Event};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::BOATS;
use crate::support::worlds::*;
use crate::support::*;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Boat {
    kind: Kind,
    speed: f64,
    course: Option<f64>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Kind {
    Lifeboat,
    Tug,
    Ferry,
}

#[tokio::test]
async fn only_changed_attributes_are_sent_and_values_are_typed_or_dynamic() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other) = (sky.native(BOATS, "own").await, sky.native(BOATS, "other").await);
    settle([&mut own, &mut other]).await;
    let mut boat = Boat { kind: Kind::Tug, speed: 4.0, course: None };
    let id = own.create("Boat").named("Skua").with_all(&boat).await?;
    own.set_all(id, &boat)?;
    own.send_changes().await?;
    boat.course = Some(90.0);
    own.set_all(id, &boat)?;
    own.set(id, "Speed", &4.0)?;
    settle([&mut own, &mut other]).await;
    assert_eq!(story(&mut other), ["new Skua", "Skua Kind Speed", "Skua Course"]);
    assert_eq!(other[id].get_all::<Boat>()?, boat);
    assert_eq!(other[id].value("Kind")?, Some(Value::Enumerator("Tug".into())));
    assert_eq!(other[id].bytes("Speed")?, Some(&4.0_f64.to_be_bytes()[..]));
    assert_eq!(other[id].get::<bool>("Horn")?, None);

    own.set(id, "Speed", &Value::Float64(5.0))?;
    own.delete(id).await?;
    settle([&mut own, &mut other]).await;
    let Some(Event::Removed(last)) = other.take_events().pop() else { panic!("it was not removed") };
    assert_eq!((last.get("Speed")?, other.objects().len(), own.objects().len()), (Some(5.0), 0, 0));
    Ok(())
}

#[tokio::test]
async fn mistakes_fail_at_the_call_and_change_nothing() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other) = (sky.world(BOATS, "own").await, sky.native(BOATS, "other").await);
    refused(own.create("Boat").await, ObjectClassNotPublished, "Boat");
    refused(own.publish("Baot", ALL).await, NameNotFound, "\"Boat\"");
    own.publish("Boat", ["Speed", "Kind"]).await?;
    let id = own.create("Boat").named("Skua").with("Speed", &1.0).await?;
    refused(own.set(id, "Sped", &2.0), NameNotFound, "\"Speed\"");
    refused(own.set(id, "Kind", "Yacht"), CouldNotEncode, "Yacht");
    refused(own.set_all(id, &json!({ "Speed": 2.0, "Course": 3.0 })), AttributeNotPublished, "Course");
    refused(own.send("Distress").await, InteractionClassNotPublished, "Distress");
    refused(other.create("Boat").named("Skua").await, ObjectInstanceNameInUse, "Skua");
    settle([&mut own, &mut other]).await;
    refused(other.set(id, "Speed", &2.0), AttributeNotOwned, "Speed of \"Skua\"");
    assert_eq!(only(&other, "Boat"), json!({ "Speed": 1.0 }));

    own.set_bytes(id, "Speed", b"odd")?;
    settle([&mut own, &mut other]).await;
    refused(other[id].get::<f64>("Speed"), CouldNotDecode, "Speed");
    Ok(())
}

#[tokio::test]
async fn a_late_joiner_and_a_request_are_served_from_the_proxy() -> Outcome {
    let sky = Sky::new().await;
    let mut own = sky.native(BOATS, "own").await;
    let id = own.create("Boat").named("Skua").with("Speed", &1.0).with("Horn", &true).await?;
    own.set(id, "Speed", &2.0)?;
    own.send_changes().await?;
    let mut late = sky.world(BOATS, "late").await;
    late.subscribe("Boat", ["Speed"]).await?;
    settle([&mut own, &mut late]).await;
    assert_eq!(only(&late, "Boat"), json!({ "Speed": 2.0 }));
    late.subscribe("Boat", ["Horn"]).await?;
    settle([&mut own, &mut late]).await;
    assert_eq!(story(&mut late), ["new Skua", "Skua Speed", "Skua Horn"]);
    late.federate().request_instance_values(late[id].handle(), ["Speed", "Course"], b"").await?;
    settle([&mut own, &mut late]).await;
    assert_eq!(story(&mut late), ["Skua Speed"]);
    Ok(())
}

#[tokio::test]
async fn ids_come_from_names_and_the_naming_scheme_can_be_replaced() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other) = (sky.native(BOATS, "own").await, sky.native(BOATS, "other").await);
    assert_eq!(own.create("Boat").named("123456789").await?.get(), 0xcbf4_3926);
    // These two have the same CRC-32.
    let twins = [own.create("Boat").named("plumless").await?, own.create("Boat").named("buckeroo").await?];
    assert_eq!(twins[1].get(), twins[0].get() + 1);
    let mut count = 0;
    own.name_objects_with(move |class| format!("{class} {}", (count += 1, count).1));
    let buoy = own.create("Cardinal").await?;
    own.delete(twins[0]).await?;
    settle([&mut own, &mut other]).await;
    assert_eq!(other[buoy].name(), "Buoy.Cardinal 1");
    assert!(other[buoy].is_a("Buoy") && !other[buoy].is_a("Boat") && other.objects().named("plumless").is_none());
    assert_eq!(other.objects().named("buckeroo").map(|it| it.id()), Some(twins[1]));
    assert!(own.reserve_name("Tern").await? && !other.reserve_name("Tern").await?);
    own.release_name("Tern").await?;
    assert!(other.reserve_name("Tern").await?);
    Ok(())
}

#[tokio::test]
async fn listeners_see_each_state_and_interactions_have_their_own_queue() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other) = (sky.native(BOATS, "own").await, sky.native(BOATS, "other").await);
    settle([&mut own, &mut other]).await;
    let (speeds, heard) = std::sync::mpsc::channel();
    other.listen(move |event, objects| {
        if let Event::Changed(change) = event {
            speeds.send(objects[change.object()].get::<f64>("Speed").unwrap().unwrap()).unwrap();
        }
    });
    let id = own.create("Boat").named("Skua").with("Speed", &1.0).await?;
    own.send("Distress").with("Persons", &2).await?;
    own.set(id, "Speed", &2.0)?;
    settle([&mut own, &mut other]).await;
    assert_eq!(heard.try_iter().collect::<Vec<_>>(), [1.0, 2.0]);
    assert_eq!(other.take_interactions().iter().map(|it| json(it)).collect::<Vec<_>>(), [json!({ "Persons": 2 })]);
    assert_eq!(story(&mut other), ["new Skua", "Skua Speed", "Skua Speed"]);
    Ok(())
}

#[tokio::test]
async fn areas_filter_by_dimension_names_and_a_newcomer_brings_its_values() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other) = (sky.native(BOATS, "own").await, sky.world(BOATS, "other").await);
    let east = |range| Area::new([("East", range)]);
    other.watch("Boat", &east(0..10)).await?;
    other.subscribe("Boat", ALL).await?;
    other.subscribe_interaction("Distress").await?;
    other.watch_interaction("Distress", &east(0..10)).await?;
    refused(other.watch("Boat", &Area::new([("Eats", 0..1)])).await, NameNotFound, "\"East\"");
    refused(other.watch("Boat", &east(90..101)).await, InvalidRangeBound, "East");
    refused(other.watch("Buoy", &east(0..1)).await, InvalidRegionContext, "East");

    let id = own.create("Boat").named("Skua").with("Speed", &1.0).within(east(50..51)).await?;
    own.send("Distress").with("Persons", &1).within(east(50..51)).await?;
    own.send("Distress").with("Persons", &2).within(east(9..10)).await?;
    settle([&mut own, &mut other]).await;
    assert_eq!(story(&mut other), [r#"Distress {"Persons":2}"#]);
    own.place(id, &east(5..6)).await?;
    settle([&mut own, &mut other]).await;
    assert_eq!(story(&mut other), ["new Skua", "Skua Speed"]);

    other.watch("Boat", &east(20..30)).await?;
    other.federate().flush().await?;
    own.set(id, "Speed", &2.0)?;
    settle([&mut own, &mut other]).await;
    assert_eq!(only(&other, "Boat"), json!({ "Speed": 1.0 }));
    // It missed a change while it was away.
    other.watch("Boat", &east(0..10)).await?;
    settle([&mut own, &mut other]).await;
    assert_eq!(only(&other, "Boat"), json!({ "Speed": 2.0 }));
    Ok(())
}
