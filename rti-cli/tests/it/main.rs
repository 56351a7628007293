//! Tests that run the `rti` binary.

mod control;
mod fom;
mod map;
mod operating;
mod recording;
mod run;
mod running;
mod venue;
