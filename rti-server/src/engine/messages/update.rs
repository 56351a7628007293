//! Update Attribute Values, in full.

use std::time::Duration;

use rti_proto::data::Content;
use rti_proto::{
    AttributeHandle, FederateHandle, MessageRetractionHandle, ObjectClassHandle, ObjectInstanceHandle, RegionHandle,
};
use smallvec::SmallVec;

use super::passel::{Passel, View};
use super::retraction::Receivers;
use super::{Flow, Handling, Tally, Timing};
use crate::engine::objects::{DELETE_PRIVILEGE, Slots};
use crate::engine::{Federation, Outcome};

/// The attributes of an update that travel together.
pub(in crate::engine) struct Group {
    pub(in crate::engine) handling: Handling,
    pub(in crate::engine) regions: SmallVec<[RegionHandle; 2]>,
    pub(in crate::engine) slots: Slots,
}

type Groups = SmallVec<[Group; 2]>;

impl Federation {
    #[inline(never)]
    pub(in crate::engine) fn update_attribute_values(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        content: &Content<'_>,
        timing: Timing,
        posted: bool,
    ) -> Outcome<Option<MessageRetractionHandle>> {
        let may_be_ordered = timing.time.is_some() && self.federates[&who].clock.regulating;
        let (mut groups, index) = (Groups::new(), self.objects.index_of(handle)?);
        let taken = self.group_values(who, index, content, may_be_ordered, &mut groups)?;
        let permit = self.check_controlled_update(who, handle, content)?;
        let timestamp =
            self.check_timestamp(who, timing, groups.iter().any(|group| group.handling.timestamp_ordered))?;
        self.ensure_room(who, timestamp.ordered, |full| {
            let knower = self.objects.instances[&handle].knower(full);
            knower.is_some_and(|knower| groups.iter().any(|group| !group.slots.intersection(&knower.scope).is_empty()))
        })?;
        if !taken.is_empty() {
            self.take_on_update(who, handle, &taken, posted);
            // The new owner's regions are now in force.
            groups.clear();
            self.group_values(who, index, content, may_be_ordered, &mut groups)?;
        }
        if let Some(permit) = permit {
            self.note_controlled_update(handle, content, permit);
        }
        if self.watch.covers(handle, self.now) {
            self.watch.keep(handle, content, self.now);
        }
        if self.federates[&who].inbox.holds_any() {
            self.supersede_held_values(who, handle, &groups);
        }

        let retraction = self.issue_retraction(who, timestamp, timing);
        let mut receivers = Receivers::new(self, who, retraction, timestamp);
        let instance = &mut self.objects.instances[index];
        let class = instance.class.get();
        instance.knower_mut(who).into_iter().for_each(|knower| knower.has_updated = true);
        for group in &groups {
            let transportation = group.handling.transportation;
            self.federates[&who].traffic.sent.add(Tally { flow: Flow::Updates, class, transportation });
            let mut passel = Passel {
                content: content.into(),
                sender: who,
                transportation,
                time: timestamp.time,
                retraction: retraction.filter(|_| group.handling.timestamp_ordered),
                regions: self.regions.sent(&group.regions),
                serial: self.next_passel(),
                encoded: Default::default(),
            };
            self.reflect(&mut passel, (handle, index), &group.slots, groups.len() == 1, &mut receivers);
        }
        self.remember_retractable(receivers, None);
        Ok(retraction)
    }

    /// The last updater's value of an attribute that is taken on update must be the last for that federate too.
    fn supersede_held_values(&mut self, who: FederateHandle, handle: ObjectInstanceHandle, groups: &Groups) {
        let class = self.objects.instances[&handle].class;
        for slot in groups.iter().flat_map(|group| group.slots.iter()) {
            if self.is_taken_on_update(self.catalog.attribute_at(class, slot)) {
                self.federates[&who].inbox.supersede(handle, slot);
            }
        }
    }

    /// Checks each value, and sorts them into passels. Gives the attributes that the update will take over.
    #[inline]
    fn group_values(
        &self,
        who: FederateHandle,
        index: usize,
        content: &Content<'_>,
        may_be_ordered: bool,
        groups: &mut Groups,
    ) -> Outcome<Slots> {
        let (handle, instance, knower) = self.objects.known_at(who, index)?;
        let (mut taken, mut refused) = (Slots::default(), None);
        for attribute in content.values.iter().map(|(attribute, _)| AttributeHandle::new(*attribute)) {
            let slot = self.catalog.slot(instance.class, attribute).unwrap_or(usize::MAX);
            if !knower.owned.contains(slot) {
                self.catalog.class_attribute(knower.class, attribute)?;
                let publishes = self.federates[&who].declarations.publishes(knower.class, attribute);
                let is_the_rtis = instance.owned.contains(slot) && instance.owner(slot).is_none();
                if !publishes || is_the_rtis || instance.deleted || !self.is_taken_on_update(attribute) {
                    refused = refused.or(Some(slot));
                    continue;
                }
                taken.insert(slot);
            }
            let mut handling = self.attribute_handling(attribute, instance.change(slot));
            handling.timestamp_ordered &= may_be_ordered;
            let regions = instance.update_regions(slot);
            match groups.iter_mut().find(|group| group.handling == handling && group.regions == regions) {
                Some(group) => group.slots.insert(slot),
                None => groups.push(Group { handling, regions, slots: Slots::only(slot) }),
            }
        }
        refused.map_or(Ok(taken), |slot| Err(self.not_owned(handle, slot)))
    }

    /// Updates a MOM object.
    pub(in crate::engine) fn update_as_rti(
        &mut self,
        handle: ObjectInstanceHandle,
        content: &Content<'_>,
        slots: &Slots,
    ) {
        let regions = self.regions.sent(&self.objects.instances[&handle].update_regions(DELETE_PRIVILEGE));
        let mut passel = self.rti_passel(content, regions);
        let Ok(index) = self.objects.index_of(handle) else { return };
        self.reflect(&mut passel, (handle, index), slots, false, &mut Receivers::default());
    }

    /// Gives one federate values that the RTI has kept.
    pub(in crate::engine) fn reflect_as_rti(
        &mut self,
        content: &Content<'_>,
        to: FederateHandle,
        class: ObjectClassHandle,
    ) {
        let mut passel = self.rti_passel(content, None);
        self.post(&mut passel, to, View::Whole, class.get(), true);
    }

    /// Sends a passel along the instance's route. It `is_whole` if it holds all of the update's values.
    #[inline]
    fn reflect(
        &mut self,
        passel: &mut Passel<'_>,
        (handle, index): (ObjectInstanceHandle, usize),
        slots: &Slots,
        is_whole: bool,
        receivers: &mut Receivers,
    ) {
        self.sweep_ahead(handle);
        let instance = &self.objects.instances[index];
        let (class, knowers) = (instance.class, instance.knowers.len());
        let (best_effort, late_judges) = (self.catalog.is_best_effort(passel.transportation), self.late_judges(passel));
        for position in 0..knowers {
            let knower = &mut self.objects.instances[index].knowers[position];
            let (to, known_class, mut view) = (knower.federate, knower.class, slots.intersection(&knower.scope));
            if view.is_empty() || late_judges.binary_search(&to).is_ok() {
                continue;
            }
            knower.has_reflected = true;
            if knower.qualified && best_effort {
                view = self.within_rate(handle, position, &view);
            }
            if !view.is_empty() {
                let view = if is_whole && view == *slots { View::Whole } else { View::Attributes(class, view) };
                self.post(passel, to, view, known_class.get(), true);
                receivers.add(to, passel);
            }
        }
        for to in late_judges {
            self.post(passel, to, View::Attributes(class, slots.clone()), class.get(), false);
            receivers.add(to, passel);
        }
    }

    /// The attributes of a view that the subscriber's update rates let through now.
    fn within_rate(&mut self, handle: ObjectInstanceHandle, position: usize, view: &Slots) -> Slots {
        let instance = &mut self.objects.instances[&handle];
        let (to, known_class) = (instance.knowers[position].federate, instance.knowers[position].class);
        let declarations = &self.federates[&to].declarations;
        let is_due = |slot: &usize| {
            let subscription = declarations.subscription(known_class, self.catalog.attribute_at(instance.class, *slot));
            let Some(rate) = subscription.and_then(|subscription| subscription.rate.as_ref()) else { return true };
            let period = Duration::try_from_secs_f64(rate.hertz.recip()).unwrap_or_default();
            let next = instance.extras_mut().next_reflections.entry((to, *slot)).or_default();
            let due = self.now >= *next;
            if due {
                *next = self.now.saturating_add(period);
            }
            due
        };
        view.iter().filter(is_due).collect()
    }
}
