//! What a member of the protocol can see.

use std::collections::BTreeSet;
use std::fmt;

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Graphic, Position, ROOT, Shape, TaskingState};
use crate::objects::{Object, Objects};

const NODE: &str = "PartitaControlled.PermissionNode";
pub(super) const OVERLAY: &str = "PartitaControlled.Overlay";
pub(super) const SIMULATOR: &str = "PartitaControlled.Simulator";
pub(super) const UNIT: &str = "PartitaControlled.TaskableUnit";
pub(super) const DATA: &str = "PartitaControlled.UnitAssociatedData";
pub(super) const DATA_REQUEST: &str = "PartitaControlled.RequestUnitAssociatedData";

/// An overlay, a graphic, a unit or a simulator, by the name of its object instance.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Reference {
    #[serde(rename = "ref")]
    name: String,
}

impl Reference {
    /// The one with this instance name.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into() }
    }

    /// Its instance name.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&rti_fom::printable(&self.name))
    }
}

/// The instance names of the references in a task's parameters.
pub(super) fn references_in(value: &Value) -> Vec<String> {
    match value {
        Value::Object(fields) => match fields.get("ref") {
            Some(Value::String(name)) => vec![name.clone()],
            _ => fields.values().flat_map(references_in).collect(),
        },
        Value::Array(elements) => elements.iter().flat_map(references_in).collect(),
        _ => Vec::new(),
    }
}

/// What a role may do with what a node owns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    /// It does not even see it.
    None,
    /// It sees it, and may refer to it in a task.
    Read,
    /// It may also edit, command, reassign and delete it.
    Write,
}

impl Access {
    /// That of a role to a node, both by their paths.
    pub fn of(role: &str, node: &str) -> Self {
        let contains = |outer: &str, inner: &str| {
            outer == ROOT || inner.strip_prefix(outer).is_some_and(|it| it.is_empty() || it.starts_with('.'))
        };
        match (contains(role, node), contains(node, role)) {
            (true, _) => Self::Write,
            (_, true) => Self::Read,
            _ => Self::None,
        }
    }
}

/// An overlay.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OverlayInfo {
    /// Which it is.
    pub id: Reference,
    /// What it is called.
    pub label: String,
    /// The node that it is assigned to.
    pub node: String,
}

/// A simulator.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SimulatorInfo {
    /// Which it is.
    pub id: Reference,
    /// Its federate's name.
    pub label: String,
    /// The types of unit that it can make.
    pub capabilities: Vec<String>,
    /// How many units it has, and as many more as its other work is worth.
    pub load: u32,
}

/// A taskable unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct UnitInfo {
    /// Which it is.
    pub id: Reference,
    /// What it is called.
    pub label: String,
    /// Its type.
    pub unit_type: String,
    /// The node that it is assigned to.
    pub node: String,
    /// What simulates it.
    pub simulator: Reference,
    /// The unit that it is a member of. That may have gone, or be out of sight.
    pub group: Option<Reference>,
    /// Where it is.
    pub position: Position,
}

/// The protocol's objects that the server lets a federate see. Lists are in the order of their labels.
#[derive(Clone, Copy, Debug)]
pub struct View<'a>(pub(super) &'a Objects);

/// A value that is missing or malformed is taken for an empty one.
pub(super) fn field<T: DeserializeOwned + Default>(object: &Object, name: &str) -> T {
    object.get(name).ok().flatten().unwrap_or_default()
}

fn unit(object: &Object) -> UnitInfo {
    UnitInfo {
        id: Reference::new(object.name()),
        label: field(object, "Label"),
        unit_type: field(object, "UnitType"),
        node: field(object, "Governor"),
        simulator: Reference::new(field::<String>(object, "Simulator")),
        group: Some(Reference::new(field::<String>(object, "Group"))).filter(|group| !group.name.is_empty()),
        position: field(object, "Position"),
    }
}

impl<'a> View<'a> {
    /// The objects of a class that meet a condition, once they have values.
    fn all(self, class: &str, condition: impl Fn(&Object) -> bool) -> impl Iterator<Item = &'a Object> {
        let mut all: Vec<_> =
            self.0.iter().filter(|it| it.is_a(class) && it.names().next().is_some() && condition(it)).collect();
        all.sort_by_cached_key(|object| (field::<String>(object, "Label"), object.handle()));
        all.into_iter()
    }

    pub(super) fn governed(self, class: &str, governor: &Reference) -> impl Iterator<Item = &'a Object> {
        self.all(class, |object| field::<String>(object, "Governor") == governor.name)
    }

    /// The proxy of anything in sight, for the attributes of a subclass of your own.
    pub fn object(self, id: &Reference) -> Option<&'a Object> {
        self.0.named(&id.name).filter(|object| object.names().next().is_some())
    }

    /// The paths of the permission tree, which everyone sees.
    pub fn nodes(self) -> Vec<String> {
        self.all(NODE, |_| true).map(|node| field(node, "Label")).collect()
    }

    pub(super) fn node(self, path: &str) -> Option<&'a Object> {
        self.all(NODE, |node| field::<String>(node, "Label") == path).next()
    }

    /// The overlays.
    pub fn overlays(self) -> Vec<OverlayInfo> {
        let overlay = |it: &Object| OverlayInfo {
            id: Reference::new(it.name()),
            label: field(it, "Label"),
            node: field(it, "Governor"),
        };
        self.all(OVERLAY, |_| true).map(overlay).collect()
    }

    /// What is drawn on an overlay.
    pub fn graphics(self, overlay: &Reference) -> Vec<(Reference, Graphic)> {
        let ids = self.governed("PartitaControlled.Graphic", overlay).map(|object| Reference::new(object.name()));
        ids.filter_map(|id| Some((self.graphic(&id)?, id))).map(|(graphic, id)| (id, graphic)).collect()
    }

    /// One graphic.
    pub fn graphic(self, id: &Reference) -> Option<Graphic> {
        let object = self.object(id)?;
        let shape = Shape::ALL.into_iter().find(|shape| object.is_a(shape.class()))?;
        Some(Graphic {
            shape,
            label: field(object, "Label"),
            style: field(object, "Style"),
            points: field(object, "Points"),
        })
    }

    /// The simulators.
    pub fn simulators(self) -> Vec<SimulatorInfo> {
        let simulator = |it: &Object| SimulatorInfo {
            id: Reference::new(it.name()),
            label: field(it, "Label"),
            capabilities: field(it, "Capabilities"),
            load: field(it, "Load"),
        };
        self.all(SIMULATOR, |_| true).map(simulator).collect()
    }

    /// A simulator's tasks, as a JSON Schema.
    pub fn catalogue(self, simulator: &Reference) -> Option<Value> {
        serde_json::from_str(&field::<String>(self.object(simulator)?, "Catalogue")).ok()
    }

    /// The units.
    pub fn units(self) -> Vec<UnitInfo> {
        self.all(UNIT, |_| true).map(unit).collect()
    }

    /// One unit.
    pub fn unit(self, id: &Reference) -> Option<UnitInfo> {
        self.object(id).filter(|object| object.is_a(UNIT)).map(unit)
    }

    /// A unit, and then its members and theirs.
    pub fn hierarchy(self, top: &Reference) -> Vec<UnitInfo> {
        let (mut found, mut seen, mut next) = (Vec::from_iter(self.unit(top)), BTreeSet::from([top.clone()]), 0);
        let members: Vec<_> = self.all(UNIT, |it| !field::<String>(it, "Group").is_empty()).map(unit).collect();
        while let Some(group) = found.get(next).map(|unit| Some(unit.id.clone())) {
            next += 1;
            let own = members.iter().filter(|it| it.group == group && seen.insert(it.id.clone())).cloned();
            found.splice(next..next, own.collect::<Vec<_>>());
        }
        found
    }

    /// A unit's associated data of a class, while someone monitors it.
    pub fn data(self, unit: &Reference, class: &str) -> Vec<&'a Object> {
        self.governed(DATA, unit).filter(|object| object.is_a(class)).collect()
    }

    /// A monitored unit's frames.
    pub fn tasking(self, unit: &Reference) -> Option<TaskingState> {
        self.data(unit, "TaskingState").first()?.get_all().ok()
    }

    /// The execution matrix: a row for a unit, and one for each of its members. A unit that nobody monitors has none.
    pub fn execution_matrix(self, top: &Reference) -> Vec<(UnitInfo, TaskingState)> {
        self.hierarchy(top).into_iter().filter_map(|unit| self.tasking(&unit.id).map(|row| (unit, row))).collect()
    }

    /// The parameters of one of a monitored unit's tasks, with their defaults.
    pub fn task_parameters(self, unit: &Reference, frame: &str, task: &str) -> Option<Value> {
        let is_it = |it: &&Object| field::<String>(it, "Frame") == frame && field::<String>(it, "Task") == task;
        serde_json::from_str(&field::<String>(self.data(unit, "TaskParameters").into_iter().find(is_it)?, "Parameters"))
            .ok()
    }

    /// What a monitored unit's tasks say of themselves.
    pub fn behaviour_status(self, unit: &Reference) -> Vec<String> {
        self.data(unit, "BehaviorStatus").first().map(|status| field(status, "Lines")).unwrap_or_default()
    }
}
