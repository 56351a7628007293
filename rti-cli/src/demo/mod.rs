//! `rti demo`: an embedded server, and federates that reach it over real sockets.

mod exercise;
mod harbour;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use federate_sdk::{Federate, FomModule, ResignAction, Rti};
use rti_server::{Config, Server};

const FEDERATION: &str = "Demo";

#[derive(clap::Args)]
pub struct Arguments {
    /// How long the harbour runs
    #[arg(long, value_name = "N", default_value_t = 3, conflicts_with = "fom")]
    seconds: u32,
    /// Send and receive every publishable class of these modules, in place of the harbour
    #[arg(long, value_name = "FILE", num_args = 1..)]
    fom: Vec<PathBuf>,
    /// A MIM of your own for those modules
    #[arg(long, value_name = "FILE", requires = "fom")]
    mim: Option<PathBuf>,
}

#[tokio::main]
pub async fn run(arguments: &Arguments) -> Result<()> {
    let server = Server::start(Config::embedded()).await?;
    let outcome = match &arguments.fom[..] {
        [] => harbour::run(&server, arguments.seconds).await,
        files => exercise::run(&server, files, arguments.mim.as_deref()).await,
    };
    server.shutdown().await;
    outcome
}

/// Creates the federation, and joins a federate over each transport.
async fn convene(
    server: &Server,
    modules: Vec<FomModule>,
    mim: Option<FomModule>,
    names: [&str; 3],
) -> Result<[Federate; 3]> {
    let creator = Rti::connect(server.url("tcp").context("the server has no tcp listener")?).await?;
    let create = creator.create(FEDERATION, modules);
    if let Some(mim) = mim { create.mim(mim) } else { create }.await?;
    creator.disconnect().await?;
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
