//! Tests of the standard MIMs, and of real models merged onto them.

mod corpus;
mod mims;
