use std::path::Path;
use std::time::Duration;

use rti_server::{ClusterConfig, Config, LogFormat, Server};

const FIXTURE: &str = include_str!("../fixtures/config-v1.toml");

fn read(directory: &Path, bytes: impl AsRef<[u8]>) -> Result<Config, String> {
    std::fs::write(directory.join("rti.toml"), bytes).unwrap();
    Config::from_file(directory.join("rti.toml")).map_err(|error| error.to_string())
}

#[test]
fn a_version_1_file_gives_every_setting() {
    let directory = tempfile::tempdir().unwrap();
    let mut expected = Config::default();
    expected.listen = vec!["tcp://127.0.0.1:0".into(), "quic://localhost:0".into()];
    (expected.data_dir, expected.fom_dir) = (Some(directory.path().join("données")), Some(directory.path().join(".")));
    (expected.strict, expected.allow_anonymous, expected.log_format) = (true, true, LogFormat::Json);
    let beside = |name| Some(directory.path().join(name));
    (expected.users_file, expected.shutdown_timeout) = (beside("crew.toml"), Duration::from_secs(6));
    let cluster = expected.cluster.insert(ClusterConfig::new("nats://localhost"));
    (cluster.name, cluster.replicas, cluster.snapshot_bytes) = ("harbour".into(), Some(5), 1_000_000);
    (cluster.lease, cluster.outage_window) = (Duration::from_secs(7), Duration::from_secs(8));
    [cluster.credentials, cluster.authority, cluster.certificate, cluster.private_key] =
        ["nats.creds", "authority.pem", "node.pem", "node-key.pem"].map(beside);
    expected.limits = toml::from_str(FIXTURE.split_once("[limits]").unwrap().1).unwrap();
    assert_eq!((expected.limits.max_sessions, expected.limits.max_saves), (64, 64));
    (expected.resume_window, expected.stall_timeout) = (Duration::from_millis(2500), Duration::from_secs(20));
    (expected.silence_timeout, expected.handshake_timeout) = (Duration::ZERO, Duration::from_secs(5));
    (expected.certificate, expected.private_key) =
        (Some(directory.path().join("chain.pem")), Some(directory.path().join("key.pem")));
    assert_eq!(read(directory.path(), FIXTURE), Ok(expected));
    assert_eq!(read(directory.path(), ""), Ok(Config::default()));
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let directory = tempfile::tempdir().unwrap();
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let (clean, marked) = (read(directory.path(), FIXTURE).unwrap(), format!("\u{feff}{FIXTURE}"));
    let variants = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(FIXTURE, u16::to_le_bytes),
        FIXTURE.replace('\n', " \r\n").into_bytes(),
        FIXTURE.replace('\n', "\r").into_bytes(),
    ];
    for variant in variants {
        assert_eq!(read(directory.path(), variant).as_ref(), Ok(&clean));
    }
}

#[test]
fn a_mistake_is_named_with_its_file_and_line() {
    let directory = tempfile::tempdir().unwrap();
    let latin1: Vec<u8> = FIXTURE.chars().map(|letter| letter as u8).collect();
    let cases: [(&[u8], &[&str]); 8] = [
        (b"\nresume-window = 3", &["line 2", "unknown key `resume-window`; did you mean `resume_window`?"]),
        (b"max_objects = 3", &["line 1", "belongs in the table [limits]"]),
        (b"colour = 3", &["the keys here are version, listen"]),
        (b"[limits]\nmax_object = 3", &["line 2", "did you mean `max_objects`?"]),
        (b"listen = [\"udp://localhost\"]", &["line 1", "the scheme is \"udp\""]),
        (b"resume_window = -1", &["line 1", "-1 is not a number of seconds"]),
        (b"version = 2", &["reads version 1, not 2"]),
        (&latin1, &["line 4 is not valid UTF-8"]),
    ];
    for (file, parts) in cases {
        let message = read(directory.path(), file).unwrap_err();
        assert!(parts.iter().chain(&["rti.toml"]).all(|part| message.contains(part)), "{message}");
    }
}

#[tokio::test]
async fn unusable_settings_stop_the_start() {
    let taken = Server::start(Config::embedded()).await.unwrap();
    let refusal = async |adjust: &dyn Fn(&mut Config)| {
        let mut config = Config::embedded();
        adjust(&mut config);
        Server::start(config).await.unwrap_err().to_string()
    };
    assert!(refusal(&|config| config.listen = vec!["tcp://0.0.0.0:0".into()]).await.contains("--allow-anonymous"));
    assert!(refusal(&|config| config.listen = taken.urls().to_vec()).await.contains(&taken.urls()[0]));
    assert!(refusal(&|config| config.fom_dir = Some("absent".into())).await.contains("absent is not a directory"));
    assert!(refusal(&|config| config.limits.max_regions = 0).await.contains("max_regions"));
    assert!(refusal(&|config| config.resume_window = Duration::MAX).await.contains("ten years"));
}
