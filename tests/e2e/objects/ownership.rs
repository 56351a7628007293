//! Transfers and synchronization as single waits.

use federate_sdk::objects::{ALL, Event, ObjectId, World};
use serde_json::json;

use super::BOATS;
use crate::support::worlds::*;
use crate::support::*;

async fn two_with_a_boat(sky: &Sky) -> (World, World, ObjectId) {
    let (mut own, mut other) = (sky.native(BOATS, "own").await, sky.native(BOATS, "other").await);
    let id = own.create("Boat").named("Skua").with("Speed", &1.0).await.unwrap();
    settle([&mut own, &mut other]).await;
    let _ = (own.take_events(), other.take_events());
    (own, other, id)
}

#[tokio::test]
async fn a_request_is_granted_with_the_last_value_or_denied() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other, id) = two_with_a_boat(&sky).await;
    for is_granted in [false, true] {
        let answer = async {
            loop {
                if let Event::ReleaseRequested(request) = own.next_event().await? {
                    assert_eq!((request.object, &request.attributes[..]), (id, &["Speed".to_owned()][..]));
                    own.set(id, "Speed", &7.0)?;
                    return if is_granted { own.release(&request).await } else { own.deny(&request).await };
                }
            }
        };
        assert_eq!(soon(async { tokio::try_join!(other.acquire(id, ["Speed"]), answer) }).await?.0, is_granted);
    }
    assert_eq!((other[id].get("Speed")?, other.owns(id, "Speed")?, own.owns(id, "Speed")?), (Some(7.0), true, false));
    other.set(id, "Speed", &8.0)?;
    settle([&mut other, &mut own]).await;
    assert_eq!(own[id].get("Speed")?, Some(8.0));
    Ok(())
}

#[tokio::test]
async fn what_the_model_marks_as_not_transferable_is_denied_without_asking() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other, id) = two_with_a_boat(&sky).await;
    let (outcome, events) = beside(&mut own, other.acquire(id, ["Name"])).await;
    assert!(!outcome? && events.iter().all(|event| matches!(event, Event::Other(_))), "{events:?}");
    own.answer_release_requests(|_, attributes| attributes != ["Horn"]);
    assert!(!beside(&mut own, other.acquire(id, ["Horn"])).await.0?);
    assert!(!beside(&mut own, other.acquire(id, ["Name", "Course"])).await.0?);
    assert_eq!(["Name", "Horn", "Course"].map(|it| other.owns(id, it).unwrap()), [false, false, true]);
    Ok(())
}

#[tokio::test]
async fn an_offer_is_taken_and_what_is_abandoned_is_available() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other, id) = two_with_a_boat(&sky).await;
    assert!(!soon(other.acquire_if_available(id, ["Speed"])).await?);
    own.abandon(id, ["Speed"]).await?;
    assert!(soon(other.acquire_if_available(id, ["Speed"])).await?);
    other.take_events();
    let take = async {
        loop {
            if let Event::Offered(offer) = other.next_event().await? {
                return other.acquire(offer.object, &offer.attributes).await;
            }
        }
    };
    assert_eq!(soon(async { tokio::try_join!(own.divest(id, ALL), take) }).await?, (true, true));
    other.delete(id).await?;
    settle([&mut other, &mut own]).await;
    assert!(own.objects().is_empty());
    Ok(())
}

#[tokio::test]
async fn setting_an_ownership_on_update_attribute_takes_it() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other) = (sky.native("gauges.xml", "own").await, sky.native("gauges.xml", "other").await);
    let id = own.create("Gauge").with("Token", &1).with("Untyped", &[1_u8, 2]).await?;
    settle([&mut own, &mut other]).await;
    other.set(id, "Token", &2)?;
    settle([&mut other, &mut own]).await;
    assert_eq!((json(&own[id]), own.owns(id, "Token")?), (json!({ "Token": 2, "Untyped": [1, 2] }), false));
    Ok(())
}

#[tokio::test]
async fn a_synchronization_point_holds_until_all_reach_it_and_can_be_used_again() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other, id) = two_with_a_boat(&sky).await;
    for speed in [2.0, 3.0, 4.0] {
        own.set(id, "Speed", &speed)?;
        soon(async { tokio::try_join!(other.synchronize("ready"), own.synchronize("ready")) }).await?;
        assert_eq!(other[id].get("Speed")?, Some(speed));
    }
    Ok(())
}
