//! The callback loops that the demo's and the benchmark's federates share.

use anyhow::{Result, bail};
use federate_sdk::{Callback, Federate};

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
