//! Recordings: MCAP files of a federation's FOM and traffic. `docs/recording.md` specifies the format.

pub mod export;
mod reader;
pub mod record;
pub mod replay;
mod writer;

use bytes::Bytes;
use federate_sdk::TimeImplementation;
use rti_fom::Edition;
use serde::{Deserialize, Serialize};

use crate::time::Time;

const VERSION: &str = "1";

/// The name of the MCAP metadata record that holds the [`Heading`].
const HEADING: &str = "partita";

const MESSAGE_ENCODING: &str = "msgpack";

/// What holds for a whole recording.
#[derive(Clone, Debug)]
struct Heading {
    federation: String,
    time_implementation: TimeImplementation,
    edition: Edition,
    /// The attachment that is the MIM, unless that is the edition's standard one.
    mim: Option<String>,
}

/// Each value with its attribute's or parameter's name.
type Values = Vec<(String, Bytes)>;

/// How a message was sent.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Sent {
    federate: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<Time>,
    /// Present if it was sent in timestamp order.
    #[serde(skip_serializing_if = "Option::is_none")]
    retraction: Option<u64>,
    #[serde(skip_serializing_if = "Bytes::is_empty")]
    tag: Bytes,
}

/// The content of one MCAP message. Objects and federates are known by their handles' numbers.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Event {
    /// Precedes the first event from that federate.
    Federate {
        federate: u32,
        name: String,
    },
    Register {
        object: u64,
        name: String,
        class: String,
        federate: u32,
    },
    Update {
        object: u64,
        values: Values,
        sent: Sent,
    },
    Interaction {
        class: String,
        target: Option<u64>,
        values: Values,
        sent: Sent,
    },
    Delete {
        object: u64,
        sent: Sent,
    },
    Retract {
        retraction: u64,
    },
    /// The federation went back to a save. Every object and federate is introduced again.
    Restore {},
}

impl Event {
    fn sent(&self) -> Option<&Sent> {
        match self {
            Self::Update { sent, .. } | Self::Interaction { sent, .. } | Self::Delete { sent, .. } => Some(sent),
            _ => None,
        }
    }
}

impl Sent {
    /// Its time, if it was sent in timestamp order.
    fn ordered_time(&self) -> Option<Time> {
        self.time.filter(|_| self.retraction.is_some())
    }
}
