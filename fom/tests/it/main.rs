//! Tests of `rti-fom` through its public interface.

mod build;
mod corpus;
mod encoding;
mod limits;
mod merging;
mod reading;
mod serde_types;
mod sources;
mod strict;
mod writing;
