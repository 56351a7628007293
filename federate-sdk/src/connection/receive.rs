//! Sorts what arrives. Responses and notices take effect at once; callbacks go to the inbox still encoded.

use std::collections::VecDeque;
use std::task::Waker;

use bytes::{Bytes, BytesMut};
use prost::Message;
use rti_proto::ObjectInstanceHandle;
use rti_proto::fedpro::{CallResponse, Callback, CallbackRequest, Response};
use rti_proto::frame::{Frame, FrameKind, Sequence, open_datagram};
use rti_proto::partita::{Notice, Ownership, notice};
use rti_proto::wire::open_envelope;

use super::driver::Stop;
use super::inbox::Delivery;
use super::{Shared, State};

/// Reading pauses while this much of callbacks waits, which slows the federates that send them.
pub(super) const PAUSE_BYTES: usize = 16 << 20;

/// Reading cannot pause while a call waits for the server, or two federates that flood each other would deadlock.
/// A federate that lets this much pile up in that way loses its session.
const MAX_WAITING_BYTES: usize = 1 << 30;

/// The server is told how far reading has come after this many bytes, so that it can free them.
const ACKNOWLEDGE_BYTES: usize = 256 << 10;

/// Datagrams that are ahead of the stream.
const MAX_EARLY_DATAGRAMS: usize = 4096;

/// Less than this is copied out of the read buffer, so that a few small callbacks cannot keep a large buffer alive.
const COPIED_BYTES: usize = 4 << 10;

/// The variant numbers of the callbacks that matter on arrival: those of the connection, the reports and the forced
/// resign, and the four that end a time request.
fn matters_on_arrival(variant: u32) -> bool {
    matches!(variant, 1..=5 | 58..=61)
}

pub(super) struct Receiver {
    pub(super) buffer: BytesMut,
    datagrams: VecDeque<(Sequence, Bytes)>,
    unacknowledged_bytes: usize,
}

fn broken(fault: impl std::fmt::Display) -> Stop {
    Stop::SessionEnded(format!("the server sent something that is not in the protocol: {fault}"))
}

impl Receiver {
    pub(super) fn new(buffer: BytesMut) -> Self {
        Self { buffer, datagrams: VecDeque::new(), unacknowledged_bytes: 0 }
    }

    pub(super) fn has_room_for_datagram(&self) -> bool {
        self.datagrams.len() < MAX_EARLY_DATAGRAMS
    }

    pub(super) fn add_datagram(&mut self, datagram: Bytes) {
        if let Some((follows, body)) = open_datagram(&datagram) {
            self.datagrams.push_back((follows, Bytes::copy_from_slice(body)));
        }
    }

    /// Takes every whole frame, and each datagram right after the frame that it follows.
    pub(super) fn pass_on(&mut self, shared: &Shared) -> Result<(), Stop> {
        if self.buffer.is_empty() && self.datagrams.is_empty() {
            return Ok(());
        }
        let mut state = shared.state.lock();
        let mut outcome = Ok(true);
        while let Ok(true) = outcome {
            let position = state.log.last_received;
            while let Some((_, body)) = self.datagrams.pop_front_if(|(follows, _)| follows.is_covered_by(position)) {
                state.inbox.push(Delivery::Datagram(body));
            }
            outcome = self.pass_on_frames(&mut state);
        }
        if self.unacknowledged_bytes >= ACKNOWLEDGE_BYTES {
            self.unacknowledged_bytes = 0;
            state.log.push(FrameKind::Acknowledge, &[], &[]);
        }
        let mut woken = Vec::new();
        if state.is_window_open() {
            woken.append(&mut state.senders);
        }
        if !state.inbox.is_empty() || state.mirror.has_model_changed || !state.refusals.is_empty() {
            woken.append(&mut state.inbox.readers);
        }
        drop(state);
        woken.into_iter().for_each(Waker::wake);
        outcome.map(drop)
    }

    /// Takes frames up to the next datagram's place. Gives whether it stopped there.
    fn pass_on_frames(&mut self, state: &mut State) -> Result<bool, Stop> {
        let (mut taken, mut has_callbacks, mut acknowledged) = (0, false, None);
        let next_datagram = self.datagrams.front().map(|(follows, _)| *follows);
        let outcome = loop {
            if next_datagram.is_some_and(|follows| follows.is_covered_by(state.log.last_received)) {
                break Ok(true);
            }
            let frame = match Frame::parse(&self.buffer[taken..], usize::MAX) {
                Ok(Some(frame)) => frame,
                Ok(None) => break Ok(false),
                Err(fault) => break Err(broken(fault)),
            };
            if let Err(stop) = state.receive(&frame) {
                break Err(stop);
            }
            has_callbacks |= frame.header.kind == FrameKind::CallbackRequest;
            acknowledged = frame.header.last_received;
            taken += frame.length;
        };
        state.log.acknowledge(acknowledged);
        self.unacknowledged_bytes += taken;
        let frames = self.buffer.split_to(taken);
        if has_callbacks {
            state.inbox.push(Delivery::Frames(if taken < COPIED_BYTES {
                Bytes::copy_from_slice(&frames)
            } else {
                frames.freeze()
            }));
        }
        outcome
    }
}

impl State {
    pub(super) fn should_read(&mut self) -> Result<bool, Stop> {
        let waiting = self.inbox.bytes();
        if waiting > MAX_WAITING_BYTES {
            return Err(Stop::SessionEnded(format!(
                "over {MAX_WAITING_BYTES} bytes of callbacks were waiting for next_callback"
            )));
        }
        self.inbox.has_paused_reading = waiting >= PAUSE_BYTES && !self.awaits_server();
        Ok(!self.inbox.has_paused_reading)
    }

    #[inline]
    fn receive(&mut self, frame: &Frame<'_>) -> Result<(), Stop> {
        match frame.header.kind {
            FrameKind::CallbackRequest if matters_on_arrival(open_envelope(frame.body).map_err(broken)?.0) => {
                self.note_callback(CallbackRequest::decode(frame.body).map_err(broken)?.callback_request)?;
            }
            FrameKind::CallResponse => {
                self.answer(
                    Sequence::new(frame.words[0]),
                    CallResponse::decode(frame.body).map_err(broken)?.call_response,
                );
            }
            FrameKind::Notice => match Notice::decode(frame.body).map_err(broken)?.notice {
                Some(notice::Notice::Restored(restored)) => {
                    self.inbox.restore(&restored.known_instances);
                    self.mirror.restore(restored);
                }
                Some(notice::Notice::Ownership(Ownership { object_instance, object_class: 0, .. })) => {
                    self.inbox.known.remove(&ObjectInstanceHandle::new(object_instance));
                    self.mirror.forget(ObjectInstanceHandle::new(object_instance));
                }
                other => other.map_or(Ok(()), |notice| self.mirror.apply(notice)).map_err(broken)?,
            },
            FrameKind::SessionTerminated => return Err(Stop::SessionEnded("the federate has disconnected".into())),
            FrameKind::CallbackRequest | FrameKind::HeartbeatResponse | FrameKind::Acknowledge => {}
            other => return Err(broken(format!("a frame of type {other:?}"))),
        }
        if !frame.header.kind.is_control() {
            self.log.last_received = frame.header.sequence;
        }
        Ok(())
    }

    fn answer(&mut self, call: Sequence, response: Option<Response>) {
        self.mirror.note_response(response.as_ref());
        let answer = match response {
            Some(Response::ExceptionData(exception)) => Err(exception.into()),
            other => Ok(other),
        };
        if answer.is_err() {
            self.mirror.time.note_refusal(call);
        }
        match (self.calls.remove(&call), answer) {
            (Some(waiting), answer) => _ = waiting.send(answer),
            (None, Err(refusal)) => self.keep_refusal(refusal),
            (None, Ok(_)) => {}
        }
    }

    fn note_callback(&mut self, callback: Option<Callback>) -> Result<(), Stop> {
        match callback {
            Some(Callback::ConnectionLost(lost)) => return Err(Stop::SessionEnded(lost.fault_description)),
            Some(Callback::FederateResigned(_)) => self.mirror.leave(),
            Some(Callback::TimeRegulationEnabled(grant)) => self.mirror.time.note_grant(grant.time, None),
            Some(Callback::TimeConstrainedEnabled(grant)) => self.mirror.time.note_grant(grant.time, None),
            Some(Callback::TimeAdvanceGrant(grant)) => self.mirror.time.note_grant(grant.time, None),
            Some(Callback::FlushQueueGrant(grant)) => self.mirror.time.note_grant(grant.time, grant.optimistic_time),
            Some(report) => {
                if let Some(waiting) = self.reports.pop_front() {
                    _ = waiting.send(report);
                }
            }
            None => {}
        }
        Ok(())
    }
}
