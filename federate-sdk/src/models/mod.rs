//! Composable, multi-resolution models.
//!
//! You write small [`Submodel`]s and name them in a [`Factory`]. Package files compose models of them, and a
//! [`Scenario`] says which of those may run and how they start. A [`Host`] runs the models of one federate. An
//! [`Order`] swaps their submodels, splits them, merges them or moves them to another federate, while the objects that
//! they publish stay as they are. `docs/models.md` explains it all through the example `resolution_change`.

mod composition;
mod context;
mod contract;
mod factory;
mod host;
mod interest;
mod model;
mod order;
mod query;
mod state;
mod submodel;

pub use self::composition::Scenario;
pub use self::context::Context;
pub use self::contract::Contract;
pub use self::factory::{Description, Factory};
pub use self::host::Host;
pub use self::interest::Interest;
pub use self::model::{Entity, Model};
pub use self::order::{NewModel, Notice, Order, Recovery};
pub use self::query::Query;
pub use self::state::State;
pub use self::submodel::{Outcome, Submodel, Wake};
use crate::FomModule;

/// The FOM module that a federation with models needs. It has the datatype `Contract` and the class `Modelled`.
pub fn module() -> FomModule {
    FomModule::from_bytes("partita-models.xml", include_str!("../../modules/models.xml"))
}

/// An order, a file or a submodel is at fault.
fn refusal(cause: impl std::fmt::Display) -> crate::Error {
    rti_proto::exception!(FederateInternalError, "{}", rti_fom::printable(&cause.to_string())).into()
}

/// Says that there is no such thing, and which is nearest.
fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    use rti_proto::catalog::{quoted, suggestion};
    format!("there is no {what} {}{}", quoted(name), suggestion(name, known.into_iter()))
}
