//! Logical time, and the callback loops that the commands' federates share.

use anyhow::{Result, bail};
use federate_sdk::{Callback, Federate, LogicalTime};
use serde::{Deserialize, Serialize};

/// A logical time that is stored as a plain number.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Time {
    Integer(i64),
    Float(f64),
}

impl Time {
    /// Times of one kind are in the order of their bits.
    pub fn to_bits(self) -> i64 {
        LogicalTime::from(self).to_bits()
    }
}

impl From<LogicalTime> for Time {
    fn from(time: LogicalTime) -> Self {
        match time.implementation() {
            federate_sdk::TimeImplementation::Float64 => Self::Float(time.as_f64()),
            _ => Self::Integer(time.to_bits()),
        }
    }
}

impl From<Time> for LogicalTime {
    fn from(time: Time) -> Self {
        match time {
            Time::Integer(time) => time.into(),
            Time::Float(time) => time.into(),
        }
    }
}

impl std::fmt::Display for Time {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Integer(time) => write!(formatter, "{time}"),
            Self::Float(time) if *time >= 1e15 => write!(formatter, "{time:.3e}"),
            Self::Float(time) => write!(formatter, "{time}"),
        }
    }
}

/// The next callback of a federate that is not expected to leave.
#[inline]
pub async fn next(federate: &Federate) -> Result<Callback> {
    match federate.next_callback().await? {
        Some(Callback::ConnectionLost { fault }) => bail!("the connection was lost: {fault}"),
        Some(callback) => Ok(callback),
        None => bail!("{} has been resigned", federate.name()),
    }
}

/// Handles callbacks up to the one that ends the pending time request.
pub async fn until_granted(federate: &Federate, mut handle: impl FnMut(Callback) -> Result<()>) -> Result<()> {
    loop {
        match next(federate).await? {
            Callback::TimeAdvanceGrant { .. }
            | Callback::TimeRegulationEnabled { .. }
            | Callback::TimeConstrainedEnabled { .. } => return Ok(()),
            other => handle(other)?,
        }
    }
}

/// Makes a federate regulating, with a lookahead of 1, and constrained.
pub async fn keep_in_step(federate: &Federate, mut handle: impl FnMut(Callback) -> Result<()>) -> Result<()> {
    federate.enable_time_regulation(1.0).await?;
    until_granted(federate, &mut handle).await?;
    federate.enable_time_constrained().await?;
    until_granted(federate, handle).await
}
