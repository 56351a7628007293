//! What a session has received and not yet carried out.
//!
//! Frames are looked at twice. They are *scanned* on arrival, so that heartbeats and acknowledgements never wait
//! behind calls that are being held back, and *taken* in order when the session may go on.

use std::collections::VecDeque;

use bytes::{Buf, Bytes, BytesMut};
use rti_proto::frame::{Frame, FrameError, Sequence, open_datagram};

/// Reading pauses while this much waits. It is above what the SDK may have in flight, so the SDK's acknowledgements
/// always get through.
const WAITING_BYTES: usize = 8 << 20;

/// Datagrams are dropped while this many wait.
const WAITING_DATAGRAMS: usize = 4096;

#[derive(Debug, Default)]
pub(super) struct Intake {
    pub(super) buffer: BytesMut,
    /// How much of the buffer holds whole frames that have been scanned.
    scanned: usize,
    /// The last frame scanned and the last one taken, control frames aside.
    pub(super) received: Option<Sequence>,
    pub(super) taken: Option<Sequence>,
    /// The bytes taken since the client was last told.
    pub(super) unacknowledged_bytes: usize,
    datagrams: VecDeque<(Sequence, Bytes)>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Item<'a> {
    Frame(Frame<'a>),
    /// The body of a best-effort call.
    Datagram(&'a [u8]),
}

impl Intake {
    pub(super) fn has_room(&self) -> bool {
        self.scanned < WAITING_BYTES
    }

    /// Shows each frame that has newly arrived whole.
    pub(super) fn scan(&mut self, limit: usize, mut visit: impl FnMut(&Frame<'_>)) -> Result<(), FrameError> {
        while let Some(frame) = Frame::parse(&self.buffer[self.scanned..], limit)? {
            if !frame.header.kind.is_control() {
                self.received = frame.header.sequence.or(self.received);
            }
            self.scanned += frame.length;
            visit(&frame);
        }
        Ok(())
    }

    /// Drops the part of a frame that a lost connection left.
    pub(super) fn drop_partial_frame(&mut self) {
        self.buffer.truncate(self.scanned);
    }

    pub(super) fn has_room_for_datagram(&self) -> bool {
        self.datagrams.len() < WAITING_DATAGRAMS
    }

    pub(super) fn add_datagram(&mut self, datagram: Bytes) {
        if let Some((follows, body)) = open_datagram(&datagram) {
            self.datagrams.push_back((follows, datagram.slice_ref(body)));
        }
    }

    fn due_datagram(&self) -> Option<&[u8]> {
        self.datagrams.front().filter(|(follows, _)| follows.is_covered_by(self.taken)).map(|(_, body)| &body[..])
    }

    pub(super) fn has_work(&self) -> bool {
        self.scanned > 0 || self.due_datagram().is_some()
    }

    /// Shows the next item, and takes it if `handle` gives something. A datagram comes as soon as the frame that it
    /// follows has been taken.
    #[inline]
    pub(super) fn take<T>(&mut self, handle: impl FnOnce(Item<'_>) -> Option<T>) -> Option<T> {
        if let Some(body) = self.due_datagram() {
            let result = handle(Item::Datagram(body))?;
            self.datagrams.pop_front();
            return Some(result);
        }
        let frame = Frame::parse(&self.buffer[..self.scanned], usize::MAX).ok()??;
        let (result, header, length) = (handle(Item::Frame(frame))?, frame.header, frame.length);
        if !header.kind.is_control() {
            self.taken = header.sequence.or(self.taken);
        }
        self.buffer.advance(length);
        self.scanned -= length;
        self.unacknowledged_bytes += length;
        Some(result)
    }
}
