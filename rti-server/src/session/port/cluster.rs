//! The part of a port that only a cluster uses.

use rti_link::SendLog;
use rti_proto::frame::Sequence;
use tokio::time::Instant;

use super::{Port, PortState};
use crate::cluster::{Frames, Progress};

#[derive(Default)]
pub(in crate::session) struct ClusterSide {
    /// What the node has answered by itself. It is sent when it has been stored.
    pub(in crate::session) answers: Frames,
    /// The size of the session's records that are on their way through the log.
    pub(in crate::session) unapplied_bytes: usize,
    /// The size of those that have come through since the client was last told.
    pub(in crate::session) applied_bytes: usize,
    /// Whether its calls must wait for a receiver, on any node.
    pub(in crate::session) is_held: bool,
    /// Whether it must end on this node, without a word.
    pub(in crate::session) is_evicted: bool,
    pub(in crate::session) congested_since: Option<Instant>,
    lacks_history: bool,
    is_outdated: bool,
}

impl Port {
    /// Changes the port, and has its session look.
    fn change<T: Default>(&self, change: impl FnOnce(&mut ClusterSide, &mut SendLog) -> T) -> T {
        let result = match &mut *self.lock() {
            PortState { cluster: Some(side), log, .. } => change(side, log),
            _ => T::default(),
        };
        self.waker.wake();
        result
    }

    pub(in crate::session) fn enter_cluster(&self) {
        let mut state = self.lock();
        (state.cluster, state.log.counts_control_frames) = (Some(Box::default()), false);
    }

    pub(crate) fn evict(&self) {
        self.change(|side, _| side.is_evicted = true);
    }

    /// Evicts a session that has resumed on this same node. Gives since when it has been stalled, for the new one.
    pub(in crate::session) fn hand_over(&self) -> Option<Instant> {
        self.evict();
        self.change(|side, _| side.congested_since)
    }

    /// Gives whether it was held before.
    pub(crate) fn hold(&self, is_held: bool) -> bool {
        self.change(|side, _| std::mem::replace(&mut side.is_held, is_held))
    }

    pub(crate) fn note_written(&self, bytes: usize) {
        self.lock().cluster.iter_mut().for_each(|side| side.unapplied_bytes += bytes);
    }

    /// The client may forget its frames up to `taken`, since any node can go on from there.
    pub(crate) fn note_applied(&self, bytes: usize, taken: Option<Sequence>) {
        self.change(|side, log| {
            (side.unapplied_bytes, side.applied_bytes) = (side.unapplied_bytes - bytes, side.applied_bytes + bytes);
            log.last_received = taken.or(log.last_received);
        });
    }

    /// Queues frames that have been stored.
    pub(crate) fn release(&self, frames: &Frames, taken: Option<Sequence>) {
        self.change(|_, log| {
            log.last_received = taken.or(log.last_received);
            frames.iter().for_each(|(kind, word, body)| _ = log.push(kind, &[word][..kind.words()], body));
        });
    }

    /// Starts a new port with what its client has missed.
    pub(crate) fn go_on_from(&self, progress: &Progress, received: Option<Sequence>) {
        let missed = progress.history.after(received);
        self.change(|side, log| {
            *log = SendLog::new(self.id, missed.as_ref().map(|(first, _)| *first).unwrap_or_default());
            (log.counts_control_frames, side.lacks_history) = (false, missed.is_none());
            side.is_outdated = missed.is_none() && progress.history.is_outdated(received);
        });
        self.release(&missed.unwrap_or_default().1, progress.taken);
    }

    /// Whether its resume was an attempt that the client has given up, and has since made elsewhere.
    pub(in crate::session) fn is_outdated(&self) -> bool {
        self.change(|side, _| side.is_outdated)
    }

    /// The last of the client's frames that is stored, and whether the client has missed frames that are not.
    pub(in crate::session) fn stored_position(&self) -> (Option<Sequence>, bool) {
        self.change(|side, log| (log.last_received, side.lacks_history))
    }

    /// Also gives how much is on its way through the log, and whether the session is a member.
    pub(in crate::session) fn take_answers(&self) -> (Frames, usize, bool) {
        let state = &mut *self.lock();
        let side = state.cluster.as_mut().map(|side| (std::mem::take(&mut side.answers), side.unapplied_bytes));
        let (answers, unapplied) = side.unwrap_or_default();
        (answers, unapplied, state.seated)
    }

    /// Whether no answer is still on its way to being stored.
    pub(in crate::session) fn is_settled(&self) -> bool {
        self.lock().cluster.as_ref().is_none_or(|side| side.unapplied_bytes == 0 && side.answers.is_empty())
    }
}
