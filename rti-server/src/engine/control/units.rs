//! Requests about units. Each is checked, passed on to one simulator, and answered once.

use std::collections::BTreeSet;

use rti_proto::catalog::quoted;
use rti_proto::{FederateHandle, ObjectInstanceHandle, exception};
use serde::{Deserialize, Serialize};

use super::message::{Message, Verdict, decode_number, decode_text, decode_texts, encode_text};
use super::{Kind, Verb};
use crate::engine::{Federation, Outcome};
use crate::limits::check_room;

/// How many groups may be above a unit.
const MAX_GROUP_DEPTH: usize = 64;

/// A request that a simulator has yet to answer.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Forwarded {
    requester: FederateHandle,
    id: u32,
    simulator: FederateHandle,
    /// The simulator object that is to get a unit more.
    placed_on: Option<ObjectInstanceHandle>,
    /// The node that a unit is to be assigned to, or nothing.
    node: String,
    /// The unit whose ownership moves on a yes.
    adopted: Option<ObjectInstanceHandle>,
    /// A unit, and the group that it is to join.
    regrouping: Option<(ObjectInstanceHandle, ObjectInstanceHandle)>,
}

impl Federation {
    /// The named simulator object, or else the least loaded that can make this type and is not the federate's `other`.
    fn place(
        &self,
        message: &Message<'_>,
        unit_type: &str,
        other: Option<FederateHandle>,
    ) -> Result<ObjectInstanceHandle, String> {
        let (rules, name) = (self.rules(), message.text("Simulator")?);
        let is_capable = |handle: ObjectInstanceHandle| {
            let types = self.retained(handle, "Capabilities").and_then(decode_texts);
            types.is_some_and(|types| types.iter().any(|it| it == unit_type))
        };
        let is_other = |handle: ObjectInstanceHandle| Some(rules.entries[&handle].keeper) != other;
        if !name.is_empty() {
            return match self.find_visible(message.sender, &name, Some(Kind::Simulator))? {
                named if !is_other(named) => Err(format!("the unit is on {} already", quoted(&name))),
                named if !is_capable(named) => Err(format!("{} cannot simulate {}", quoted(&name), quoted(unit_type))),
                named => Ok(named),
            };
        }
        let load = |(handle, asked): (&ObjectInstanceHandle, &usize)| {
            (self.retained(*handle, "Load").and_then(decode_number).unwrap_or_default() as usize + asked, *handle)
        };
        let least =
            rules.simulators.iter().filter(|(handle, _)| is_other(**handle) && is_capable(**handle)).map(load).min();
        let which = if other.is_some() { "no other simulator" } else { "no simulator" };
        least.map(|(_, handle)| handle).ok_or_else(|| format!("{which} can simulate {}", quoted(unit_type)))
    }

    /// Gives the group that a request names. A change that is still with its simulator counts too.
    fn check_group(
        &self,
        message: &Message<'_>,
        unit: Option<ObjectInstanceHandle>,
    ) -> Result<Option<ObjectInstanceHandle>, String> {
        let name = message.text("Group")?;
        if name.is_empty() {
            return Ok(None);
        }
        let groups_of = |member: ObjectInstanceHandle| {
            let name = self.retained(member, "Group").and_then(decode_text).unwrap_or_default();
            let present = self.objects.names.instance(&name).or_else(|| ObjectInstanceHandle::from_default_name(&name));
            let asked = self.rules().regroupings.range((member, 0)..=(member, u32::MAX)).map(|(_, group)| *group);
            asked.chain(present)
        };
        let group = self.find_writable(message.sender, &name, Kind::Unit)?;
        let mut level = BTreeSet::from([group]);
        for _ in 0..MAX_GROUP_DEPTH {
            if unit.is_some_and(|unit| level.contains(&unit)) {
                return Err("a unit cannot be a member of itself".to_owned());
            }
            level = level.into_iter().flat_map(groups_of).collect();
        }
        match level.is_empty() {
            true => Ok(Some(group)),
            false => Err(format!("a unit cannot join a group that has {MAX_GROUP_DEPTH} above it")),
        }
    }

    /// Checks a request. Gives where it goes, and the instances that its simulator may then read.
    fn route(&self, verb: Verb, message: &Message<'_>) -> Result<(Forwarded, Vec<ObjectInstanceHandle>), String> {
        let (rules, requester, node) = (self.rules(), message.sender, message.text("Node")?);
        let awaited = rules.awaited.get(&requester).copied().unwrap_or_default();
        check_room!(self.limits, max_control_requests, awaited + 1).map_err(|it| it.details().to_owned())?;
        if verb == Verb::CreateUnit {
            let bytes = rules.retained_bytes + message.values.values().map(|value| value.len()).sum::<usize>();
            check_room!(self.limits, max_retained_bytes, bytes).map_err(|it| it.details().to_owned())?;
        }
        if rules.is_simulator(requester) != (verb == Verb::AdoptUnit) {
            return Err("a simulator asks only for a unit to be adopted, and nobody else does".to_owned());
        } else if verb == Verb::CreateUnit || message.values.contains_key("Node") {
            rules.ensure_writable(requester, &node)?;
        }
        let unit = (verb != Verb::CreateUnit)
            .then(|| self.find_writable(requester, &message.text("Unit")?, Kind::Unit))
            .transpose()?;
        let regrouping = unit.zip(self.check_group(message, unit)?);
        let keeper = unit.map(|unit| rules.entries[&unit].keeper);
        let placed_on = match unit {
            _ if verb == Verb::Command => None,
            None => Some(self.place(message, &message.text("UnitType")?, None)?),
            Some(unit) => Some(self.place(
                message,
                &self.retained(unit, "UnitType").and_then(decode_text).unwrap_or_default(),
                keeper,
            )?),
        };
        // The unit's own simulator is asked to move it, and then asks the other to adopt it.
        let placed_on = placed_on.filter(|_| verb != Verb::MoveUnit);
        let simulator = placed_on.map(|it| rules.entries[&it].keeper).or(keeper).unwrap_or_default();
        let names = message.values.get("References").map_or(Some(Vec::new()), |bytes| decode_texts(bytes));
        let mut references = Vec::new();
        for name in names.ok_or("References is no array of HLAunicodeString")? {
            let reference = self.find_visible(requester, &name, None)?;
            if !matches!(rules.entries[&reference].kind, Kind::Graphic | Kind::Unit) {
                return Err(format!("{} is neither a graphic nor a unit", quoted(&name)));
            }
            references.push(reference);
        }
        let adopted = unit.filter(|_| verb == Verb::AdoptUnit);
        references.extend(adopted);
        Ok((Forwarded { requester, id: message.id, simulator, placed_on, node, adopted, regrouping }, references))
    }

    pub(super) fn forward(&mut self, verb: Verb, message: &Message<'_>) -> Result<(), String> {
        let (forwarded, references) = self.route(verb, message)?;
        let (simulator, placed_on) = (forwarded.simulator, forwarded.placed_on);
        for reference in references {
            if self.rules_mut().entries[&reference].readers.insert(simulator) {
                self.refresh(reference, [simulator]);
            }
        }
        let rules = self.rules_mut();
        rules.last_forwarded = rules.last_forwarded.wrapping_add(1);
        while rules.forwarded.contains_key(&rules.last_forwarded) {
            rules.last_forwarded = rules.last_forwarded.wrapping_add(1);
        }
        let ticket = rules.last_forwarded;
        let (id, name, mut values) =
            (ticket.to_be_bytes(), placed_on.map(|it| encode_text(&self.instance_name(it))), message.values.clone());
        values.insert("RequestId", &id);
        values.extend(name.as_deref().map(|name| ("Simulator", name)));
        if !self.send_control(simulator, message.class, &values) {
            return Err(format!("{} does not take such requests now", quoted(&self.federates[&simulator].name)));
        }
        let rules = self.rules_mut();
        rules.count_use(&forwarded.node, true);
        *rules.awaited.entry(forwarded.requester).or_default() += 1;
        placed_on.into_iter().for_each(|it| _ = rules.simulators.entry(it).and_modify(|asked| *asked += 1));
        rules.regroupings.extend(forwarded.regrouping.map(|(unit, group)| ((unit, ticket), group)));
        rules.forwarded.insert(ticket, forwarded);
        Ok(())
    }

    pub(super) fn relay_answer(&mut self, message: &Message<'_>) -> Outcome {
        if !self.rules().is_simulator(message.sender) {
            return Err(exception!(InteractionClassNotPublished, "only a simulator answers requests"));
        }
        // Its requester may have left.
        if self.rules().forwarded.get(&message.id).is_some_and(|request| request.simulator == message.sender) {
            let verdict =
                message.text("Refusal").and_then(|it| if it.is_empty() { message.text("Result") } else { Err(it) });
            self.end_request(message.id, verdict);
        }
        Ok(())
    }

    fn end_request(&mut self, ticket: u32, mut verdict: Verdict) {
        let rules = self.rules_mut();
        let Some(Forwarded { requester, id, simulator, placed_on, node, adopted, regrouping }) =
            rules.forwarded.remove(&ticket)
        else {
            return;
        };
        rules.count_use(&node, false);
        regrouping.and_then(|(unit, _)| rules.regroupings.remove(&(unit, ticket)));
        rules.awaited.entry(requester).and_modify(|count| *count -= 1);
        placed_on
            .into_iter()
            .for_each(|it| _ = rules.simulators.entry(it).and_modify(|asked| *asked = asked.saturating_sub(1)));
        if let Some(unit) = adopted {
            verdict = verdict.and_then(|result| self.move_unit(unit, requester, simulator).map(|()| result));
        }
        self.answer(requester, id, verdict);
    }

    /// The one step in which a unit changes simulators. Its data goes, for the new one to publish again.
    fn move_unit(
        &mut self,
        unit: ObjectInstanceHandle,
        from: FederateHandle,
        to: FederateHandle,
    ) -> Result<(), String> {
        self.rules().entries.get(&unit).filter(|entry| entry.keeper == from).ok_or("the unit has gone meanwhile")?;
        let (instance, knower) =
            self.objects.known(to, unit).map_err(|_| "the other simulator does not subscribe to the unit")?;
        let published = |slot| {
            self.federates[&to].declarations.publishes(knower.class, self.catalog.attribute_at(instance.class, slot))
        };
        if !instance.owned_by(from).iter().all(published) {
            return Err("the other simulator does not publish all of the unit's attributes".to_owned());
        }
        for governed in self.governed_by(unit) {
            if self.rules().entries[&governed].kind == Kind::Data {
                self.discard(governed, None);
            }
        }
        self.rules_mut().entries[&unit].keeper = to;
        self.dispossess(from, unit, Some(to));
        self.judge(unit);
        Ok(())
    }

    /// After a restore, a unit that was on offer stays where it is.
    pub(super) fn call_off_adoptions(&mut self) {
        let adoptions = self.rules().forwarded.iter().filter(|(_, request)| request.adopted.is_some());
        for ticket in adoptions.map(|(ticket, _)| *ticket).collect::<Vec<_>>() {
            self.end_request(ticket, Err(super::roles::RESTORED.to_owned()));
        }
    }

    /// Refuses what a leaver was to answer, and forgets that it awaits anything.
    pub(super) fn end_requests_of(&mut self, who: FederateHandle) {
        let own = self.rules().forwarded.iter().filter(|(_, request)| request.simulator == who);
        for ticket in own.map(|(ticket, _)| *ticket).collect::<Vec<_>>() {
            self.end_request(ticket, Err(format!("the simulator {} has left", quoted(&self.federates[&who].name))));
        }
        self.rules_mut().awaited.remove(&who);
    }
}
