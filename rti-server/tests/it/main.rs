//! The daemon as an operator meets it: its flags, its file, its output and its end.

mod configuration;
mod daemon;
mod network;
mod python;
mod saves;
