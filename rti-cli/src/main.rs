//! The `rti` tool.

mod bench;
mod control;
mod demo;
mod fom;
mod map;
mod output;
mod time;

use std::process::ExitCode;

use clap::Parser;

/// Tools for the Partita run-time infrastructure.
#[derive(Parser)]
#[command(name = "rti", version)]
enum Command {
    /// Run a small federation on an embedded server, or exercise your own object model.
    Demo(demo::Arguments),
    /// Check, merge, inspect and convert object models.
    #[command(subcommand)]
    Fom(fom::Command),
    /// Check and draft mappings from a federate's SOM to a FOM.
    #[command(subcommand)]
    Map(map::Command),
    /// Command units and draw on overlays, as an operator of the control protocol.
    Control(control::Arguments),
    /// Measure a server, with one process for each federate.
    Bench(bench::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Fom(command) => return output::answer(|out| fom::run(command, out)),
        Command::Map(command) => return output::answer(|out| map::run(command, out)),
        Command::Control(arguments) => control::run(&arguments),
        Command::Bench(arguments) => bench::run(&arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // The reader of our output, such as `head`, has seen enough.
        Err(error)
            if error
                .downcast_ref()
                .is_some_and(|error: &std::io::Error| error.kind() == std::io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            let message = format!("{error:#}");
            eprintln!("error: {}", message.strip_prefix("error: ").unwrap_or(&message));
            ExitCode::FAILURE
        }
    }
}
