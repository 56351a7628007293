//! The `rti` tool.

mod bench;
mod connect;
mod control;
mod demo;
mod fom;
mod help;
mod map;
mod monitor;
mod operate;
mod output;
mod recording;
mod time;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

use self::output::note;

/// Tools for the Partita run-time infrastructure.
#[derive(Parser)]
#[command(name = "rti", version)]
enum Command {
    /// Run a small federation on an embedded server, or exercise your own object model.
    Demo(demo::Arguments),
    /// List the federations that run on a server.
    Federations(operate::Federations),
    /// Show who is in a federation, and who holds back whom.
    Monitor(monitor::Arguments),
    /// Resign a federate that is stuck.
    Resign(operate::Resign),
    /// Have a federation saved.
    Save(operate::Save),
    /// Record a federation's FOM and all that is sent in it.
    Record(recording::record::Arguments),
    /// Send a recording into a federation, which is created if it does not exist.
    Replay(recording::replay::Arguments),
    /// Print a recording as JSON Lines, with its values decoded.
    Export(recording::export::Arguments),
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
    /// Print a script that completes these commands in a shell.
    Completions {
        /// The shell, which should load the script when it starts
        shell: clap_complete::Shell,
    },
}

fn completions(shell: clap_complete::Shell) -> anyhow::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "rti", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}

fn main() -> ExitCode {
    let matches = help::with_examples(Command::command(), &[]).get_matches();
    let outcome = match Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()) {
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Federations(arguments) => operate::federations(&arguments),
        Command::Monitor(arguments) => monitor::run(&arguments),
        Command::Resign(arguments) => operate::resign(&arguments),
        Command::Save(arguments) => operate::save(&arguments),
        Command::Record(arguments) => recording::record::run(&arguments),
        Command::Replay(arguments) => recording::replay::run(&arguments),
        Command::Export(arguments) => {
            return output::answer(|out| recording::export::run(&arguments, out).map(|()| true));
        }
        Command::Fom(command) => return output::answer(|out| fom::run(command, out)),
        Command::Map(command) => return output::answer(|out| map::run(command, out)),
        Command::Control(arguments) => control::run(&arguments),
        Command::Bench(arguments) => bench::run(&arguments),
        Command::Completions { shell } => completions(shell),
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
            let message = format!("error: {}", format!("{error:#}").trim_start_matches("error: "));
            message.lines().for_each(|line| note(rti_fom::printable(line)));
            help::advice(&error).into_iter().for_each(|advice| note(format!("help: {advice}")));
            ExitCode::FAILURE
        }
    }
}
