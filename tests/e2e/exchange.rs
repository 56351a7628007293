//! Objects, interactions and time between federates on different transports.

use federate_sdk::{Callback, LogicalTime, NO_VALUES, OrderType, TimeImplementation, TransportationTypeHandle};

use crate::support::*;

/// Each transport as a sender, with each other one as a receiver.
fn pairs() -> impl Iterator<Item = (&'static str, &'static str)> {
    TRANSPORTS
        .into_iter()
        .flat_map(|from| TRANSPORTS.into_iter().filter(move |to| *to != from).map(move |to| (from, to)))
}

#[tokio::test]
async fn an_instance_is_named_discovered_reflected_asked_for_and_removed() -> Outcome {
    for (from, to) in pairs() {
        let sky = Sky::new().await;
        let (pilot, radar) = (sky.join(from, "pilot").await, sky.join(to, "radar").await);
        pilot.publish("Aircraft.Helicopter", ["Callsign", "Winch"]).await?;
        radar.subscribe("Aircraft", ["Callsign"]).await?;
        pilot.reserve_name("Rescue 1").await?;
        hear!(pilot, Callback::ObjectInstanceNameReservationSucceeded { name } if name == "Rescue 1");
        let helicopter = pilot.register("Aircraft.Helicopter").named("Rescue 1").await?;
        pilot.update(helicopter, [("Callsign", "R1"), ("Winch", "stowed")]).tag("first").await?;

        let found = hear!(radar, Callback::Discover(found) => found);
        assert_eq!(
            (&*found.name(), found.object().class_name(), found.producer()),
            ("Rescue 1", "Aircraft", pilot.handle())
        );
        let update = hear!(radar, Callback::Reflect(update) => update);
        assert_eq!(update.named_values().collect::<Vec<_>>(), [("Callsign", &b"R1"[..])]);
        assert_eq!((update.tag(), update.time(), update.object().handle()), (&b"first"[..], None, helicopter));
        assert_eq!(radar.get_object_instance_handle("Rescue 1").await?, helicopter);

        radar.request_instance_values(helicopter, ["Callsign"], b"again").await?;
        let asked = hear!(pilot, Callback::ProvideAttributeValueUpdate { attributes, tag, .. } if tag == b"again" => attributes);
        pilot.update(helicopter, [(asked[0], "")]).await?;
        hear!(radar, Callback::Reflect(update) if update.value("Callsign") == Some(b""));
        pilot.delete(helicopter).tag("landed").await?;
        hear!(radar, Callback::Remove(gone) if gone.name() == "Rescue 1" && gone.tag() == b"landed");
    }
    Ok(())
}

#[tokio::test]
async fn an_interaction_is_promoted_for_each_receiver() -> Outcome {
    let sky = Sky::new().await;
    let (pilot, tower, rescue) =
        (sky.join("grpc", "pilot").await, sky.join("quic", "tower").await, sky.join("tcp", "rescue").await);
    pilot.publish_interaction("Radio.Mayday").await?;
    tower.subscribe_interaction("Radio").await?;
    rescue.subscribe_interaction("Radio.Mayday").await?;
    pilot.send("Radio.Mayday", [("Text", "engine out"), ("Souls", "4")]).await?;
    pilot.send("Radio.Mayday", NO_VALUES).await?;
    for (receiver, class, parameters) in
        [(&tower, "Radio", &["Text"][..]), (&rescue, "Radio.Mayday", &["Text", "Souls"])]
    {
        let heard = hear!(receiver, Callback::Interaction(heard) if heard.class_name() == class => heard);
        assert_eq!(heard.named_values().map(|(name, _)| name).collect::<Vec<_>>(), parameters);
        hear!(receiver, Callback::Interaction(empty) if empty.values().len() == 0);
    }
    Ok(())
}

#[tokio::test]
async fn messages_from_two_regulators_arrive_in_timestamp_order_in_either_kind_of_time() -> Outcome {
    for kind in [TimeImplementation::Float64, TimeImplementation::Integer64] {
        let at = |time: i32| {
            if kind == TimeImplementation::Float64 {
                LogicalTime::Float64(time.into())
            } else {
                LogicalTime::Integer64(time.into())
            }
        };
        let sky = Sky::new().await;
        sky.connect("tcp").await.create("Airspace", [airspace()]).time(kind).await?;
        let (east, west, tower) =
            (sky.join("grpc", "east").await, sky.join("quic", "west").await, sky.join("tcp", "tower").await);
        tower.subscribe_interaction("Landing").await?;
        constrain(&tower).await;
        for (pilot, times) in [(&east, [7, 2, 11]), (&west, [5, 3, 10])] {
            pilot.publish_interaction("Landing").await?;
            if kind == TimeImplementation::Float64 {
                regulate(pilot, 1.0).await
            } else {
                regulate(pilot, 1).await
            }
            for time in times {
                assert!(pilot.send("Landing", NO_VALUES).at(at(time)).await?.is_some());
            }
        }
        tower.time_advance_request(at(10)).await?;
        east.time_advance_request(at(10)).await?;
        assert_eq!(grant(&east).await, at(10));
        assert_eq!(sent_so_far(&tower).await.len(), 0, "west could still send at 1");

        west.time_advance_request(at(10)).await?;
        for time in [2, 3, 5, 7, 10] {
            let stamp = hear!(tower, Callback::Interaction(landing) => landing.timestamp().unwrap());
            assert_eq!((stamp.time, stamp.received_order), (at(time), OrderType::Timestamp));
        }
        assert_eq!(grant(&tower).await, at(10));
        assert_eq!((tower.query_galt().await?, tower.query_logical_time().await?), (Some(at(11)), at(10)));
    }
    Ok(())
}

#[tokio::test]
async fn best_effort_data_arrives_between_discovery_and_removal_and_a_large_value_arrives_whole() -> Outcome {
    for (from, to) in [("quic", "quic"), ("tcp", "quic"), ("quic", "grpc")] {
        let sky = Sky::new().await;
        let (pilot, radar) = (sky.join(from, "pilot").await, sky.join(to, "radar").await);
        pilot.publish("Aircraft", ["Weather"]).await?;
        radar.subscribe("Aircraft", ["Weather"]).await?;
        let (large, mut small_ones) = (vec![7; 100_000], 0);
        for _ in 0..50 {
            let aircraft = pilot.register("Aircraft").await?;
            pilot.update(aircraft, [("Weather", b"fog")]).await?;
            pilot.update(aircraft, [("Weather", &large)]).await?;
            pilot.delete(aircraft).await?;
            assert_eq!(discovery(&radar).await, aircraft);
            let mut large_ones = 0;
            while let Callback::Reflect(update) = next(&radar).await {
                assert_eq!(
                    (update.object().handle(), update.transportation()),
                    (aircraft, TransportationTypeHandle::BEST_EFFORT)
                );
                *if update.value("Weather") == Some(&large) { &mut large_ones } else { &mut small_ones } += 1;
            }
            assert_eq!(large_ones, 1);
        }
        assert!(small_ones > 0, "no datagram arrived from {from} to {to}");
    }
    Ok(())
}

/// A reader that is not reading holds the stream back, so only what avoids the stream lets the sender finish.
#[tokio::test(flavor = "multi_thread")]
async fn best_effort_data_for_a_quic_reader_never_slows_its_sender() -> Outcome {
    let sky = Sky::with(|config| config.stall_timeout *= 10).await;
    let (pilot, radar) = (sky.join("tcp", "pilot").await, sky.join("quic", "radar").await);
    pilot.publish("Aircraft", ["Weather"]).await?;
    radar.subscribe("Aircraft", ["Weather"]).await?;
    let aircraft = pilot.register("Aircraft").await?;
    for _ in 0..60_000 {
        soon(pilot.update(aircraft, [("Weather", [0; 900])])).await?;
    }
    soon(pilot.flush()).await?;
    assert_eq!(discovery(&radar).await, aircraft);
    hear!(radar, Callback::Reflect(_));
    Ok(())
}

#[tokio::test]
async fn g4_a_service_can_be_called_while_a_callback_is_handled() -> Outcome {
    let sky = Sky::new().await;
    let (pilot, radar) = (sky.join("quic", "pilot").await, sky.join("grpc", "radar").await);
    pilot.publish("Aircraft", ["Callsign"]).await?;
    radar.subscribe("Aircraft", ["Callsign"]).await?;
    for _ in 0..1000 {
        pilot.register("Aircraft").await?;
    }
    for _ in 0..1000 {
        let found = hear!(radar, Callback::Discover(found) => found);
        assert_eq!(radar.get_object_instance_handle(&found.name()).await?, found.object().handle());
    }
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn g5_tasks_that_share_a_federate_get_each_callback_once() -> Outcome {
    let sky = Sky::new().await;
    let (pilot, tower) = (sky.join("tcp", "pilot").await, sky.join("tcp", "tower").await);
    pilot.publish_interaction("Radio").await?;
    tower.subscribe_interaction("Radio").await?;
    let listen = |tower: federate_sdk::Federate| {
        tokio::spawn(async move {
            let mut heard = Vec::new();
            while heard.len() < 100 {
                heard.push(hear!(tower, Callback::Interaction(call) => call.value("Text").unwrap()[0]));
            }
            heard
        })
    };
    let (first, second) = (listen(tower.clone()), listen(tower));
    for number in 0..200u8 {
        pilot.send("Radio", [("Text", [number])]).await?;
    }
    let mut heard = [first.await?, second.await?].concat();
    heard.sort_unstable();
    assert_eq!(heard, Vec::from_iter(0..200));
    Ok(())
}

#[tokio::test]
async fn a_branch_that_is_never_polled_sends_and_registers_nothing() -> Outcome {
    let sky = Sky::new().await;
    let (pilot, tower) = (sky.join("tcp", "pilot").await, sky.join("tcp", "tower").await);
    pilot.publish_interaction("Radio").await?;
    pilot.publish("Aircraft", ["Callsign"]).await?;
    tower.subscribe_interaction("Radio").await?;
    tower.subscribe("Aircraft", ["Callsign"]).await?;
    tokio::select! {
        _ = pilot.send("Radio", [("Text", "hello")]), if false => {}
        _ = pilot.register("Aircraft"), if false => {}
        flushed = pilot.flush() => flushed?,
    }
    assert_eq!(sent_so_far(&tower).await.len(), 0);
    Ok(())
}
