//! `rti bench`: starts a process for each federate, lines them up, and times them.
//!
//! The processes are this program again. They are paced over their standard input and output, so that pacing needs no
//! service of the RTI: each says `joined` and `ready`, is told `go`, says `finished`, and leaves when its input ends.

mod workloads;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use clap::value_parser;

/// A run that takes longer than this has hung.
const TIME_LIMIT: Duration = Duration::from_secs(120);

/// The pause between the last federate's declarations and the start.
const SETTLING: Duration = Duration::from_millis(500);

const MAX_FEDERATES: u64 = 1024;

#[derive(clap::Args)]
pub struct Arguments {
    /// The server, such as tcp://127.0.0.1 or grpc://127.0.0.1; RTI_TOKEN holds the token, if it needs one
    url: String,
    #[command(subcommand)]
    workload: Workload,
    /// Be one of a run's federates.
    #[arg(long, hide = true, global = true, requires = "federation")]
    federate: Option<u64>,
    #[arg(long, hide = true, global = true)]
    federation: Option<String>,
}

#[derive(Clone, Copy, clap::Subcommand)]
enum Workload {
    /// Round trips of one interaction between two federates.
    Latency {
        bytes: usize,
        #[arg(value_parser = value_parser!(u64).range(1..))]
        rounds: u64,
    },
    /// Reliable updates of 100 instances, from one publisher to each subscriber.
    Throughput {
        bytes: usize,
        #[arg(value_parser = value_parser!(u64).range(1..))]
        updates: u64,
        #[arg(value_parser = value_parser!(u64).range(1..MAX_FEDERATES))]
        subscribers: u64,
    },
    /// Time steps, in each of which every federate sends one update to all the others.
    Step {
        #[arg(value_parser = value_parser!(u64).range(2..=MAX_FEDERATES))]
        federates: u64,
        #[arg(value_parser = value_parser!(u64).range(1..))]
        steps: u64,
    },
    /// Registrations by one federate, each discovered by another.
    Register {
        #[arg(value_parser = value_parser!(u64).range(1..))]
        objects: u64,
    },
}

impl Workload {
    fn federates(self) -> u64 {
        match self {
            Self::Latency { .. } | Self::Register { .. } => 2,
            Self::Throughput { subscribers, .. } => 1 + subscribers,
            Self::Step { federates, .. } => federates,
        }
    }

    /// The result's line. `figures` are the first federate's own.
    fn line(self, seconds: f64, figures: &str) -> String {
        let rate = |count: u64| count as f64 / seconds;
        match self {
            Self::Latency { bytes, .. } => format!("test=latency bytes={bytes} {figures}"),
            Self::Throughput { bytes, updates, subscribers } => {
                format!(
                    "test=throughput bytes={bytes} subscribers={subscribers} reflects_per_s={:.0}",
                    rate(updates * subscribers)
                )
            }
            Self::Step { federates, steps } => {
                format!("test=step federates={federates} steps_per_s={:.0}", rate(steps))
            }
            Self::Register { objects } => {
                format!("test=register objects={objects} discoveries_per_s={:.0}", rate(objects))
            }
        }
    }
}

/// A federate's index, and a line that it has said or `None` for its end.
type Report = (u64, Option<String>);

/// The federates' processes. Those that still run when it is dropped are ended.
struct Crew {
    processes: Vec<Child>,
    sender: Sender<Report>,
    reports: Receiver<Report>,
    deadline: Instant,
}

impl Crew {
    fn start(&mut self, federation: &str) -> Result<()> {
        let index = self.processes.len() as u64;
        let mut command = Command::new(std::env::current_exe()?);
        command.args(std::env::args_os().skip(1)).args(["--federate", &index.to_string(), "--federation", federation]);
        let mut process =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().context("cannot start a federate")?;
        let (output, sender) = (process.stdout.take().context("a federate has no output")?, self.sender.clone());
        self.processes.push(process);
        std::thread::spawn(move || {
            let lines = BufReader::new(output).lines().map_while(Result::ok).map(Some);
            lines.chain([None]).try_for_each(|line| sender.send((index, line)))
        });
        Ok(())
    }

    /// Waits for the next line, which is no failure.
    fn hear(&self) -> Result<(u64, String)> {
        let patience = self.deadline.saturating_duration_since(Instant::now());
        let (index, line) =
            self.reports.recv_timeout(patience).map_err(|_| anyhow!("the run did not end within {TIME_LIMIT:?}"))?;
        Ok((index, line.with_context(|| format!("federate {index} failed, so there is no figure"))?))
    }

    fn measure(&mut self, workload: Workload) -> Result<String> {
        let federation = format!("bench{}", std::process::id());
        self.start(&federation)?;
        let mut ready = 0;
        while ready < workload.federates() {
            match self.hear()?.1.as_str() {
                "ready" => ready += 1,
                _ if (self.processes.len() as u64) < workload.federates() => self.start(&federation)?,
                _ => {}
            }
        }
        std::thread::sleep(SETTLING);
        let (start, mut figures) = (Instant::now(), String::new());
        // The first federate sends first, so it is told last.
        for input in self.processes.iter_mut().rev().filter_map(|process| process.stdin.as_mut()) {
            input.write_all(b"go\n").map_err(|error| anyhow!("a federate has gone: {error}"))?;
        }
        for _ in 0..workload.federates() {
            if let (0, line) = self.hear()? {
                line.trim_start_matches("finished ").clone_into(&mut figures);
            }
        }
        let seconds = start.elapsed().as_secs_f64();
        // The first federate destroys the federation, so it leaves last.
        for (index, process) in self.processes.iter_mut().enumerate().rev() {
            if !process.wait()?.success() {
                bail!("federate {index} failed as it left, so there is no figure");
            }
        }
        Ok(workload.line(seconds, &figures))
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        for process in &mut self.processes {
            _ = process.kill();
            _ = process.wait();
        }
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    if let (Some(index), Some(federation)) = (arguments.federate, &arguments.federation) {
        return workloads::take_part(&arguments.url, federation, index, arguments.workload)
            .with_context(|| format!("federate {index}"));
    }
    let (sender, reports) = mpsc::channel();
    let line = Crew { processes: Vec::new(), sender, reports, deadline: Instant::now() + TIME_LIMIT }
        .measure(arguments.workload)?;
    Ok(writeln!(std::io::stdout(), "{line}")?)
}
