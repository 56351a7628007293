//! One direction of a session: numbers its frames, batches them, and keeps them until they are acknowledged.

use std::collections::VecDeque;

use bytes::Bytes;
use rti_proto::frame::{Frame, FrameKind, HEADER_BYTES, Header, Sequence, put_datagram_header};

/// A body at least this long is shared with other sessions' logs. Copying a shorter one costs less than counting
/// references to it.
pub const SHARED_BODY_BYTES: usize = 8 << 10;

/// A chunk is closed at this size, so that acknowledgements free memory steadily and gRPC batches stay small.
const CHUNK_BYTES: usize = 64 << 10;

/// As many as a busy session has in flight.
const SPARE_CHUNKS: usize = 64;

/// How much one write is given. What a link holds no longer counts as unsent.
const WRITE_BYTES: usize = 512 << 10;

/// A new buffer has room for most lone messages.
const FIRST_BYTES: usize = 256;

/// What keeping a chunk costs besides its bytes.
const CHUNK_OVERHEAD_BYTES: usize = 256;

/// Whole frames, ready to be written.
#[derive(Clone, Debug, Default)]
pub struct Chunk {
    /// The frames, but for `tail`.
    pub(crate) head: Bytes,
    /// The last frame's body if it is shared, and otherwise empty.
    pub(crate) tail: Bytes,
    /// The last of its frames that is not a control frame.
    last: Option<Sequence>,
}

impl From<Vec<u8>> for Chunk {
    fn from(frames: Vec<u8>) -> Self {
        Bytes::from(frames).into()
    }
}

impl From<Bytes> for Chunk {
    fn from(frames: Bytes) -> Self {
        Self { head: frames, ..Self::default() }
    }
}

impl Chunk {
    /// Its size in bytes.
    #[allow(clippy::len_without_is_empty, reason = "a chunk never is")]
    pub fn len(&self) -> usize {
        self.head.len() + self.tail.len()
    }

    pub(crate) fn split_into_frames(&self) -> impl Iterator<Item = Bytes> {
        let mut rest = self.head.clone();
        self.frames().map(move |frame| match frame.length <= rest.len() {
            true => rest.split_to(frame.length),
            false => [&rest[..], &self.tail].concat().into(),
        })
    }

    pub(crate) fn frames(&self) -> impl Iterator<Item = Frame<'_>> {
        let mut rest = &self.head[..];
        std::iter::from_fn(move || {
            let frame = Frame::parse(rest, usize::MAX).ok()?.or_else(|| {
                let (header, length) = Header::parse(rest.first_chunk()?).ok()?;
                Some(Frame { header, words: [0; 2], body: &self.tail, length })
            })?;
            rest = rest.get(frame.length..).unwrap_or_default();
            Some(frame)
        })
    }
}

/// The peer missed frames that are no longer kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("messages that the other side missed are no longer kept")]
pub struct HistoryInsufficient;

/// The frames that one side of a session has sent or is about to send.
#[derive(Debug)]
pub struct SendLog {
    session: u64,
    next: Sequence,
    /// The last frame that is not a control frame.
    last: Option<Sequence>,
    /// What the next header will acknowledge.
    pub last_received: Option<Sequence>,
    open: Vec<u8>,
    open_last: Option<Sequence>,
    /// The buffers of full chunks that have been acknowledged. New memory costs a page fault for each 4 KiB.
    spares: Vec<Vec<u8>>,
    unsent: VecDeque<Chunk>,
    unsent_bytes: usize,
    history: VecDeque<Chunk>,
    history_bytes: usize,
    /// The last frame that was dropped from the history.
    forgotten: Option<Sequence>,
    datagrams: VecDeque<Bytes>,
    datagram_bytes: usize,
    /// What the current link can carry in one datagram, or 0.
    pub max_datagram_bytes: usize,
    /// Whether a control frame uses up a number. In a cluster none does, so that every node numbers the others alike.
    pub counts_control_frames: bool,
}

impl SendLog {
    /// A log whose first frame will have the number `first`.
    pub fn new(session: u64, first: Sequence) -> Self {
        Self {
            session,
            next: first,
            last: None,
            last_received: None,
            open: Vec::new(),
            open_last: None,
            spares: Vec::new(),
            unsent: VecDeque::new(),
            unsent_bytes: 0,
            history: VecDeque::new(),
            history_bytes: 0,
            forgotten: None,
            datagrams: VecDeque::new(),
            datagram_bytes: 0,
            max_datagram_bytes: 0,
            counts_control_frames: true,
        }
    }

    /// The number that the next frame will have.
    pub fn next_sequence(&self) -> Sequence {
        self.next
    }

    #[inline]
    fn next_header(&mut self, kind: FrameKind) -> Header {
        let sequence = Some(self.next);
        if self.counts_control_frames || !kind.is_control() {
            self.next = self.next.next();
        }
        if !kind.is_control() {
            (self.last, self.open_last) = (sequence, sequence);
        }
        Header { kind, sequence, session: self.session, last_received: self.last_received }
    }

    /// Queues a frame whose body `encode` appends, and gives its number.
    #[inline]
    pub fn push_with(&mut self, kind: FrameKind, words: &[u32], encode: impl FnOnce(&mut Vec<u8>)) -> Sequence {
        let (sequence, start) = (self.next, self.open.len());
        if self.open.capacity() == 0 {
            self.open.reserve(FIRST_BYTES);
        }
        self.next_header(kind).put_frame(&mut self.open, words, &[]);
        encode(&mut self.open);
        let length = (self.open.len() - start) as u32;
        self.open[start..start + 4].copy_from_slice(&length.to_be_bytes());
        if self.open.len() >= CHUNK_BYTES {
            self.close_chunk(Bytes::new());
            // A burst is under way, so the next chunk will fill too.
            self.open = self.spares.pop().unwrap_or_default();
            self.open.reserve_exact(CHUNK_BYTES + (length as usize).clamp(1024, CHUNK_BYTES));
        }
        sequence
    }

    /// Queues a frame, and gives its number.
    #[inline]
    pub fn push(&mut self, kind: FrameKind, words: &[u32], body: &[u8]) -> Sequence {
        self.push_with(kind, words, |out| out.extend_from_slice(body))
    }

    /// Queues a frame of a kind that has no words, without copying a long body.
    pub fn push_shared(&mut self, kind: FrameKind, body: &Bytes) {
        if body.len() < SHARED_BODY_BYTES {
            self.push(kind, &[], body);
        } else {
            let header: [u8; HEADER_BYTES] = self.next_header(kind).to_bytes(body.len());
            self.open.extend_from_slice(&header);
            self.close_chunk(body.clone());
        }
    }

    /// Queues a best-effort body as a datagram. Gives `false`, and queues nothing, if the link cannot carry it.
    pub fn push_datagram(&mut self, body: &[u8]) -> bool {
        let Some(follows) = self.last.filter(|_| body.len() + 4 <= self.max_datagram_bytes) else { return false };
        let mut datagram = Vec::with_capacity(body.len() + 4);
        put_datagram_header(&mut datagram, follows);
        datagram.extend_from_slice(body);
        self.datagram_bytes += datagram.len();
        self.datagrams.push_back(datagram.into());
        true
    }

    fn close_chunk(&mut self, tail: Bytes) {
        let mut head = std::mem::take(&mut self.open);
        // The history is limited by its bytes, so they must be about all that it holds.
        if head.capacity() > 2 * head.len() + FIRST_BYTES {
            head.shrink_to_fit();
        }
        let chunk = Chunk { head: head.into(), tail, last: self.open_last.take() };
        self.unsent_bytes += chunk.len();
        self.unsent.push_back(chunk);
    }

    /// Moves the next frames to `writing`, and keeps them in the history.
    pub fn take(&mut self, writing: &mut VecDeque<Chunk>) {
        if !self.open.is_empty() && self.unsent_bytes < WRITE_BYTES {
            self.close_chunk(Bytes::new());
        }
        let mut taken = 0;
        while taken < WRITE_BYTES
            && let Some(chunk) = self.unsent.pop_front()
        {
            taken += chunk.len();
            if chunk.last.is_some() {
                self.history_bytes += chunk.len() + CHUNK_OVERHEAD_BYTES;
                self.history.push_back(chunk.clone());
            }
            writing.push_back(chunk);
        }
        self.unsent_bytes -= taken;
    }

    /// Takes all the queued datagrams.
    pub fn take_datagrams(&mut self) -> VecDeque<Bytes> {
        self.datagram_bytes = 0;
        std::mem::take(&mut self.datagrams)
    }

    /// Bytes of frames that no link has been given yet.
    #[inline]
    pub fn unsent_bytes(&self) -> usize {
        self.unsent_bytes + self.open.len()
    }

    /// Bytes of frames that have not been acknowledged, whether sent or not.
    #[inline]
    pub fn unacknowledged_bytes(&self) -> usize {
        self.unsent_bytes() + self.history_bytes
    }

    /// Bytes of queued datagrams.
    #[inline]
    pub fn datagram_bytes(&self) -> usize {
        self.datagram_bytes
    }

    fn forget_while(&mut self, condition: impl Fn(&Chunk, usize) -> bool) {
        while let Some(chunk) = self.history.pop_front_if(|chunk| condition(chunk, self.history_bytes)) {
            self.history_bytes -= chunk.len() + CHUNK_OVERHEAD_BYTES;
            self.forgotten = chunk.last;
            if (CHUNK_BYTES..=2 * CHUNK_BYTES).contains(&chunk.head.len())
                && self.spares.len() < SPARE_CHUNKS
                && let Ok(mut spare) = chunk.head.try_into_mut()
            {
                spare.clear();
                self.spares.push(spare.into());
            }
        }
    }

    /// Frees the frames that the peer says it has received.
    pub fn acknowledge(&mut self, received: Option<Sequence>) {
        self.forget_while(|chunk, _| chunk.last.is_some_and(|last| last.is_covered_by(received)));
    }

    /// Gives back the memory that is kept for bursts. Each end calls this with each heartbeat.
    pub fn trim(&mut self) {
        self.spares = Vec::new();
    }

    /// Frees the oldest frames until the history fits. A resume that needs them will be refused.
    pub fn limit_history(&mut self, limit_bytes: usize) {
        self.forget_while(|_, bytes| bytes > limit_bytes);
    }

    /// Queues again, with their numbers, the frames after the last one that the peer received. Control frames and
    /// datagrams belong to the connection that was lost, and go.
    pub fn rewind(&mut self, received: Option<Sequence>) -> Result<(), HistoryInsufficient> {
        if self.forgotten.is_some_and(|forgotten| !forgotten.is_covered_by(received)) {
            return Err(HistoryInsufficient);
        }
        self.close_chunk(Bytes::new());
        self.take_datagrams();
        let chunks: Vec<_> = self.history.drain(..).chain(self.unsent.drain(..)).collect();
        (self.history_bytes, self.unsent_bytes) = (0, 0);
        for chunk in chunks {
            for frame in chunk.frames().filter(|frame| !frame.header.kind.is_control()) {
                if frame.header.sequence.is_some_and(|sequence| sequence.is_covered_by(received)) {
                    self.forgotten = frame.header.sequence;
                    continue;
                }
                self.open_last = frame.header.sequence;
                frame.header.put_frame(&mut self.open, &frame.words[..frame.header.kind.words()], frame.body);
            }
            if !self.open.is_empty() {
                self.close_chunk(Bytes::new());
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The number and the body length of every frame that the log has ready.
    fn drain(log: &mut SendLog) -> Vec<(u32, usize)> {
        let mut chunks = VecDeque::new();
        while log.unsent_bytes() > 0 {
            log.take(&mut chunks);
        }
        let frames = chunks.iter().flat_map(Chunk::frames);
        frames.map(|frame| (Sequence::to_word(frame.header.sequence), frame.body.len())).collect()
    }

    #[test]
    fn a_burst_leaves_as_one_chunk() {
        let mut log = SendLog::new(7, Sequence::new(1));
        (0..100).for_each(|_| _ = log.push(FrameKind::CallbackRequest, &[], &[0; 100]));
        let mut chunks = VecDeque::new();
        log.take(&mut chunks);
        assert_eq!(chunks.iter().map(Chunk::len).collect::<Vec<_>>(), [12_400]);
    }

    #[test]
    fn a_long_body_is_shared_and_not_copied() {
        let (mut log, body) = (SendLog::new(7, Sequence::new(1)), Bytes::from(vec![1; SHARED_BODY_BYTES]));
        log.push_shared(FrameKind::CallbackRequest, &body);
        let mut chunks = VecDeque::new();
        log.take(&mut chunks);
        assert_eq!(chunks[0].tail.as_ptr(), body.as_ptr());
    }

    #[test]
    fn a_resume_repeats_what_was_missed_but_no_control_frame() {
        let mut log = SendLog::new(7, Sequence::new(0x7fff_fffe));
        log.push(FrameKind::CallbackRequest, &[], &[0; 1]);
        log.push(FrameKind::CallResponse, &[5], &[0; 2]);
        log.push(FrameKind::HeartbeatResponse, &[6], &[]);
        log.push_shared(FrameKind::CallbackRequest, &Bytes::from(vec![0; 10_000]));
        assert_eq!(drain(&mut log), [(0x7fff_fffe, 1), (0x7fff_ffff, 2), (0, 0), (1, 10_000)]);
        log.push(FrameKind::CallbackRequest, &[], &[0; 3]);
        log.rewind(Some(Sequence::new(0x7fff_fffe))).unwrap();
        assert_eq!(drain(&mut log), [(0x7fff_ffff, 2), (1, 10_000), (2, 3)]);
        log.acknowledge(Some(Sequence::new(2)));
        assert_eq!(log.unacknowledged_bytes(), 0);
    }

    #[test]
    fn a_resume_past_the_history_is_refused() {
        let mut log = SendLog::new(7, Sequence::new(1));
        for _ in 0..2 {
            log.push(FrameKind::CallbackRequest, &[], &[0; 1000]);
            drain(&mut log);
        }
        log.limit_history(1500);
        assert_eq!(log.rewind(None), Err(HistoryInsufficient));
        assert_eq!(log.rewind(Some(Sequence::new(1))), Ok(()));
        assert_eq!(drain(&mut log), [(2, 1000)]);
    }

    #[test]
    fn a_datagram_names_the_frame_that_it_follows() {
        let mut log = SendLog::new(7, Sequence::new(4));
        log.max_datagram_bytes = 8;
        log.push(FrameKind::CallbackRequest, &[], &[]);
        log.push(FrameKind::HeartbeatResponse, &[6], &[]);
        assert!(log.push_datagram(b"tide"));
        assert!(!log.push_datagram(b"tides"));
        assert_eq!(log.take_datagrams(), [Bytes::from_static(b"\0\0\0\x04tide")]);
    }
}
