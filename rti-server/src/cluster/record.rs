//! The form of a federation's log. `docs/cluster.md` specifies it.
//!
//! Each replica writes a stream of records, and cuts it into numbered messages wherever a message is full. So a record
//! may have any size, and a message that was published twice, or out of turn, is known by its number.

use bytes::{Buf, BufMut, Bytes};
use rti_proto::ObjectInstanceHandle;
use rti_proto::frame::Sequence;
use serde::{Deserialize, Serialize};

use super::history::{Frames, History};
use crate::engine::{Join, Mode, SessionKey};

/// Starts each message.
#[derive(Clone, Copy, Debug)]
pub(super) struct Envelope {
    pub(super) engine: u32,
    pub(super) node: u64,
    pub(super) writer: u64,
    /// Counts a writer's messages from 1. A message that only claims the log for a later engine has 0.
    pub(super) number: u64,
}

impl Envelope {
    pub(super) const BYTES: usize = 28;

    pub(super) fn wrap(self, content: &[u8]) -> Bytes {
        let mut message = Vec::with_capacity(Self::BYTES + content.len());
        message.put_u32(self.engine);
        [self.node, self.writer, self.number].into_iter().for_each(|number| message.put_u64(number));
        message.put_slice(content);
        message.into()
    }

    pub(super) fn open(message: &[u8]) -> Option<(Self, &[u8])> {
        let (mut head, content) = message.split_at_checked(Self::BYTES)?;
        Some((
            Self { engine: head.get_u32(), node: head.get_u64(), writer: head.get_u64(), number: head.get_u64() },
            content,
        ))
    }
}

/// A session as one node has it. The epoch rises when it moves, so that the records of its former node count no more.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Claim {
    pub(crate) key: SessionKey,
    pub(crate) epoch: u32,
}

/// How far a session has come.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Progress {
    /// The last of the client's frames that has been carried out.
    pub(crate) taken: Option<Sequence>,
    pub(crate) history: History,
}

/// A member's calls, one after the other: each is a tag byte, its sequence number, its leased number, and its length.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Calls(#[serde(with = "serde_bytes")] Vec<u8>);

/// One of those.
pub(crate) enum Call<'a> {
    Service(Mode, &'a [u8]),
    /// To be answered when the earlier ones have been carried out.
    Sync(Sequence),
}

impl Calls {
    #[inline]
    pub(crate) fn push(&mut self, call: Call<'_>) {
        let (tag, sequence, leased, body) = match call {
            Call::Service(Mode::Request(sequence), body) => (0, sequence, 0, body),
            Call::Service(Mode::Posted { sequence, leased }, body) => (1, sequence, leased, body),
            Call::Service(Mode::Datagram, body) => (2, Sequence::default(), 0, body),
            Call::Sync(sequence) => (3, sequence, 0, &[][..]),
        };
        self.0.put_u8(tag);
        self.0.put_u32(sequence.get());
        self.0.put_u64(leased);
        self.0.put_u32(body.len() as u32);
        self.0.put_slice(body);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.0.len()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Call<'_>> {
        let mut rest = &self.0[..];
        std::iter::from_fn(move || {
            let (mut head, after) = rest.split_at_checked(17)?;
            let (tag, sequence, leased) = (head.get_u8(), Sequence::new(head.get_u32()), head.get_u64());
            let (body, after) = after.split_at_checked(head.get_u32() as usize)?;
            rest = after;
            Some(match tag {
                0 => Call::Service(Mode::Request(sequence), body),
                1 => Call::Service(Mode::Posted { sequence, leased }, body),
                2 => Call::Service(Mode::Datagram, body),
                _ => Call::Sync(sequence),
            })
        })
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Record {
    /// `base` is the version of the model that the joiner's modules were merged into.
    Join {
        claim: Claim,
        progress: Progress,
        join: Box<Join>,
        base: u64,
    },
    /// `answers` are frames that the session's node has made itself, and that only need their numbers.
    Calls {
        claim: Claim,
        taken: Option<Sequence>,
        acknowledged: Option<Sequence>,
        answers: Frames,
        calls: Calls,
    },
    /// The session has begun or ceased to have too much unsent.
    Congestion {
        claim: Claim,
        is_congested: bool,
    },
    /// The session has resumed on the writer's node. `joined` is the epoch in which it asked to join.
    Takeover {
        claim: Claim,
        joined: u32,
    },
    /// A session that is no longer a member has taken its progress with it.
    Release {
        claim: Claim,
    },
    Lost {
        key: SessionKey,
        fault: String,
    },
    Destroy,
    /// Changes nothing. Once it has been applied, so has everything that was stored before it was written.
    Barrier,
    Tick,
    AskOwners(Vec<ObjectInstanceHandle>),
    SaveWritten {
        ticket: u64,
        result: Result<(), String>,
    },
    SaveRead {
        ticket: u64,
        result: Result<Bytes, String>,
    },
    PasswordChecked {
        ticket: u64,
        hash: Option<String>,
    },
    /// Another writer's node has died. Its chores pass to the writer of this.
    Gone {
        writer: u64,
    },
    /// The checksum of the state after this message, as the writer had it.
    Checksum {
        sequence: u64,
        checksum: u32,
    },
}

impl Record {
    /// Appends its length in 32 bits, and then itself as MessagePack.
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let start = out.len();
        out.put_u32(0);
        rmp_serde::encode::write_named(out, self).expect("every record can be written to memory");
        let length = (out.len() - start - 4) as u32;
        out[start..start + 4].copy_from_slice(&length.to_be_bytes());
    }

    /// The first record's bytes and what follows them, if it is whole.
    pub(super) fn split(stream: &[u8]) -> Option<(&[u8], &[u8])> {
        let (length, rest) = stream.split_first_chunk()?;
        rest.split_at_checked(u32::from_be_bytes(*length) as usize)
    }
}
