//! The daemon as an operator meets it: its flags, its file, its output and its end.

#![allow(clippy::disallowed_methods, clippy::disallowed_types, reason = "they are kept out of the engine alone")]

mod cluster;
mod configuration;
mod daemon;
mod deploy;
mod network;
mod python;
mod saves;
