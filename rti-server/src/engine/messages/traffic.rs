//! Counts of what a federate has sent and received.

use rti_proto::TransportationTypeHandle;
use serde::{Deserialize, Serialize};

use crate::engine::Table;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(in crate::engine) enum Flow {
    Updates,
    Interactions,
    DirectedInteractions,
}

/// What one count is of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(in crate::engine) struct Tally {
    pub(in crate::engine) flow: Flow,
    /// The number of an object or interaction class handle.
    pub(in crate::engine) class: u32,
    pub(in crate::engine) transportation: TransportationTypeHandle,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct Counts(pub(in crate::engine) Table<Tally, u64>);

impl Counts {
    pub(in crate::engine) fn total(&self, flow: Flow) -> u64 {
        self.0.iter().filter(|(tally, _)| tally.flow == flow).map(|(_, count)| count).sum()
    }

    #[inline]
    pub(super) fn add(&mut self, tally: Tally) {
        // Most federates send a few kinds of message, which a scan finds sooner than a hash.
        match self.0.iter_mut().take(4).find(|(known, _)| **known == tally) {
            Some((_, count)) => *count += 1,
            None => *self.0.entry(tally).or_default() += 1,
        }
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct Traffic {
    pub(in crate::engine) sent: Counts,
    pub(in crate::engine) received: Counts,
    pub(in crate::engine) registered: u64,
    pub(in crate::engine) discovered: u64,
    pub(in crate::engine) deleted: u64,
    pub(in crate::engine) removed: u64,
}
