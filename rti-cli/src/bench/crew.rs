//! Starts the federates' processes, which are this program again, and paces and times them.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::Arguments;
use super::load::Load;
use super::part::{Findings, Word};
use super::report::Report;

/// A run in which no federate says anything for this long has hung.
const PATIENCE: Duration = Duration::from_secs(180);

/// The pause between the last federate's declarations and the start.
const SETTLING: Duration = Duration::from_millis(200);

const BAR_LENGTH: u64 = 1000;

/// A federate's index, and a line that it has said or `None` for its end.
type Line = (u64, Option<String>);

/// The federates' processes. Those that still run when it is dropped are ended.
struct Crew<'a> {
    url: &'a str,
    /// Each with its federate's index.
    processes: Vec<(u64, Child)>,
    sender: Sender<Line>,
    lines: Receiver<Line>,
    bar: ProgressBar,
    server: Option<u32>,
    report: Report,
}

impl Crew<'_> {
    fn start(&mut self, federation: &str, index: u64) -> Result<()> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(std::env::args_os().skip(1)).args(["--part", self.url, federation, &index.to_string()]);
        let mut process =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().context("cannot start a federate")?;
        let (output, sender) = (process.stdout.take().context("a federate has no output")?, self.sender.clone());
        self.processes.push((index, process));
        let listen = move || {
            let lines = BufReader::new(output).lines().map_while(Result::ok).map(Some);
            lines.chain([None]).try_for_each(|line| sender.send((index, line)))
        };
        std::thread::Builder::new().spawn(listen).context("cannot listen to a federate")?;
        Ok(())
    }

    /// Waits until this many federates have reached their next point, and gives the findings if that is the end.
    fn hear_from(&mut self, mut federates: usize) -> Result<Vec<Findings>> {
        let mut findings = Vec::new();
        while federates > 0 {
            let (index, line) =
                self.lines.recv_timeout(PATIENCE).map_err(|_| anyhow!("nothing has happened for {PATIENCE:?}"))?;
            let line = line.with_context(|| format!("federate {index} failed, so there is no figure"))?;
            match serde_json::from_str(&line)? {
                Word::Progress(done) => self.bar.set_position((done * BAR_LENGTH as f64) as u64),
                Word::Interval(figures) => self.report.add_interval(figures, self.load()?),
                Word::Ready => federates -= 1,
                Word::Finished(found) => {
                    findings.push(found);
                    federates -= 1;
                }
            }
        }
        Ok(findings)
    }

    /// The first federates send first, so they are told last.
    fn say_go(&mut self) -> Result<()> {
        let mut inputs = self.processes.iter_mut().rev().filter_map(|(_, process)| process.stdin.as_mut());
        inputs.try_for_each(|input| input.write_all(b"go\n")).map_err(|error| anyhow!("a federate has gone: {error}"))
    }

    fn load(&self) -> Result<Option<Load>> {
        self.server.map(Load::of).transpose()
    }

    fn run_stages(&mut self) -> Result<()> {
        self.hear_from(self.processes.len())?;
        self.bar.set_message("measuring");
        loop {
            self.bar.reset();
            std::thread::sleep(SETTLING);
            let (before, start) = (self.load()?, Instant::now());
            self.say_go()?;
            let findings = self.hear_from(self.processes.len())?;
            self.report.stages.push(start.elapsed());
            if !findings.is_empty() {
                return self.report.conclude(findings, before.zip(self.load()?));
            }
        }
    }

    /// The first federates destroy the federations, so they leave last.
    fn dismiss(&mut self) -> Result<()> {
        self.bar.set_message("leaving");
        for (index, process) in self.processes.iter_mut().rev() {
            if !process.wait()?.success() {
                bail!("federate {index} failed as it left, so there is no figure");
            }
        }
        Ok(())
    }
}

impl Drop for Crew<'_> {
    fn drop(&mut self) {
        for (_, process) in &mut self.processes {
            _ = process.kill();
            _ = process.wait();
        }
    }
}

pub(super) fn measure(url: &str, arguments: &Arguments) -> Result<Report> {
    // It is drawn only on a terminal.
    let bar = ProgressBar::new(BAR_LENGTH).with_message("preparing").with_finish(ProgressFinish::AndClear);
    bar.set_style(ProgressStyle::with_template("{msg:9} {wide_bar} {percent:>3}% {elapsed}")?);
    bar.tick();
    let (sender, lines) = mpsc::channel();
    let report = Report::new(arguments.workload, arguments.federations)?;
    let mut crew = Crew { url, processes: Vec::new(), sender, lines, bar, server: arguments.server_pid, report };
    crew.load()?;
    // Runs on several machines may share a server.
    let names: Vec<_> = (0..arguments.federations).map(|_| format!("bench{:012x}", fastrand::u64(..1 << 48))).collect();
    names.iter().try_for_each(|name| crew.start(name, 0))?;
    crew.hear_from(names.len())?;
    crew.say_go()?;
    for index in 1..arguments.workload.federates() {
        names.iter().try_for_each(|name| crew.start(name, index))?;
    }
    crew.run_stages()?;
    crew.dismiss()?;
    Ok(crew.report.clone())
}
