//! The federation's object and the members' objects.

use std::time::Duration;

use rti_mom::{FederateAttributes, FederateState, FederationAttributes, TimeState};
use rti_proto::data::{Content, Subject};
use rti_proto::{AttributeHandle, FederateHandle, LogicalTimeInterval, ObjectInstanceHandle};
use serde::{Deserialize, Serialize};

use super::{Note, RTI, count};
use crate::engine::messages::Flow;
use crate::engine::objects::{DELETE_PRIVILEGE, Instance, Knower, Slots};
use crate::engine::save::Save;
use crate::engine::support::FederateSwitches;
use crate::engine::{Effect, Federation};

const RTI_VERSION: &str = concat!("Partita ", env!("CARGO_PKG_VERSION"));

/// The attributes that `HLAsetTiming` has updated: in both MIMs, those from the first of these to the last.
const PERIODIC: [&str; 2] = ["HLAlogicalTime", "HLAtimeAdvancingTime"];

/// Gives the encoded value of an attribute by its name.
type Encoder = Box<dyn Fn(&str) -> Option<Vec<u8>>>;

/// What a member's conditional attributes are made from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Conditions {
    constrained: bool,
    regulating: bool,
    asynchronous: bool,
    advancing: bool,
    saving: bool,
    restoring: bool,
    switches: FederateSwitches,
}

/// What the MOM keeps for each member.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct Managed {
    object: Option<ObjectInstanceHandle>,
    conditions: Conditions,
    /// The period of its periodic attributes, and when they are next due.
    timer: Option<(Duration, Duration)>,
    /// The time spent granted and advancing since they were last reflected, up to `counted_until`.
    spent: [Duration; 2],
    counted_until: Duration,
    pub(super) next_serial_number: u32,
}

impl Managed {
    fn count_time(&mut self, now: Duration) {
        self.spent[usize::from(self.conditions.advancing)] += now.saturating_sub(self.counted_until);
        self.counted_until = now;
    }
}

/// What the federation's conditional attributes are made from.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Summary {
    /// The last handle issued and the number of members, one of which changes whenever the members do.
    members: (u32, usize),
    modules: usize,
    last_save: Option<Save>,
    next_save: Option<Save>,
    auto_provide: bool,
}

impl Conditions {
    fn fill(self, attributes: &mut FederateAttributes) {
        let switches = self.switches;
        attributes.time_constrained = Some(self.constrained);
        attributes.time_regulating = Some(self.regulating);
        attributes.asynchronous_delivery = Some(self.asynchronous);
        attributes.time_state = Some(if self.advancing { TimeState::Advancing } else { TimeState::Granted });
        attributes.state = Some(match self {
            Self { saving: true, .. } => FederateState::Saving,
            Self { restoring: true, .. } => FederateState::Restoring,
            _ => FederateState::Active,
        });
        attributes.object_class_relevance_advisory = Some(switches.object_class_relevance);
        attributes.attribute_relevance_advisory = Some(switches.attribute_relevance);
        attributes.attribute_scope_advisory = Some(switches.attribute_scope);
        attributes.interaction_relevance_advisory = Some(switches.interaction_relevance);
        attributes.convey_region_designator_sets = Some(switches.convey_regions);
        // The Federate Protocol names the producer in every callback.
        attributes.convey_producing_federate = Some(true);
        attributes.automatic_resign_action = Some(switches.automatic_resign);
        attributes.service_reporting = Some(switches.service_reporting);
        attributes.exception_reporting = Some(switches.exception_reporting);
        attributes.send_service_reports_to_file = Some(switches.reports_to_file);
        let to_log = switches.service_reporting && switches.reports_to_file;
        attributes.report_service_file = Some(if to_log { "the server's log" } else { "" }.to_owned());
    }
}

impl Federation {
    /// Registers an instance whose predefined attributes the RTI owns, if the MIM has its class.
    fn register_as_rti(&mut self, class: &str, predefined: &[&str]) -> Option<ObjectInstanceHandle> {
        let class = self.catalog.object_class_handle(class).ok()?;
        let is_predefined = |(slot, attribute): &(usize, AttributeHandle)| {
            *slot == DELETE_PRIVILEGE || predefined.contains(&self.catalog.attribute_name(*attribute))
        };
        let owned = self.catalog.attributes(class).enumerate().filter(is_predefined).map(|(slot, _)| slot).collect();
        let handle = ObjectInstanceHandle::new(self.next_number());
        self.objects.insert(handle, Instance { class, registrant: RTI, owned, ..Instance::default() });
        Some(handle)
    }

    pub(in crate::engine) fn start_mom(&mut self) {
        self.index_mom();
        self.mom.federation_object =
            self.register_as_rti(FederationAttributes::CLASS, FederationAttributes::ATTRIBUTES);
        self.reflect_federation_changes();
    }

    pub(in crate::engine) fn manage(&mut self, who: FederateHandle) {
        self.federates[&who].managed.counted_until = self.now;
        self.note_conditions(who);
        let Some(object) = self.register_as_rti(FederateAttributes::CLASS, FederateAttributes::ATTRIBUTES) else {
            return;
        };
        self.federates[&who].managed.object = Some(object);
        self.mom.federate_objects.insert(object, who);
        if let Ok(dimension) = self.catalog.dimension_handle("HLAfederate") {
            self.place_at_point(RTI, object, dimension, who.get());
        }
        self.refresh_everyone(object);
    }

    /// The member has left, and what was kept for it is `managed`.
    pub(in crate::engine) fn stop_managing(&mut self, who: FederateHandle, managed: &Managed) {
        self.out.reported.remove(&who);
        managed.timer.map(|(_, due)| self.mom.timers.remove(&(due, who)));
        if let Some(object) = managed.object {
            self.mom.federate_objects.remove(&object);
            self.displace(RTI, object);
            self.delete_behind(RTI, object, &Default::default());
        }
    }

    /// Looks for a change in a member's conditional attributes.
    #[inline]
    pub(in crate::engine) fn note_conditions(&mut self, who: FederateHandle) {
        let federate = &mut self.federates[&who];
        let (clock, managed) = (&federate.clock, &mut federate.managed);
        let after = Conditions {
            constrained: clock.constrained,
            regulating: clock.regulating,
            asynchronous: clock.asynchronous,
            advancing: clock.is_advancing(),
            saving: self.saving.is_saving(),
            restoring: self.saving.is_under_way() && !self.saving.is_saving(),
            switches: federate.switches,
        };
        if after == managed.conditions {
            return;
        }
        managed.count_time(self.now);
        let before = std::mem::replace(&mut managed.conditions, after);
        if before.switches.service_reporting != after.switches.service_reporting {
            _ = if after.switches.service_reporting {
                self.out.reported.insert(who)
            } else {
                self.out.reported.remove(&who)
            };
        }
        if managed.object.is_some_and(|object| !self.objects.instances[&object].knowers.is_empty()) {
            self.mom.notes.push(Note::Changed(who, before, after));
        }
    }

    fn mom_slots(&self, object: ObjectInstanceHandle, is_chosen: impl Fn(&str) -> bool) -> Slots {
        let attributes = self.catalog.attributes(self.objects.instances[&object].class).enumerate();
        attributes
            .filter(|(_, attribute)| is_chosen(self.catalog.attribute_name(*attribute)))
            .map(|(slot, _)| slot)
            .collect()
    }

    pub(super) fn reflect_conditions(&mut self, who: FederateHandle, before: Conditions, after: Conditions) {
        let Some(object) = self.federates.get(&who).and_then(|federate| federate.managed.object) else { return };
        let [mut old, mut new]: [FederateAttributes; 2] = Default::default();
        before.fill(&mut old);
        after.fill(&mut new);
        let encoding = self.mom_encoding();
        let changed = self.mom_slots(object, |name| old.encode(name, encoding) != new.encode(name, encoding));
        self.provide(object, &changed, Some(new));
    }

    #[inline(always)]
    fn membership(&self) -> (u32, usize) {
        (self.last_participant, self.federates.len() - self.observers.len())
    }

    #[inline(always)]
    pub(super) fn federation_changes(&self) -> [(bool, &'static [&'static str]); 5] {
        let (old, members) = (&self.mom.summary, self.membership());
        let (modules, auto_provide) = (self.model.fom.modules().len(), self.switches.auto_provide);
        [
            (old.members != members, &["HLAfederatesInFederation"]),
            (old.modules != modules, &["HLAFOMmoduleDesignatorList", "HLAcurrentFDD"]),
            (old.last_save != self.saving.last, &["HLAlastSaveName", "HLAlastSaveTime"]),
            (old.next_save.as_ref() != self.saving.requested(), &["HLAnextSaveName", "HLAnextSaveTime"]),
            (old.auto_provide != auto_provide, &["HLAautoProvide"]),
        ]
    }

    #[inline(never)]
    pub(super) fn reflect_federation_changes(&mut self) {
        let (changes, members) = (self.federation_changes(), self.membership());
        let (modules, auto_provide) = (self.model.fom.modules().len(), self.switches.auto_provide);
        let (last_save, next_save) = (self.saving.last.clone(), self.saving.requested().cloned());
        self.mom.summary = Summary { members, modules, last_save, next_save, auto_provide };
        if let Some(object) = self.mom.federation_object {
            let slots =
                self.mom_slots(object, |name| changes.iter().any(|(changed, names)| *changed && names.contains(&name)));
            self.provide(object, &slots, None);
        }
    }

    /// Updates those of the attributes that the RTI owns and someone has in scope, from `known` if it is given.
    pub(super) fn provide(&mut self, object: ObjectInstanceHandle, slots: &Slots, known: Option<FederateAttributes>) {
        let Some(instance) = self.objects.instances.get(&object).filter(|instance| !instance.deleted) else { return };
        let in_scope = instance.knowers.iter().fold(Slots::default(), |all, knower| all.union(&knower.scope));
        let (catalog, class, encoding) = (self.catalog.clone(), instance.class, self.mom_encoding());
        let wanted: Vec<_> =
            slots.intersection(&in_scope).iter().map(|slot| (slot, catalog.attribute_at(class, slot))).collect();
        if wanted.is_empty() {
            return;
        }
        let wants = |name: &str| wanted.iter().any(|(_, attribute)| catalog.attribute_name(*attribute) == name);
        let encode: Encoder = match self.mom.federate_objects.get(&object).copied() {
            Some(who) => {
                let attributes = known.unwrap_or_else(|| self.describe_federate(who, &wants));
                Box::new(move |name| attributes.encode(name, encoding))
            }
            None => {
                let attributes = self.describe_federation(wants("HLAcurrentFDD"));
                Box::new(move |name| attributes.encode(name, encoding))
            }
        };
        let encoded = wanted
            .iter()
            .filter_map(|(slot, attribute)| Some((*slot, *attribute, encode(catalog.attribute_name(*attribute))?)));
        let encoded: Vec<_> = encoded.collect();
        let values = encoded.iter().map(|(_, attribute, value)| (attribute.get(), &value[..])).collect();
        let slots = encoded.iter().map(|(slot, ..)| *slot).collect();
        self.update_as_rti(object, &Content::new(Subject::Update(object), values, &[]), &slots);
    }

    pub(super) fn designators(&self, positions: impl IntoIterator<Item = usize>) -> Vec<String> {
        let modules = self.model.fom.modules();
        positions
            .into_iter()
            .filter_map(|position| modules.get(position))
            .map(|module| module.designator().to_owned())
            .collect()
    }

    /// The merged model is long, so it is written only if `with_model`.
    fn describe_federation(&self, with_model: bool) -> FederationAttributes {
        let (mut attributes, fom, kind) = (FederationAttributes::default(), &self.model.fom, self.time_implementation);
        let describe = |save: Option<&Save>| {
            (
                Some(save.map(|save| save.label.clone()).unwrap_or_default()),
                save.and_then(|save| save.time).map(|time| time.value(kind)),
            )
        };
        attributes.name = Some(self.name.clone());
        attributes.federates = Some(self.participants());
        attributes.rti_version = Some(RTI_VERSION.to_owned());
        attributes.mim = Some(fom.mim().designator().to_owned());
        attributes.modules = Some(self.designators(0..fom.modules().len()));
        attributes.current_fdd = with_model.then(|| fom.to_xml(self.mom_encoding().edition()).text);
        attributes.time_implementation_name = Some(kind.name().to_owned());
        (attributes.last_save_name, attributes.last_save_time) = describe(self.saving.last.as_ref());
        (attributes.next_save_name, attributes.next_save_time) = describe(self.saving.requested());
        attributes.auto_provide = Some(self.switches.auto_provide);
        attributes.advisories_use_known_class = Some(self.switches.advisories_use_known_class);
        attributes.delay_subscription_evaluation = Some(self.switches.delay_subscription_evaluation);
        attributes.non_regulated_grant = Some(self.switches.non_regulated_grant);
        attributes.allow_relaxed_ddm = Some(self.switches.allow_relaxed_ddm);
        attributes
    }

    /// Each of the times spent granted and advancing starts again from zero if it is wanted. The counts that take a walk
    /// over the instances are made only if they are.
    fn describe_federate(&mut self, who: FederateHandle, wants: &dyn Fn(&str) -> bool) -> FederateAttributes {
        let reflected = ["HLAtimeGrantedTime", "HLAtimeAdvancingTime"].map(wants);
        let (mut attributes, kind, managed) =
            (FederateAttributes::default(), self.time_implementation, &mut self.federates[&who].managed);
        managed.count_time(self.now);
        managed.conditions.fill(&mut attributes);
        let mut spent =
            |state: usize| reflected[state].then(|| count(std::mem::take(&mut managed.spent[state]).as_millis()));
        (attributes.milliseconds_granted, attributes.milliseconds_advancing) = (spent(0), spent(1));

        let federate = &self.federates[&who];
        attributes.handle = Some(who);
        attributes.name = Some(federate.name.clone());
        attributes.federate_type = Some(federate.kind.clone());
        attributes.host = Some(federate.host.clone());
        attributes.rti_version = Some(RTI_VERSION.to_owned());
        attributes.modules = Some(self.designators(federate.modules.iter().copied()));
        attributes.logical_time = Some(federate.clock.granted.value(kind));
        attributes.lookahead =
            self.query_lookahead(who).ok().and_then(|span| Some(LogicalTimeInterval::from_bits(kind, span.bits()?)));
        attributes.galt = self.galt(who).map(|galt| galt.time.value(kind));
        attributes.lits = self.lits(who).map(|lits| lits.value(kind));
        [attributes.ro_length, attributes.tso_length] = federate.inbox.lengths().map(|length| Some(count(length)));

        let traffic = &federate.traffic;
        let totals = |flow| [&traffic.sent, &traffic.received].map(|counts| Some(count(counts.total(flow))));
        [attributes.updates_sent, attributes.reflections_received] = totals(Flow::Updates);
        [attributes.interactions_sent, attributes.interactions_received] = totals(Flow::Interactions);
        [attributes.directed_interactions_sent, attributes.directed_interactions_received] =
            totals(Flow::DirectedInteractions);
        let total = |name, condition: fn(&Knower) -> bool| {
            wants(name).then(|| self.count_known(who, condition).iter().map(|class| class.count).sum())
        };
        attributes.object_instances_that_can_be_deleted =
            total("HLAobjectInstancesThatCanBeDeleted", |knower| knower.owned.contains(DELETE_PRIVILEGE));
        attributes.object_instances_updated = total("HLAobjectInstancesUpdated", |knower| knower.has_updated);
        attributes.object_instances_reflected = total("HLAobjectInstancesReflected", |knower| knower.has_reflected);
        attributes.object_instances_deleted = Some(count(traffic.deleted));
        attributes.object_instances_removed = Some(count(traffic.removed));
        attributes.object_instances_registered = Some(count(traffic.registered));
        attributes.object_instances_discovered = Some(count(traffic.discovered));
        attributes
    }

    /// Sets the period of a member's periodic attributes, from now on. Zero stops them.
    pub(super) fn set_timing(&mut self, who: FederateHandle, period: Duration) {
        let timer = (!period.is_zero()).then(|| (period, self.now + period));
        let old = std::mem::replace(&mut self.federates[&who].managed.timer, timer);
        old.map(|(_, due)| self.mom.timers.remove(&(due, who)));
        self.mom.timers.extend(timer.map(|(_, due)| (due, who)));
        self.ask_to_be_woken();
    }

    /// The age in the last [`Effect::TickAt`], if that has not been answered.
    pub(crate) fn next_tick(&self) -> Option<Duration> {
        self.mom.wake_at
    }

    fn ask_to_be_woken(&mut self) {
        let next = self.mom.timers.first().map(|(due, _)| *due);
        if let Some(due) = next.filter(|due| self.mom.wake_at.is_none_or(|asked| *due < asked)) {
            self.mom.wake_at = Some(due);
            self.out.effects.push(Effect::TickAt(due));
        }
    }

    pub(in crate::engine) fn tick(&mut self) {
        self.mom.wake_at.take_if(|asked| *asked <= self.now);
        let due: Vec<_> = self.mom.timers.iter().take_while(|(due, _)| *due <= self.now).map(|(_, who)| *who).collect();
        let position = |name: &str| FederateAttributes::ATTRIBUTES.iter().position(|known| *known == name);
        for who in due {
            let Managed { object, timer, .. } = self.federates[&who].managed;
            self.set_timing(who, timer.unwrap_or_default().0);
            if let Some(object) = object.filter(|_| !self.saving.is_under_way()) {
                let slots = self.mom_slots(object, |name| {
                    (position(PERIODIC[0])..=position(PERIODIC[1])).contains(&position(name))
                });
                self.provide(object, &slots, None);
            }
        }
        self.ask_to_be_woken();
    }

    /// A restored federation's wall-clock times are another run's, and its sessions have new handles.
    pub(in crate::engine) fn resume_mom(&mut self) {
        self.mom.wake_at = None;
        self.out.reported.clear();
        for who in self.everyone() {
            let federate = &mut self.federates[&who];
            (federate.managed.counted_until, federate.clock.since) = (self.now, self.now);
            self.out.reported.extend(federate.switches.service_reporting.then_some(who));
            let period = federate.managed.timer.unwrap_or_default().0;
            self.set_timing(who, period);
        }
    }
}
