//! Logical time as a federate sees it, in whole ticks.

use rti_proto::{EncodedTime, TimeImplementation};

/// A time, and whether that time itself is ruled out.
pub(super) type Edge = (i64, bool);

/// In float time a tick is a quarter, which keeps every sum exact.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ticks(pub(super) TimeImplementation);

impl Ticks {
    pub(super) fn encode(self, ticks: i64) -> Option<EncodedTime> {
        let is_float = self.0 == TimeImplementation::Float64;
        Some(EncodedTime::from_bits(if is_float { (ticks as f64 / 4.0).to_bits() as i64 } else { ticks }))
    }

    pub(super) fn decode(self, time: Option<EncodedTime>) -> i64 {
        let bits = time.unwrap().bits().unwrap();
        if self.0 == TimeImplementation::Float64 { (f64::from_bits(bits as u64) * 4.0) as i64 } else { bits }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Wait {
    Step { available: bool },
    Event { available: bool },
    Flush,
    Regulation,
}

impl Wait {
    pub(super) fn is_final(self) -> bool {
        matches!(self, Self::Step { available: false } | Self::Event { available: false })
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Clock {
    pub(super) time: i64,
    pub(super) lookahead: Option<i64>,
    pub(super) constrained: bool,
    pub(super) wants_constraint: bool,
    pub(super) asynchronous: bool,
    pub(super) waiting: Option<(Wait, i64)>,
    /// It has promised to send nothing earlier.
    pub(super) promise: Edge,
    /// It has been promised that nothing earlier arrives.
    pub(super) past: Edge,
    /// Whether a message has arrived during the pending request.
    pub(super) woken: bool,
    pub(super) optimistic: i64,
}

impl Clock {
    pub(super) fn is_idle(&self) -> bool {
        self.waiting.is_none() && !self.wants_constraint
    }

    /// Whether receive-order messages may still be waiting.
    pub(super) fn may_hold(&self) -> bool {
        self.constrained && !self.asynchronous && self.waiting.is_none_or(|(wait, _)| wait == Wait::Regulation)
    }

    /// The earliest that it could send once it is granted a time that is no earlier than `edge`.
    pub(super) fn floor_from(&self, edge: Edge, is_final: bool) -> Edge {
        let lookahead = self.lookahead.unwrap_or_default();
        self.promise.max((edge.0 + lookahead, edge.1 || (lookahead == 0 && is_final)))
    }

    fn is_wakeable(&self) -> bool {
        self.constrained && matches!(self.waiting, Some((Wait::Event { .. }, _)))
    }

    fn own_bound(&self, head: Option<i64>) -> Option<Edge> {
        self.lookahead.map(|_| match self.waiting {
            Some((wait @ Wait::Step { .. }, to)) => self.floor_from((to, false), wait.is_final()),
            Some((wait @ Wait::Event { .. }, to)) => {
                self.floor_from((head.unwrap_or(to).min(to), false), wait.is_final())
            }
            _ => self.promise,
        })
    }
}

/// Each federate's GALT, given its clock and its earliest queued message. Bounds are lowered until none changes, where
/// the engine takes one pass.
pub(super) fn galts(federates: &[(&Clock, Option<i64>)]) -> Vec<Option<Edge>> {
    let mut bounds: Vec<_> = federates.iter().map(|(clock, head)| clock.own_bound(*head)).collect();
    loop {
        let others = |own| bounds.iter().enumerate().filter(|(other, _)| *other != own).filter_map(|(_, b)| *b).min();
        let galts: Vec<_> = (0..bounds.len()).map(others).collect();
        let before = bounds.clone();
        for (((clock, _), bound), galt) in federates.iter().zip(&mut bounds).zip(&galts) {
            if let (true, Some((wait, _)), Some(bound), Some(galt)) = (clock.is_wakeable(), clock.waiting, bound, galt)
            {
                *bound = clock.floor_from(*galt, wait.is_final()).min(*bound);
            }
        }
        if bounds == before {
            return galts;
        }
    }
}
