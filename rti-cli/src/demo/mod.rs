//! `rti demo`: an embedded server, and federates that reach it over real sockets.

mod exercise;
mod harbour;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use federate_sdk::{Federate, FomModule, ResignAction, Rti};
use rti_fom::printable;
use rti_server::{Config, Server};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use crate::connect::stop_signal;
use crate::recording::record::Recorder;

const FEDERATION: &str = "Demo";

#[derive(clap::Args)]
pub struct Arguments {
    /// How long the harbour runs
    #[arg(long, value_name = "N", default_value_t = 3, conflicts_with = "fom")]
    seconds: u32,
    /// Run until Ctrl-C, so that there is time to look at the console
    #[arg(long, conflicts_with_all = ["seconds", "fom"])]
    keep_running: bool,
    /// Record the federation in this file, which must not exist
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Send and receive every publishable class of these modules, in place of the harbour
    #[arg(long, value_name = "FILE", num_args = 1..)]
    fom: Vec<PathBuf>,
    /// A MIM of your own for those modules
    #[arg(long, value_name = "FILE", requires = "fom")]
    mim: Option<PathBuf>,
}

/// The server, and the recorder once there is a federation to record.
struct Venue<'a> {
    server: &'a Server,
    recording: Option<&'a Path>,
    recorder: Option<(oneshot::Sender<()>, JoinHandle<Result<u64>>)>,
}

#[tokio::main]
pub async fn run(arguments: &Arguments) -> Result<()> {
    let (mut config, stop) = (Config::embedded(), stop_signal()?);
    config.listen.push("http://127.0.0.1:0".to_owned());
    let server = Server::start(config).await?;
    writeln!(std::io::stdout(), "The console is at {}/", server.url("http").context("the server has no console")?)?;
    if arguments.keep_running {
        writeln!(std::io::stdout(), "Try also: rti monitor {} {FEDERATION}", server.url("tcp").unwrap_or_default())?;
    }
    writeln!(std::io::stdout())?;
    let mut venue = Venue { server: &server, recording: arguments.record.as_deref(), recorder: None };
    let show = async {
        match &arguments.fom[..] {
            [] => harbour::run(&mut venue, if arguments.keep_running { u32::MAX } else { arguments.seconds }).await,
            files => exercise::run(&mut venue, files, arguments.mim.as_deref()).await,
        }
    };
    let outcome = tokio::select! {
        outcome = show => outcome,
        () = stop => Ok(()),
    };
    if let Some(((stop, recorder), file)) = venue.recorder.zip(venue.recording) {
        drop(stop);
        writeln!(std::io::stdout(), "{} events are in {}.", recorder.await??, printable(&file.display().to_string()))?;
    }
    server.shutdown().await;
    outcome
}

/// Creates the federation, and joins a federate over each transport.
async fn convene(
    venue: &mut Venue<'_>,
    modules: Vec<FomModule>,
    mim: Option<FomModule>,
    names: [&str; 3],
) -> Result<[Federate; 3]> {
    let server = venue.server;
    let creator = Rti::connect(server.url("tcp").context("the server has no tcp listener")?).await?;
    let create = creator.create(FEDERATION, modules);
    if let Some(mim) = mim { create.mim(mim) } else { create }.await?;
    if let Some(file) = venue.recording {
        let recorder = Recorder::start(creator, FEDERATION, file, false, false).await?;
        let (stop, stopped) = oneshot::channel();
        venue.recorder = Some((stop, tokio::spawn(recorder.run(async { _ = stopped.await }))));
    } else {
        creator.disconnect().await?;
    }
    let join = async |index: usize| -> Result<Federate> {
        let (name, url) = (names[index], &server.urls()[index]);
        let federate = Rti::connect(url).await?.join(FEDERATION, name).await?;
        writeln!(std::io::stdout(), "{name:<16} joined over {}", url.split('?').next().unwrap_or(url))?;
        Ok(federate)
    };
    Ok([join(0).await?, join(1).await?, join(2).await?])
}

async fn adjourn(federates: &[Federate]) -> Result<()> {
    for federate in federates {
        federate.resign(ResignAction::CancelThenDeleteThenDivest).await?;
    }
    Ok(())
}
