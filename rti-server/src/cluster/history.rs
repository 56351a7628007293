//! What a session has been sent and has not acknowledged, in a form that any node can go on from.
//!
//! In a cluster only these frames use up sequence numbers, so each has the same number on every node.

use std::collections::VecDeque;

use rti_proto::frame::{FrameKind, Sequence};
use serde::{Deserialize, Serialize};

/// Acknowledgements free whole blocks of about this size.
const BLOCK_BYTES: usize = 4 << 10;

/// Frames one after the other: each is its kind in a byte, and then in 32 bits each its word and its body's length.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Frames(#[serde(with = "serde_bytes")] Vec<u8>);

impl Frames {
    #[inline]
    pub(crate) fn push(&mut self, kind: FrameKind, word: u32, body: &[u8]) {
        self.0.reserve(9 + body.len());
        self.0.push(kind as u8);
        self.0.extend_from_slice(&word.to_be_bytes());
        self.0.extend_from_slice(&(body.len() as u32).to_be_bytes());
        self.0.extend_from_slice(body);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (FrameKind, u32, &[u8])> {
        let mut rest = &self.0[..];
        std::iter::from_fn(move || {
            let (&[kind, a, b, c, d, length @ ..], after) = rest.split_first_chunk::<9>()?;
            let (body, after) = after.split_at_checked(u32::from_be_bytes(length) as usize)?;
            rest = after;
            Some((FrameKind::from_number(kind.into())?, u32::from_be_bytes([a, b, c, d]), body))
        })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct History {
    /// The number of the frame before the first that is kept. The one that opens a session has the number 1.
    forgotten: Sequence,
    last: Sequence,
    /// Each with the number of its last frame.
    blocks: VecDeque<(Sequence, Frames)>,
    bytes: usize,
    /// The last frame that the client has acknowledged.
    #[serde(default)]
    acknowledged: Option<Sequence>,
}

const OPENING: Sequence = Sequence::new(1);

impl Default for History {
    fn default() -> Self {
        Self { forgotten: OPENING, last: OPENING, blocks: VecDeque::new(), bytes: 0, acknowledged: None }
    }
}

impl History {
    #[inline]
    pub(crate) fn push(&mut self, kind: FrameKind, word: u32, body: &[u8]) {
        self.last = self.last.next();
        if self.blocks.back().is_none_or(|(_, frames)| frames.0.len() >= BLOCK_BYTES) {
            self.blocks.push_back(Default::default());
        }
        if let Some((last, frames)) = self.blocks.back_mut() {
            *last = self.last;
            self.bytes += 9 + body.len();
            frames.push(kind, word, body);
        }
    }

    pub(crate) fn extend(&mut self, frames: &Frames) {
        frames.iter().for_each(|(kind, word, body)| self.push(kind, word, body));
    }

    fn forget_while(&mut self, condition: impl Fn(Sequence, usize) -> bool) {
        while let Some((last, frames)) = self.blocks.pop_front_if(|(last, _)| condition(*last, self.bytes)) {
            (self.forgotten, self.bytes) = (last, self.bytes - frames.0.len());
        }
    }

    pub(crate) fn acknowledge(&mut self, received: Option<Sequence>) {
        if received.is_some_and(|received| !received.is_covered_by(self.acknowledged)) {
            self.acknowledged = received;
        }
        self.forget_while(|last, _| last.is_covered_by(received));
    }

    /// Whether the client has acknowledged more than this since it said so.
    pub(crate) fn is_outdated(&self, received: Option<Sequence>) -> bool {
        self.acknowledged.is_some_and(|acknowledged| !acknowledged.is_covered_by(received))
    }

    pub(crate) fn limit(&mut self, limit_bytes: usize) {
        self.forget_while(|_, bytes| bytes > limit_bytes);
    }

    /// The frames after the last that a client has received, and the first one's number, unless some are no longer kept.
    pub(crate) fn after(&self, received: Option<Sequence>) -> Option<(Sequence, Frames)> {
        let received = received.unwrap_or(OPENING);
        if !self.forgotten.is_covered_by(Some(received)) || !received.is_covered_by(Some(self.last)) {
            return None;
        }
        let (mut missed, mut number) = (Frames::default(), self.forgotten);
        for (kind, word, body) in self.blocks.iter().flat_map(|(_, frames)| frames.iter()) {
            number = number.next();
            if !number.is_covered_by(Some(received)) {
                missed.push(kind, word, body);
            }
        }
        Some((received.next(), missed))
    }
}
