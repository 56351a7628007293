//! Several daemons as one RTI, on real NATS servers.

#![cfg(unix)]

mod faults;
mod formats;
#[path = "../../../../tests/e2e/support/nats.rs"]
mod nats;
mod relay_race;
mod sharing;

use std::io::{BufRead, BufReader};
use std::process::Command;
use std::time::Duration;

use async_nats::jetstream::{self, stream};
use federate_sdk::{Callback, Federate, FomModule, Rti};
use futures_util::TryStreamExt;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use self::nats::Nats;
use crate::daemon::{Daemon, command};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Only a test that has hung waits this long.
const PATIENCE: Duration = Duration::from_secs(90);

async fn soon<T>(event: impl IntoFuture<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, event).await.expect("the test has hung")
}

struct Node {
    daemon: Daemon,
    log: UnboundedReceiver<String>,
    _data: tempfile::TempDir,
}

/// `settings` are the file's top-level keys, and may go on with its table `[cluster]`.
fn node_command(data: &tempfile::TempDir, nats: &str, settings: &str) -> Command {
    let file = data.path().join("rti.toml");
    std::fs::write(&file, settings).unwrap();
    let mut command = command(data.path());
    command.args(["--cluster", nats, "--config"]).arg(file);
    command
}

impl Node {
    fn start(nats: &str, settings: &str) -> Self {
        Self::listening(nats, settings, "tcp://127.0.0.1:0")
    }

    fn listening(nats: &str, settings: &str, listen: &str) -> Self {
        let (data, (lines, log)) = (tempfile::tempdir().unwrap(), unbounded_channel());
        let mut daemon = Daemon::start(node_command(&data, nats, settings).args(["--listen", listen]));
        let errors = BufReader::new(daemon.process.stderr.take().unwrap()).lines().map_while(Result::ok);
        if daemon.urls.is_empty() {
            panic!("{}", Vec::from_iter(errors).join("\n"));
        }
        std::thread::spawn(move || {
            errors.for_each(|line| {
                eprintln!("{line}");
                _ = lines.send(line);
            })
        });
        Self { daemon, log, _data: data }
    }

    fn url(&self) -> &str {
        &self.daemon.urls[0]
    }

    async fn logs(&mut self, text: &str) {
        while !soon(self.log.recv()).await.expect(text).contains(text) {}
    }

    fn kill(&mut self) {
        self.daemon.process.kill().unwrap();
    }

    fn stop(&mut self) {
        self.daemon.terminate();
        assert!(self.daemon.process.wait().unwrap().success());
    }
}

fn airspace() -> FomModule {
    FomModule::from_bytes("airspace.xml", include_str!("../../../../tests/models/airspace.xml"))
}

async fn join(urls: &str, name: &str) -> Outcome<Federate> {
    Ok(soon(Rti::connect(urls).await?.join("Airspace", name).create_with([airspace()])).await?)
}

async fn next(federate: &Federate) -> Callback {
    soon(federate.next_callback()).await.unwrap().unwrap()
}

async fn streams(nats: &Nats) -> Outcome<(jetstream::Context, Vec<stream::Info>)> {
    let jetstream = jetstream::new(async_nats::connect(Vec::from_iter(nats.url().split(','))).await?);
    let all = jetstream.streams().try_collect().await?;
    Ok((jetstream, all))
}

/// The stream of the one federation.
async fn log_of(nats: &Nats) -> Outcome<(jetstream::Context, stream::Info)> {
    let (jetstream, all) = streams(nats).await?;
    Ok((jetstream, all.into_iter().find(|stream| stream.config.name.contains("-log-")).ok_or("there is no log")?))
}
