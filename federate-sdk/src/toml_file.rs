//! What the SDK's TOML files have in common.

pub(crate) use rti_proto::catalog::with_nearest_key;
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer};

/// The line, from 1, that holds a byte of the text.
pub(crate) fn line_at(text: &str, offset: usize) -> u32 {
    1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count() as u32
}

pub(crate) fn located(file: &str, line: u32, message: &str) -> String {
    if line == 0 { format!("{file}: {message}") } else { format!("{file}:{line}: {message}") }
}

/// An error is a line and a message.
pub(crate) fn parse<T: DeserializeOwned>(text: &str) -> Result<T, (u32, String)> {
    toml::from_str(text)
        .map_err(|error| (error.span().map_or(0, |span| line_at(text, span.start)), with_nearest_key(error.message())))
}

/// The `version` that a file must state.
#[derive(Clone, Debug, Default)]
pub(crate) struct VersionOne;

impl<'de> Deserialize<'de> for VersionOne {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            1 => Ok(Self),
            other => Err(D::Error::custom(format!("this release reads version 1, not {other}"))),
        }
    }
}
