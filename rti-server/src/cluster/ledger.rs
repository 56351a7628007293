//! What every replica of a federation holds beside its engine, and how the log changes both.
//!
//! Like the engine, this is deterministic and serializable. What only one node must do, it leaves to a [`Node`].

#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use rti_proto::frame::{FrameKind, Sequence};
use serde::{Deserialize, Serialize};

use super::history::Frames;
use super::record::{Call, Calls, Claim, Envelope, Progress, Record};
use crate::engine::{Effect, Federation, Input, Join, Output, SessionKey};

/// How many sessions that have moved or ended, and writers that have gone, are remembered. What their former nodes had
/// on its way to the log comes within moments of those nodes' return.
const REMEMBERED: usize = 4096;

/// A quiet federation's replicas compare their checksums this often.
const CHECKPOINT_PERIOD: Duration = Duration::from_secs(600);

/// A former member's seat is dropped after this long, if its node died before releasing it.
const VACANT_SEAT_PERIOD: Duration = Duration::from_secs(3600);

/// The engine's outputs are passed on whenever they have this size.
const OUTPUT_BYTES: usize = 512 << 10;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Seat {
    epoch: u32,
    joined: u32,
    pub(super) progress: Progress,
    pub(super) observes: bool,
    /// When it ceased to be a member.
    pub(super) vacated: Option<Duration>,
    is_congested: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Writer {
    pub(super) node: u64,
    number: u64,
    /// The start of a record whose end is still to come.
    #[serde(with = "serde_bytes")]
    partial: Vec<u8>,
}

/// Work outside the engine, which one writer does and answers with a record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Chore {
    WriteSave {
        ticket: u64,
        label: String,
        state: Bytes,
    },
    ReadSave {
        ticket: u64,
        label: String,
    },
    /// The password stays on the node that got it, which knows it by `stand_in`.
    CheckPassword {
        ticket: u64,
        stand_in: String,
        hash: Option<String>,
    },
}

/// What became of a record.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Verdict {
    Applied,
    /// Its session has moved on or ended; or for a takeover, it has no seat.
    Void,
    /// The model has changed since a joiner's modules were merged.
    Stale,
    /// The federation has been destroyed.
    Ended,
    /// It cannot be destroyed, for it has these members.
    Occupied(Vec<String>),
}

/// The replica that applies a message. Nothing that it does changes the ledger.
pub(super) trait Node {
    /// A session has come to the writer of the present record, or has left its node.
    fn seat(&mut self, writer: u64, key: SessionKey, seat: Option<&Seat>);
    fn deliver(&mut self, key: SessionKey, outputs: &[Output], scratch: &[u8]);
    fn answer(&mut self, key: SessionKey, frames: &Frames);
    /// A session's calls have added to a backlog that is too long; or with `None`, some backlog no longer is.
    fn hold(&mut self, key: Option<SessionKey>);

    fn log(&mut self, writer: u64, line: String);
    fn assign(&mut self, writer: u64, chore: &Chore);
    fn compare(&mut self, sequence: u64, checksum: u32);
    fn finish(&mut self, writer: u64, verdict: Verdict);
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Ledger {
    /// Only the messages of this version of the engine count.
    pub(super) engine: u32,
    /// When the federation was created, since 1970. The log's own timestamps are the engine's clock.
    pub(super) created: Duration,
    now: Duration,
    pub(super) snapshot_bytes: u64,
    pub(super) model_version: u64,
    pub(super) has_ended: bool,
    pub(super) seats: BTreeMap<SessionKey, Seat>,
    pub(super) writers: BTreeMap<u64, Writer>,
    pub(super) chores: Vec<(u64, Chore)>,
    /// Sessions, each with the lowest epoch in which it may still join.
    fences: VecDeque<Claim>,
    pub(super) gone: VecDeque<u64>,
    /// The log's growth since the last checkpoint, that checkpoint's time, and its snapshot's size.
    grown: u64,
    checked_at: Duration,
    last_size: u64,
    lacks_size: bool,
}

fn remember<T>(list: &mut VecDeque<T>, item: T) {
    list.drain(..list.len().saturating_sub(REMEMBERED - 1));
    list.push_back(item);
}

/// One record on its way through the engine.
struct Step<'a, N> {
    ledger: &'a mut Ledger,
    federation: &'a mut Federation,
    node: &'a mut N,
    writer: u64,
}

impl Ledger {
    pub(super) fn new(engine: u32, created: Duration, snapshot_bytes: u64) -> Self {
        Self { engine, created, snapshot_bytes, ..Self::default() }
    }

    /// Applies one message, which was stored at `stored` since 1970. Gives its envelope, unless it was a repeat or out
    /// of turn, and its writer will send it again.
    pub(super) fn apply(
        &mut self,
        federation: &mut Federation,
        (stored, message): (Duration, &[u8]),
        node: &mut impl Node,
    ) -> Result<Option<Envelope>, rmp_serde::decode::Error> {
        self.grown += message.len() as u64;
        let Some((envelope, content)) = Envelope::open(message) else { return Ok(None) };
        // A later engine writes only after it has made sure that nothing came between a snapshot and its claim.
        self.engine = self.engine.max(envelope.engine);
        let last = self.writers.get(&envelope.writer).map(|writer| writer.number);
        let is_next = envelope.engine == self.engine && envelope.number == last.unwrap_or(0) + 1;
        if !is_next || (last.is_none() && self.gone.contains(&envelope.writer)) {
            return Ok(None);
        }
        let writer = self.writers.entry(envelope.writer).or_insert(Writer {
            node: envelope.node,
            number: 0,
            partial: Vec::new(),
        });
        writer.number = envelope.number;
        let mut partial = std::mem::take(&mut writer.partial);
        if !partial.is_empty() {
            partial.extend_from_slice(content);
        }
        self.now = self.now.max(stored.saturating_sub(self.created));
        let mut rest = if partial.is_empty() { content } else { &partial };
        while let Some((record, after)) = Record::split(rest) {
            let verdict =
                Step { ledger: self, federation, node, writer: envelope.writer }.take(rmp_serde::from_slice(record)?);
            node.finish(envelope.writer, verdict);
            rest = after;
        }
        let partial =
            if rest.len() == partial.len() && rest.as_ptr() == partial.as_ptr() { partial } else { rest.to_vec() };
        self.writers.entry(envelope.writer).and_modify(|writer| writer.partial = partial);
        Ok(Some(envelope))
    }

    /// A checkpoint's snapshot cannot hold its own size, so whoever has written or read one adds that.
    pub(super) fn note_snapshot(&mut self, bytes: usize) {
        if std::mem::take(&mut self.lacks_size) {
            self.last_size = bytes as u64;
        }
    }

    /// Whether every replica is to compute its checksum here, and the last writer to store a snapshot.
    pub(super) fn reach_checkpoint(&mut self) -> bool {
        let is_due =
            self.grown >= self.snapshot_bytes.max(self.last_size) || self.now >= self.checked_at + CHECKPOINT_PERIOD;
        if is_due {
            (self.grown, self.checked_at, self.lacks_size) = (0, self.now, true);
            self.seats.retain(|_, seat| seat.vacated.is_none_or(|since| self.now < since + VACANT_SEAT_PERIOD));
        }
        is_due && !self.has_ended
    }
}

impl<N: Node> Step<'_, N> {
    fn seat(&mut self, claim: Claim) -> Option<&mut Seat> {
        self.ledger.seats.get_mut(&claim.key).filter(|seat| seat.epoch == claim.epoch)
    }

    fn input(&mut self, input: Input<'_>) {
        self.federation.apply(self.ledger.now, input);
    }

    /// Adds the engine's outputs to their sessions' histories. Gives whether any of those has too much unsent.
    fn pass_on(&mut self) -> bool {
        let (ledger, node, mut is_held) = (&mut *self.ledger, &mut *self.node, false);
        let limit = self.federation.limits().max_history_bytes;
        self.federation.drain_outputs(|key, _, outputs, scratch| {
            let Some(seat) = ledger.seats.get_mut(&key) else { return };
            let history = &mut seat.progress.history;
            for output in outputs {
                match output {
                    Output::Response(call, body) => {
                        history.push(FrameKind::CallResponse, call.get(), body.bytes(scratch))
                    }
                    Output::Callback(body) | Output::BestEffort(body) => {
                        history.push(FrameKind::CallbackRequest, 0, body.bytes(scratch))
                    }
                    Output::Notice(body) => history.push(FrameKind::Notice, 0, body.bytes(scratch)),
                    Output::Unseated => _ = seat.vacated.get_or_insert(ledger.now),
                }
            }
            history.limit(limit);
            is_held |= seat.is_congested;
            node.deliver(key, outputs, scratch);
        });
        is_held
    }

    fn answer(&mut self, key: SessionKey, frames: &Frames) {
        self.ledger.seats.entry(key).and_modify(|seat| seat.progress.history.extend(frames));
        self.node.answer(key, frames);
    }

    /// A long call is not sliced here, since the slices of every replica would have to meet the same inputs.
    fn finish_call(&mut self, session: SessionKey) -> bool {
        let mut is_held = false;
        while self.federation.is_mid_call(session) {
            is_held |= self.pass_on();
            self.input(Input::Continue { session });
        }
        is_held
    }

    fn take(mut self, record: Record) -> Verdict {
        let model = self.federation.model().fom.clone();
        let verdict = self.carry_out(record);
        self.pass_on();
        self.ledger.model_version += u64::from(!Arc::ptr_eq(&model, &self.federation.model().fom));
        for effect in self.federation.take_effects() {
            match effect {
                // The node asks the engine after each batch.
                Effect::TickAt(_) => {}
                Effect::Log(line) => self.node.log(self.writer, line),
                Effect::WriteSave { ticket, label, state } => self.assign(Chore::WriteSave { ticket, label, state }),
                Effect::ReadSave { ticket, label } => self.assign(Chore::ReadSave { ticket, label }),
                Effect::CheckPassword { ticket, password, hash } => {
                    self.assign(Chore::CheckPassword { ticket, stand_in: password.0, hash })
                }
            }
        }
        verdict
    }

    fn assign(&mut self, chore: Chore) {
        self.node.assign(self.writer, &chore);
        self.ledger.chores.push((self.writer, chore));
    }

    fn end_chore(&mut self, input: Input<'_>) {
        self.ledger.chores.retain(|(_, chore)| match (chore, &input) {
            (Chore::WriteSave { ticket, .. }, Input::SaveWritten { ticket: ended, .. })
            | (Chore::ReadSave { ticket, .. }, Input::SaveRead { ticket: ended, .. })
            | (Chore::CheckPassword { ticket, .. }, Input::PasswordChecked { ticket: ended, .. }) => ticket != ended,
            _ => true,
        });
        self.input(input);
    }

    fn remove_seat(&mut self, key: SessionKey, next_epoch: u32) {
        remember(&mut self.ledger.fences, Claim { key, epoch: next_epoch });
        if self.ledger.seats.remove(&key).is_some_and(|seat| seat.is_congested) {
            self.node.hold(None);
        }
        self.node.seat(self.writer, key, None);
    }

    fn carry_out(&mut self, record: Record) -> Verdict {
        match record {
            Record::Join { claim, progress, join, base } => return self.join(claim, progress, join, base),
            Record::Calls { claim, taken, acknowledged, answers, calls } => {
                let Some(seat) = self.seat(claim) else { return Verdict::Void };
                seat.progress.taken = taken;
                seat.progress.history.acknowledge(acknowledged);
                self.call(claim.key, &answers, &calls);
            }
            Record::Congestion { claim, is_congested } => {
                let Some(seat) = self.seat(claim) else { return Verdict::Void };
                if std::mem::replace(&mut seat.is_congested, is_congested) {
                    self.node.hold(None);
                }
            }
            Record::Takeover { claim, joined } => {
                let Some(seat) =
                    self.ledger.seats.get_mut(&claim.key).filter(|it| it.joined == joined && it.epoch < claim.epoch)
                else {
                    // Its join may yet arrive from the node that it has left.
                    remember(&mut self.ledger.fences, claim);
                    return Verdict::Void;
                };
                (seat.epoch, seat.is_congested) = (claim.epoch, false);
                self.node.seat(self.writer, claim.key, Some(seat));
                self.node.hold(None);
            }
            Record::Release { claim } if self.seat(claim).is_some() => self.remove_seat(claim.key, claim.epoch + 1),
            Record::Release { .. } => return Verdict::Void,
            Record::Lost { key, fault } => {
                self.remove_seat(key, u32::MAX);
                self.input(Input::Lost { session: key, fault: &fault });
            }
            Record::Destroy | Record::Barrier if self.ledger.has_ended => return Verdict::Ended,
            Record::Destroy => {
                let members: Vec<_> = self.federation.members().map(|(name, _)| name.to_owned()).collect();
                if !members.is_empty() {
                    return Verdict::Occupied(members);
                }
                self.input(Input::Destroy);
                self.ledger.has_ended = true;
            }
            Record::Barrier => {}
            Record::Tick => self.input(Input::Tick),
            Record::AskOwners(objects) => self.input(Input::AskOwners(objects)),
            Record::SaveWritten { ticket, result } => self.end_chore(Input::SaveWritten { ticket, result }),
            Record::SaveRead { ticket, result } => self.end_chore(Input::SaveRead { ticket, result }),
            Record::PasswordChecked { ticket, hash } => self.end_chore(Input::PasswordChecked { ticket, hash }),
            Record::Gone { writer } if self.ledger.writers.remove(&writer).is_some() => {
                remember(&mut self.ledger.gone, writer);
                for (assignee, chore) in self.ledger.chores.iter_mut().filter(|(assignee, _)| *assignee == writer) {
                    *assignee = self.writer;
                    self.node.assign(self.writer, chore);
                }
            }
            Record::Gone { .. } => {}
            Record::Checksum { sequence, checksum } => self.node.compare(sequence, checksum),
        }
        Verdict::Applied
    }

    fn join(&mut self, claim: Claim, progress: Progress, join: Box<Join>, base: u64) -> Verdict {
        let is_fenced = self.ledger.fences.iter().any(|fence| fence.key == claim.key && fence.epoch > claim.epoch);
        if is_fenced || self.ledger.seats.get(&claim.key).is_some_and(|seat| seat.epoch >= claim.epoch) {
            return Verdict::Void;
        } else if self.ledger.has_ended {
            return Verdict::Ended;
        } else if !join.modules.is_empty() && base != self.ledger.model_version {
            return Verdict::Stale;
        }
        let (Claim { key, epoch }, observes) = (claim, crate::engine::is_observer_type(&join.kind));
        let seat = Seat { epoch, joined: epoch, progress, observes, vacated: None, is_congested: false };
        self.node.seat(self.writer, key, Some(&seat));
        self.ledger.seats.insert(key, seat);
        self.input(Input::Join(join));
        self.finish_call(key);
        Verdict::Applied
    }

    fn call(&mut self, session: SessionKey, answers: &Frames, calls: &Calls) {
        if !answers.is_empty() {
            self.answer(session, answers);
        }
        let mut is_held = false;
        for call in calls.iter() {
            match call {
                Call::Service(mode, request) => {
                    self.input(Input::Call { session, mode, request });
                    is_held |= self.finish_call(session);
                    if self.federation.output_bytes() >= OUTPUT_BYTES {
                        is_held |= self.pass_on();
                    }
                }
                Call::Sync(sequence) => {
                    is_held |= self.pass_on();
                    self.answer(session, &empty_response(sequence));
                }
            }
        }
        if self.pass_on() || is_held {
            self.node.hold(Some(session));
        }
    }
}

fn empty_response(call: Sequence) -> Frames {
    let mut frames = Frames::default();
    frames.push(FrameKind::CallResponse, call.get(), &[]);
    frames
}
