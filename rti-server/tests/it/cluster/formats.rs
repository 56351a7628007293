//! What a cluster has stored opens in later releases.

use bytes::Bytes;
use federate_sdk::ResignAction;
use rti_server::{ClusterConfig, Config, Server};

use super::*;

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/cluster-v1.msgpack");

/// A MIM without the MOM keeps the fixture small.
const ROOTS: &str = r#"<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025">
  <objects><objectClass><name>HLAobjectRoot</name><attribute><name>HLAprivilegeToDeleteObject</name>
    <transportation>HLAreliable</transportation><order>TimeStamp</order></attribute></objectClass></objects>
  <interactions><interactionClass><name>HLAinteractionRoot</name></interactionClass></interactions>
</objectModel>"#;

/// A node of this release, or of the one after it.
async fn node(nats: &Nats, later_by: u32) -> Outcome<Server> {
    let (mut config, mut cluster) = (Config::embedded(), ClusterConfig::new(nats.url()));
    cluster.engine_version += later_by;
    (config.listen, config.cluster) = (vec!["tcp://127.0.0.1:0".into()], Some(cluster));
    Ok(Server::start(config).await?)
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn a_later_engine_takes_a_federation_over_only_through_a_snapshot() -> Outcome {
    let nats = Nats::start(1, "");
    let (old, spare, new) = (node(&nats, 0).await?, node(&nats, 0).await?, node(&nats, 1).await?);
    let pilot = join(&format!("{},{}", old.urls()[0], new.urls()[0]), "pilot").await?;
    pilot.time_advance_request(7.0).await?;
    next(&pilot).await;
    let refusal = join(&new.urls()[0], "tower").await.unwrap_err().to_string();
    assert!(refusal.contains("stop the older nodes"), "{refusal}");

    old.shutdown().await;
    assert_eq!(soon(pilot.query_logical_time()).await?, 7.0.into());
    join(&new.urls()[0], "tower").await?.resign(ResignAction::NoAction).await?;
    let refusal = join(&spare.urls()[0], "radar").await.unwrap_err().to_string();
    assert!(refusal.contains("upgrade the node"), "{refusal}");
    Ok(())
}

async fn with_aircraft(rti: &Rti, federation: &str) -> Outcome<Federate> {
    rti.create(federation, [airspace()]).mim(FomModule::from_bytes("roots.xml", ROOTS)).await?;
    let pilot = rti.join(federation, "pilot").await?;
    pilot.publish("Aircraft", ["Callsign"]).await?;
    pilot.reserve_name("G-ABCD").await?;
    pilot.register("Aircraft").named("G-ABCD").await?;
    Ok(pilot)
}

/// Leaves what a cluster holds of "Airspace", whose node has been stopped, and of "Approach", which is in its log alone.
async fn write_fixture() -> Outcome {
    let nats = Nats::start(1, "");
    let (first, second) = (node(&nats, 0).await?, node(&nats, 0).await?);
    let _stopped = with_aircraft(&Rti::connect(&first.urls()[0]).await?, "Airspace").await?;
    first.shutdown().await;
    let pilot = with_aircraft(&Rti::connect(&second.urls()[0]).await?, "Approach").await?;
    pilot.request_federation_save("noon").await?;
    pilot.federate_save_begun().await?;
    pilot.federate_save_complete().await?;
    while !matches!(next(&pilot).await, Callback::FederationSaved) {}
    let rti = Rti::connect(&second.urls()[0]).await?;
    rti.join("Approach", "visitor").await?.resign(ResignAction::NoAction).await?;
    assert!(rti.destroy("Approach").await.is_err());
    let ((jetstream, all), mut messages) = (streams(&nats).await?, Vec::new());
    for info in all {
        let stream = jetstream.get_stream(&info.config.name).await?;
        for sequence in 1..=info.state.last_sequence {
            messages.extend(stream.get_raw_message(sequence).await.ok().map(|it| (it.subject.to_string(), it.payload)));
        }
    }
    Ok(std::fs::write(FIXTURE, rmp_serde::to_vec(&messages)?)?)
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn what_a_cluster_of_version_1_has_stored_is_served() -> Outcome {
    if std::env::var_os("PARTITA_WRITE_FIXTURE").is_some() {
        write_fixture().await?;
    }
    let nats = Nats::start(1, "");
    let mut node = Node::start(&nats.url(), "resume_window = 3\n[cluster]\nlease = 2");
    let (jetstream, _) = streams(&nats).await?;
    let mut messages: Vec<(String, Bytes)> = rmp_serde::from_slice(&std::fs::read(FIXTURE)?)?;
    messages.sort_by_key(|(subject, _)| subject.starts_with("$KV"));
    for (subject, payload) in messages {
        if subject.contains("-log-") {
            jetstream.get_or_create_stream(stream::Config { name: subject.clone(), ..Default::default() }).await?;
        }
        jetstream.publish(subject, payload).await?.await?;
    }
    for federation in ["Airspace", "Approach"] {
        let radar = Rti::connect(node.url()).await?.join(federation, "radar").await?;
        radar.subscribe("Aircraft", ["Callsign"]).await?;
        assert!(matches!(next(&radar).await, Callback::Discover(found) if found.name() == "G-ABCD"));
        radar.resign(ResignAction::NoAction).await?;
    }
    for _ in 0..2 {
        node.logs("\"pilot\" was lost").await;
    }
    let pilot = Rti::connect(node.url()).await?.join("Approach", "pilot").await?;
    pilot.request_federation_restore("noon").await?;
    assert!(matches!(next(&pilot).await, Callback::RequestFederationRestoreSucceeded { .. }));
    Ok(())
}
