//! Write HLA federates for the Partita RTI.
//!
//! ```no_run
//! use federate_sdk::{Callback, Rti};
//!
//! #[tokio::main]
//! async fn main() -> federate_sdk::Result<()> {
//!     let rti = Rti::connect("quic://localhost").await?;
//!     let radar = rti.join("Harbour", "radar").create_with(["harbour.xml"]).await?;
//!     radar.subscribe("Vessel", ["Position"]).await?;
//!     while let Some(callback) = radar.next_callback().await? {
//!         if let Callback::Reflect(update) = callback {
//!             println!("{} is at {:?}", update.name(), update.value("Position"));
//!         }
//!     }
//!     Ok(())
//! }
//! ```
//!
//! An [`Rti`] is one connection, and a [`Federate`] is its membership of a federation. Each service is a method of one
//! of them. A class, an attribute or a parameter can be given by name or by handle ([`Designator`]). A method that
//! returns a builder does its work when the builder is awaited.
//!
//! Each connection has a thread of its own for its input and output. So the futures work on any executor, a service
//! can be called while a callback is being handled, and a federate that computes for a long time stays joined.
//!
//! A federate that is a plain loop needs no executor: [`Wait`] gives everything a `.wait()` in place of `.await`.
//!
//! # Pipelining
//!
//! Updates, interactions, registrations, deletions, moves of regions and time advance requests return as soon as they
//! are queued, and wait only while too much is in flight. A call that the SDK cannot see to be right waits for the server's verdict
//! instead, so ordinary mistakes fail at the call. If the server still refuses a pipelined call, the refusal is an
//! [`Error`] that [`is_deferred`](Error::is_deferred), from whichever comes next of a pipelined call,
//! [`next_callback`](Federate::next_callback), [`flush`](Federate::flush) and [`resign`](Federate::resign).

mod callback;
mod connection;
pub mod control;
mod designator;
mod error;
mod federate;
mod fom_module;
pub mod mapping;
pub mod models;
pub mod mom;
pub mod objects;
mod rti;
mod schema;
mod services;
pub mod time;
mod toml_file;
mod wait;

pub use callback::{
    Callback, ConveyedRegion, Discovery, FederateRestoreStatus, Interaction, ObjectInstance, Reflection, Removal,
    Timestamp,
};
pub use designator::Designator;
pub use error::{Error, Result};
pub use federate::Federate;
pub use fom_module::FomModule;
pub use rti::{FederationInformation, MemberInformation, Rti};
/// Object models, and the encoding of values by their datatypes.
pub use rti_fom as fom;
pub use rti_proto::fedpro::{
    OrderType, ResignAction, RestoreFailureReason, RestoreStatus, SaveFailureReason, SaveStatus, ServiceGroup,
    SynchronizationPointFailureReason,
};
pub use rti_proto::{
    AttributeHandle, DimensionHandle, ExceptionKind, FederateHandle, InteractionClassHandle, LogicalTime,
    LogicalTimeInterval, MessageRetractionHandle, ObjectClassHandle, ObjectInstanceHandle, ParameterHandle,
    RegionHandle, TimeImplementation, TransportationTypeHandle,
};
pub use services::{FederationSwitch, Switch};
pub use wait::Wait;

/// The builders that services return. Each does its work when it is awaited.
pub mod builders {
    pub use crate::rti::{Connect, Create, Join};
    pub use crate::services::{
        Delete, Message, Pending, PendingMessage, Register, RegisterPoint, Subscribe, SubscribeInteraction,
    };
}

/// The values of an interaction that has no parameters. A bare `[]` would leave their types unknown.
pub const NO_VALUES: [(&str, &[u8]); 0] = [];

#[cfg(doctest)]
#[doc = include_str!("../../docs/objects.md")]
struct Tutorial;
