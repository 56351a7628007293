//! The world's logical time: each request and its grant as one wait.

use rti_proto::{LogicalTime, LogicalTimeInterval};
use serde::{Deserialize, Serialize};

use super::World;
use crate::{Callback, Result};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Clock {
    now: LogicalTime,
    /// The earliest timestamp while the federate regulates. A shorter lookahead does not lower it.
    floor: Option<LogicalTime>,
    lookahead: Option<LogicalTimeInterval>,
    pub(super) is_constrained: bool,
    /// The time of the request that is pending.
    requested: Option<LogicalTime>,
}

fn later(left: LogicalTime, right: LogicalTime) -> LogicalTime {
    if right > left { right } else { left }
}

impl Clock {
    pub(super) fn at(now: LogicalTime) -> Self {
        Self { now, floor: None, lookahead: None, is_constrained: false, requested: None }
    }

    #[inline]
    pub(super) fn earliest_timestamp(&self) -> Option<LogicalTime> {
        let earliest = self.requested.unwrap_or(self.now).checked_add(self.lookahead?)?;
        Some(later(earliest, self.floor.unwrap_or(earliest)))
    }

    /// Gives the callback back unless it ends a request.
    pub(super) fn take(&mut self, callback: Callback) -> Option<Callback> {
        let (Callback::TimeAdvanceGrant { time }
        | Callback::TimeRegulationEnabled { time }
        | Callback::TimeConstrainedEnabled { time }
        | Callback::FlushQueueGrant { time, .. }) = callback
        else {
            return Some(callback);
        };
        (self.now, self.requested) = (time, None);
        None
    }
}

/// Logical time. The managers in [`time`](crate::time) make loops of these.
impl World {
    /// The time that the federate was last granted.
    pub fn time(&self) -> LogicalTime {
        self.clock.now
    }

    /// Whether the federate is constrained.
    pub fn is_constrained(&self) -> bool {
        self.clock.is_constrained
    }

    /// The earliest timestamp that the federate may send, if it regulates.
    pub fn earliest_timestamp(&self) -> Option<LogicalTime> {
        self.clock.earliest_timestamp()
    }

    /// Makes the federate regulating, or changes its lookahead. Gives the time that it starts from.
    pub async fn regulate(&mut self, lookahead: impl Into<LogicalTimeInterval>) -> Result<LogicalTime> {
        let lookahead = lookahead.into();
        self.await_grant().await?;
        if self.clock.lookahead.is_some() {
            self.federate.modify_lookahead(lookahead).await?;
            self.clock.floor = self.clock.earliest_timestamp();
        } else {
            self.federate.enable_time_regulation(lookahead).await?;
            self.clock.requested = Some(self.clock.now);
        }
        self.clock.lookahead = Some(lookahead);
        self.await_grant().await
    }

    /// Makes the federate stop regulating.
    pub async fn stop_regulating(&mut self) -> Result<()> {
        self.federate.disable_time_regulation().await?;
        (self.clock.lookahead, self.clock.floor) = (None, None);
        Ok(())
    }

    /// Makes the federate constrained, so that timestamped messages come in the order of their times. Others still
    /// come as soon as they can, whether or not it is advancing.
    pub async fn constrain(&mut self) -> Result<LogicalTime> {
        self.await_grant().await?;
        self.federate.enable_time_constrained().await?;
        (self.clock.requested, self.clock.is_constrained) = (Some(self.clock.now), true);
        match self.federate.enable_asynchronous_delivery().await {
            Err(error) if error.kind() != rti_proto::ExceptionKind::AsynchronousDeliveryAlreadyEnabled => Err(error),
            _ => self.await_grant().await,
        }
    }

    /// Makes the federate stop being constrained.
    pub async fn stop_constraining(&mut self) -> Result<()> {
        self.federate.disable_time_constrained().await?;
        self.clock.is_constrained = false;
        Ok(())
    }

    /// Sends what has changed, stamped with this time if the lookahead allows, and advances to it. The proxies then
    /// show that time. It gives the new time, which is another only if a restore has come in between.
    pub async fn advance_to(&mut self, time: impl Into<LogicalTime>) -> Result<LogicalTime> {
        self.advance(time.into(), false).await
    }

    /// Sends what has changed, and advances to the time of the next timestamped message, or to `limit` if none comes
    /// before it. Gives the new time.
    pub async fn advance_to_next_message(&mut self, limit: impl Into<LogicalTime>) -> Result<LogicalTime> {
        self.advance(limit.into(), true).await
    }

    /// Waits for the grant of a request whose wait was given up, if there is one.
    pub(crate) async fn await_grant(&mut self) -> Result<LogicalTime> {
        self.work_until(|world| world.clock.requested.is_none().then_some(world.clock.now)).await
    }

    async fn advance(&mut self, to: LogicalTime, stops_at_messages: bool) -> Result<LogicalTime> {
        let restores = self.restores();
        loop {
            self.await_grant().await?;
            if self.restores() != restores {
                return Ok(self.clock.now);
            }
            match self.request(to, stops_at_messages).await {
                Ok(()) => return self.await_grant().await,
                Err(error) => self.outwait_saving(error).await?,
            }
        }
    }

    async fn request(&mut self, to: LogicalTime, stops_at_messages: bool) -> Result<()> {
        let stamp = self
            .clock
            .earliest_timestamp()
            .map(|earliest| if stops_at_messages { earliest } else { later(earliest, to) });
        self.send_changes_as(stamp, |_| {}).await?;
        // Without lookahead, the plain requests would forbid sending at the granted time.
        match (stops_at_messages, self.clock.lookahead.is_some_and(|lookahead| lookahead.as_f64() == 0.0)) {
            (false, false) => self.federate.time_advance_request(to).await,
            (false, true) => self.federate.time_advance_request_available(to).await,
            (true, false) => self.federate.next_message_request(to).await,
            (true, true) => self.federate.next_message_request_available(to).await,
        }?;
        self.clock.requested = Some(to);
        Ok(())
    }
}
