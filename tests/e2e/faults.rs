//! Connections that end, and federates that go quiet.

use std::time::Duration;

use federate_sdk::ExceptionKind::*;
use federate_sdk::{Callback, LogicalTime};
use rti_proto::frame::{FrameKind, Sequence, status};
use rti_proto::{EncodedTime, fedpro as wire};

use crate::support::raw::Raw;
use crate::support::relay::Relay;
use crate::support::*;

const SHORT_WINDOW: Duration = Duration::from_millis(200);

#[tokio::test(flavor = "multi_thread")]
async fn l3_l5_a_regulator_whose_connection_ends_is_resigned_and_the_others_carry_on() -> Outcome {
    for transport in ["tcp", "grpc"] {
        let sky = Sky::with(|config| config.resume_window = SHORT_WINDOW).await;
        let relay = Relay::to(sky.url(transport)).await;
        let (pilot, radar) = (join_at(&relay.url, "pilot").await, sky.join("quic", "radar").await);
        pilot.publish("Aircraft", ["Callsign"]).await?;
        radar.subscribe("Aircraft", ["Callsign"]).await?;
        let aircraft = pilot.register("Aircraft").await?;
        assert_eq!(discovery(&radar).await, aircraft);
        regulate(&pilot, 1.0).await;
        constrain(&radar).await;
        radar.time_advance_request(5.0).await?;
        radar.flush().await?;

        drop(relay);
        hear!(radar, Callback::Remove(gone) if gone.object().handle() == aircraft);
        assert_eq!(grant(&radar).await, LogicalTime::Float64(5.0));
        refused(soon(pilot.query_galt()).await, NotConnected, "could not be reached again");
        hear!(pilot, Callback::ConnectionLost { .. });
        refused(pilot.next_callback().await, NotConnected, "ended");
        assert_ne!(sky.join(transport, "pilot").await.handle(), pilot.handle());
    }
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_federate_that_is_dropped_is_resigned_without_a_wait_and_its_last_update_arrives() -> Outcome {
    let sky = Sky::with(|config| config.resume_window = Duration::from_secs(3600)).await;
    let radar = sky.join("tcp", "radar").await;
    radar.subscribe("Aircraft", ["Callsign"]).await?;
    for transport in TRANSPORTS {
        let pilot = sky.join(transport, "pilot").await;
        pilot.publish("Aircraft", ["Callsign"]).await?;
        pilot.update(pilot.register("Aircraft").await?, [("Callsign", "last words")]).await?;
        drop(pilot);
        discovery(&radar).await;
        hear!(radar, Callback::Reflect(_));
        hear!(radar, Callback::Remove(_));
    }
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn l6_links_cut_under_load_lose_double_and_reorder_nothing() -> Outcome {
    for transport in ["tcp", "grpc", "wss"] {
        let sky = Sky::with(|config| config.listen = vec![format!("{transport}://127.0.0.1:0")]).await;
        let relay = Relay::to(sky.url(transport)).await;
        let (pilot, tower) = (join_at(&relay.url, "pilot").await, join_at(&relay.url, "tower").await);
        pilot.publish_interaction("Radio").await?;
        tower.subscribe_interaction("Radio").await?;
        for round in 0..100u32 {
            let numbers = round * 200..(round + 1) * 200;
            for number in numbers.clone() {
                pilot.send("Radio", [("Text", number.to_be_bytes().repeat(50))]).await?;
            }
            for number in numbers {
                hear!(tower, Callback::Interaction(call) if call.value("Text").unwrap()[..4] == number.to_be_bytes());
                if number % 200 == 0 {
                    relay.cut();
                }
            }
            soon(pilot.flush()).await?;
        }
        assert_eq!(sent_so_far(&tower).await.len(), 0);
        assert!(relay.connections() > 100, "only {} connections were made", relay.connections());
    }
    Ok(())
}

#[tokio::test]
async fn l6_a_standard_client_resumes_and_gets_what_it_missed_under_the_same_numbers() -> Outcome {
    let sky = Sky::new().await;
    let tower = sky.join("tcp", "tower").await;
    let mut pilot = Raw::join(sky.url("tcp"), "pilot").await;
    let (last_call, session) = (pilot.next.get() - 1, pilot.session);
    let heartbeat = pilot.send(FrameKind::Heartbeat, &[], &[]).await;
    let answer = pilot.receive().await.unwrap();
    assert_eq!(
        (answer.header.kind, answer.words[0], answer.header.sequence),
        (FrameKind::HeartbeatResponse, heartbeat.get(), Some(Sequence::new(4)))
    );
    drop(pilot);
    tower.register_synchronization_point("meanwhile").await?;

    let resume = async |session| {
        let mut again = Raw::open(sky.other_tcp_url()).await;
        again.session = session;
        again.send(FrameKind::ResumeRequest, &[3, 1], &[]).await;
        (again.receive().await.unwrap().words, again)
    };
    assert_eq!(resume(session ^ 1).await.0[0], status::UNKNOWN_SESSION);
    let (words, mut pilot) = resume(session).await;
    assert_eq!(words, [status::SUCCESS, last_call]);
    let missed = pilot.receive().await.unwrap().header;
    // In a cluster, the heartbeat's answer has not used up its number.
    let number = if in_cluster() { 4 } else { 5 };
    assert_eq!((missed.kind, missed.sequence), (FrameKind::CallbackRequest, Some(Sequence::new(number))));
    pilot.send(FrameKind::TerminateSession, &[], &[]).await;
    assert_eq!(pilot.receive().await.unwrap().header.kind, FrameKind::SessionTerminated);
    refused(tower.get_federate_handle("pilot").await, NameNotFound, "pilot");
    Ok(())
}

/// A silent client is the clock: it joins later, so when it has been resigned the others have been quiet for longer.
#[tokio::test(flavor = "multi_thread")]
async fn l7_a_federate_that_computes_without_a_call_stays_joined() -> Outcome {
    let sky =
        Sky::with(|config| (config.silence_timeout, config.resume_window) = (Duration::from_secs(3), Duration::ZERO))
            .await;
    let (finished, mut computers) = (std::sync::Arc::new(std::sync::Barrier::new(4)), Vec::new());
    for transport in TRANSPORTS {
        let (url, finished, (joined, has_joined)) =
            (sky.url(transport).to_owned(), finished.clone(), tokio::sync::oneshot::channel());
        computers.push(tokio::task::spawn_blocking(move || {
            tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
                let federate = join_at(&url, transport).await;
                joined.send(()).unwrap();
                finished.wait();
                federate.query_logical_time().await
            })
        }));
        has_joined.await?;
    }
    let (tower, mut silent) = (sky.join("tcp", "tower").await, Raw::join(sky.url("tcp"), "silent").await);
    silent.call(wire::EnableTimeRegulationRequest { lookahead: Some(EncodedTime::from_bits(0)) }).await.unwrap();
    constrain(&tower).await;
    tower.time_advance_request(1.0).await?;
    grant(&tower).await;
    tokio::task::block_in_place(|| finished.wait());
    for computer in computers {
        assert_eq!(computer.await??, LogicalTime::Float64(0.0));
    }
    Ok(())
}

#[tokio::test]
async fn a_shutdown_tells_every_federate_and_frees_the_ports() -> Outcome {
    let sky = Sky::on_one_node(|_| {}).await;
    let urls = sky.server.urls().to_vec();
    let all = [sky.join("grpc", "tower").await, sky.join("quic", "pilot").await, sky.join("tcp", "radar").await];
    regulate(&all[0], 1.0).await;
    constrain(&all[1]).await;
    all[1].time_advance_request(5.0).await?;
    sky.shutdown().await;
    for federate in &all {
        hear!(federate, Callback::ConnectionLost { fault } if fault == "the server is shutting down");
    }
    let again = Sky::on_one_node(|config| config.listen = urls).await;
    again.join("quic", "pilot").await.flush().await?;
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_that_stops_during_joins_answers_each_one_way_or_the_other() -> Outcome {
    for transport in TRANSPORTS {
        let (sky, mut joins) = (Sky::on_one_node(|_| {}).await, tokio::task::JoinSet::new());
        let _tower = sky.join(transport, "tower").await;
        let mut connections = Vec::new();
        for _ in 0..8 {
            connections.push(sky.connect(transport).await);
        }
        // Joins with modules of their own take turns, so the first ends while the others are still under way.
        for (number, rti) in connections.into_iter().enumerate() {
            let text = BALLOONS.replace("Balloon<", &format!("Balloon{number}<")) + &"<!-- ballast -->".repeat(100_000);
            joins.spawn(async move {
                rti.join("Airspace", "").modules([federate_sdk::FomModule::from_bytes("mine.xml", text)]).await
            });
        }
        let first = soon(joins.join_next()).await.unwrap()??;
        sky.shutdown().await;
        hear!(first, Callback::ConnectionLost { .. });
        for outcome in soon(joins.join_all()).await {
            match outcome {
                Ok(federate) => hear!(federate, Callback::ConnectionLost { .. }),
                lost => refused(lost, NotConnected, "shutting down"),
            }
        }
    }
    Ok(())
}
