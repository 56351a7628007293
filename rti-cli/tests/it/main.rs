//! Tests that run the `rti` binary.

mod fom;
mod map;
mod run;
mod running;
