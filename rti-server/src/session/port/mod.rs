//! The side of a session that other tasks reach: its outgoing frames, and orders for it.
//!
//! A port's lock is taken last and held briefly: nothing else is locked under it.

mod cluster;

use std::task::{Context, Waker};

use futures_util::task::AtomicWaker;
use parking_lot::{Mutex, MutexGuard};
use rti_link::SendLog;
use rti_proto::frame::{FrameKind, Sequence};

use self::cluster::ClusterSide;
use super::wire::Resume;
use crate::engine::{Body, Output, SessionKey};

/// Best-effort data beyond this much is dropped, rather than slow its senders.
const MAX_DATAGRAM_BYTES: usize = 4 << 20;

pub(crate) struct Port {
    pub(crate) key: SessionKey,
    id: u64,
    congested_bytes: usize,
    state: Mutex<PortState>,
    /// Wakes the session's own task.
    pub(super) waker: AtomicWaker,
}

pub(super) struct PortState {
    pub(super) log: SendLog,
    /// Whether the session is a member of a federation.
    pub(super) seated: bool,
    /// Whether it is an observer there, whose backlog slows no sender.
    pub(super) observes: bool,
    /// Whether it has no connection, and waits to resume.
    pub(super) absent: bool,
    /// Why the session must end, if it must.
    pub(super) expelled: Option<String>,
    /// A new connection that wants to take the session over.
    pub(super) resume: Option<Resume>,
    /// The sessions that wait for this one's backlog to shrink.
    slowed: Vec<Waker>,
    closed: bool,
    pub(super) cluster: Option<Box<ClusterSide>>,
}

impl Port {
    pub(super) fn new(key: SessionKey, id: u64, congested_bytes: usize) -> Self {
        // Some clients wait for ever unless the server's numbers start at 1.
        let log = SendLog::new(id, Sequence::new(1));
        let state = PortState {
            log,
            seated: false,
            observes: false,
            absent: false,
            expelled: None,
            resume: None,
            slowed: Vec::new(),
            closed: false,
            cluster: None,
        };
        Self { key, id, congested_bytes, state: Mutex::new(state), waker: AtomicWaker::new() }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, PortState> {
        self.state.lock()
    }

    /// Its unsent bytes, and whether it has a connection.
    pub(crate) fn condition(&self) -> (usize, bool) {
        let state = self.lock();
        (state.log.unsent_bytes(), !state.absent)
    }

    pub(crate) fn take_seat(&self, is_member: bool, observes: bool) {
        let mut state = self.lock();
        (state.seated, state.observes) = (is_member, observes);
    }

    /// Ends the session, and gives the federate this reason.
    pub(crate) fn expel(&self, reason: &str) {
        self.lock().expelled.get_or_insert_with(|| reason.to_owned());
        self.waker.wake();
    }

    /// Queues the engine's outputs, and gives whether too much is now unsent.
    pub(crate) fn deliver(&self, outputs: &[Output], scratch: &[u8]) -> bool {
        let mut state = self.lock();
        if state.closed {
            return false;
        }
        let PortState { log, seated, .. } = &mut *state;
        let push = |log: &mut SendLog, kind, body: &Body| match body {
            Body::Shared(bytes) => log.push_shared(kind, bytes),
            Body::Scratch(_) => _ = log.push(kind, &[], body.bytes(scratch)),
        };
        for output in outputs {
            match output {
                Output::Response(call, body) => {
                    _ = log.push(FrameKind::CallResponse, &[call.get()], body.bytes(scratch))
                }
                Output::BestEffort(_) if log.datagram_bytes() > MAX_DATAGRAM_BYTES => {}
                Output::BestEffort(body) if log.push_datagram(body.bytes(scratch)) => {}
                Output::Callback(body) | Output::BestEffort(body) => push(log, FrameKind::CallbackRequest, body),
                Output::Notice(body) => push(log, FrameKind::Notice, body),
                Output::Unseated => *seated = false,
            }
        }
        let congested = self.is_congested(&state) && !state.observes;
        drop(state);
        self.waker.wake();
        congested
    }

    pub(super) fn is_congested(&self, state: &PortState) -> bool {
        !state.closed && state.log.unsent_bytes() > self.congested_bytes
    }

    /// Whether a sender must still wait. If so, it is woken when it need not.
    pub(super) fn holds_back(&self, context: &Context<'_>) -> bool {
        let mut state = self.lock();
        let congested = self.is_congested(&state);
        if congested && !state.slowed.iter().any(|waker| waker.will_wake(context.waker())) {
            state.slowed.push(context.waker().clone());
        }
        congested
    }

    pub(super) fn wake_senders_if_relieved(&self, state: &mut PortState) {
        if !self.is_congested(state) {
            state.slowed.drain(..).for_each(Waker::wake);
        }
    }

    /// The session is ending, so it holds nobody back and cannot be resumed. Gives a resume that came too late.
    pub(super) fn close(&self) -> Option<Resume> {
        let mut state = self.lock();
        state.closed = true;
        self.wake_senders_if_relieved(&mut state);
        state.resume.take()
    }

    /// Hands a new connection to the session's task, or gives it back if the session has ended.
    pub(super) fn offer(&self, resume: Resume) -> Option<Resume> {
        let mut state = self.lock();
        if state.closed {
            return Some(resume);
        }
        state.resume = Some(resume);
        drop(state);
        self.waker.wake();
        None
    }
}
