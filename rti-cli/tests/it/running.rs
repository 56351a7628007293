//! `rti demo` and `rti bench`.

use std::path::Path;
use std::process::Command;

use rti_server::{Config, Server};

/// Runs the tool, and gives its standard output or else its standard error.
fn rti(arguments: &[&str]) -> Result<String, String> {
    let output = Command::new(env!("CARGO_BIN_EXE_rti"))
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(arguments)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "{part:?} is not in:\n{text}"));
}

#[test]
fn the_demo_tells_of_a_harbour_on_three_transports() {
    let account = rti(&["demo", "--seconds", "2"]).unwrap();
    assert_says(&account, &["over grpc://", "over quic://", "over tcp://", "advanced 20 minutes together"]);
    assert_says(
        &account,
        &["06:11  Tern anchors: no berth is free\n  06:14  Puffin has sailed", "06:15  Tern is given berth 1"],
    );
}

#[test]
fn the_demo_counts_the_classes_of_a_users_model() {
    let counts = rti(&["demo", "--fom", "../tests/models/airspace.xml", "../tests/models/balloons.xml"]).unwrap();
    assert_says(&counts, &["3 registered, 3 received by both other federates, with 14 attribute values"]);
    assert_says(
        &counts,
        &["4 sent, 4 received by both other federates, with 5 parameter values", "encoded by its datatype"],
    );
    assert_says(&rti(&["demo", "--fom", "Cargo.toml"]).unwrap_err(), &["Cargo.toml"]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_demo_runs_on_rpr_and_netn() {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/foms");
    let table = std::fs::read_to_string(corpus.join("expected.tsv")).unwrap();
    for (set, objects, interactions) in [("rpr2-all\t", 49, 73), ("netn3-all\t", 102, 191)] {
        let files = table.lines().find_map(|row| row.strip_prefix(set)?.split('\t').next()).unwrap().split(',');
        let files: Vec<_> = files.map(|file| corpus.join(file).to_str().unwrap().to_owned()).collect();
        let counts =
            rti(&["demo", "--fom"].into_iter().chain(files.iter().map(String::as_str)).collect::<Vec<_>>()).unwrap();
        let (objects, interactions) = (
            format!("{objects} registered, {objects} received"),
            format!("{interactions} sent, {interactions} received"),
        );
        assert_says(&counts, &[&objects, &interactions, "Every value was encoded by its datatype"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn every_workload_runs_on_every_transport_and_leaves_no_federation() {
    let server = Server::start(Config::embedded()).await.unwrap();
    let workloads: [(&[&str], &str); 4] = [
        (&["latency", "100", "20"], "test=latency bytes=100 p99_us="),
        (&["throughput", "100", "2000", "2"], "test=throughput bytes=100 subscribers=2 reflects_per_s="),
        (&["step", "3", "20"], "test=step federates=3 steps_per_s="),
        (&["register", "2000"], "test=register objects=2000 discoveries_per_s="),
    ];
    for url in server.urls() {
        for (workload, start) in workloads {
            let line = rti(&[&["bench", url][..], workload].concat()).unwrap();
            let figure: f64 = line.trim_end().rsplit('=').next().unwrap().parse().unwrap();
            assert!(line.starts_with(start) && line.lines().count() == 1 && figure > 0.0, "{line}");
        }
    }
    assert_eq!(federate_sdk::Rti::connect(&server.urls()[0]).await.unwrap().list_federations().await.unwrap(), []);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_further_workloads_give_their_figures_as_json() {
    let mut config = Config::embedded();
    config.stall_timeout = std::time::Duration::from_secs(2);
    let (server, process) = (Server::start(config).await.unwrap(), std::process::id());
    let load = if cfg!(target_os = "linux") { "/server_peak_mb" } else { "" };
    let workloads = [
        ("tcp", "late-join 2000".to_owned(), "/discoveries_per_s"),
        ("grpc", "regions 200 3 2000".into(), "/window_move_us"),
        ("tcp", "ownership negotiated 20".into(), "/handovers_per_s"),
        ("quic", "ownership on-update 20".into(), "/percentiles_us/p99"),
        ("tcp", "events 3 20 --async".into(), "/events_per_s"),
        ("tcp", "crowd 10 5".into(), "/join_s"),
        ("tcp", "stall 60".into(), "/max_us"),
        ("tcp", "soak 2".into(), "/intervals/11/median_us"),
        ("tcp", "step 2 20 --federations 3".into(), "/federations"),
        ("tcp", format!("register 10 --server-pid {process}"), load),
        ("tcp", "relay step 3 20".into(), "/steps_per_s"),
        ("grpc", "relay throughput 100 5000 2".into(), "/reflects_per_s"),
        ("quic", "relay latency 100 20".into(), "/median_us"),
    ];
    for (transport, workload, figure) in workloads.into_iter().filter(|(.., figure)| !figure.is_empty()) {
        let start = ["bench", server.url(transport).unwrap(), "--json"].into_iter();
        let output = rti(&start.chain(workload.split(' ')).collect::<Vec<_>>()).unwrap();
        let figures: serde_json::Value = serde_json::from_str(&output).unwrap();
        assert!(figures.pointer(figure).and_then(|it| it.as_f64()).is_some_and(|it| it > 0.0), "{workload}: {output}");
    }
    assert_eq!(federate_sdk::Rti::connect(&server.urls()[0]).await.unwrap().list_federations().await.unwrap(), []);
    let too_many = ["bench", "tcp://127.0.0.1", "step", "100", "1", "--federations", "100"];
    assert_says(&rti(&too_many).unwrap_err(), &["10000 processes"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_run_that_loses_anything_prints_no_figure() {
    let mut config = Config::embedded();
    config.limits.max_objects = 50;
    let server = Server::start(config).await.unwrap();
    assert_says(
        &rti(&["bench", &server.urls()[0], "throughput", "100", "10", "1"]).unwrap_err(),
        &["max_objects", "there is no figure"],
    );
}
