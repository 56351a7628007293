//! Tests that run the `rti` binary.

mod control;
mod fom;
mod map;
mod run;
mod running;
