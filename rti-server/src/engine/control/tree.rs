//! The permission tree, and what follows from it for each instance.

use rti_proto::catalog::quoted;
use rti_proto::{FederateHandle, ObjectInstanceHandle};
use serde::{Deserialize, Serialize};

use super::{Control, Governor, Kind, below};

/// The root's path. Those of its descendants leave it out, as in `Coast.Sea`.
pub(super) const ROOT: &str = "Root";

/// The role of simulators, which is outside the tree.
pub(super) const SIMULATORS: &str = "Simulators";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Role {
    Node(String),
    Simulator,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Access {
    None,
    Read,
    Write,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Node {
    pub(super) instance: Option<ObjectInstanceHandle>,
    pub(super) hash: Option<String>,
    /// Its children, its overlays and units, and the requests that are about to assign one to it.
    pub(super) uses: usize,
}

pub(super) fn parent(path: &str) -> Option<&str> {
    (path != ROOT).then(|| path.rsplit_once('.').map_or(ROOT, |(parent, _)| parent))
}

fn contains(outer: &str, inner: &str) -> bool {
    outer == ROOT || below(inner, outer).is_some()
}

impl Control {
    pub(super) fn node_access(&self, who: FederateHandle, path: &str) -> Access {
        match self.roles.get(&who) {
            Some(Role::Node(own)) if contains(own, path) => Access::Write,
            Some(Role::Node(own)) if contains(path, own) => Access::Read,
            _ => Access::None,
        }
    }

    pub(super) fn is_simulator(&self, who: FederateHandle) -> bool {
        self.roles.get(&who) == Some(&Role::Simulator)
    }

    /// Writing a unit means commanding it. Its attributes, and those of its data, are its simulator's alone.
    pub(super) fn access(&self, who: FederateHandle, handle: ObjectInstanceHandle) -> Access {
        let Some(entry) = self.entries.get(&handle) else { return Access::None };
        let is_kept = entry.keeper == who;
        let by_role = match (&entry.governor, entry.kind) {
            (Governor::Pending, _) | (_, Kind::Simulator | Kind::Unit | Kind::Data) if is_kept => Access::Write,
            (Governor::Pending, _) => Access::None,
            (Governor::Public, kind) if kind == Kind::Node || self.roles.contains_key(&who) => Access::Read,
            (Governor::Public, _) => Access::None,
            (Governor::Node(path), _) => self.node_access(who, path),
            (Governor::Instance(unit), Kind::DataRequest) => match self.entries.get(unit) {
                _ if is_kept && self.access(who, *unit) >= Access::Read => Access::Write,
                Some(unit) if unit.keeper == who => Access::Read,
                _ => Access::None,
            },
            (Governor::Instance(_), Kind::Data) if self.is_simulator(who) => Access::None,
            (Governor::Instance(governor), _) => self.access(who, *governor),
        };
        by_role.max(if entry.readers.contains(&who) { Access::Read } else { Access::None })
    }

    pub(super) fn find_node(&self, path: &str) -> Result<&Node, String> {
        self.nodes.get(path).ok_or_else(|| format!("there is no permission node {}", quoted(path)))
    }

    pub(super) fn ensure_writable(&self, who: FederateHandle, path: &str) -> Result<(), String> {
        self.find_node(path)?;
        if self.node_access(who, path) == Access::Write { Ok(()) } else { Err(self.denial(who, &quoted(path))) }
    }

    pub(super) fn denial(&self, who: FederateHandle, what: &str) -> String {
        match self.roles.get(&who) {
            None => format!("a federate without a role may not write to {what}"),
            Some(Role::Simulator) => format!("a simulator may not write to {what}"),
            Some(Role::Node(path)) => format!("the role {} may not write to {what}", quoted(path)),
        }
    }

    pub(super) fn count_use(&mut self, path: &str, is_begun: bool) {
        if let Some(node) = self.nodes.get_mut(path) {
            node.uses = if is_begun { node.uses + 1 } else { node.uses.saturating_sub(1) };
        }
    }

    /// The hash that guards a role: its own, or else that of the nearest node above it.
    pub(super) fn hash_of(&self, path: &str) -> Option<&String> {
        let own = self.simulators_hash.as_ref().filter(|_| path == SIMULATORS);
        own.or_else(|| {
            std::iter::successors(Some(path), |path| parent(path)).find_map(|it| self.nodes.get(it)?.hash.as_ref())
        })
    }
}
