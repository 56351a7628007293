//! The daemon as an operator meets it: its flags, its file, its output and its end.

#![allow(clippy::disallowed_methods, reason = "they are kept out of the engine alone")]

mod configuration;
mod daemon;
mod deploy;
mod network;
mod python;
mod saves;
