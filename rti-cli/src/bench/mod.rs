//! `rti bench`: starts a process for each federate, lines them up, and times them.

mod crew;
mod load;
mod part;
mod relay;
mod report;
mod workloads;

use std::io::Write;

use anyhow::{Context, Result, ensure};
use clap::value_parser;
use federate_sdk::Wait;

use self::part::Part;
use self::workloads::Workload;

/// Beyond this, a mistyped number would only exhaust the machine.
const MAX_PROCESSES: u64 = 4096;

#[derive(clap::Args)]
pub struct Arguments {
    /// The server, here or elsewhere, such as tcp://127.0.0.1, or a cluster's nodes with commas between; RTI_TOKEN holds the token, if it needs one
    url: String,
    #[command(subcommand)]
    workload: Workload,
    /// Print a JSON object, which also has the percentiles
    #[arg(long, global = true)]
    json: bool,
    /// Run this many federations at once, and add up their rates
    #[arg(long, global = true, value_name = "N", default_value_t = 1, value_parser = value_parser!(u64).range(1..=MAX_PROCESSES))]
    federations: u64,
    /// Use the SDK from an async runtime, and not with blocking calls
    #[arg(long = "async", global = true)]
    is_async: bool,
    /// Also give the processor time and the memory of this server process (Linux, same machine)
    #[arg(long, global = true, value_name = "PID")]
    server_pid: Option<u32>,
    /// Be one of a run's federates.
    #[arg(long, hide = true, global = true, num_args = 3, value_names = ["URL", "FEDERATION", "INDEX"])]
    part: Option<Vec<String>>,
}

fn take_part(arguments: &Arguments, mut part: Part) -> Result<()> {
    let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build();
    match arguments.workload {
        Workload::Relay(pattern) => runtime()?.block_on(relay::take_part(part, pattern)),
        workload if arguments.is_async => runtime()?.block_on(workload.take_part(&mut part)),
        workload => workload.take_part(&mut part).wait(),
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    if let Some([url, federation, index]) = arguments.part.as_deref() {
        let part = Part::new(url, federation, index.parse()?)?;
        return take_part(arguments, part).with_context(|| format!("federate {index}"));
    }
    let processes = arguments.federations * arguments.workload.federates();
    ensure!(processes <= MAX_PROCESSES, "that would take {processes} processes, and the limit is {MAX_PROCESSES}");
    // Each process needs two pipes. If the limit stays too low, starting one says so.
    _ = rlimit::increase_nofile_limit(u64::MAX);
    let relay = match arguments.workload {
        Workload::Relay(pattern) => {
            ensure!(arguments.federations == 1, "a relay serves one federation");
            Some(relay::start(&arguments.url, pattern)?)
        }
        _ => None,
    };
    let report = crew::measure(relay.as_deref().unwrap_or(&arguments.url), arguments)?;
    Ok(writeln!(std::io::stdout(), "{}", if arguments.json { report.json() } else { report.line() })?)
}
