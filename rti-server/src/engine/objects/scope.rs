//! Discovery and scope: keeping each instance's knowers true to the declarations, owners and regions.

use std::collections::BTreeMap;

use bytes::Bytes;
use rti_proto::{FederateHandle, ObjectClassHandle, ObjectInstanceHandle, fedpro as wire};
use smallvec::SmallVec;

use super::{Instance, Knower, Slots};
use crate::engine::Federation;
use crate::engine::declaration::Rate;

impl Federation {
    /// Judges again, for everyone, who knows the instance and what is in scope for them.
    pub(in crate::engine) fn refresh_everyone(&mut self, handle: ObjectInstanceHandle) {
        let instance = &self.objects.instances[&handle];
        let subscribers = self.catalog.object_ancestry(instance.class).filter_map(|class| self.subscribers.get(&class));
        let mut federates: SmallVec<[FederateHandle; 16]> = subscribers.flatten().copied().collect();
        federates.sort_unstable();
        federates.dedup();
        self.refresh(handle, federates);
    }

    /// Judges again whether these federates know the instance and what is in scope for them.
    pub(in crate::engine) fn refresh(
        &mut self,
        handle: ObjectInstanceHandle,
        federates: impl IntoIterator<Item = FederateHandle>,
    ) {
        let mut discovered = false;
        for who in federates {
            discovered |= self.refresh_one(handle, who);
        }
        if discovered {
            self.offer_attributes(handle);
        }
        self.advise_owners(handle);
    }

    /// Gives whether the federate has just discovered the instance.
    fn refresh_one(&mut self, handle: ObjectInstanceHandle, who: FederateHandle) -> bool {
        let (instance, federate) = (&self.objects.instances[&handle], &self.federates[&who]);
        let position = instance.position(who);
        let subscribed = |class: &ObjectClassHandle| federate.declarations.subscribed.contains_key(class);
        let class = match position {
            Ok(position) => Some(instance.knowers[position].class),
            Err(_) if instance.deleted || !self.may_see(who, handle) => None,
            Err(_) => self.catalog.object_ancestry(instance.class).find(subscribed),
        };
        let Some(class) = class else { return false };
        let (scope, qualified) = self.scope(instance, who, class);
        if position.is_err() && scope.is_empty() {
            return false;
        }
        let advises = federate.switches.attribute_scope && !instance.deleted;
        let discovered = position.is_err();
        let (Ok(position) | Err(position)) = position;
        if discovered {
            self.discover(handle, position, Knower { federate: who, class, ..Default::default() });
            if self.switches.auto_provide && !self.is_controlled(handle) && !self.is_observer(who) {
                self.ask_owners(who, handle, &scope, &Bytes::new());
            }
        }
        let knower = &mut self.objects.instances[&handle].knowers[position];
        knower.qualified = qualified;
        let before = std::mem::replace(&mut knower.scope, scope);
        if advises {
            self.advise_scope(handle, who, &before);
        }
        if self.control.is_some() {
            self.provide_what_is_new(who, handle, &before);
        }
        discovered
    }

    /// The attributes in scope for a federate that knows the instance as `class`, and whether any of its
    /// subscriptions to them is passive or limited in rate.
    fn scope(&self, instance: &Instance, who: FederateHandle, class: ObjectClassHandle) -> (Slots, bool) {
        let answered_for = self.slots_in_custody(instance).unwrap_or_else(|| instance.owned.clone());
        let others_own = instance.knower(who).map(|own| answered_for.difference(&own.owned)).unwrap_or(answered_for);
        let (mut scope, mut qualified) = (Slots::default(), false);
        for (attribute, subscription) in self.federates[&who].declarations.subscribed.get(&class).into_iter().flatten()
        {
            let Some(slot) = self.catalog.slot(instance.class, *attribute).filter(|slot| others_own.contains(*slot))
            else {
                continue;
            };
            if self.attribute_overlaps(instance, slot, subscription.regions.keys().copied()) {
                scope.insert(slot);
                qualified |= subscription.rate.is_some()
                    || !subscription.is_active()
                    || subscription.regions.values().any(|active| !active);
            }
        }
        (scope, qualified)
    }

    fn discover(&mut self, handle: ObjectInstanceHandle, position: usize, knower: Knower) {
        let who = knower.federate;
        let discovery = wire::DiscoverObjectInstance {
            object_instance: Some(handle),
            object_class: Some(knower.class),
            object_instance_name: self.instance_name(handle).into_owned(),
            producing_federate: Some(self.objects.instances[&handle].registrant),
        };
        let knowers = &mut self.objects.instances[&handle].knowers;
        if knowers.len() == knowers.capacity() {
            // These lists are most of a large federation's memory, so they do not double.
            knowers.reserve_exact(1 + knowers.len() / 4);
        }
        knowers.insert(position, knower);
        let federate = &mut self.federates[&who];
        federate.known.insert(handle);
        federate.traffic.discovered += 1;
        self.out.callback(who, discovery);
    }

    fn advise_scope(&mut self, handle: ObjectInstanceHandle, who: FederateHandle, before: &Slots) {
        let Ok((instance, knower)) = self.objects.known(who, handle) else { return };
        let declarations = &self.federates[&who].declarations;
        let entered = knower.scope.difference(before);
        // A federate is not told of what it has itself unsubscribed from.
        let subscribed = |slot: &usize| {
            declarations.subscription(knower.class, self.catalog.attribute_at(instance.class, *slot)).is_some()
        };
        let left: Slots = before.difference(&knower.scope).iter().filter(subscribed).collect();
        let object_instance = Some(handle);
        if !left.is_empty() {
            let attributes = instance.attribute_set(&self.catalog, &left);
            self.out.callback(who, wire::AttributesOutOfScope { object_instance, attributes });
        }
        if !entered.is_empty() {
            let attributes = instance.attribute_set(&self.catalog, &entered);
            self.out.callback(who, wire::AttributesInScope { object_instance, attributes });
        }
    }

    /// The attributes that an active subscriber has in scope at no limited rate, and the highest rate wanted of each
    /// other attribute that one has in scope.
    pub(in crate::engine) fn demand(&self, instance: &Instance) -> (Slots, BTreeMap<usize, &Rate>) {
        let (mut unlimited, mut rates) = (Slots::default(), BTreeMap::<usize, &Rate>::new());
        for knower in &instance.knowers {
            if !knower.qualified {
                unlimited = unlimited.union(&knower.scope);
                continue;
            }
            let declarations = &self.federates[&knower.federate].declarations;
            for slot in knower.scope.iter() {
                let subscription =
                    declarations.subscription(knower.class, self.catalog.attribute_at(instance.class, slot));
                let Some(subscription) = subscription.filter(|subscription| subscription.is_active()) else { continue };
                let active = subscription.regions.iter().filter(|(_, active)| **active).map(|(region, _)| *region);
                match &subscription.rate {
                    _ if !self.attribute_overlaps(instance, slot, active) => {}
                    None => unlimited.insert(slot),
                    Some(rate) if rates.get(&slot).is_none_or(|best| best.hertz < rate.hertz) => {
                        _ = rates.insert(slot, rate)
                    }
                    Some(_) => {}
                }
            }
        }
        rates.retain(|slot, _| !unlimited.contains(*slot));
        (unlimited, rates)
    }

    /// Tells the owners which attributes have become wanted or unwanted.
    #[inline]
    pub(in crate::engine) fn advise_owners(&mut self, handle: ObjectInstanceHandle) {
        if self.objects.relevance_wanted {
            self.track_demand(handle);
        }
    }

    pub(in crate::engine) fn track_demand(&mut self, handle: ObjectInstanceHandle) {
        let instance = &self.objects.instances[&handle];
        let (unlimited, rates) = self.demand(instance);
        let rates: BTreeMap<_, _> = rates.into_iter().map(|(slot, rate)| (slot, rate.name.clone())).collect();
        let wanted = unlimited.union(&rates.keys().copied().collect());
        let no_rates = BTreeMap::new();
        let told_rates = instance.extras.as_ref().map_or(&no_rates, |extras| &extras.advised_rates);
        if instance.deleted || (wanted == instance.advised && rates == *told_rates) {
            return;
        }
        let object_instance = Some(handle);
        let owners = instance.knowers.iter().filter(|knower| !knower.owned.is_empty());
        for owner in owners.filter(|owner| self.federates[&owner.federate].switches.attribute_relevance) {
            let off = instance.advised.difference(&wanted).intersection(&owner.owned);
            if !off.is_empty() {
                let attributes = instance.attribute_set(&self.catalog, &off);
                self.out
                    .callback(owner.federate, wire::TurnUpdatesOffForObjectInstance { object_instance, attributes });
            }
            let mut by_rate = BTreeMap::<Option<&String>, Slots>::new();
            for slot in wanted.intersection(&owner.owned).iter() {
                if !instance.advised.contains(slot) || told_rates.get(&slot) != rates.get(&slot) {
                    by_rate.entry(rates.get(&slot)).or_default().insert(slot);
                }
            }
            for (rate, slots) in by_rate {
                let attributes = instance.attribute_set(&self.catalog, &slots);
                let on: wire::Callback = match rate.cloned() {
                    None => wire::TurnUpdatesOnForObjectInstance { object_instance, attributes }.into(),
                    Some(update_rate_designator) => wire::TurnUpdatesOnForObjectInstanceWithRate {
                        object_instance,
                        attributes,
                        update_rate_designator,
                    }
                    .into(),
                };
                self.out.callback(owner.federate, on);
            }
        }
        let rates_changed = rates != *told_rates;
        let instance = &mut self.objects.instances[&handle];
        instance.advised = wanted;
        if rates_changed {
            instance.extras_mut().advised_rates = rates;
        }
    }
}
