//! One federate's logical time: where it is, what it has promised, and what it waits for.

use std::time::Duration;

use rti_proto::TimeImplementation;
use rti_proto::partita::TimeState;
use serde::{Deserialize, Serialize};

use super::{Bound, Time};

/// The requests that end in a callback with a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::engine) enum Advance {
    Time,
    TimeAvailable,
    NextMessage,
    NextMessageAvailable,
    FlushQueue,
    /// The jump that enabling regulation may need.
    Regulation,
    /// The wait that enabling constraint may need.
    Constraint,
}

impl Advance {
    /// Whether the grant means that nothing more comes at the granted time.
    pub(in crate::engine) fn closes_its_time(self) -> bool {
        matches!(self, Self::Time | Self::NextMessage)
    }

    /// Whether a message can bring the grant forward.
    pub(super) fn stops_at_messages(self) -> bool {
        matches!(self, Self::NextMessage | Self::NextMessageAvailable)
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(in crate::engine) struct Request {
    pub(in crate::engine) advance: Advance,
    pub(in crate::engine) to: Time,
}

impl Request {
    /// The time that would be granted, given the earliest queued message.
    pub(super) fn target(self, head: Option<Time>) -> Time {
        head.filter(|_| self.advance.stops_at_messages()).map_or(self.to, |head| head.min(self.to))
    }

    /// The bound that all other regulators must have reached for the grant.
    pub(super) fn grant_bound(self, head: Option<Time>) -> Bound {
        Bound { time: self.target(head), open: self.advance.closes_its_time() }
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct Clock {
    pub(in crate::engine) granted: Time,
    pub(in crate::engine) regulating: bool,
    pub(in crate::engine) constrained: bool,
    pub(in crate::engine) asynchronous: bool,
    pub(in crate::engine) request: Option<Request>,
    /// When it last made a request, or was granted one.
    #[serde(default)]
    pub(in crate::engine) since: Duration,
    /// The lookahead last asked for. The actual one is larger while an earlier promise still holds.
    pub(super) lookahead: Time,
    /// While it regulates, it will never send below this. It never falls.
    pub(in crate::engine) promise: Bound,
    /// While it is constrained, it must never get a message below this.
    pub(in crate::engine) horizon: Bound,
    /// The optimistic time of its last flush, below which it may not request.
    pub(super) optimistic: Time,
    /// Its entries in the schedule.
    pub(super) offer: Option<Bound>,
    pub(super) need: Option<Bound>,
}

impl Clock {
    pub(in crate::engine) fn is_advancing(&self) -> bool {
        self.request.is_some_and(|request| request.advance != Advance::Constraint)
    }

    /// Whether receive-order messages must wait.
    #[inline]
    pub(in crate::engine) fn holds_messages(&self) -> bool {
        self.constrained && !self.asynchronous && !self.is_advancing()
    }

    /// The send floor that being at `time` after such a request gives.
    pub(super) fn floor_at(&self, time: Time, advance: Advance, kind: TimeImplementation) -> Bound {
        let sum = time.plus(self.lookahead, kind);
        // A lookahead that is lost in a float's rounding is a zero lookahead.
        self.promise.max(Bound { time: sum, open: sum == time && advance.closes_its_time() })
    }

    /// The earliest timestamp that the federate may send now.
    pub(in crate::engine) fn send_floor(&self, kind: TimeImplementation) -> Bound {
        self.request.map_or(self.promise, |request| self.floor_at(request.to, request.advance, kind))
    }

    pub(in crate::engine) fn actual_lookahead(&self, kind: TimeImplementation) -> Time {
        let from = self.request.map_or(self.granted, |request| request.to);
        let promised = self.promise.time > from.plus(self.lookahead, kind);
        if promised { self.promise.time.minus(from, kind) } else { self.lookahead }
    }

    pub(in crate::engine) fn notice(&self, kind: TimeImplementation) -> TimeState {
        let floor = self.send_floor(kind);
        TimeState {
            regulating: self.regulating,
            lookahead: self.lookahead.0,
            floor: floor.time.0,
            floor_is_open: floor.open,
            earliest_request: self.granted.max(self.optimistic).0,
            busy: self.request.is_some(),
        }
    }
}
