//! How a client and the server agree on Partita's extensions: posted calls, notices and datagrams.

use std::fmt;
use std::time::Duration;

/// The line of a connect call's additional settings that asks for the extensions.
pub const EXTENSIONS_SETTING: &str = "Partita.extensions=1";

/// Starts a line of the additional settings that holds a token. Evolved clients have no other way to send one.
pub const TOKEN_SETTING: &str = "Partita.token=";

/// The standard type of credentials. Ours hold `USER:PASSWORD`, or a token.
pub const PASSWORD_CREDENTIALS: &str = "HLAplainTextPassword";

/// The type of credentials that hold a token, as UTF-8.
pub const TOKEN_CREDENTIALS: &str = "Bearer";

/// Starts the tag of a world's request for values, which goes on with its federate's handle. A regulating world puts it on
/// each answer, since that has no time and would overtake what other constrained worlds have yet to get.
pub const ASKER_TAG: &[u8] = b"Partita asker ";

/// The federate type that makes a member an observer.
pub const OBSERVER_TYPE: &str = "PartitaObserver";

/// The federate type of an observer that the RTI subscribes to every class, those of later modules too.
pub const OBSERVER_OF_ALL_TYPE: &str = "PartitaObserverOfAll";

/// What a server that grants the extensions says, as the lines of its configuration result's message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Terms {
    /// The longest frame that it takes.
    pub max_frame_bytes: usize,
    /// How long it keeps a session whose connection has ended.
    pub resume_window: Duration,
    /// How long it lets a connection stay silent. Zero means for ever.
    pub silence_timeout: Duration,
}

impl Terms {
    /// Reads the message, ignoring lines that a later server may add. `None` if the extensions were not granted.
    pub fn parse(message: &str) -> Option<Self> {
        let number = |name| message.lines().find_map(|line| line.strip_prefix(name)?.parse::<u64>().ok());
        message.lines().find(|line| *line == EXTENSIONS_SETTING)?;
        Some(Self {
            max_frame_bytes: number("Partita.max_frame_bytes=")?.try_into().unwrap_or(usize::MAX),
            resume_window: Duration::from_millis(number("Partita.resume_window_ms=")?),
            silence_timeout: Duration::from_millis(number("Partita.silence_timeout_ms=")?),
        })
    }
}

impl fmt::Display for Terms {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "{EXTENSIONS_SETTING}")?;
        writeln!(formatter, "Partita.max_frame_bytes={}", self.max_frame_bytes)?;
        writeln!(formatter, "Partita.resume_window_ms={}", self.resume_window.as_millis())?;
        write!(formatter, "Partita.silence_timeout_ms={}", self.silence_timeout.as_millis())
    }
}
