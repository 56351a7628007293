//! The control protocol: operators share the command of simulated units, within permissions that the server enforces.
//!
//! An [`Operator`] takes a role in the permission tree, draws on overlays, and creates and tasks units. A [`Simulator`]
//! serves [`Unit`]s that carry out [`Task`]s. Both use only the objects and interactions of [the module](module), so a
//! federate in any language can take part. `docs/control.md` specifies them, and the example `control_room` shows it all.

mod catalogue;
mod graphic;
mod matrix;
mod member;
mod operator;
mod simulator;
mod tasking;
mod view;

/// The crate that generates a task's schema.
pub use schemars;

pub use self::catalogue::{BadParameter, Catalogue, Progress, Task};
pub use self::graphic::{Graphic, Position, Shape};
pub use self::operator::{NewUnit, Operator, UnitChange};
pub use self::simulator::{Simulator, Unit, UnitData};
pub use self::tasking::{Frame, FrameState, FrameStatus, Tasking, TaskingState, Transition};
pub use self::view::{Access, OverlayInfo, Reference, SimulatorInfo, UnitInfo, View};
use crate::FomModule;
pub use crate::models::Outcome;

/// The path of the permission tree's root. Those of its descendants leave it out, as in `Coast.Sea`.
pub const ROOT: &str = "Root";

/// The role of simulators, which is outside the tree. Until it has a password of its own, it has the root's.
pub const SIMULATORS: &str = "Simulators";

/// The protocol's FOM module. The server enforces the permissions in a federation that has it.
pub fn module() -> FomModule {
    FomModule::from_bytes("partita-control.xml", rti_mom::CONTROL_MODULE)
}

/// The error of a request that the server or a simulator has refused.
fn refusal(cause: impl std::fmt::Display) -> crate::Error {
    rti_proto::exception!(RequestRefused, "{}", rti_fom::printable(&cause.to_string())).into()
}
