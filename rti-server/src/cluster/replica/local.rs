//! What applying the log does on this node alone.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::Replica;
use crate::cluster::history::Frames;
use crate::cluster::ledger::{Chore, Node, Seat, Verdict};
use crate::cluster::record::Record;
use crate::engine::{Output, SessionKey};
use crate::session::Port;

/// What is left for the driver to do after a message.
#[derive(Default)]
pub(super) struct Tasks {
    pub(super) chores: Vec<Chore>,
    /// The checksums of this replica's last checkpoints.
    pub(super) checksums: Vec<(u64, u32)>,
    pub(super) has_diverged: bool,
    pub(super) wake_at: Option<Duration>,
    held: Vec<Arc<Port>>,
}

pub(super) struct Local<'a> {
    pub(super) replica: &'a Replica,
    pub(super) ports: &'a mut FxHashMap<SessionKey, Arc<Port>>,
    pub(super) tasks: &'a mut Tasks,
}

impl Node for Local<'_> {
    fn seat(&mut self, writer: u64, key: SessionKey, seat: Option<&Seat>) {
        let outgoing = self.replica.outgoing.lock();
        let own =
            outgoing.expected.front().map(|(expectation, _)| expectation).filter(|_| writer == self.replica.writer);
        let former = self.ports.remove(&key);
        if let Some((expectation, (port, seat))) = own.and_then(|own| Some((own, own.port.as_ref().zip(seat)?))) {
            expectation.resumes_after.into_iter().for_each(|received| port.go_on_from(&seat.progress, received));
            port.take_seat(seat.vacated.is_none(), seat.observes);
            self.ports.insert(key, port.clone());
        }
        // The session has resumed elsewhere, or has been given up for lost.
        let is_its_own_doing =
            |former: &Arc<Port>| own.and_then(|own| own.port.as_ref()).is_some_and(|it| Arc::ptr_eq(it, former));
        former.filter(|former| !is_its_own_doing(former)).into_iter().for_each(|former| former.evict());
    }

    fn deliver(&mut self, key: SessionKey, outputs: &[Output], scratch: &[u8]) {
        self.ports.get(&key).into_iter().for_each(|port| _ = port.deliver(outputs, scratch));
    }

    fn answer(&mut self, key: SessionKey, frames: &Frames) {
        self.ports.get(&key).into_iter().for_each(|port| port.release(frames, None));
    }

    fn hold(&mut self, key: Option<SessionKey>) {
        match key {
            None => self.tasks.held.drain(..).for_each(|port| _ = port.hold(false)),
            Some(key) => self.tasks.held.extend(self.ports.get(&key).filter(|port| !port.hold(true)).cloned()),
        }
    }

    fn log(&mut self, writer: u64, line: String) {
        if writer == self.replica.writer {
            tracing::info!(federation = self.replica.host.name.as_str(), "{line}");
        }
    }

    fn assign(&mut self, writer: u64, chore: &Chore) {
        self.tasks.chores.extend((writer == self.replica.writer).then(|| chore.clone()));
    }

    fn compare(&mut self, sequence: u64, checksum: u32) {
        self.tasks.has_diverged |= self.tasks.checksums.iter().any(|(at, own)| *at == sequence && *own != checksum);
    }

    fn finish(&mut self, writer: u64, verdict: Verdict) {
        let own = (writer == self.replica.writer).then(|| self.replica.outgoing.lock().expected.pop_front()).flatten();
        let Some((expectation, bytes)) = own else { return };
        if let Some(port) = expectation.port {
            port.note_applied(bytes, expectation.taken.filter(|_| verdict == Verdict::Applied));
        }
        expectation.verdict.into_iter().for_each(|waiter| _ = waiter.send(verdict.clone()));
    }
}

impl Tasks {
    /// A tick is only a chance for the engine to look at the time, so it does no harm that every replica writes one.
    pub(super) fn tick_if_due(&mut self, replica: &Replica) {
        if self.wake_at.take_if(|due| *due <= replica.host.age()).is_some() {
            replica.tell(&Record::Tick);
        }
    }
}
