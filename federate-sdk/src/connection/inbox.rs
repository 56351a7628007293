//! Callbacks that have arrived, and the instances that the federate knows from those that it has taken.

use std::collections::VecDeque;
use std::task::Waker;

use bytes::{Buf, Bytes};
use rti_proto::frame::{Frame, FrameKind};
use rti_proto::partita::KnownInstance;
use rti_proto::{ObjectClassHandle, ObjectInstanceHandle};
use rustc_hash::FxHashMap;

use crate::callback::Known;

#[derive(Debug)]
pub(super) enum Delivery {
    /// Whole frames, of which only the callbacks are still to be dealt with.
    Frames(Bytes),
    /// One best-effort callback.
    Datagram(Bytes),
}

#[derive(Debug, Default)]
pub(crate) struct Inbox {
    queue: VecDeque<Delivery>,
    bytes: usize,
    /// The tasks that wait for a callback.
    pub(super) readers: Vec<Waker>,
    pub(super) has_paused_reading: bool,
    /// Why the connection was lost, until the federate has been told.
    pub(crate) lost: Option<String>,
    pub(crate) known: FxHashMap<ObjectInstanceHandle, Known>,
}

impl Inbox {
    pub(super) fn push(&mut self, delivery: Delivery) {
        let (Delivery::Frames(bytes) | Delivery::Datagram(bytes)) = &delivery;
        self.bytes += bytes.len();
        self.queue.push_back(delivery);
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// The next encoded `CallbackRequest`.
    #[inline]
    pub(crate) fn pop(&mut self) -> Option<Bytes> {
        loop {
            let (body, length) = match self.queue.front_mut()? {
                Delivery::Datagram(body) => (Some(body.clone()), body.len()),
                Delivery::Frames(frames) => match Frame::parse(frames, usize::MAX) {
                    Ok(Some(frame)) if frame.header.kind == FrameKind::CallbackRequest => {
                        (Some(frames.slice_ref(frame.body)), frame.length)
                    }
                    Ok(Some(frame)) => (None, frame.length),
                    _ => (None, frames.len()),
                },
            };
            self.bytes -= length;
            self.queue.pop_front_if(|(Delivery::Frames(bytes) | Delivery::Datagram(bytes))| {
                bytes.advance(length);
                bytes.is_empty()
            });
            if body.is_some() {
                return body;
            }
        }
    }

    /// Whether reading should start again. Waiting until half is gone saves wake-ups.
    #[inline]
    pub(super) fn take_room_to_read(&mut self) -> bool {
        let has_room = self.has_paused_reading && self.bytes < super::receive::PAUSE_BYTES / 2;
        self.has_paused_reading &= !has_room;
        has_room
    }

    /// Drops what belongs to a membership that has ended.
    pub(crate) fn clear(&mut self) {
        (self.queue, self.bytes, self.known) = Default::default();
        self.readers.drain(..).for_each(Waker::wake);
    }

    pub(super) fn restore(&mut self, instances: &[KnownInstance]) {
        let entry = |instance: &KnownInstance| {
            let handle = ObjectInstanceHandle::new(instance.object_instance);
            (handle, Known::new(ObjectClassHandle::new(instance.known_class), Some(&instance.name)))
        };
        self.known = instances.iter().map(entry).collect();
    }
}
