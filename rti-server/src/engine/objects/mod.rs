//! Object instances: their names, their registration, who knows them, and requests for their values.

mod instance;
mod names;
mod scope;
mod slots;
pub(super) mod sweep;

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use rti_proto::catalog::quoted;
use rti_proto::{AttributeHandle, FederateHandle, ObjectClassHandle, ObjectInstanceHandle, exception, fedpro as wire};
use serde::{Deserialize, Serialize};

pub(super) use self::instance::{Association, Instance, Knower};
pub(super) use self::slots::{DELETE_PRIVILEGE, Slot, Slots};
use self::sweep::{Job, Sweep};
use super::ddm::Pair;
use super::mom::RTI;
use super::{Federation, Outcome, Table};
use crate::limits::check_room;

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Objects {
    pub(super) instances: Table<ObjectInstanceHandle, Instance>,
    /// The instances of each registered class.
    pub(super) by_class: BTreeMap<ObjectClassHandle, BTreeSet<ObjectInstanceHandle>>,
    pub(super) names: names::Names,
    /// The calls that have slices left.
    #[serde(default)]
    pub(super) sweeps: BTreeMap<FederateHandle, Sweep>,
    /// Whether any federate has ever had its attribute relevance advisory switch on.
    pub(super) relevance_wanted: bool,
}

impl Objects {
    pub(super) fn insert(&mut self, handle: ObjectInstanceHandle, instance: Instance) {
        self.by_class.entry(instance.class).or_default().insert(handle);
        self.instances.insert(handle, instance);
    }

    pub(super) fn remove(&mut self, handle: ObjectInstanceHandle) {
        if let Some(instance) = self.instances.swap_remove(&handle) {
            self.by_class.entry(instance.class).or_default().remove(&handle);
        }
    }

    /// The instance and what the federate knows of it.
    #[inline]
    pub(super) fn known(&self, who: FederateHandle, handle: ObjectInstanceHandle) -> Outcome<(&Instance, &Knower)> {
        self.known_at(who, self.index_of(handle)?).map(|(_, instance, knower)| (instance, knower))
    }

    /// An instance's place in the table, which saves further look-ups until any instance is removed.
    #[inline]
    pub(super) fn index_of(&self, handle: ObjectInstanceHandle) -> Outcome<usize> {
        self.instances.get_index_of(&handle).ok_or_else(|| not_known(handle))
    }

    #[inline]
    pub(super) fn known_at(
        &self,
        who: FederateHandle,
        index: usize,
    ) -> Outcome<(ObjectInstanceHandle, &Instance, &Knower)> {
        let (handle, instance) = self.instances.get_index(index).expect("the index is an instance's");
        Ok((*handle, instance, instance.knower(who).ok_or_else(|| not_known(*handle))?))
    }
}

#[cold]
fn not_known(handle: ObjectInstanceHandle) -> rti_proto::Exception {
    exception!(ObjectInstanceNotKnown, "the federate knows no instance with the handle {handle}")
}

impl Federation {
    pub(super) fn describe_attribute(&self, instance: ObjectInstanceHandle, attribute: AttributeHandle) -> String {
        format!("{} of {}", self.catalog.attribute_name(attribute), quoted(&self.instance_name(instance)))
    }

    pub(super) fn describe_slot(&self, instance: ObjectInstanceHandle, slot: Slot) -> String {
        self.describe_attribute(instance, self.catalog.attribute_at(self.objects.instances[&instance].class, slot))
    }

    /// The slots of attributes of an instance, which the federate must know as a class that has them.
    pub(super) fn known_slots(
        &self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        attributes: &[AttributeHandle],
    ) -> Outcome<Slots> {
        let (instance, knower) = self.objects.known(who, handle)?;
        self.check_attributes(knower.class, attributes)?;
        Ok(instance.slots(&self.catalog, attributes))
    }

    /// The slots of attributes that the federate must own.
    pub(super) fn owned_slots(
        &self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        attributes: &[AttributeHandle],
    ) -> Outcome<Slots> {
        let slots = self.known_slots(who, handle, attributes)?;
        let not_owned = slots.difference(&self.objects.instances[&handle].owned_by(who)).iter().next();
        not_owned.map_or(Ok(slots), |slot| Err(self.not_owned(handle, slot)))
    }

    pub(super) fn not_owned(&self, handle: ObjectInstanceHandle, slot: Slot) -> rti_proto::Exception {
        let instance = &self.objects.instances[&handle];
        let owner = match instance.owner(slot) {
            Some(owner) => quoted(&self.federates[&owner].name),
            None if instance.owned.contains(slot) => "the RTI".to_owned(),
            None => "nobody".to_owned(),
        };
        exception!(AttributeNotOwned, "{} is owned by {owner}", self.describe_slot(handle, slot))
    }

    pub(super) fn count_below(&self, class: ObjectClassHandle) -> usize {
        self.catalog
            .object_subtree(class)
            .filter_map(|class| self.objects.by_class.get(&class))
            .map(BTreeSet::len)
            .sum()
    }

    /// The instances registered at a class or below it.
    pub(super) fn instances_below(&self, class: ObjectClassHandle) -> Vec<ObjectInstanceHandle> {
        let sets = self.catalog.object_subtree(class).filter_map(|class| self.objects.by_class.get(&class));
        sets.flatten().copied().collect()
    }

    pub(super) fn register_object_instance(
        &mut self,
        who: FederateHandle,
        class: ObjectClassHandle,
        name: Option<String>,
        regions: &[Pair],
        leased: Option<u64>,
    ) -> Outcome<ObjectInstanceHandle> {
        let class_name = &self.catalog.object_class(class)?.name;
        self.check_pairs(who, class, regions, true)?;
        let declarations = &self.federates[&who].declarations;
        if !declarations.published.contains_key(&class) {
            return Err(exception!(ObjectClassNotPublished, "the federate publishes no attribute at {class_name}"));
        }
        self.check_controlled_registration(who, class)?;
        let mut associated = regions.iter().flat_map(|pair| &pair.attributes);
        if let Some(attribute) = associated.find(|attribute| !declarations.publishes(class, **attribute)) {
            return Err(self.not_published(class, *attribute));
        }
        name.as_deref().map_or(Ok(()), |name| self.check_registration_name(who, name))?;
        check_room!(self.limits, max_objects, self.objects.instances.len() - self.mom.object_count() + 1)?;
        self.ensure_room_for_uses(Pair::uses(regions))?;

        let mut instance =
            Instance { class, registrant: who, name: name.map(String::into_boxed_str), ..Default::default() };
        for attribute in declarations.published_attributes(class) {
            let Some(slot) = self.catalog.slot(class, attribute) else { continue };
            instance.owned.insert(slot);
            if let Some(change) = declarations.attribute_defaults.get(&(class, attribute)) {
                instance.extras_mut().changes.insert(slot, *change);
            }
        }
        instance.knowers.reserve_exact(2);
        instance.knowers.push(Knower { federate: who, class, owned: instance.owned.clone(), ..Default::default() });
        let handle = ObjectInstanceHandle::new(leased.unwrap_or_else(|| self.next_number()));
        if let Some(name) = &instance.name {
            self.objects.names.bind(name, handle);
        }
        self.objects.insert(handle, instance);
        let federate = &mut self.federates[&who];
        federate.known.insert(handle);
        federate.traffic.registered += 1;
        self.note_controlled_registration(who, handle);
        self.associate(who, handle, regions, true);
        self.refresh_everyone(handle);
        Ok(handle)
    }

    pub(super) fn not_published(&self, class: ObjectClassHandle, attribute: AttributeHandle) -> rti_proto::Exception {
        let (class, attribute) = (self.catalog.object_class_name(class), self.catalog.attribute_name(attribute));
        exception!(AttributeNotPublished, "the federate does not publish {attribute} at {class}")
    }

    pub(super) fn local_delete_object_instance(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
    ) -> Outcome {
        let (_, knower) = self.objects.known(who, handle)?;
        if let Some(slot) = knower.owned.iter().next() {
            return Err(exception!(FederateOwnsAttributes, "the federate owns {}", self.describe_slot(handle, slot)));
        }
        self.ensure_not_acquiring(who, handle, |_| true)?;
        self.forget(who, handle);
        // What is queued was cut to the old known class, and the next may be another.
        self.federates[&who].declarations.version += 1;
        if self.objects.instances.contains_key(&handle) {
            self.refresh(handle, [who]);
        }
        Ok(())
    }

    /// Ends a federate's knowledge of an instance. A deleted instance goes with its last knower.
    pub(super) fn forget(&mut self, who: FederateHandle, handle: ObjectInstanceHandle) {
        self.drop_associations(who, handle, None);
        self.federates[&who].known.remove(&handle);
        let instance = &mut self.objects.instances[&handle];
        let Ok(position) = instance.position(who) else { return };
        let knower = instance.knowers.remove(position);
        instance.owned = instance.owned.difference(&knower.owned);
        if let Some(extras) = &mut instance.extras {
            extras.next_reflections.retain(|(federate, _), _| *federate != who);
            extras.changes.retain(|slot, _| !knower.owned.contains(*slot));
            extras.transfers.values_mut().for_each(|transfer| _ = transfer.offered_to.remove(&who));
        }
        if instance.deleted && instance.knowers.is_empty() {
            self.objects.remove(handle);
        } else {
            self.advise_owners(handle);
        }
    }

    pub(super) fn request_instance_attribute_value_update(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        attributes: &[AttributeHandle],
        tag: &Bytes,
    ) -> Outcome {
        let slots = self.known_slots(who, handle, attributes)?;
        self.ensure_answerable(self.objects.instances[&handle].class)?;
        self.ask_owners(who, handle, &slots, tag);
        Ok(())
    }

    pub(super) fn request_class_attribute_value_update(
        &mut self,
        who: FederateHandle,
        class: ObjectClassHandle,
        attributes: &[AttributeHandle],
        tag: &Bytes,
    ) -> Outcome {
        self.check_attributes(class, attributes)?;
        self.check_tag_copies(class, tag)?;
        self.ensure_answerable(class)?;
        let attributes = Vec::from_iter(BTreeSet::from_iter(attributes.iter().copied()));
        self.sweep(who, class, Job::Ask { attributes, tag: tag.clone() });
        Ok(())
    }

    /// Only an observer can ask during a save or a restore, and only the MOM can then answer.
    fn ensure_answerable(&self, class: ObjectClassHandle) -> Outcome {
        let is_moms = self.catalog.object_class_name(class).split('.').nth(1) == Some("HLAmanager");
        if is_moms { Ok(()) } else { self.saving.ensure_idle() }
    }

    /// In a request for a class's values, each instance gets its own copy of the tag.
    pub(super) fn check_tag_copies(&self, class: ObjectClassHandle, tag: &[u8]) -> Outcome {
        check_room!(self.limits, max_queued_bytes, self.count_below(class).saturating_mul(tag.len()))
    }

    /// Asks each owner but `who` for the values that it has.
    pub(super) fn ask_owners(&mut self, who: FederateHandle, handle: ObjectInstanceHandle, slots: &Slots, tag: &Bytes) {
        if self.is_controlled(handle) {
            return self.provide_retained(who, handle, slots);
        }
        let instance = &self.objects.instances[&handle];
        if instance.registrant == RTI {
            self.mom.ask(handle, slots.clone());
        }
        for knower in instance.knowers.iter().filter(|knower| knower.federate != who && !instance.deleted) {
            let owned = knower.owned.intersection(slots);
            if !owned.is_empty() {
                let (object_instance, attributes) = (Some(handle), instance.attribute_set(&self.catalog, &owned));
                let provide =
                    wire::ProvideAttributeValueUpdate { object_instance, attributes, user_supplied_tag: tag.clone() };
                self.out.callback(knower.federate, provide);
            }
        }
    }
}
