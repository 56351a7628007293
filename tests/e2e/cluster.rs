//! All the other tests again on two nodes of a cluster, and a standard client's resumes there.

use std::process::Command;

use rti_proto::fedpro as wire;
use rti_proto::frame::{FrameKind, Sequence, status};

use crate::support::nats::Nats;
use crate::support::raw::Raw;
use crate::support::{NATS_VARIABLE, Outcome, Sky};

/// These look at what only a single server does. The daemon's tests have the cluster's own saves and passwords.
const SKIPPED: [&str; 4] = [
    // A cluster sends no datagrams.
    "best_effort_data_for_a_quic_reader_never_slows_its_sender",
    // Its saves are not files.
    "a_label_is_only_text_and_a_save_that_cannot_be_kept_fails",
    // Its federations outlast a restart.
    "all_of_it_survives_a_save_and_a_restart_and_no_password_is_stored",
    "r9_a_save_restores_on_a_server_that_was_started_afresh",
];

#[test]
#[ignore = "needs nats-server"]
fn the_end_to_end_tests_pass_in_a_cluster() -> Outcome {
    let nats = Nats::start(1, "");
    let mut tests = Command::new(std::env::current_exe()?);
    tests.env(NATS_VARIABLE, nats.url()).args(SKIPPED.iter().flat_map(|test| ["--skip", test]));
    let output = tests.output()?;
    let report = String::from_utf8(output.stdout)?;
    assert!(output.status.success() && !report.contains(" 0 passed"), "{report}");
    Ok(())
}

/// A node that was slow may get to an attempt that the client gave up before it resumed elsewhere.
#[tokio::test]
#[ignore = "needs nats-server"]
async fn an_outdated_or_doubled_resume_does_not_end_the_session() -> Outcome {
    let nats = Nats::start(1, "");
    let sky = Sky::with(|config| config.cluster = Some(rti_server::ClusterConfig::new(nats.url()))).await;
    let (tower, mut pilot) = (sky.join("tcp", "tower").await, Raw::join(sky.url("tcp"), "pilot").await);
    for label in ["a", "b", "c"] {
        tower.register_synchronization_point(label).tag([0; 5000]).await?;
        pilot.received = pilot.receive().await.unwrap().header.sequence;
    }
    pilot.call(wire::GetFederateHandleRequest { federate_name: "pilot".into() }).await.unwrap();
    let (session, received) = (pilot.session, Sequence::to_word(pilot.received));
    let resume = async |received| {
        let mut again = Raw::open(sky.url("tcp")).await;
        again.session = session;
        again.send(FrameKind::ResumeRequest, &[received, 1], &[]).await;
        again.receive().await.map(|answer| answer.words[0])
    };
    assert_eq!(resume(3).await, None);
    let doubled = futures_util::future::join_all([received; 8].map(resume)).await;
    assert!(doubled.iter().flatten().all(|outcome| *outcome == status::SUCCESS), "{doubled:?}");
    assert_eq!(resume(received).await, Some(status::SUCCESS));
    Ok(())
}
