//! Pipelining and back-pressure.

use std::time::Duration;

use federate_sdk::ExceptionKind::*;
use federate_sdk::{Callback, Federate, NO_VALUES, ResignAction};
use rti_proto::fedpro as wire;

use crate::support::raw::Raw;
use crate::support::*;

async fn flood(sender: &Federate, count: u32, bytes: usize) -> federate_sdk::Result<()> {
    let mut text = vec![0; bytes];
    for number in 0..count {
        text[..4].copy_from_slice(&number.to_be_bytes());
        soon(sender.send("Radio", [("Text", &text)])).await?;
    }
    Ok(())
}

async fn drain(receiver: &Federate, count: u32) {
    for number in 0..count {
        hear!(receiver, Callback::Interaction(call) if call.value("Text").unwrap()[..4] == number.to_be_bytes());
    }
}

#[tokio::test]
async fn ordinary_mistakes_fail_at_the_call_and_name_the_culprit() -> Outcome {
    let sky = Sky::new().await;
    let (pilot, radar) = (sky.join("tcp", "pilot").await, sky.join("tcp", "radar").await);
    refused(pilot.register("Aircraft").await, ObjectClassNotPublished, "Aircraft");
    refused(pilot.publish("Helicopter", ["Winch"]).await, NameNotFound, "did you mean \"Aircraft.Helicopter\"");
    refused(pilot.publish("Aircraft", ["Callsing"]).await, NameNotFound, "did you mean \"Callsign\"");
    refused(pilot.send("Radio", NO_VALUES).await, InteractionClassNotPublished, "Radio");

    pilot.publish("Aircraft", ["Callsign", "Position"]).await?;
    radar.subscribe("Aircraft", ["Callsign"]).await?;
    let aircraft = pilot.register("Aircraft").await?;
    discovery(&radar).await;
    refused(pilot.update(aircraft, [("Weather", "fog")]).await, AttributeNotOwned, "Weather");
    refused(radar.update(aircraft, [("Callsign", "X")]).await, AttributeNotOwned, "owned by \"pilot\"");
    refused(radar.delete(aircraft).await, DeletePrivilegeNotHeld, "HLAobject");

    regulate(&pilot, 2.0).await;
    constrain(&radar).await;
    refused(pilot.update(aircraft, [("Position", "x")]).at(1.5).await, InvalidLogicalTime, "at or after 2");
    refused(pilot.update(aircraft, [("Position", "x")]).at(f64::NAN).await, InvalidLogicalTime, "NaN");
    refused(pilot.time_advance_request(3).await, InvalidLogicalTime, "give an f64");
    radar.time_advance_request(9.0).await?;
    refused(radar.time_advance_request(9.0).await, InTimeAdvancingState, "waits for \"pilot\"");
    pilot.time_advance_request(4.0).await?;
    refused(pilot.update(aircraft, [("Position", "x")]).at(5.0).await, InvalidLogicalTime, "at or after 6");
    grant(&pilot).await;
    refused(pilot.time_advance_request(3.0).await, LogicalTimeAlreadyPassed, "4");

    pilot.unpublish("Aircraft", ["Callsign"]).await?;
    refused(pilot.update(aircraft, [("Callsign", "X")]).await, AttributeNotOwned, "nobody");
    pilot.delete(aircraft).await?;
    refused(pilot.update(aircraft, [("Position", "x")]).await, ObjectInstanceNotKnown, &aircraft.to_string());
    Ok(pilot.flush().await?)
}

#[tokio::test]
async fn a_wrong_move_of_a_region_fails_at_the_call() -> Outcome {
    let sky = Sky::new().await;
    let (pilot, radar) = (sky.join("tcp", "pilot").await, sky.join("tcp", "radar").await);
    let region = pilot.create_region(["Sector"]).await?;
    refused(pilot.commit_region_modifications([region]).await, InvalidRegion, "no range");
    refused(pilot.set_range_bounds(region, "Sector", 5..101).await, InvalidRangeBound, "above 100");
    refused(pilot.set_range_bounds(region, "Sector", 5..5).await, InvalidRangeBound, "empty");
    refused(
        pilot.set_range_bounds(region, "HLAfederate", 0..1).await,
        RegionDoesNotContainSpecifiedDimension,
        "HLAfed",
    );
    refused(radar.set_range_bounds(region, "Sector", 0..1).await, RegionNotCreatedByThisFederate, "another");
    pilot.set_range_bounds(region, "Sector", 5..100).await?;
    pilot.commit_region_modifications([region]).await?;
    assert_eq!(pilot.get_range_bounds(region, "Sector").await?, 5..100);
    pilot.delete_region(region).await?;
    refused(pilot.commit_region_modifications([region]).await, InvalidRegion, "no region");
    Ok(pilot.flush().await?)
}

#[tokio::test(flavor = "multi_thread")]
async fn a_late_joiner_discovers_a_large_fleet_unasked_and_before_its_next_call_returns() -> Outcome {
    let sky = Sky::new().await;
    let pilot = sky.join("tcp", "pilot").await;
    pilot.publish("Aircraft", ["Callsign"]).await?;
    let mut fleet = Vec::new();
    for _ in 0..3000 {
        fleet.push(pilot.register("Aircraft").await?);
    }
    fleet.sort();
    pilot.flush().await?;
    let (radar, tower) = (sky.join("grpc", "radar").await, sky.join("quic", "tower").await);
    radar.subscribe("Aircraft", ["Callsign"]).await?;
    for aircraft in &fleet {
        assert_eq!(discovery(&radar).await, *aircraft);
    }
    tower.subscribe("Aircraft", ["Callsign"]).await?;
    assert_eq!(sent_so_far(&tower).await.len(), fleet.len());
    Ok(())
}

#[tokio::test]
async fn a_later_refusal_is_reported_by_whatever_comes_next() -> Outcome {
    let sky = Sky::with(|config| config.limits.max_objects = 10).await;
    let pilot = sky.join("grpc", "pilot").await;
    pilot.publish("Aircraft", ["Callsign"]).await?;
    let mut refusals = Vec::new();
    while refusals.is_empty() {
        pilot.register("Aircraft").await?;
        refusals.extend(pilot.flush().await.err());
    }
    pilot.register("Aircraft").await?;
    refusals.push(soon(pilot.next_callback()).await.unwrap_err());
    pilot.register("Aircraft").await?;
    pilot.query_galt().await?;
    refusals.push(pilot.register("Aircraft").await.unwrap_err());
    pilot.register("Aircraft").await?;
    refusals.push(pilot.resign(ResignAction::DeleteObjects).await.unwrap_err());
    for refusal in refusals {
        assert!(refusal.is_deferred() && refusal.details().starts_with("registerObjectInstance: "), "{refusal}");
        refused(Err::<(), _>(refusal), RTIinternalError, "max_objects");
    }
    assert!(pilot.next_callback().await?.is_none());
    Ok(())
}

#[tokio::test]
async fn a_call_over_the_frame_limit_fails_alone() -> Outcome {
    let sky = Sky::with(|config| config.limits.max_frame_bytes = 50_000).await;
    for transport in TRANSPORTS {
        let pilot = sky.join(transport, transport).await;
        pilot.publish_interaction("Radio").await?;
        refused(pilot.send("Radio", [("Text", vec![0; 50_000])]).await, RTIinternalError, "max_frame_bytes");
        flood(&pilot, 10, 49_800).await?;
        pilot.flush().await?;
    }
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn registrations_outrun_many_leases_with_no_handle_used_twice() -> Outcome {
    let sky = Sky::new().await;
    let (east, west, radar) =
        (sky.join("tcp", "east").await, sky.join("grpc", "west").await, sky.join("quic", "radar").await);
    radar.subscribe("Aircraft", ["Callsign"]).await?;
    let mut registered = std::collections::BTreeSet::new();
    for pilot in [&east, &west] {
        pilot.publish("Aircraft", ["Callsign"]).await?;
    }
    for pilot in [&east, &west].repeat(5000) {
        assert!(registered.insert(pilot.register("Aircraft").await?));
    }
    for _ in 0..10_000 {
        assert!(registered.remove(&discovery(&radar).await));
    }
    Ok(())
}

/// Each sends more than every buffer between them holds before it reads anything.
#[tokio::test(flavor = "multi_thread")]
async fn two_federates_that_flood_each_other_do_not_deadlock() -> Outcome {
    for (left, right) in [("tcp", "grpc"), ("quic", "tcp")] {
        let sky = Sky::new().await;
        let both = [sky.join(left, "east").await, sky.join(right, "west").await];
        for federate in &both {
            federate.publish_interaction("Radio").await?;
            federate.subscribe_interaction("Radio").await?;
        }
        let talk_then_listen = async |federate| {
            flood(federate, 500, 100_000).await.unwrap();
            drain(federate, 500).await;
        };
        tokio::join!(talk_then_listen(&both[0]), talk_then_listen(&both[1]));
    }
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stalled_reader_slows_its_sender_until_it_is_resigned_and_the_others_lose_nothing() -> Outcome {
    let sky = Sky::with(|config| config.stall_timeout = Duration::from_secs(3)).await;
    let (pilot, tower) = (sky.join("tcp", "pilot").await, sky.join("tcp", "tower").await);
    let mut stalled = Raw::join(sky.url("tcp"), "stalled").await;
    let interaction_class = Some(pilot.get_interaction_class_handle("Radio").await?);
    stalled.call(wire::SubscribeInteractionClassRequest { interaction_class }).await.unwrap();
    tower.subscribe_interaction("Radio").await?;
    pilot.publish_interaction("Radio").await?;

    let (sent, ()) = tokio::join!(flood(&pilot, 600, 100_000), drain(&tower, 600));
    sent?;
    // Sixty megabytes fit in no buffer, so the sender can only have finished because the reader has gone.
    refused(pilot.get_federate_handle("stalled").await, NameNotFound, "stalled");
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn resuming_does_not_save_a_stalled_reader() -> Outcome {
    let sky =
        Sky::with(|it| (it.stall_timeout, it.silence_timeout) = (Duration::from_secs(3), Duration::from_secs(1))).await;
    let (relay, pilot) = (relay::Relay::to(sky.url("tcp")).await, sky.join("tcp", "pilot").await);
    let stalled = join_at(&relay.url, "stalled").await;
    stalled.subscribe_interaction("Radio").await?;
    pilot.publish_interaction("Radio").await?;
    let mut faults = tokio::time::interval(Duration::from_secs(1));
    let keep_cutting = async {
        loop {
            faults.tick().await;
            relay.cut();
        }
    };
    tokio::select! { sent = soon(flood(&pilot, 600, 100_000)) => sent?, () = keep_cutting => {} }
    refused(pilot.get_federate_handle("stalled").await, NameNotFound, "stalled");
    assert!(relay.connections() > 2);
    Ok(())
}
