//! The server's side of the control protocol: who may see, change and command what. `docs/control.md` specifies it.
//!
//! The rest of the engine knows only the methods that are `pub(in crate::engine)` here. In a federation without the
//! protocol's module, each of those is one test for `None`.

mod instances;
mod message;
mod roles;
mod tree;
mod units;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use bytes::Bytes;
use rti_mom::Request;
use rti_proto::{FederateHandle, InteractionClassHandle, ObjectClassHandle, ObjectInstanceHandle, exception};
use serde::{Deserialize, Serialize};

pub(crate) use self::roles::Password;
use self::tree::{Access, Node, ROOT, Role};
use super::objects::Slot;
use super::{Federation, Outcome, Table};

/// What a class of the module is, or is below.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Kind {
    Node,
    /// Also any class that a user adds beside the module's own.
    Overlay,
    Graphic,
    Simulator,
    Unit,
    DataRequest,
    Data,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Verb {
    Answer,
    TakeRole,
    CreateNode,
    DeleteNode,
    SetPassword,
    CreateUnit,
    MoveUnit,
    AdoptUnit,
    /// Any other request about a unit, a user's own too.
    Command,
    Unknown,
}

/// What decides who may see an instance.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Governor {
    /// Its first update is still to come, so nobody else may.
    Pending,
    Public,
    Node(String),
    Instance(ObjectInstanceHandle),
}

#[derive(Debug, Serialize, Deserialize)]
struct Entry {
    kind: Kind,
    governor: Governor,
    /// Its registrant, or the simulator that a unit has been handed to.
    keeper: FederateHandle,
    /// The simulators that a request has given it to as a reference.
    readers: BTreeSet<FederateHandle>,
    values: BTreeMap<Slot, Bytes>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Control {
    kinds: BTreeMap<ObjectClassHandle, Kind>,
    verbs: BTreeMap<InteractionClassHandle, Verb>,
    nodes: BTreeMap<String, Node>,
    simulators_hash: Option<String>,
    roles: BTreeMap<FederateHandle, Role>,
    entries: Table<ObjectInstanceHandle, Entry>,
    /// Each instance with each that it governs.
    governed: BTreeSet<(ObjectInstanceHandle, ObjectInstanceHandle)>,
    /// The simulator objects, each with how many units it has been asked to take and has not answered for.
    simulators: BTreeMap<ObjectInstanceHandle, usize>,
    retained_bytes: usize,
    /// While an update introduces its instance, which needs no values besides the update's own.
    #[serde(skip)]
    is_introducing: bool,
    forwarded: BTreeMap<u32, units::Forwarded>,
    last_forwarded: u32,
    /// The groups that those would put units in, by the unit and the request.
    regroupings: BTreeMap<(ObjectInstanceHandle, u32), ObjectInstanceHandle>,
    /// How many of those each federate has sent.
    awaited: BTreeMap<FederateHandle, usize>,
    checks: BTreeMap<u64, roles::Check>,
    /// For each host, when it first gave a wrong password and how often it has.
    failures: BTreeMap<String, (Duration, u32)>,
}

const OBJECT_KINDS: [(&str, Kind); 7] = [
    ("PermissionNode", Kind::Node),
    ("Overlay", Kind::Overlay),
    ("Graphic", Kind::Graphic),
    ("Simulator", Kind::Simulator),
    ("TaskableUnit", Kind::Unit),
    ("RequestUnitAssociatedData", Kind::DataRequest),
    ("UnitAssociatedData", Kind::Data),
];

/// The more specific come first.
const VERBS: [(&str, Verb); 9] = [
    ("Answer", Verb::Answer),
    ("NodeRequest.TakeRole", Verb::TakeRole),
    ("NodeRequest.CreateNode", Verb::CreateNode),
    ("NodeRequest.DeleteNode", Verb::DeleteNode),
    ("NodeRequest.SetPassword", Verb::SetPassword),
    ("UnitRequest.UnitModRequest.CreateUnit", Verb::CreateUnit),
    ("UnitRequest.UnitModRequest.MoveUnit", Verb::MoveUnit),
    ("UnitRequest.UnitModRequest.AdoptUnit", Verb::AdoptUnit),
    ("UnitRequest", Verb::Command),
];

/// The rest of a dotted path, if it is the other or below it.
fn below<'a>(path: &'a str, other: &str) -> Option<&'a str> {
    path.strip_prefix(other).and_then(|rest| if rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') })
}

/// What each class at or below a root is, by its number.
fn classify<'a, T: Copy>(
    paths: impl Iterator<Item = &'a str>,
    root: &str,
    table: &[(&str, T)],
    otherwise: T,
) -> impl Iterator<Item = (u32, T)> {
    (1..).zip(paths).filter_map(move |(number, path)| {
        let rest = below(path.split_once('.')?.1, root)?;
        Some((number, table.iter().find(|(name, _)| below(rest, name).is_some()).map_or(otherwise, |(_, it)| *it)))
    })
}

impl Federation {
    /// Finds the module's classes in the model, which is new or has grown.
    pub(in crate::engine) fn index_control(&mut self) {
        let tables = self.catalog.tables();
        let kinds = classify(
            tables.object_classes.iter().map(|it| &*it.name),
            "PartitaControlled",
            &OBJECT_KINDS,
            Kind::Overlay,
        );
        let verbs =
            classify(tables.interaction_classes.iter().map(|it| &*it.name), "PartitaControl", &VERBS, Verb::Unknown);
        let kinds: BTreeMap<_, _> = kinds.map(|(number, kind)| (ObjectClassHandle::new(number), kind)).collect();
        let verbs: BTreeMap<_, _> = verbs.map(|(number, verb)| (InteractionClassHandle::new(number), verb)).collect();
        if !(kinds.is_empty() && verbs.is_empty()) {
            let control = self.control.get_or_insert_default();
            (control.kinds, control.verbs) = (kinds, verbs);
        }
    }

    fn rules(&self) -> &Control {
        self.control.as_ref().expect("only a federation with the module gets here")
    }

    fn rules_mut(&mut self) -> &mut Control {
        self.control.as_mut().expect("only a federation with the module gets here")
    }

    #[inline]
    pub(in crate::engine) fn is_controlled_class(&self, class: ObjectClassHandle) -> bool {
        self.control.as_ref().is_some_and(|control| control.kinds.contains_key(&class))
    }

    #[inline]
    pub(in crate::engine) fn is_controlled(&self, handle: ObjectInstanceHandle) -> bool {
        self.control.is_some()
            && self.objects.instances.get(&handle).is_some_and(|it| self.is_controlled_class(it.class))
    }

    #[inline]
    pub(in crate::engine) fn may_see(&self, who: FederateHandle, handle: ObjectInstanceHandle) -> bool {
        !self.is_controlled(handle) || self.rules().access(who, handle) >= Access::Read
    }

    /// Whether a federate is in charge of all, as everyone is until there is a root.
    fn has_root_role(&self, who: FederateHandle) -> bool {
        self.control
            .as_ref()
            .is_none_or(|it| !it.nodes.contains_key(ROOT) || it.node_access(who, ROOT) == Access::Write)
    }

    /// Whether the MOM may tell a federate about an instance.
    pub(in crate::engine) fn may_hear_of(&self, who: FederateHandle, handle: ObjectInstanceHandle) -> bool {
        self.may_see(who, handle) || self.has_root_role(who)
    }

    /// The MOM must not act in another's name for a role that could not do the same, nor tell it of what it may not see.
    pub(in crate::engine) fn check_controlled_management(
        &self,
        sender: FederateHandle,
        subject: Option<FederateHandle>,
        request: &Request,
    ) -> Outcome {
        let is_allowed = match request {
            Request::ObjectInstanceInformation { object, .. } => self.may_hear_of(sender, *object),
            Request::SetTiming { .. } => true,
            _ => subject.is_none_or(|subject| subject == sender) || request.class().contains(".HLArequest."),
        };
        match is_allowed || self.has_root_role(sender) {
            true => Ok(()),
            false => Err(exception!(Unauthorized, "the sender's role does not allow that; it takes the role {ROOT}")),
        }
    }

    /// A restore gives out the roles that were saved, so it is for the root, and each role goes back to the same name.
    pub(in crate::engine) fn check_controlled_restore(
        &self,
        requester: FederateHandle,
        saved: &Self,
    ) -> Result<(), String> {
        let may_manage = self.out.seats.get(&requester).is_some_and(|seat| seat.may_manage);
        let has_root = |federation: &Self| federation.control.as_ref().is_some_and(|it| it.nodes.contains_key(ROOT));
        if (has_root(self) || has_root(saved)) && !(may_manage && self.has_root_role(requester)) {
            return Err(format!(
                "the requester needs the right to manage the federation, and the role {ROOT} if that exists"
            ));
        }
        for holder in saved.control.iter().flat_map(|it| it.roles.keys()).filter_map(|who| saved.federates.get(who)) {
            if self.federate_named(&holder.name).is_none_or(|who| self.federates[&who].kind != holder.kind) {
                return Err(format!("{} had a role, and is no member", rti_proto::catalog::quoted(&holder.name)));
            }
        }
        Ok(())
    }
}
