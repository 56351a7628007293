//! The `rti` tool.

mod fom;

use std::process::ExitCode;

use clap::Parser;

/// Tools for the Partita run-time infrastructure.
#[derive(Parser)]
#[command(name = "rti", version)]
enum Command {
    /// Check, merge, inspect and convert object models.
    #[command(subcommand)]
    Fom(fom::Command),
}

fn main() -> ExitCode {
    match Command::parse() {
        Command::Fom(command) => fom::run(command),
    }
}
