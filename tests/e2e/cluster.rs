//! All the other tests again, on two nodes of a cluster.

use std::process::Command;

use crate::support::nats::Nats;
use crate::support::{NATS_VARIABLE, Outcome};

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
