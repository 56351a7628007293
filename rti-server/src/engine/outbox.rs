//! Who is connected as which federate, and what the engine has to tell them.
//!
//! This belongs in a replica's snapshot but not in a user's save: a restore moves sessions to other federates.

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;
use std::time::Duration;

use bytes::Bytes;
use rti_proto::fedpro::{Callback, ExceptionData, Response};
use rti_proto::frame::Sequence;
use rti_proto::partita::notice::Notice;
use rti_proto::{Exception, ExceptionKind, FederateHandle};
use serde::{Deserialize, Serialize};

use super::{Roster, Table};

/// Names a session inside the server. Unlike the id that resumes the session, it is no secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct SessionKey(pub(crate) u64);

/// What kind of client a session has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Dialect {
    /// An HLA Evolved API over the Federate Protocol.
    Evolved,
    /// A standard HLA 4 client.
    Hla4,
    /// HLA 4 with our extensions: posted calls, notices and datagrams.
    Sdk,
}

/// An encoded message.
#[derive(Clone, Debug)]
pub(crate) enum Body {
    /// Part of the scratch buffer, which lasts until the outputs are drained.
    Scratch(Range<usize>),
    /// Bytes that are long, or that outlive this input.
    Shared(Bytes),
}

impl Body {
    #[inline]
    pub(crate) fn bytes<'a>(&'a self, scratch: &'a [u8]) -> &'a [u8] {
        match self {
            Self::Scratch(range) => &scratch[range.clone()],
            Self::Shared(bytes) => bytes,
        }
    }

    #[inline]
    fn len(&self) -> usize {
        match self {
            Self::Scratch(range) => range.len(),
            Self::Shared(bytes) => bytes.len(),
        }
    }
}

/// One thing for a session.
#[derive(Clone, Debug)]
pub(crate) enum Output {
    /// A `CallResponse` to the call with this number.
    Response(Sequence, Body),
    /// A `CallbackRequest`.
    Callback(Body),
    /// A `CallbackRequest` that may travel as a datagram, or be lost.
    BestEffort(Body),
    /// A `Notice`.
    Notice(Body),
    /// The session is not a member: it has resigned, been resigned, or been refused. Nothing follows.
    Unseated,
}

/// Something that the engine needs done outside it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Effect {
    /// Store a save, and answer with `Input::SaveWritten`.
    WriteSave { ticket: u64, label: String, state: Bytes },
    /// Fetch a save, and answer with `Input::SaveRead`.
    ReadSave { ticket: u64, label: String },
    /// Answer with `Input::Tick` when the federation is this old.
    TickAt(Duration),
    /// Check a password against a hash, or make a new hash of it. Answer with `Input::PasswordChecked`.
    CheckPassword { ticket: u64, password: super::Password, hash: Option<String> },
    /// Tell the operator.
    Log(String),
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Seat {
    pub(super) session: SessionKey,
    pub(super) dialect: Dialect,
    /// Whether it may use the MOM to act on other federates. A right stays with its session through a restore.
    pub(super) may_manage: bool,
    /// The last call that was applied, so that a log which repeats one can be told from one that does not.
    pub(super) last_call: Option<Sequence>,
    /// How many outputs have been drained.
    drained: u64,
    /// Numbers that the SDK may still use for new handles.
    pub(super) leases: VecDeque<Range<u64>>,
    pub(super) last_lease_size: u64,
    #[serde(skip)]
    pending: Vec<Output>,
}

impl Seat {
    pub(super) fn new(session: SessionKey, dialect: Dialect) -> Self {
        let (leases, pending) = Default::default();
        Self { session, dialect, may_manage: false, last_call: None, drained: 0, leases, last_lease_size: 0, pending }
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Outbox {
    pub(super) seats: Roster<Seat>,
    sessions: Table<SessionKey, FederateHandle>,
    /// The federates whose service reporting is on, and the callbacks to them that are still to be reported.
    pub(super) reported: BTreeSet<FederateHandle>,
    #[serde(skip)]
    pub(super) reported_callbacks: Vec<(FederateHandle, Bytes)>,
    #[serde(skip)]
    pub(super) effects: Vec<Effect>,
    /// The seats that have pending outputs.
    #[serde(skip)]
    touched: Vec<FederateHandle>,
    /// Seats that have been left, and have their last outputs pending.
    #[serde(skip)]
    departed: Vec<Seat>,
    /// The session whose call is under way, and where among its outputs the response will go.
    #[serde(skip)]
    answering: Option<(SessionKey, usize)>,
    #[serde(skip)]
    scratch: Vec<u8>,
    #[serde(skip)]
    pending_bytes: usize,
}

/// What an output costs besides its body: mostly its frame's header.
const OUTPUT_OVERHEAD_BYTES: usize = 32;

/// The scratch buffer and each seat's list give back memory above these sizes when they are drained.
const KEPT_SCRATCH_BYTES: usize = 1 << 20;
const KEPT_OUTPUTS: usize = 4096;

/// Appends a `CallResponse` that raises an exception, under the name that this kind of client knows.
pub(crate) fn encode_exception(out: &mut Vec<u8>, dialect: Dialect, exception: Exception) {
    let evolved_name = match exception.kind() {
        ExceptionKind::InconsistentFOM => Some("InconsistentFDD"),
        ExceptionKind::InvalidTransportationTypeHandle => Some("InvalidTransportationType"),
        ExceptionKind::InvalidFOM => Some("ErrorReadingFOM"),
        ExceptionKind::InvalidMIM => Some("ErrorReadingMIM"),
        _ => None,
    };
    let mut data = ExceptionData::from(exception);
    if let Some(name) = evolved_name.filter(|_| dialect == Dialect::Evolved) {
        data.exception_name = name.to_owned();
    }
    Response::from(data).encode(out);
}

impl Outbox {
    pub(super) fn seat(&mut self, who: FederateHandle, seat: Seat) {
        self.sessions.insert(seat.session, who);
        if !seat.pending.is_empty() {
            self.touched.push(who);
        }
        self.seats.insert(who, seat);
    }

    /// Takes a seat away, to give it to another federate or to dismiss it.
    pub(super) fn vacate(&mut self, who: FederateHandle) -> Option<Seat> {
        let seat = self.seats.remove(&who)?;
        self.sessions.swap_remove(&seat.session);
        Some(seat)
    }

    pub(super) fn dismiss(&mut self, mut seat: Seat) {
        seat.pending.push(Output::Unseated);
        self.departed.push(seat);
    }

    #[inline]
    pub(super) fn federate_of(&self, session: SessionKey) -> Option<FederateHandle> {
        self.sessions.get(&session).copied()
    }

    #[inline]
    pub(super) fn dialect(&self, who: FederateHandle) -> Dialect {
        self.seats.get(&who).map_or(Dialect::Hla4, |seat| seat.dialect)
    }

    /// Encodes a message into the scratch buffer.
    #[inline]
    pub(super) fn encode(&mut self, encode: impl FnOnce(&mut Vec<u8>)) -> Body {
        let start = self.scratch.len();
        encode(&mut self.scratch);
        // Each receiver gets its own copy of what stays in the scratch buffer.
        if self.scratch.len() - start < rti_link::SHARED_BODY_BYTES {
            return Body::Scratch(start..self.scratch.len());
        }
        let own = Bytes::copy_from_slice(&self.scratch[start..]);
        self.scratch.truncate(start);
        Body::Shared(own)
    }

    /// Makes a body last beyond this input.
    pub(super) fn keep(&self, body: &mut Body) -> Bytes {
        let bytes = match body {
            Body::Scratch(range) => Bytes::copy_from_slice(&self.scratch[range.clone()]),
            Body::Shared(bytes) => return bytes.clone(),
        };
        *body = Body::Shared(bytes.clone());
        bytes
    }

    #[inline]
    fn pending(&mut self, to: FederateHandle, body: &Body) -> Option<&mut Seat> {
        let seat = self.seats.get_mut(&to)?;
        if seat.pending.is_empty() {
            self.touched.push(to);
        }
        self.pending_bytes += body.len() + OUTPUT_OVERHEAD_BYTES;
        Some(seat)
    }

    #[inline(always)]
    pub(super) fn encoded_callback(&mut self, to: FederateHandle, body: Body, best_effort: bool) {
        if self.reported.contains(&to) {
            self.reported_callbacks.push((to, self.keep(&mut body.clone())));
        }
        if let Some(seat) = self.pending(to, &body) {
            let lossy = best_effort && seat.dialect == Dialect::Sdk;
            seat.pending.push(if lossy { Output::BestEffort(body) } else { Output::Callback(body) });
        }
    }

    pub(super) fn callback(&mut self, to: FederateHandle, callback: impl Into<Callback>) {
        self.broadcast([to], callback);
    }

    pub(super) fn broadcast(&mut self, to: impl IntoIterator<Item = FederateHandle>, callback: impl Into<Callback>) {
        let callback = callback.into();
        let body = self.encode(|out| callback.encode(out));
        to.into_iter().for_each(|to| self.encoded_callback(to, body.clone(), false));
    }

    /// Tells an SDK session. A notice goes ahead of the response to the call that caused it, so that the SDK's local
    /// checks are up to date by the time that the call returns.
    pub(super) fn notice(&mut self, to: FederateHandle, notice: &Notice) {
        if self.dialect(to) == Dialect::Sdk {
            let body = self.encode(|out| notice.encode(out));
            self.encoded_notice(to, body);
        }
    }

    pub(super) fn encoded_notice(&mut self, to: FederateHandle, body: Body) {
        let answering = self.answering;
        let Some(seat) = self.pending(to, &body) else { return };
        match answering {
            Some((session, position)) if session == seat.session => {
                seat.pending.insert(position, Output::Notice(body));
                self.answering = Some((session, position + 1));
            }
            _ => seat.pending.push(Output::Notice(body)),
        }
    }

    /// Keeps a place for a call's response, ahead of the callbacks that the call causes.
    #[inline]
    pub(super) fn begin_call(&mut self, who: FederateHandle, sequence: Option<Sequence>) {
        let seat = &mut self.seats[&who];
        seat.last_call = sequence.or(seat.last_call);
        self.answering = Some((seat.session, seat.pending.len()));
    }

    /// Ends the call, with a response if it is to have one.
    #[inline(always)]
    pub(super) fn end_call(&mut self, response: Option<(Sequence, Body)>) {
        let (Some((session, position)), Some((sequence, body))) = (self.answering.take(), response) else { return };
        // The call may have been a resign, or have ended a restore that changed the caller's handle.
        let seat = match self.federate_of(session) {
            Some(who) => self.pending(who, &body),
            None => self.departed.iter_mut().rfind(|seat| seat.session == session),
        };
        if let Some(seat) = seat {
            seat.pending.insert(position, Output::Response(sequence, body));
        }
    }

    /// Answers a call that was set aside when it arrived.
    pub(super) fn late_response(&mut self, to: FederateHandle, sequence: Sequence, body: Body) {
        if let Some(seat) = self.pending(to, &body) {
            seat.pending.push(Output::Response(sequence, body));
        }
    }

    /// Answers a session that has no seat.
    pub(super) fn refuse(&mut self, session: SessionKey, dialect: Dialect, sequence: Sequence, exception: Exception) {
        let mut seat = Seat::new(session, dialect);
        seat.pending.push(Output::Response(sequence, self.encode(|out| encode_exception(out, dialect, exception))));
        self.dismiss(seat);
    }

    pub(super) fn log(&mut self, line: String) {
        self.effects.push(Effect::Log(line));
    }

    pub(super) fn pending_bytes(&self) -> usize {
        self.pending_bytes
    }

    pub(super) fn drain(&mut self, mut deliver: impl FnMut(SessionKey, u64, &[Output], &[u8])) {
        let mut empty = |seat: &mut Seat| {
            if !seat.pending.is_empty() {
                deliver(seat.session, seat.drained, &seat.pending, &self.scratch);
                seat.drained += seat.pending.len() as u64;
                seat.pending.clear();
                seat.pending.shrink_to(KEPT_OUTPUTS);
            }
        };
        self.departed.drain(..).for_each(|mut seat| empty(&mut seat));
        for who in self.touched.drain(..) {
            self.seats.get_mut(&who).map(&mut empty);
        }
        self.scratch.clear();
        self.scratch.shrink_to(KEPT_SCRATCH_BYTES);
        self.pending_bytes = 0;
    }
}
