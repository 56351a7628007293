//! A server, federates on it, and `rti` processes that run beside them.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use federate_sdk::{Callback, Federate, Rti};
use rti_server::{Config, Server};

use crate::run::Run;

pub type Outcome = Result<(), Box<dyn std::error::Error>>;

pub const MODELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/models");

pub struct Venue {
    pub server: Server,
    pub directory: tempfile::TempDir,
}

/// A running `rti`, which is killed if a test leaves it.
pub struct Tool(pub Option<Child>);

impl Venue {
    pub async fn new() -> Self {
        Self { server: Server::start(Config::embedded()).await.unwrap(), directory: tempfile::tempdir().unwrap() }
    }

    pub async fn connect(&self) -> Rti {
        Rti::connect(self.server.url("tcp").unwrap()).await.unwrap()
    }

    pub async fn join(&self, federation: &str, name: &str) -> Federate {
        self.connect().await.join(federation, name).create_with([format!("{MODELS}/airspace.xml")]).await.unwrap()
    }

    /// Starts `rti` in the directory. The word URL stands for the server's.
    pub fn start(&self, line: &str) -> Tool {
        let arguments = line.split(' ').map(|word| if word == "URL" { self.server.url("tcp").unwrap() } else { word });
        let mut command = Command::new(env!("CARGO_BIN_EXE_rti"));
        command.args(arguments).current_dir(&self.directory).stdout(Stdio::piped()).stderr(Stdio::piped());
        Tool(Some(command.spawn().unwrap()))
    }

    pub fn run(&self, line: &str) -> Run {
        self.start(line).finish()
    }
}

fn line_with(stream: impl std::io::Read, text: &str) -> Option<String> {
    // Reading further would take from what `finish` gives.
    BufReader::with_capacity(1, stream).lines().map(Result::unwrap).find(|line| line.contains(text))
}

impl Tool {
    /// Waits for a line of standard output that has this text.
    pub fn prints(&mut self, text: &str) -> String {
        let line = line_with(self.0.as_mut().unwrap().stdout.as_mut().unwrap(), text);
        line.unwrap_or_else(|| panic!("it ended without printing {text:?}: {}", Self(self.0.take()).finish().err))
    }

    /// The same for standard error.
    pub fn notes(mut self, text: &str) -> Self {
        line_with(self.0.as_mut().unwrap().stderr.as_mut().unwrap(), text).expect(text);
        self
    }

    pub fn interrupt(self) -> Run {
        let command = format!("kill -INT {}", self.0.as_ref().unwrap().id());
        assert!(Command::new("sh").args(["-c", &command]).status().unwrap().success());
        self.finish()
    }

    pub fn finish(mut self) -> Run {
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }
}

impl Drop for Tool {
    fn drop(&mut self) {
        if let Some(mut child) = self.0.take() {
            _ = child.kill();
            _ = child.wait();
        }
    }
}

/// The callbacks before the first that `is_last` picks.
pub async fn until(federate: &Federate, is_last: impl Fn(&Callback) -> bool) -> Vec<Callback> {
    let mut earlier = Vec::new();
    loop {
        let next = tokio::time::timeout(std::time::Duration::from_secs(90), federate.next_callback());
        match next.await.expect("the test has hung").unwrap().unwrap() {
            callback if is_last(&callback) => return earlier,
            callback => earlier.push(callback),
        }
    }
}

pub async fn regulate(federate: &Federate) {
    federate.enable_time_regulation(1.0).await.unwrap();
    until(federate, |it| matches!(it, Callback::TimeRegulationEnabled { .. })).await;
}

pub async fn constrain(federate: &Federate) {
    federate.enable_time_constrained().await.unwrap();
    until(federate, |it| matches!(it, Callback::TimeConstrainedEnabled { .. })).await;
}

pub async fn take_part_in_save(federate: &Federate) {
    until(federate, |it| matches!(it, Callback::InitiateFederateSave { .. })).await;
    federate.federate_save_begun().await.unwrap();
    federate.federate_save_complete().await.unwrap();
}

/// Saves and restores a federation of one.
pub async fn save_and_restore(federate: &Federate) {
    federate.request_federation_save("noon").await.unwrap();
    take_part_in_save(federate).await;
    until(federate, |it| matches!(it, Callback::FederationSaved)).await;
    federate.request_federation_restore("noon").await.unwrap();
    until(federate, |it| matches!(it, Callback::InitiateFederateRestore { .. })).await;
    federate.federate_restore_complete().await.unwrap();
    until(federate, |it| matches!(it, Callback::FederationRestored)).await;
}
