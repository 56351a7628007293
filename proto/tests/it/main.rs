//! The wire format, against the standard's tables and against the generated messages.

mod codecs;
mod framing;
mod tables;
