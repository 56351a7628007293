//! What a server process has used, as Linux tells it.

use std::time::Duration;

use anyhow::{Context, Result};

/// The unit of `/proc/PID/stat`, which is the same on every Linux.
const TICK: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
pub(super) struct Load {
    pub(super) processor_time: Duration,
    pub(super) megabytes: f64,
    /// Since the process started.
    pub(super) peak_megabytes: f64,
}

impl Load {
    pub(super) fn of(process: u32) -> Result<Self> {
        Self::read(process).with_context(|| format!("cannot read /proc/{process}: is that the server's process id?"))
    }

    fn read(process: u32) -> Option<Self> {
        let file = |name| std::fs::read_to_string(format!("/proc/{process}/{name}")).ok();
        let (stat, status) = (file("stat")?, file("status")?);
        // The user's and the system's time, counted from the field after the program's name.
        let times = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
        let ticks: u32 = times.map(|ticks| ticks.parse::<u32>().ok()).sum::<Option<_>>()?;
        let megabytes = |key| {
            let line = status.lines().find_map(|line| line.strip_prefix(key))?;
            Some(line.trim().strip_suffix(" kB")?.parse::<f64>().ok()? * 1024.0 / 1e6)
        };
        Some(Self {
            processor_time: TICK * ticks,
            megabytes: megabytes("VmRSS:")?,
            peak_megabytes: megabytes("VmHWM:")?,
        })
    }
}
