use federate_sdk::{Callback, Federate, FomModule, Rti};

use crate::daemon::{Daemon, command};

async fn start(data: &std::path::Path) -> (Daemon, Federate) {
    let daemon = Daemon::start(command(data).args(["--listen", "tcp://127.0.0.1:0"]));
    let tug =
        Rti::connect(&daemon.urls[0]).await.unwrap().join("Harbour", "tug").create_with(Vec::<FomModule>::new()).await;
    (daemon, tug.unwrap())
}

async fn next(federate: &Federate) -> Callback {
    federate.next_callback().await.unwrap().unwrap()
}

#[tokio::test]
async fn a_save_outlives_a_killed_server_and_a_damaged_one_is_refused_by_name() -> federate_sdk::Result<()> {
    let data = tempfile::tempdir().unwrap();
    let (daemon, tug) = start(data.path()).await;
    tug.time_advance_request(7.0).await?;
    tug.request_federation_save("noon").await?;
    tug.federate_save_begun().await?;
    tug.federate_save_complete().await?;
    while !matches!(next(&tug).await, Callback::FederationSaved) {}
    drop(daemon);

    let (mut daemon, tug) = start(data.path()).await;
    tug.request_federation_restore("noon").await?;
    while !matches!(next(&tug).await, Callback::InitiateFederateRestore { .. }) {}
    tug.federate_restore_complete().await?;
    assert!(matches!(next(&tug).await, Callback::FederationRestored));
    assert_eq!(tug.query_logical_time().await?, 7.0.into());

    let file = data.path().join("saves").read_dir().unwrap().next().unwrap().unwrap().path();
    let whole = std::fs::read(&file).unwrap();
    let changed = |position: usize| [&whole[..position], &[!whole[position]], &whole[position + 1..]].concat();
    let damages = [
        (whole[..whole.len() / 2].to_vec(), "is damaged"),
        (changed(100), "is damaged"),
        (changed(16), "has another format version"),
        (Vec::new(), "is not a save"),
    ];
    for (bytes, _) in &damages {
        std::fs::write(&file, bytes).unwrap();
        tug.request_federation_restore("noon").await?;
        assert!(matches!(next(&tug).await, Callback::RequestFederationRestoreFailed { label } if label == "noon"));
    }
    tug.flush().await?;
    daemon.process.kill().unwrap();
    let log = std::io::read_to_string(daemon.process.stderr.take().unwrap()).unwrap();
    let refusals: Vec<_> = log.lines().filter(|line| line.contains("\"noon\" cannot be restored")).collect();
    assert_eq!(refusals.len(), damages.len(), "{log}");
    for (line, (_, reason)) in refusals.iter().zip(damages) {
        assert!(line.contains(&format!("{} {reason}", file.display())), "{line}");
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs unshare, and the right to mount a file system"]
async fn a_save_that_runs_out_of_space_fails_and_leaves_the_earlier_one() -> federate_sdk::Result<()> {
    let data = tempfile::tempdir().unwrap();
    let mut small = std::process::Command::new("unshare");
    let script = r#"mount -t tmpfs -o size=1m none "$1" && exec "$0" --data-dir "$1" --listen tcp://127.0.0.1:0"#;
    small.args(["--mount", "sh", "-c", script, env!("CARGO_BIN_EXE_rti-server")]).arg(data.path());
    let daemon = Daemon::start(small.stdout(std::process::Stdio::piped()));
    let tug = Rti::connect(&daemon.urls[0]).await?.join("Harbour", "tug").create_with(Vec::<FomModule>::new()).await?;
    for fits in [true, false] {
        tug.request_federation_save("noon").await?;
        tug.federate_save_begun().await?;
        tug.federate_save_complete().await?;
        assert!(matches!(next(&tug).await, Callback::InitiateFederateSave { .. }));
        let outcome = next(&tug).await;
        let failed = matches!(
            outcome,
            Callback::FederationNotSaved { reason: federate_sdk::SaveFailureReason::RtiUnableToSave }
        );
        assert!(if fits { matches!(outcome, Callback::FederationSaved) } else { failed }, "{outcome:?}");
        tug.reserve_names((0..1000).map(|number| format!("{fits}{number:2000}"))).await?;
        next(&tug).await;
    }
    tug.request_federation_restore("noon").await?;
    assert!(matches!(next(&tug).await, Callback::RequestFederationRestoreSucceeded { .. }));
    Ok(())
}
