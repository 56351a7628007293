//! Tests that run the `rti` binary.

mod fom;
mod running;
