//! Requests about units, their data and their tasking.

use serde::Serialize;
use serde_json::{Value, json};

use super::Operator;
use crate::Result;
use crate::control::view::{DATA_REQUEST, UNIT, references_in};
use crate::control::{Access, Reference, Tasking, UnitInfo};
use crate::objects::ObjectId;

const REQUESTS: &str = "PartitaControl.UnitRequest";

/// How many creations are on their way at once.
const CREATION_WINDOW: usize = 4096;

/// A unit that is to be created.
#[derive(Clone, Debug)]
pub struct NewUnit(Value);

impl NewUnit {
    /// One of a type that some simulator can make, at a node that the role can write to.
    pub fn new(label: &str, unit_type: &str, node: &str) -> Self {
        Self(json!({ "UnitLabel": label, "UnitType": unit_type, "Node": node }))
    }

    fn with(mut self, name: &str, value: &str) -> Self {
        self.0[name] = value.into();
        self
    }

    /// The simulator that is to have it, in place of the least loaded one that can.
    #[must_use]
    pub fn on(self, simulator: &Reference) -> Self {
        self.with("Simulator", simulator.name())
    }

    /// The unit that it is a member of.
    #[must_use]
    pub fn in_group(self, group: &Reference) -> Self {
        self.with("Group", group.name())
    }

    /// What its simulator needs to know besides its type.
    #[must_use]
    pub fn parameters(self, parameters: &Value) -> Self {
        self.with("Parameters", &parameters.to_string())
    }
}

/// A change to a unit itself.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum UnitChange {
    /// What it is called.
    Label(String),
    /// The unit that it is a member of, if any.
    Group(Option<Reference>),
    /// Whatever its simulator lets be changed.
    Parameters(Value),
}

impl Operator {
    async fn modify(&mut self, verb: &str, unit: &Reference, mut values: Value) -> Result<()> {
        values["Unit"] = unit.name().into();
        self.member.request(&format!("{REQUESTS}.UnitModRequest.{verb}"), &values).await.map(drop)
    }

    /// Has a simulator create a unit.
    pub async fn create_unit(&mut self, unit: NewUnit) -> Result<Reference> {
        self.member.request(&format!("{REQUESTS}.UnitModRequest.CreateUnit"), &unit.0).await.map(Reference::new)
    }

    /// Has many created, without waiting for each in turn. Each has its own outcome.
    pub async fn create_units(&mut self, units: impl IntoIterator<Item = NewUnit>) -> Result<Vec<Result<Reference>>> {
        let (class, mut tickets, mut outcomes) =
            (format!("{REQUESTS}.UnitModRequest.CreateUnit"), std::collections::VecDeque::new(), Vec::new());
        let mut units = units.into_iter().fuse();
        loop {
            for unit in units.by_ref().take(CREATION_WINDOW - tickets.len()) {
                tickets.push_back(self.member.send(&class, &unit.0, &json!({})).await?);
            }
            let Some(ticket) = tickets.pop_front() else { return Ok(outcomes) };
            outcomes.push(self.member.await_answer(ticket).await.map(Reference::new));
        }
    }

    /// Changes a unit.
    pub async fn modify_unit(&mut self, unit: &Reference, change: UnitChange) -> Result<()> {
        let values = match change {
            UnitChange::Label(label) => json!({ "UnitLabel": label }),
            UnitChange::Group(group) => json!({ "Group": group.as_ref().map_or("", Reference::name) }),
            UnitChange::Parameters(parameters) => json!({ "Parameters": parameters.to_string() }),
        };
        self.modify("ModifyUnit", unit, values).await
    }

    /// A unit, and then those of its members that the role can write to.
    fn commanded(&self, top: &Reference) -> Vec<Reference> {
        let members =
            self.view().hierarchy(top).into_iter().skip(1).filter(|unit| self.access(&unit.node) == Access::Write);
        [top.clone()].into_iter().chain(members.map(|unit| unit.id)).collect()
    }

    /// Assigns a unit to another node, with those of its members that the role can write to. The role must be able to
    /// write to both nodes.
    pub async fn reassign_unit(&mut self, unit: &Reference, node: &str) -> Result<()> {
        for unit in self.commanded(unit) {
            self.modify("ReassignUnit", &unit, json!({ "Node": node })).await?;
        }
        Ok(())
    }

    /// Deletes a unit, with those of its members that the role can write to.
    pub async fn delete_unit(&mut self, unit: &Reference) -> Result<()> {
        for unit in self.commanded(unit) {
            self.modify("DeleteUnit", &unit, json!({})).await?;
        }
        Ok(())
    }

    /// Has a unit handed to a simulator, or to the least loaded other one that can take it. Its tasks go on there.
    pub async fn move_unit(&mut self, unit: &Reference, simulator: Option<&Reference>) -> Result<()> {
        let before = self.view().unit(unit).map(|unit| unit.simulator);
        self.modify("MoveUnit", unit, json!({ "Simulator": simulator.map_or("", Reference::name) })).await?;
        // The old simulator answers, and the new one's first update may come after that.
        let is_there =
            |now: UnitInfo| simulator.map_or(Some(&now.simulator) != before.as_ref(), |it| *it == now.simulator);
        self.wait_for(|view| view.unit(unit).is_none_or(is_there).then_some(())).await
    }

    /// Changes a unit's tasking. Its tasks may refer to any graphic or unit that the role can read.
    pub async fn task(&mut self, unit: &Reference, change: Tasking) -> Result<()> {
        let references: Vec<_> =
            change.frame().into_iter().flat_map(|frame| frame.tasks.values()).flat_map(references_in).collect();
        let subject = json!({ "Unit": unit.name(), "References": references });
        let ticket = self.member.send(&format!("{REQUESTS}.ModifyTasking"), &change.encode(), &subject).await?;
        self.member.await_answer(ticket).await.map(drop)
    }

    /// Sets a unit's associated data, by a subclass of the interaction `SetUnitAssociatedData`.
    pub async fn set_data(&mut self, unit: &Reference, class: &str, values: &impl Serialize) -> Result<()> {
        self.member.follow_fom().await?;
        let ticket = self.member.send(class, values, &json!({ "Unit": unit.name() })).await?;
        self.member.await_answer(ticket).await.map(drop)
    }

    fn requests_for(&self, unit: &Reference) -> Vec<ObjectId> {
        self.view().governed(DATA_REQUEST, unit).map(|request| request.id()).collect()
    }

    /// Asks for a unit's associated data, and waits until it is there or the unit has gone. It stays for as long as
    /// anyone monitors the unit.
    pub async fn monitor(&mut self, unit: &Reference) -> Result<()> {
        self.find(unit, UNIT)?;
        if self.requests_for(unit).is_empty() {
            self.create(DATA_REQUEST, unit.name(), json!({})).await?;
        }
        // A simulator publishes the tasking state last.
        self.wait_for(|view| (view.tasking(unit).is_some() || view.unit(unit).is_none()).then_some(())).await
    }

    /// Withdraws that request.
    pub async fn stop_monitoring(&mut self, unit: &Reference) -> Result<()> {
        for request in self.requests_for(unit) {
            self.delete(request).await?;
        }
        Ok(())
    }
}
