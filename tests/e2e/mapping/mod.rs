//! Agile mapping, seen from a federate that speaks the FOM itself.

mod converters;
mod lookalikes;
mod mistakes;
mod rpr;
mod structure;
