//! The vocabulary that Partita's server and SDK share: the messages of the HLA 4 Federate Protocol, handles, logical
//! time, exceptions and framing.
//!
//! Federates use what `federate-sdk` re-exports. The rest of this crate changes together with the server and the SDK.

pub mod batch;
pub mod catalog;
pub mod data;
mod exception;
pub mod extensions;
pub mod frame;
mod handle;
mod time;
pub mod wire;

pub use exception::{Exception, ExceptionKind};
pub use handle::{
    AttributeHandle, DimensionHandle, FederateHandle, InteractionClassHandle, MessageRetractionHandle,
    ObjectClassHandle, ObjectInstanceHandle, ParameterHandle, RegionHandle, TransportationTypeHandle,
};
pub use time::{EncodedTime, LogicalTime, LogicalTimeInterval, TimeImplementation};

/// The compiled `.proto` files, as an encoded `FileDescriptorSet`.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

#[allow(missing_docs, clippy::large_enum_variant)]
mod generated {
    pub mod rti1516_2025 {
        pub mod fedpro {
            include!(concat!(env!("OUT_DIR"), "/rti1516_2025.fedpro.rs"));
        }
    }
    pub mod partita {
        pub mod v1 {
            include!(concat!(env!("OUT_DIR"), "/partita.v1.rs"));
        }
    }
}

/// Partita's own messages: the gRPC service, and notices to the SDK.
pub mod partita {
    pub use crate::generated::partita::v1::*;
}

pub mod fedpro;
