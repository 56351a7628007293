//! The standard framing: a 24-byte header, then a payload.

/// The size of every frame's header.
pub const HEADER_BYTES: usize = 24;

/// The only version of the Federate Protocol.
pub const PROTOCOL_VERSION: u32 = 1;

/// Status words of `NewSessionStatus` and `ResumeStatus` frames.
pub mod status {
    /// The session has started or resumed.
    pub const SUCCESS: u32 = 0;
    /// A new session asked for a protocol version that the server lacks.
    pub const UNSUPPORTED_VERSION: u32 = 1;
    /// The server cannot take another session.
    pub const OUT_OF_RESOURCES: u32 = 2;
    /// The session to resume has ended, or never was.
    pub const UNKNOWN_SESSION: u32 = 1;
    /// Messages that the other side missed are no longer kept.
    pub const HISTORY_INSUFFICIENT: u32 = 2;
}

/// A sequence number: 31 bits that wrap around.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Sequence(u32);

impl Sequence {
    const MASK: u32 = 0x7fff_ffff;
    const NONE: u32 = 0x8000_0000;

    /// The number with these low 31 bits.
    pub const fn new(number: u32) -> Self {
        Self(number & Self::MASK)
    }

    /// The number as it travels.
    pub const fn get(self) -> u32 {
        self.0
    }

    /// Reads a word that may say "none".
    pub const fn from_word(word: u32) -> Option<Self> {
        if word & Self::NONE == 0 { Some(Self(word)) } else { None }
    }

    /// Writes a number, or "none".
    #[inline]
    pub fn to_word(sequence: Option<Self>) -> u32 {
        sequence.map_or(Self::NONE, Self::get)
    }

    /// The number that follows.
    #[must_use]
    pub const fn next(self) -> Self {
        Self::new(self.0 + 1)
    }

    /// Whether a side that has come as far as `position` has had this number.
    #[inline]
    pub fn is_covered_by(self, position: Option<Self>) -> bool {
        position.is_some_and(|position| position.0.wrapping_sub(self.0) & Self::MASK <= Self::MASK / 2)
    }
}

macro_rules! frame_kinds {
    ($($(#[$doc:meta])* $kind:ident = $number:literal, $words:literal;)*) => {
        /// A frame's message type.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum FrameKind {
            $($(#[$doc])* $kind = $number,)*
        }

        impl FrameKind {
            /// The kind with this number on the wire.
            #[inline]
            pub const fn from_number(number: u32) -> Option<Self> {
                match number {
                    $($number => Some(Self::$kind),)*
                    _ => None,
                }
            }

            /// How many 32-bit words start the payload. What follows them is protobuf.
            #[inline]
            pub const fn words(self) -> usize {
                match self {
                    $(Self::$kind => $words,)*
                }
            }
        }
    };
}

frame_kinds! {
    /// Starts a session: the protocol version.
    NewSession = 1, 1;
    /// Answers `NewSession`: a status.
    NewSessionStatus = 2, 1;
    /// Asks for a sign of life.
    Heartbeat = 3, 0;
    /// Answers `Heartbeat`: its number.
    HeartbeatResponse = 4, 1;
    /// Ends a session.
    TerminateSession = 5, 0;
    /// Answers `TerminateSession`.
    SessionTerminated = 6, 0;
    /// Resumes a session: the last message received, and the oldest one kept.
    ResumeRequest = 10, 2;
    /// Answers `ResumeRequest`: a status, and the last message received.
    ResumeStatus = 11, 2;
    /// A `CallRequest`.
    CallRequest = 20, 0;
    /// The request's number, and a `CallResponse`.
    CallResponse = 21, 1;
    /// A `CallbackRequest`.
    CallbackRequest = 22, 0;
    /// The callback's number, and a `CallbackResponse`.
    CallbackResponse = 23, 1;
    /// An extension: a leased number, and a `CallRequest` that is answered only if it is refused.
    PostedCall = 64, 2;
    /// An extension: a `Notice`.
    Notice = 65, 0;
    /// An extension: answered by an empty `CallResponse` when all earlier calls have been carried out.
    Sync = 66, 0;
    /// An extension: only the header's "last received" matters.
    Acknowledge = 67, 0;
    /// An extension: answered by a `Notice` with the current FOM, and then by an empty `CallResponse`.
    ModelRequest = 68, 0;
}

impl FrameKind {
    /// Control frames are neither acknowledged nor sent again after a resume.
    #[inline]
    pub const fn is_control(self) -> bool {
        (self as u32) < 20 || matches!(self, Self::Acknowledge)
    }
}

/// Why a stream of frames cannot be read any further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FrameError {
    /// The length field is below the header's size.
    #[error("a frame claims a length of {0} bytes, less than its {HEADER_BYTES}-byte header")]
    TooShort(usize),
    /// The length field is above the reader's limit.
    #[error("a frame of {length} bytes is over the limit of {limit} bytes")]
    TooLong {
        /// The claimed length.
        length: usize,
        /// The reader's limit.
        limit: usize,
    },
    /// The message type is not in the protocol.
    #[error("a frame has the unknown message type {0}")]
    UnknownKind(u32),
    /// The payload lacks the words that its type starts with.
    #[error("a frame of type {0:?} is too short for its payload")]
    Truncated(FrameKind),
}

/// A frame's header, without its length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The message type.
    pub kind: FrameKind,
    /// The sender's number for this frame. A resume request has none.
    pub sequence: Option<Sequence>,
    /// The session's id, or 0 before there is one.
    pub session: u64,
    /// The last frame, control frames aside, that the sender has received.
    pub last_received: Option<Sequence>,
}

impl Header {
    /// The header of a frame with this many bytes of payload.
    #[inline]
    pub fn to_bytes(self, payload_len: usize) -> [u8; HEADER_BYTES] {
        let mut bytes = [0; HEADER_BYTES];
        bytes[..4].copy_from_slice(&((HEADER_BYTES + payload_len) as u32).to_be_bytes());
        bytes[4..8].copy_from_slice(&Sequence::to_word(self.sequence).to_be_bytes());
        bytes[8..16].copy_from_slice(&self.session.to_be_bytes());
        bytes[16..20].copy_from_slice(&Sequence::to_word(self.last_received).to_be_bytes());
        bytes[20..].copy_from_slice(&(self.kind as u32).to_be_bytes());
        bytes
    }

    /// Appends a whole frame: this header, the words that its kind starts with, and a protobuf body.
    #[inline(always)]
    pub fn put_frame(self, out: &mut Vec<u8>, words: &[u32], body: &[u8]) {
        out.extend_from_slice(&self.to_bytes(4 * words.len() + body.len()));
        words.iter().for_each(|word| out.extend_from_slice(&word.to_be_bytes()));
        out.extend_from_slice(body);
    }

    /// Reads a header and the frame's total length.
    #[inline(always)]
    pub fn parse(bytes: &[u8; HEADER_BYTES]) -> Result<(Self, usize), FrameError> {
        let word = |index: usize| u32::from_be_bytes(bytes.as_chunks().0[index]);
        let kind = FrameKind::from_number(word(5)).ok_or(FrameError::UnknownKind(word(5)))?;
        let session = u64::from(word(2)) << 32 | u64::from(word(3));
        let (sequence, last_received) = (Sequence::from_word(word(1)), Sequence::from_word(word(4)));
        Ok((Self { kind, sequence, session, last_received }, word(0) as usize))
    }
}

/// A whole frame, borrowed from a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    /// The header.
    pub header: Header,
    /// The words that start the payload, and 0 for those that the kind does not have.
    pub words: [u32; 2],
    /// The protobuf after them.
    pub body: &'a [u8],
    /// How many bytes of the buffer the frame takes.
    pub length: usize,
}

impl<'a> Frame<'a> {
    /// Reads the frame that starts `buffer`, or `None` if it has not all arrived. A bad length or type is refused as
    /// soon as it is there, so that nobody waits for, or stores, the rest.
    #[inline(always)]
    pub fn parse(buffer: &'a [u8], limit: usize) -> Result<Option<Self>, FrameError> {
        let Some(length) = buffer.first_chunk().map(|word| u32::from_be_bytes(*word) as usize) else { return Ok(None) };
        if length < HEADER_BYTES {
            return Err(FrameError::TooShort(length));
        }
        if length > limit {
            return Err(FrameError::TooLong { length, limit });
        }
        let Some(header) = buffer.first_chunk() else { return Ok(None) };
        let (header, _) = Header::parse(header)?;
        let Some(payload) = buffer.get(HEADER_BYTES..length) else { return Ok(None) };
        let (prefix, body) = match payload.split_at_checked(4 * header.kind.words()) {
            Some(parts) => parts,
            // Some clients answer a callback with a bare header.
            None if header.kind == FrameKind::CallbackResponse => Default::default(),
            None => return Err(FrameError::Truncated(header.kind)),
        };
        let word = |index| prefix.as_chunks().0.get(index).map_or(0, |word| u32::from_be_bytes(*word));
        Ok(Some(Self { header, words: [word(0), word(1)], body, length }))
    }

    /// The leased number of a posted call.
    #[inline]
    pub fn leased_number(&self) -> u64 {
        u64::from(self.words[0]) << 32 | u64::from(self.words[1])
    }
}

/// The two words that carry a leased number.
pub const fn leased_words(number: u64) -> [u32; 2] {
    [(number >> 32) as u32, number as u32]
}

/// Starts a datagram. The body of a `CallRequest` or `CallbackRequest` follows.
///
/// A datagram has no number of its own. It names the last frame that was sent before it, and takes effect no earlier.
pub fn put_datagram_header(out: &mut Vec<u8>, follows: Sequence) {
    out.extend_from_slice(&follows.get().to_be_bytes());
}

/// The stream position that a datagram follows, and its body.
pub fn open_datagram(datagram: &[u8]) -> Option<(Sequence, &[u8])> {
    let (word, body) = datagram.split_first_chunk()?;
    Some((Sequence::from_word(u32::from_be_bytes(*word))?, body))
}
