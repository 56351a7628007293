//! Messages: updates, interactions and removals, from the sender's call to each receiver's callback.

mod deletion;
mod handling;
mod inbox;
mod interaction;
mod passel;
mod plain;
mod retraction;
mod traffic;
mod update;

use std::collections::BTreeSet;
use std::sync::Arc;

use rti_proto::catalog::quoted;
use rti_proto::{EncodedTime, FederateHandle, InteractionClassHandle, MessageRetractionHandle, exception};
use serde::{Deserialize, Serialize};

pub(super) use self::handling::{Change, Handling};
pub(super) use self::inbox::Inbox;
pub(super) use self::retraction::Retractables;
pub(super) use self::traffic::{Flow, Tally, Traffic};
use super::time::Time;
use super::{Federation, Outcome, Table};

/// The subscribers that an interaction class reaches, each with the class that it arrives as.
type Route = Arc<[(FederateHandle, InteractionClassHandle)]>;

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Post {
    /// Counts passels, so that those with equal timestamps keep the order in which they were sent.
    last_passel: u64,
    /// The federates whose inbox is over its limit.
    pub(super) full: BTreeSet<FederateHandle>,
    /// Worked out on first use, and forgotten when a subscription changes.
    #[serde(skip)]
    routes: Table<InteractionClassHandle, Route>,
}

impl Post {
    pub(super) fn forget_routes(&mut self) {
        self.routes.clear();
    }
}

/// How a send or a delete was timed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Timing {
    pub(super) time: Option<EncodedTime>,
    /// The number that the SDK has already put in the retraction handle.
    pub(super) leased: Option<u64>,
}

/// A checked timing.
#[derive(Clone, Copy, Debug, Default)]
struct Timestamp {
    time: Option<Time>,
    /// Whether what prefers timestamp order is sent in it.
    ordered: bool,
}

impl Federation {
    /// Checks a send's time. The lookahead binds only what goes in timestamp order.
    #[inline]
    fn check_timestamp(&self, who: FederateHandle, timing: Timing, prefers_order: bool) -> Outcome<Timestamp> {
        let Some(time) = timing.time else { return Ok(Timestamp::default()) };
        let (kind, clock) = (self.time_implementation, &self.federates[&who].clock);
        let time = Time::decode(time, kind)?;
        let (ordered, floor) = (prefers_order && clock.regulating, clock.send_floor(kind));
        if ordered && !floor.allows(time) {
            let (time, floor, relation) =
                (time.value(kind), floor.time.value(kind), if floor.open { "after" } else { "at or after" });
            return Err(exception!(
                InvalidLogicalTime,
                "the timestamp {time} is too early: with its time and lookahead, the federate must send {relation} {floor}"
            ));
        }
        Ok(Timestamp { time: Some(time), ordered })
    }

    #[inline]
    fn issue_retraction(
        &mut self,
        who: FederateHandle,
        timestamp: Timestamp,
        timing: Timing,
    ) -> Option<MessageRetractionHandle> {
        timestamp
            .ordered
            .then(|| MessageRetractionHandle::new(who, timing.leased.unwrap_or_else(|| self.next_number())))
    }

    /// Refuses a message that would wait in an inbox which is over its limit. Slowing the sender would be no cure,
    /// because that would also hold back the time advance that empties the inbox.
    #[inline]
    fn ensure_room(&self, sender: FederateHandle, ordered: bool, reaches: impl Fn(FederateHandle) -> bool) -> Outcome {
        let would_wait = |who: &FederateHandle| ordered || self.federates[who].clock.holds_messages();
        let is_hit = |who: &&FederateHandle| {
            **who != sender && would_wait(who) && (self.switches.delay_subscription_evaluation || reaches(**who))
        };
        let Some(full) = self.post.full.iter().find(is_hit) else { return Ok(()) };
        Err(exception!(
            RTIinternalError,
            "the limit max_queued_bytes ({}) is reached: that much waits for {} to advance its time",
            self.limits.max_queued_bytes,
            quoted(&self.federates[full].name)
        ))
    }
}
