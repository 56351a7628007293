//! What the federation keeps for each member.

use std::collections::BTreeSet;

use rti_proto::ObjectInstanceHandle;
use serde::{Deserialize, Serialize};

use super::declaration::Declarations;
use super::messages::{Inbox, Retractables, Traffic};
use super::mom::Managed;
use super::support::FederateSwitches;
use super::time::Clock;

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Federate {
    pub(super) name: String,
    /// The federate type.
    pub(super) kind: String,
    /// Where it connected from.
    pub(super) host: String,
    /// The FOM's modules that it gave when it joined, by their position in the FOM's list.
    pub(super) modules: Vec<usize>,
    pub(super) switches: FederateSwitches,
    pub(super) declarations: Declarations,
    pub(super) known: BTreeSet<ObjectInstanceHandle>,
    pub(super) reserved_names: BTreeSet<String>,
    pub(super) clock: Clock,
    pub(super) inbox: Inbox,
    pub(super) retractables: Retractables,
    pub(super) traffic: Traffic,
    pub(super) managed: Managed,
}
