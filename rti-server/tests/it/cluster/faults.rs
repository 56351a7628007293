//! Federations that go on through the loss of a node, or of a part of NATS. Each test prints how long it was held up.

use federate_sdk::mom::Report;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

use super::relay_race::Race;
use super::*;

/// Snapshots are frequent, so that a fault is likely to meet one.
const SETTINGS: &str = "[cluster]\nsnapshot_bytes = 200_000";

fn three_nodes(nats: &Nats, settings: &str) -> [Node; 3] {
    [(); 3].map(|()| Node::start(&nats.url(), settings))
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn a_federation_outlives_a_node_that_is_killed_and_one_that_is_stopped() -> Outcome {
    let nats = Nats::start(3, "");
    let mut nodes = three_nodes(&nats, SETTINGS);
    let mut race = Race::start(&nodes).await?;
    nodes[0].kill();
    race.go_on(20).await?;
    nodes[1].stop();
    eprintln!("held up by a killed node: {:?}", race.finish().await?);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn a_federation_outlives_the_leader_of_its_log() -> Outcome {
    let mut nats = Nats::start(3, "");
    let nodes = three_nodes(&nats, SETTINGS);
    let race = Race::start(&nodes).await?;
    let leader = log_of(&nats).await?.1.cluster.and_then(|cluster| cluster.leader).ok_or("the log has no leader")?;
    nats.kill(leader[1..].parse()?);
    eprintln!("held up by a killed NATS leader: {:?}", race.finish().await?);
    Ok(())
}

/// A way to a port that holds back all bytes while it is cut, and delivers them when it is mended.
async fn cuttable(port: u16) -> Outcome<(String, watch::Sender<bool>)> {
    let (listener, (cut, is_cut)) = (TcpListener::bind("127.0.0.1:0").await?, watch::channel(false));
    let url = format!("nats://{}", listener.local_addr()?);
    tokio::spawn(async move {
        while let (Ok((mut near, _)), Ok(mut far)) =
            (listener.accept().await, TcpStream::connect(("127.0.0.1", port)).await)
        {
            let mut is_cut = is_cut.clone();
            _ = (near.set_nodelay(true), far.set_nodelay(true));
            tokio::spawn(async move {
                let mut copying = std::pin::pin!(tokio::io::copy_bidirectional(&mut near, &mut far));
                while is_cut.wait_for(|is_cut| !is_cut).await.is_ok() {
                    tokio::select! {
                        _ = &mut copying => return,
                        _ = is_cut.changed() => {}
                    }
                }
            });
        }
    });
    Ok((url, cut))
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn a_node_that_is_cut_off_stops_serving_and_does_no_harm_when_it_returns() -> Outcome {
    let (nats, settings) = (Nats::start(3, ""), format!("{SETTINGS}\nlease = 3"));
    let (way, cut) = cuttable(nats.ports[0]).await?;
    let mut nodes = [&nats.url(), &nats.url(), &way].map(|url| Node::start(url, &settings));
    let mut race = Race::start(&nodes).await?;
    cut.send_replace(true);
    nodes[2].logs("stopped serving").await;
    assert!(Rti::connect(nodes[2].url()).await.is_err());
    race.go_on(20).await?;
    cut.send_replace(false);
    nodes[2].logs("serving again").await;
    assert_eq!(Rti::connect(nodes[2].url()).await?.list_members("Airspace").await?.len(), 3);
    eprintln!("held up by a node that was cut off, with a lease of 3 s: {:?}", race.finish().await?);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn a_federation_pauses_while_nats_has_no_quorum_and_then_goes_on() -> Outcome {
    let mut nats = Nats::start(3, "");
    // The outage is longer than the resume window.
    let mut nodes = three_nodes(&nats, &format!("resume_window = 6\n{SETTINGS}\nlease = 7"));
    let race = Race::start(&nodes).await?;
    [0, 1].into_iter().for_each(|index| nats.kill(index));
    for node in &mut nodes {
        node.logs("stopped serving").await;
    }
    [0, 1].into_iter().for_each(|index| nats.revive(index));
    eprintln!("held up by a lost quorum: {:?}", race.finish().await?);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn the_federates_of_a_dead_node_that_do_not_resume_are_resigned_once() -> Outcome {
    let nats = Nats::start(1, "");
    let mut nodes = three_nodes(&nats, "resume_window = 0.5\n[cluster]\nlease = 2");
    let (tower, pilot) = (join(nodes[0].url(), "tower").await?, join(nodes[1].url(), "pilot").await?);
    // No other node serves this one.
    let _alone = Rti::connect(nodes[0].url()).await?.join("Alone", "hermit").create_with([airspace()]).await?;
    tower.enable_time_regulation(1.0).await?;
    pilot.mom().subscribe_reports().await?;
    pilot.enable_time_constrained().await?;
    pilot.enable_asynchronous_delivery().await?;
    next(&pilot).await;
    pilot.time_advance_request(5.0).await?;
    nodes[0].kill();
    let mut heard = vec![next(&pilot).await, next(&pilot).await];
    let rti = Rti::connect(nodes[2].url()).await?;
    soon(async { while rti.destroy("Alone").await.is_err() {} }).await;
    pilot.flush().await?;
    heard.extend(std::iter::from_fn(|| pilot.try_next_callback().unwrap()));
    let [Callback::TimeAdvanceGrant { .. }, Callback::Interaction(report)] = &heard[..] else { panic!("{heard:?}") };
    let report = pilot.mom().report(report)?;
    assert!(
        matches!(&report, Some(Report::FederateLost { name, fault, .. }) if name == "tower" && fault.contains("its node was lost"))
    );
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn a_long_run_leaves_a_short_log_that_a_new_node_catches_up_from() -> Outcome {
    let nats = Nats::start(1, "max_payload: 256KB");
    let nodes = three_nodes(&nats, SETTINGS);
    let mut race = Race::start(&nodes[..2]).await?;
    race.go_on(1000).await?;
    let (_, all) = streams(&nats).await?;
    let (log, stored) = (log_of(&nats).await?.1.state, all.iter().map(|stream| stream.state.bytes).sum::<u64>());
    eprintln!("of {} messages, {} are kept; all streams hold {stored} bytes", log.last_sequence, log.messages);
    assert!(log.messages * 5 < log.last_sequence && stored < 3_000_000);

    // The module is several times as large as a NATS message may be.
    let module =
        include_str!("../../../../tests/models/balloons.xml").to_owned() + &format!("<!--{}-->", " ".repeat(1 << 20));
    let rti = Rti::connect(nodes[2].url()).await?;
    let late = rti.join("Airspace", "late").modules([FomModule::from_bytes("balloons.xml", module)]).await?;
    late.subscribe("Aircraft", ["Position"]).await?;
    while !matches!(next(&late).await, Callback::Reflect(_)) {}
    late.resign(federate_sdk::ResignAction::NoAction).await?;
    race.finish().await?;

    rti.destroy("Airspace").await?;
    soon(async { while log_of(&nats).await.is_ok() {} }).await;
    let (_, all) = streams(&nats).await?;
    assert!(all.iter().all(|stream| stream.state.messages == 0 || stream.config.name.starts_with("KV_")), "{all:?}");
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn a_repeated_message_counts_once_and_a_replica_whose_checksum_differs_starts_again() -> Outcome {
    let nats = Nats::start(1, "");
    let mut nodes = [(); 2].map(|()| Node::start(&nats.url(), "[cluster]\nsnapshot_bytes = 1_000_000"));
    let mut race = Race::start(&nodes).await?;
    let (jetstream, log) = log_of(&nats).await?;
    let (subject, stream) = (log.config.name.clone(), jetstream.get_stream(&log.config.name).await?);
    let mut sequence = 0;
    let checksum = loop {
        sequence += 1;
        while stream.get_raw_message(sequence).await.is_err() {
            race.go_on(1).await?;
        }
        let message = stream.get_raw_message(sequence).await?.payload;
        if sequence < 100 {
            jetstream.publish(subject.clone(), message.clone()).await?.await?;
        }
        if let Some(at) = message.windows(9).position(|window| window == b"\xa8Checksum") {
            break message[at - 5..at - 1 + usize::from(message[at - 2])].to_vec();
        }
    };
    // The same record with another checksum, as the first message of a writer that nobody knows.
    let envelope = [&1u32.to_be_bytes()[..], &7u64.to_be_bytes(), &7u64.to_be_bytes(), &1u64.to_be_bytes()].concat();
    let mut forged = [envelope, checksum].concat();
    *forged.last_mut().unwrap() ^= 1;
    assert!(std::iter::from_fn(|| nodes[0].log.try_recv().ok()).all(|line| !line.contains("differs")));
    jetstream.publish(subject, forged.into()).await?.await?;
    for node in &mut nodes {
        node.logs("its state differs from another node's").await;
    }
    race.finish().await.map(drop)
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn an_observer_that_lags_gets_all_that_was_sent_before_a_destruction() -> Outcome {
    let nats = Nats::start(1, "");
    let node = Node::start(&nats.url(), "");
    let (pilot, rti) = (join(node.url(), "pilot").await?, Rti::connect(node.url()).await?);
    let recorder = Rti::connect(node.url()).await?.join("Airspace", "").as_observer_of_all().await?;
    pilot.publish_interaction("Radio").await?;
    for _ in 0..60 {
        pilot.send("Radio", [("Text", vec![0; 1 << 20])]).await?;
    }
    pilot.resign(federate_sdk::ResignAction::NoAction).await?;
    rti.destroy("Airspace").await?;
    soon(async { while log_of(&nats).await.is_ok() {} }).await;
    for _ in 0..60 {
        assert!(matches!(next(&recorder).await, Callback::Interaction(_)));
    }
    Ok(())
}
