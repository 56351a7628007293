//! The `rti` tool.

fn main() {}
