//! Using regions: for updates, in subscriptions, and in requests for values.

use bytes::Bytes;
use rti_proto::fedpro::{AttributeSetRegionSetPairList, members};
use rti_proto::{
    AttributeHandle, DimensionHandle, FederateHandle, InteractionClassHandle, ObjectClassHandle, ObjectInstanceHandle,
    RegionHandle,
};

use super::{Extent, Region, SentRegions};
use crate::engine::declaration::Edit;
use crate::engine::objects::{Association, DELETE_PRIVILEGE, Instance, Slot, Slots};
use crate::engine::{Federation, Outcome};
use crate::limits::check_room;

/// Attributes, and the regions to use for them.
#[derive(Debug)]
pub(in crate::engine) struct Pair {
    pub(in crate::engine) attributes: Vec<AttributeHandle>,
    regions: Vec<RegionHandle>,
}

impl Pair {
    /// How many pairs of an attribute and a region these make.
    pub(in crate::engine) fn uses(pairs: &[Self]) -> usize {
        pairs.iter().map(|pair| pair.attributes.len().saturating_mul(pair.regions.len())).fold(0, usize::saturating_add)
    }

    pub(in crate::engine) fn list(list: Option<AttributeSetRegionSetPairList>) -> Vec<Self> {
        fn distinct<T: Ord>(mut members: Vec<T>) -> Vec<T> {
            members.sort_unstable();
            members.dedup();
            members
        }
        let pairs = list.unwrap_or_default().attribute_set_region_set_pair.into_iter();
        pairs
            .map(|pair| Self {
                attributes: distinct(members(pair.attribute_set)),
                regions: distinct(members(pair.region_set)),
            })
            .collect()
    }
}

impl Federation {
    /// Whether sent regions meet subscribed ones. On either side, `None` is the default region.
    fn sets_overlap<'a>(
        &'a self,
        sent: Option<impl Iterator<Item = &'a Extent> + Clone>,
        subscribed: impl Iterator<Item = RegionHandle>,
        available: impl FnOnce() -> Vec<DimensionHandle>,
    ) -> bool {
        let mut subscribed = subscribed.filter_map(|handle| self.regions.extent(handle)).peekable();
        let has_dimensions = |extent: &Extent| !extent.0.is_empty();
        match (sent, subscribed.peek()) {
            (None, None) => true,
            (None, Some(_)) => subscribed.any(has_dimensions),
            (Some(mut sent), None) => sent.any(has_dimensions),
            (Some(sent), Some(_)) => {
                let available = available();
                subscribed.any(|wanted| sent.clone().any(|extent| extent.overlaps(wanted, &available, &self.catalog)))
            }
        }
    }

    /// Whether an attribute's update regions meet these. No regions means the default region.
    pub(in crate::engine) fn attribute_overlaps(
        &self,
        instance: &Instance,
        slot: Slot,
        subscribed: impl Iterator<Item = RegionHandle>,
    ) -> bool {
        let regions = instance.update_regions(slot);
        let sent = (!regions.is_empty()).then(|| regions.iter().filter_map(|handle| self.regions.extent(*handle)));
        self.sets_overlap(sent, subscribed, || self.catalog.object_dimensions(instance.class))
    }

    pub(in crate::engine) fn interaction_overlaps(
        &self,
        class: InteractionClassHandle,
        sent: Option<&SentRegions>,
        subscribed: impl Iterator<Item = RegionHandle>,
    ) -> bool {
        self.sets_overlap(sent.map(|sent| sent.0.iter()), subscribed, || self.catalog.interaction_dimensions(class))
    }

    /// Checks the attributes and regions of each pair. Regions that are `added` must suit the class.
    pub(in crate::engine) fn check_pairs(
        &self,
        who: FederateHandle,
        class: ObjectClassHandle,
        pairs: &[Pair],
        added: bool,
    ) -> Outcome {
        self.catalog.object_class(class)?;
        check_room!(self.limits, max_regions, Pair::uses(pairs))?;
        for pair in pairs {
            self.check_attributes(class, &pair.attributes)?;
            self.check_regions(who, &pair.regions, added.then(|| self.catalog.object_dimensions(class)).as_deref())?;
        }
        Ok(())
    }

    /// Refuses a call that could take the federation's associations and regional subscriptions past their limit.
    pub(in crate::engine) fn ensure_room_for_uses(&self, added: usize) -> Outcome {
        let uses = self.regions.uses.saturating_sub(self.mom.region_count());
        if added == 0 { Ok(()) } else { check_room!(self.limits, max_regions, uses.saturating_add(added)) }
    }

    /// Associate Regions For Updates, or Unassociate if they are not `added`.
    pub(in crate::engine) fn associate_regions_for_updates(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        pairs: &[Pair],
        added: bool,
    ) -> Outcome {
        self.check_pairs(who, self.objects.known(who, handle)?.1.class, pairs, added)?;
        self.ensure_room_for_uses(if added { Pair::uses(pairs) } else { 0 })?;
        self.associate(who, handle, pairs, added);
        self.refresh_everyone(handle);
        Ok(())
    }

    pub(in crate::engine) fn associate(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        pairs: &[Pair],
        added: bool,
    ) {
        for pair in pairs {
            let slots = self.objects.instances[&handle].slots(&self.catalog, &pair.attributes);
            for &region in &pair.regions {
                let edit = |old: &Slots| if added { old.union(&slots) } else { old.difference(&slots) };
                self.edit_association(who, handle, region, edit);
            }
        }
    }

    /// Brings back a deleted instance's associations, but for the `lost` attributes and the regions that are gone.
    pub(in crate::engine) fn associate_again(
        &mut self,
        handle: ObjectInstanceHandle,
        old: &[Association],
        lost: &Slots,
    ) {
        for Association { region, federate, slots } in old {
            if self.regions.extent(*region).is_some() {
                self.edit_association(*federate, handle, *region, |_| slots.difference(lost));
            }
        }
    }

    fn edit_association(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        region: RegionHandle,
        edit: impl Fn(&Slots) -> Slots,
    ) {
        let associations = &mut self.objects.instances[&handle].extras_mut().associations;
        let position = associations.binary_search_by_key(&region, |association| association.region);
        let slots = position.map_or_else(|_| edit(&Slots::default()), |position| edit(&associations[position].slots));
        match (position, slots.is_empty()) {
            (Ok(position), false) => associations[position].slots = slots,
            (Ok(position), true) => {
                associations.remove(position);
                self.regions.set_associated(region, handle, false);
            }
            (Err(position), false) => {
                associations.insert(position, Association { region, federate: who, slots });
                self.regions.set_associated(region, handle, true);
            }
            (Err(_), true) => {}
        }
    }

    /// Has an instance's owned attributes updated in a new region that is one point.
    pub(in crate::engine) fn place_at_point(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        dimension: DimensionHandle,
        at: u32,
    ) {
        let (region, extent) = (RegionHandle::new(self.next_number()), SentRegions::point([(dimension, at)]).0.pop());
        let ranges =
            extent.iter().flat_map(|extent| &extent.0).map(|(dimension, span)| (*dimension, Some(*span))).collect();
        self.regions
            .table
            .insert(region, Region { creator: who, ranges, extent, instances: Default::default(), subscriptions: 0 });
        let owned = self.objects.instances[&handle].owned.clone();
        self.edit_association(who, handle, region, |_| owned.clone());
    }

    /// Undoes [`place_at_point`](Self::place_at_point).
    pub(in crate::engine) fn displace(&mut self, who: FederateHandle, handle: ObjectInstanceHandle) {
        let regions = self.objects.instances[&handle].update_regions(DELETE_PRIVILEGE);
        self.drop_associations(who, handle, None);
        regions.iter().for_each(|region| _ = self.regions.table.swap_remove(region));
    }

    /// Ends a federate's associations for one attribute of an instance, or for all.
    pub(in crate::engine) fn drop_associations(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        slot: Option<Slot>,
    ) {
        let associations = self.objects.instances[&handle].extras.iter().flat_map(|extras| &extras.associations);
        let own: Vec<_> = associations
            .filter(|association| association.federate == who)
            .map(|association| association.region)
            .collect();
        for region in own {
            let keep = |old: &Slots| old.iter().filter(|kept| slot.is_some_and(|slot| slot != *kept)).collect();
            self.edit_association(who, handle, region, keep);
        }
    }

    pub(in crate::engine) fn subscribe_object_class_attributes_with_regions(
        &mut self,
        who: FederateHandle,
        class: ObjectClassHandle,
        pairs: &[Pair],
        active: bool,
        rate: &str,
    ) -> Outcome {
        self.check_pairs(who, class, pairs, true)?;
        let rate = self.update_rate(rate)?;
        self.ensure_room_for_uses(Pair::uses(pairs))?;
        let pairs = pairs.iter().filter(|pair| !pair.regions.is_empty());
        let edits = pairs.map(|pair| (&pair.attributes[..], Edit::SubscribeWith { regions: &pair.regions, active }));
        self.edit_subscriptions(who, class, edits, rate);
        Ok(())
    }

    pub(in crate::engine) fn unsubscribe_object_class_attributes_with_regions(
        &mut self,
        who: FederateHandle,
        class: ObjectClassHandle,
        pairs: &[Pair],
    ) -> Outcome {
        self.check_pairs(who, class, pairs, false)?;
        let edits = pairs.iter().map(|pair| (&pair.attributes[..], Edit::UnsubscribeWith { regions: &pair.regions }));
        self.edit_subscriptions(who, class, edits, None);
        Ok(())
    }

    /// Subscribes with the regions, actively or not, or unsubscribes if `active` is `None`.
    pub(in crate::engine) fn subscribe_interaction_class_with_regions(
        &mut self,
        who: FederateHandle,
        class: InteractionClassHandle,
        regions: &[RegionHandle],
        active: Option<bool>,
    ) -> Outcome {
        self.catalog.interaction_class(class)?;
        self.check_regions(who, regions, active.map(|_| self.catalog.interaction_dimensions(class)).as_deref())?;
        self.ensure_room_for_uses(active.map_or(0, |_| regions.len()))?;
        let edit = active.map_or(Edit::UnsubscribeWith { regions }, |active| Edit::SubscribeWith { regions, active });
        self.edit_interaction_subscription(who, class, edit)
    }

    pub(in crate::engine) fn request_attribute_value_update_with_regions(
        &mut self,
        who: FederateHandle,
        class: ObjectClassHandle,
        pairs: &[Pair],
        tag: &Bytes,
    ) -> Outcome {
        self.check_pairs(who, class, pairs, true)?;
        self.check_tag_copies(class, tag)?;
        let pairs = Vec::from_iter(pairs.iter().filter(|pair| !pair.regions.is_empty() && !pair.attributes.is_empty()));
        let uses: usize = pairs.iter().map(|pair| pair.attributes.len() * pair.regions.len()).sum();
        check_room!(self.limits, max_request_comparisons, self.count_below(class).saturating_mul(uses))?;
        for handle in self.instances_below(class) {
            let (instance, mut wanted) = (&self.objects.instances[&handle], Slots::default());
            for pair in &pairs {
                let overlaps = |slot: &Slot| self.attribute_overlaps(instance, *slot, pair.regions.iter().copied());
                instance
                    .slots(&self.catalog, &pair.attributes)
                    .iter()
                    .filter(overlaps)
                    .for_each(|slot| wanted.insert(slot));
            }
            self.ask_owners(who, handle, &wanted, tag);
        }
        Ok(())
    }
}
