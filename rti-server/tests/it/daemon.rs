use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use federate_sdk::{Callback, FomModule, Rti};

/// A running daemon, which is killed if a test leaves it.
pub struct Daemon {
    pub process: Child,
    pub urls: Vec<String>,
}

pub fn command(data: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rti-server"));
    command.env_clear().env("RTI_DATA_DIR", data).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

impl Daemon {
    pub fn start(command: &mut Command) -> Self {
        let mut process = command.spawn().unwrap();
        let lines = BufReader::new(process.stdout.take().unwrap()).lines().map(Result::unwrap);
        let urls =
            lines.take_while(|line| line != "ready").map(|line| line.strip_prefix("listening ").unwrap().to_owned());
        Self { urls: urls.collect(), process }
    }

    #[cfg(unix)]
    pub fn terminate(&self) {
        assert!(
            Command::new("sh").args(["-c", &format!("kill -TERM {}", self.process.id())]).status().unwrap().success()
        );
    }

    fn schemes(&self) -> Vec<&str> {
        self.urls.iter().map(|url| url.split(':').next().unwrap()).collect()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

#[test]
fn flags_beat_variables_which_beat_the_file() {
    let data = tempfile::tempdir().unwrap();
    let file = data.path().join("rti.toml");
    std::fs::write(&file, "listen = ['tcp://127.0.0.1:0']").unwrap();
    let mut command = command(data.path());
    assert_eq!(Daemon::start(command.arg("--config").arg(file)).schemes(), ["tcp"]);
    assert_eq!(
        Daemon::start(command.env("RTI_LISTEN", "grpc://127.0.0.1:0,tcp://127.0.0.1:0")).schemes(),
        ["grpc", "tcp"]
    );
    assert_eq!(Daemon::start(command.args(["--listen", "quic://127.0.0.1:0"])).schemes(), ["quic"]);
}

#[test]
fn the_certificate_is_kept_from_one_run_to_the_next() {
    let fingerprint = |data: &Path| {
        let daemon = Daemon::start(command(data).args(["--listen", "quic://127.0.0.1:0"]));
        daemon.urls[0].split_once("?fingerprint=").unwrap().1.to_owned()
    };
    let (data, other) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    assert_eq!(fingerprint(data.path()), fingerprint(data.path()));
    assert_ne!(fingerprint(data.path()), fingerprint(other.path()));
}

#[test]
fn what_cannot_be_done_is_said_on_standard_error() {
    let data = tempfile::tempdir().unwrap();
    let cases = [
        (["--cluster", "nats://pilot:secret@127.0.0.1:1"], 1, "cannot use NATS at nats://127.0.0.1:1: "),
        (["--listen", "udp://127.0.0.1"], 1, "the scheme is \"udp\""),
        (["--config", "absent.toml"], 1, "absent.toml"),
        (["--resume-window", "soon"], 2, "not a number of seconds"),
    ];
    for (flags, status, reason) in cases {
        let output = command(data.path()).args(flags).output().unwrap();
        assert_eq!((output.status.code(), output.stdout.len()), (Some(status), 0));
        assert!(String::from_utf8_lossy(&output.stderr).contains(reason), "{output:?}");
    }
}

#[cfg(unix)]
#[tokio::test]
async fn sigterm_tells_the_federates_and_the_log_keeps_names_as_text() {
    let data = tempfile::tempdir().unwrap();
    let mut daemon = Daemon::start(command(data.path()).args(["--listen", "quic://127.0.0.1:0"]));
    let rti = Rti::connect(&daemon.urls[0]).await.unwrap();
    let tug = rti.join("Har\nbour", "tug\u{1b}[2J").create_with(Vec::<FomModule>::new()).await.unwrap();
    daemon.terminate();
    let heard = tug.next_callback().await.unwrap();
    assert!(matches!(&heard, Some(Callback::ConnectionLost { fault }) if fault.contains("shutting down")), "{heard:?}");
    let log = std::io::read_to_string(daemon.process.stderr.take().unwrap()).unwrap();
    assert!(daemon.process.wait().unwrap().success());
    assert!(log.contains(r#""tug\u{1b}[2J" joined"#) && log.contains(r#""Har\nbour""#), "{log}");
}

#[tokio::test]
async fn add_user_prints_a_token_and_the_log_names_who_is_waited_for_but_no_secret() -> federate_sdk::Result<()> {
    let data = tempfile::tempdir().unwrap();
    let mut adding =
        command(data.path()).args(["add-user", "pilot", "--password-stdin"]).stdin(Stdio::piped()).spawn().unwrap();
    std::io::Write::write_all(&mut adding.stdin.take().unwrap(), b"slack water\r\n").unwrap();
    let token = String::from_utf8(adding.wait_with_output().unwrap().stdout).unwrap();
    let mut daemon = Daemon::start(
        command(data.path()).env("RTI_LOG", "trace").args(["--listen", "tcp://127.0.0.1:0?anonymous=false"]),
    );
    assert!(Rti::connect(&daemon.urls[0]).password("pilot", "slack tide").await.is_err());
    let port = Rti::connect(&daemon.urls[0])
        .token(&token)
        .await?
        .join("Harbour", "port")
        .create_with(Vec::<FomModule>::new())
        .await?;

    // The tug goes through a relay that serves one connection, and is then cut.
    let (relay, target) =
        (tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap(), daemon.urls[0]["tcp://".len()..].to_owned());
    let url = relay.local_addr().unwrap().to_string();
    let relay = tokio::spawn(async move {
        let (mut near, mut far) = (relay.accept().await?.0, tokio::net::TcpStream::connect(target).await?);
        tokio::io::copy_bidirectional(&mut near, &mut far).await
    });
    let tug = Rti::connect(url).password("pilot", "slack water").await?.join("Harbour", "tug").await?;
    tug.enable_time_regulation(1.0).await?;
    port.enable_time_constrained().await?;
    port.time_advance_request(5.0).await?;
    port.flush().await?;
    relay.abort();
    _ = relay.await;

    let lines = BufReader::new(daemon.process.stderr.take().unwrap()).lines().map(Result::unwrap);
    let is_secret = |line: &String| line.contains("slack") || line.contains(token.trim());
    let first = lines.into_iter().find(|line| is_secret(line) || line.contains("waiting up to")).unwrap();
    assert!(
        first.contains(r#"waiting up to 30s for "tug" to resume"#) && first.contains(r#"held_back=["port"]"#),
        "{first}"
    );
    Ok(())
}

#[cfg(unix)]
#[tokio::test]
async fn sigterm_lets_a_save_finish_and_the_log_can_be_json() -> federate_sdk::Result<()> {
    let data = tempfile::tempdir().unwrap();
    let mut daemon =
        Daemon::start(command(data.path()).args(["--listen", "tcp://127.0.0.1:0", "--log-format", "json"]));
    let tug =
        Rti::connect(&daemon.urls[0]).await?.join("Har\nbour", "tug").create_with(Vec::<FomModule>::new()).await?;
    tug.request_federation_save("last").await?;
    tug.federate_save_begun().await?;
    daemon.terminate();
    let lines = BufReader::new(daemon.process.stderr.take().unwrap()).lines();
    let mut log = lines.map(|line| serde_json::from_str::<serde_json::Value>(&line.unwrap()).unwrap());
    let waiting = log.find(|line| line["message"] == "waiting for a save to finish").unwrap();
    assert_eq!([&waiting["level"], &waiting["federation"]], ["INFO", "Har\nbour"]);

    tug.federate_save_complete().await?;
    assert!(matches!(tug.next_callback().await?, Some(Callback::InitiateFederateSave { .. })));
    assert!(matches!(tug.next_callback().await?, Some(Callback::FederationSaved)));
    assert!(matches!(tug.next_callback().await?, Some(Callback::ConnectionLost { .. })));
    assert!(daemon.process.wait().unwrap().success());
    assert_eq!(data.path().join("saves").read_dir().unwrap().count(), 1);
    Ok(())
}
