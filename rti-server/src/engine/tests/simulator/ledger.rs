//! What each accepted call means for the reference.

use std::collections::BTreeMap;

use rti_proto::fedpro::{self as wire, AttributeHandleSet, Call, ResignAction, Response, members};
use rti_proto::{
    AttributeHandle, EncodedTime, FederateHandle, InteractionClassHandle, MessageRetractionHandle, ObjectClassHandle,
    ObjectInstanceHandle, RegionHandle,
};

use super::clock::Wait;
use super::reference::{Awaited, Interest, Known, PRIVILEGE, Part, Reference, Region, Regions};

pub(super) fn number_in(tag: &[u8]) -> u64 {
    tag.try_into().map_or(0, u64::from_be_bytes)
}

fn pairs(list: Option<wire::AttributeSetRegionSetPairList>) -> Vec<(AttributeHandle, RegionHandle)> {
    let mut all = Vec::new();
    for pair in list.unwrap_or_default().attribute_set_region_set_pair {
        for attribute in members(pair.attribute_set) {
            all.extend(members(pair.region_set.clone()).into_iter().map(|region| (attribute, region)));
        }
    }
    all
}

pub(super) fn keys(values: &Option<wire::AttributeHandleValueMap>) -> Vec<AttributeHandle> {
    values.iter().flat_map(|map| &map.attribute_handle_value).filter_map(|entry| entry.attribute_handle).collect()
}

/// The instance and the attributes of an update.
pub(super) fn updated(call: &Call) -> Option<(ObjectInstanceHandle, Vec<AttributeHandle>)> {
    match call {
        Call::UpdateAttributeValuesRequest(call) => Some((call.object_instance?, keys(&call.attribute_values))),
        Call::UpdateAttributeValuesWithTimeRequest(call) => Some((call.object_instance?, keys(&call.attribute_values))),
        _ => None,
    }
}

fn edit<K: Ord>(interests: &mut BTreeMap<K, Interest>, key: K, region: Option<RegionHandle>, added: bool) {
    let interest = interests.entry(key).or_default();
    match region {
        None => interest.plain = added,
        Some(region) if added => _ = interest.regions.insert(region),
        Some(region) => _ = interest.regions.remove(&region),
    }
    interests.retain(|_, interest| interest.plain || !interest.regions.is_empty());
}

/// What every part of one message shares.
#[derive(Clone, Copy)]
struct Envelope {
    sender: FederateHandle,
    message: u64,
    /// Present if the sender is regulating and gave a time.
    time: Option<i64>,
}

impl Reference {
    pub(super) fn may_update(
        &self,
        who: FederateHandle,
        instance: ObjectInstanceHandle,
        all: &[AttributeHandle],
    ) -> bool {
        let (federate, berth) = (&self.federates[&who], self.chart.berth());
        federate.known.get(&instance).is_some_and(|known| {
            let may_take = self.live.contains(&instance) && federate.published.contains(&(known.class, berth));
            all.iter().all(|attribute| known.owned.contains(attribute) || (*attribute == berth && may_take))
        })
    }

    pub(super) fn known(&mut self, who: FederateHandle, instance: Option<ObjectInstanceHandle>) -> &mut Known {
        let known = self.federate(who).known.get_mut(&instance.unwrap());
        known.unwrap_or_else(|| panic!("discovery: {who} does not know {instance:?}"))
    }

    fn expect(&mut self, to: FederateHandle, envelope: Envelope, part: Part, prefers_order: bool) {
        let (Envelope { sender, message, time }, wake) = (envelope, self.chart.wake());
        let receiver = self.federate(to);
        let time = time.filter(|_| prefers_order && receiver.clock.constrained);
        let optional = receiver.limits_rates && matches!(part, Part::Value(_, attribute) if attribute == wake);
        receiver.awaited.push(Awaited { message, sender, part, time, optional });
    }

    fn others(&self, who: FederateHandle) -> Vec<FederateHandle> {
        self.federates.keys().copied().filter(|other| *other != who).collect()
    }

    fn envelope(&self, sender: FederateHandle, tag: &[u8], time: Option<EncodedTime>) -> Envelope {
        let time = time.filter(|_| self.federates[&sender].clock.lookahead.is_some());
        Envelope { sender, message: number_in(tag), time: time.map(|time| self.ticks.decode(Some(time))) }
    }

    fn route_update(&mut self, envelope: Envelope, instance: ObjectInstanceHandle, attributes: Vec<AttributeHandle>) {
        let berth = Part::Value(instance, self.chart.berth());
        for attribute in attributes {
            let part = Part::Value(instance, attribute);
            if part == berth {
                // The updater's own value is the latest, so an earlier owner's must not follow it.
                self.federate(envelope.sender).awaited.retain(|awaited| awaited.part != berth);
            }
            for to in self.others(envelope.sender) {
                let known = self.federates[&to].known.get(&instance);
                if known.is_some_and(|known| self.in_scope(to, instance, known.class, attribute)) {
                    self.expect(to, envelope, part, self.chart.prefers_order(attribute));
                }
            }
        }
    }

    fn route_interaction(&mut self, envelope: Envelope, class: Option<InteractionClassHandle>, regions: Regions) {
        for to in self.others(envelope.sender) {
            if let Some(promoted) = self.promoted(to, class.unwrap(), &regions) {
                self.expect(to, envelope, Part::Interaction(promoted), promoted != self.chart.interactions[2]);
            }
        }
    }

    fn delete(&mut self, envelope: Envelope, instance: ObjectInstanceHandle) -> (ObjectInstanceHandle, Known) {
        let known = self.federate(envelope.sender).forget(instance);
        assert!(known.owned.contains(&PRIVILEGE), "ownership: {instance} was deleted without the privilege");
        self.live.remove(&instance);
        for to in self.others(envelope.sender) {
            if self.federates[&to].known.contains_key(&instance) {
                self.expect(to, envelope, Part::Removal(instance), true);
            }
        }
        (instance, known)
    }

    pub(super) fn leave(&mut self, who: FederateHandle, action: ResignAction) {
        let deletes = action.as_str_name().contains("DELETE");
        for (instance, known) in self.federates[&who].known.clone() {
            if deletes && known.owned.contains(&PRIVILEGE) {
                self.delete(Envelope { sender: who, message: 0, time: None }, instance);
                // The removal waits behind the leaver's updates.
                for awaited in self.federates.values_mut().map(|other| &mut other.awaited) {
                    let is_update = |one: &&Awaited| matches!(one.part, Part::Value(about, _) if about == instance);
                    let last =
                        awaited.iter().filter(is_update).filter(|one| one.sender == who).map(|one| one.time).max();
                    let removals = awaited.iter_mut().filter(|one| one.part == Part::Removal(instance));
                    removals.for_each(|removal| removal.time = last.flatten());
                }
            }
        }
        self.federates.remove(&who);
        self.regions.retain(|_, region| region.creator != who);
    }

    fn retract(&mut self, who: FederateHandle, handle: MessageRetractionHandle) {
        let (message, deleted) = self.federate(who).sent.remove(&handle).expect("routing: retracted twice");
        for other in self.federates.values_mut() {
            other.awaited.retain(|awaited| awaited.message != message || awaited.time.is_none());
            other.retracted.extend(other.received.take(&handle));
        }
        if let Some((instance, mut known)) = deleted {
            known.regions.values_mut().for_each(|regions| regions.retain(|region| self.regions.contains_key(region)));
            for attribute in known.owned.clone() {
                if !self.federates[&who].published.contains(&(known.class, attribute)) {
                    known.lose(attribute);
                }
            }
            self.federate(who).known.insert(instance, known);
            self.live.insert(instance);
        }
    }

    fn subscribe(
        &mut self,
        who: FederateHandle,
        class: Option<ObjectClassHandle>,
        edits: impl IntoIterator<Item = (AttributeHandle, Option<RegionHandle>)>,
        added: bool,
    ) {
        let federate = self.federate(who);
        for (attribute, region) in edits {
            edit(&mut federate.subscribed, (class.unwrap(), attribute), region, added);
        }
        for awaited in &mut federate.awaited {
            if let Part::Value(instance, attribute) = awaited.part {
                let class = federate.known.get(&instance).map(|known| known.class).unwrap_or_default();
                awaited.optional |= !federate.subscribed.contains_key(&(class, attribute));
            }
        }
    }

    fn listen(&mut self, who: FederateHandle, class: InteractionClassHandle, regions: Vec<RegionHandle>, added: bool) {
        let federate = self.federate(who);
        for region in regions.iter().copied().map(Some).chain(regions.is_empty().then_some(None)) {
            edit(&mut federate.listens, class, region, added);
        }
        let is_ended = |part| part == Part::Interaction(class) && !federate.listens.contains_key(&class);
        federate.awaited.iter_mut().for_each(|awaited| awaited.optional |= is_ended(awaited.part));
    }

    fn give_up(
        &mut self,
        who: FederateHandle,
        instance: Option<ObjectInstanceHandle>,
        set: Option<AttributeHandleSet>,
    ) {
        let known = self.known(who, instance);
        for attribute in members(set) {
            assert!(known.owned.contains(&attribute), "ownership: {who} has divested what it did not own");
            known.lose(attribute);
        }
    }

    /// Enters a call that the engine has accepted.
    pub(super) fn enter(&mut self, who: FederateHandle, call: Call, response: Option<Response>) {
        let mut deleted = None;
        let envelope = match call {
            Call::UpdateAttributeValuesRequest(call) => {
                let envelope = self.envelope(who, &call.user_supplied_tag, None);
                return self.route_update(envelope, call.object_instance.unwrap(), keys(&call.attribute_values));
            }
            Call::UpdateAttributeValuesWithTimeRequest(call) => {
                let envelope = self.envelope(who, &call.user_supplied_tag, call.time);
                self.route_update(envelope, call.object_instance.unwrap(), keys(&call.attribute_values));
                envelope
            }
            Call::SendInteractionRequest(call) => {
                let envelope = self.envelope(who, &call.user_supplied_tag, None);
                return self.route_interaction(envelope, call.interaction_class, Regions::new());
            }
            Call::SendInteractionWithTimeRequest(call) => {
                let envelope = self.envelope(who, &call.user_supplied_tag, call.time);
                self.route_interaction(envelope, call.interaction_class, Regions::new());
                envelope
            }
            Call::SendInteractionWithRegionsAndTimeRequest(call) => {
                let envelope = self.envelope(who, &call.user_supplied_tag, call.time);
                self.route_interaction(envelope, call.interaction_class, Regions::from_iter(members(call.regions)));
                envelope
            }
            Call::DeleteObjectInstanceRequest(call) => {
                self.delete(self.envelope(who, &call.user_supplied_tag, None), call.object_instance.unwrap());
                return;
            }
            Call::DeleteObjectInstanceWithTimeRequest(call) => {
                let envelope = self.envelope(who, &call.user_supplied_tag, call.time);
                deleted = Some(self.delete(envelope, call.object_instance.unwrap()));
                envelope
            }
            other => return self.enter_declaration(who, other, response),
        };
        let result = match response {
            Some(Response::UpdateAttributeValuesWithTimeResponse(response)) => response.result,
            Some(Response::SendInteractionWithTimeResponse(response)) => response.result,
            Some(Response::SendInteractionWithRegionsAndTimeResponse(response)) => response.result,
            Some(Response::DeleteObjectInstanceWithTimeResponse(response)) => response.result,
            other => panic!("a timed send was answered with {other:?}"),
        };
        let handle = result.unwrap().message_retraction_handle;
        self.federate(who).sent.extend(handle.map(|handle| (handle, (envelope.message, deleted))));
    }

    fn enter_declaration(&mut self, who: FederateHandle, call: Call, response: Option<Response>) {
        let plain = |set: Option<AttributeHandleSet>| members(set).into_iter().map(|attribute| (attribute, None));
        let regional = |list| pairs(list).into_iter().map(|(attribute, region)| (attribute, Some(region)));
        match call {
            // The crew names the delete privilege in every publication, so that no rule about it is needed here.
            Call::PublishObjectClassAttributesRequest(call) => {
                let published = members(call.attributes).into_iter().map(|one| (call.object_class.unwrap(), one));
                self.federate(who).published.extend(published);
            }
            Call::UnpublishObjectClassAttributesRequest(call) => {
                let (federate, class) = (self.federate(who), call.object_class.unwrap());
                for attribute in members(call.attributes) {
                    federate.published.remove(&(class, attribute));
                    federate.known.values_mut().filter(|it| it.class == class).for_each(|it| it.lose(attribute));
                }
            }
            Call::SubscribeObjectClassAttributesWithRateRequest(call) => {
                self.federate(who).limits_rates |= !call.update_rate_designator.is_empty();
                self.subscribe(who, call.object_class, plain(call.attributes), true);
            }
            Call::SubscribeObjectClassAttributesPassivelyRequest(call) => {
                self.subscribe(who, call.object_class, plain(call.attributes), true);
            }
            Call::UnsubscribeObjectClassAttributesRequest(call) => {
                self.subscribe(who, call.object_class, plain(call.attributes), false);
            }
            Call::SubscribeObjectClassAttributesWithRegionsRequest(call) => {
                self.subscribe(who, call.object_class, regional(call.attributes_and_regions), true);
            }
            Call::UnsubscribeObjectClassAttributesWithRegionsRequest(call) => {
                self.subscribe(who, call.object_class, regional(call.attributes_and_regions), false);
            }
            Call::SubscribeInteractionClassRequest(call) => {
                self.listen(who, call.interaction_class.unwrap(), vec![], true)
            }
            Call::UnsubscribeInteractionClassRequest(call) => {
                self.listen(who, call.interaction_class.unwrap(), vec![], false);
            }
            Call::SubscribeInteractionClassWithRegionsRequest(call) => {
                self.listen(who, call.interaction_class.unwrap(), members(call.regions), true);
            }
            Call::UnsubscribeInteractionClassWithRegionsRequest(call) => {
                self.listen(who, call.interaction_class.unwrap(), members(call.regions), false);
            }
            other => self.enter_object_call(who, other, response),
        }
    }

    fn enter_object_call(&mut self, who: FederateHandle, call: Call, response: Option<Response>) {
        match (call, response) {
            (
                Call::RegisterObjectInstanceWithRegionsRequest(call),
                Some(Response::RegisterObjectInstanceWithRegionsResponse(response)),
            ) => {
                let (class, instance) = (call.object_class.unwrap(), response.result.unwrap());
                let published = self.federates[&who].published.iter().filter(|(at, _)| *at == class);
                let mut known = Known { class, owned: published.map(|(_, one)| *one).collect(), ..Known::default() };
                for (attribute, region) in pairs(call.attributes_and_regions) {
                    known.regions.entry(attribute).or_default().insert(region);
                }
                assert_eq!(self.classes.insert(instance, class), None, "discovery: the handle {instance} is reused");
                self.live.insert(instance);
                self.federate(who).known.insert(instance, known);
            }
            (Call::LocalDeleteObjectInstanceRequest(call), _) => {
                let known = self.federate(who).forget(call.object_instance.unwrap());
                assert!(known.owned.is_empty(), "ownership: an owner has deleted locally");
            }
            (Call::UnconditionalAttributeOwnershipDivestitureRequest(call), _) => {
                self.give_up(who, call.object_instance, call.attributes);
            }
            (Call::ConfirmDivestitureRequest(call), _) => {
                self.give_up(who, call.object_instance, call.confirmed_attributes)
            }
            (
                Call::AttributeOwnershipDivestitureIfWantedRequest(call),
                Some(Response::AttributeOwnershipDivestitureIfWantedResponse(response)),
            ) => self.give_up(who, call.object_instance, response.result),
            (Call::CreateRegionRequest(_), Some(Response::CreateRegionResponse(response))) => {
                self.regions.insert(response.result.unwrap(), Region { creator: who, ..Region::default() });
            }
            (Call::SetRangeBoundsRequest(call), _) => {
                let (region, range) =
                    (self.regions.get_mut(&call.region.unwrap()).unwrap(), call.range_bounds.unwrap());
                region.set.insert(call.dimension.unwrap(), (range.lower, range.upper));
            }
            (Call::CommitRegionModificationsRequest(call), _) => {
                for handle in members(call.regions) {
                    self.regions.entry(handle).and_modify(|region| region.committed = region.set.clone());
                }
            }
            (Call::DeleteRegionRequest(call), _) => _ = self.regions.remove(&call.region.unwrap()),
            (Call::AssociateRegionsForUpdatesRequest(call), _) => {
                for (attribute, region) in pairs(call.attributes_and_regions) {
                    self.known(who, call.object_instance).regions.entry(attribute).or_default().insert(region);
                }
            }
            (Call::UnassociateRegionsForUpdatesRequest(call), _) => {
                for (attribute, region) in pairs(call.attributes_and_regions) {
                    self.known(who, call.object_instance).regions.entry(attribute).or_default().remove(&region);
                }
            }
            (Call::RetractRequest(call), _) => self.retract(who, call.retraction.unwrap()),
            (Call::ResignFederationExecutionRequest(call), _) => self.leave(who, call.resign_action()),
            (other, _) => self.enter_time_call(who, other),
        }
    }

    fn enter_time_call(&mut self, who: FederateHandle, call: Call) {
        let ticks = self.ticks;
        let clock = &mut self.federate(who).clock;
        let mut wait = |wait, to| (clock.waiting, clock.woken) = (Some((wait, ticks.decode(to))), false);
        match call {
            Call::TimeAdvanceRequestRequest(call) => wait(Wait::Step { available: false }, call.time),
            Call::TimeAdvanceRequestAvailableRequest(call) => wait(Wait::Step { available: true }, call.time),
            Call::NextMessageRequestRequest(call) => wait(Wait::Event { available: false }, call.time),
            Call::NextMessageRequestAvailableRequest(call) => wait(Wait::Event { available: true }, call.time),
            Call::FlushQueueRequestRequest(call) => wait(Wait::Flush, call.time),
            Call::EnableTimeRegulationRequest(call) => {
                let lookahead = ticks.decode(call.lookahead);
                (clock.lookahead, clock.promise) = (Some(lookahead), (clock.time + lookahead, false));
                clock.waiting = Some((Wait::Regulation, i64::MAX));
            }
            Call::ModifyLookaheadRequest(call) => {
                clock.lookahead = Some(ticks.decode(call.lookahead));
                clock.promise = clock.floor_from((clock.time, false), false);
            }
            Call::DisableTimeRegulationRequest(_) => clock.lookahead = None,
            Call::EnableTimeConstrainedRequest(_) => clock.wants_constraint = true,
            Call::DisableTimeConstrainedRequest(_) => clock.constrained = false,
            Call::EnableAsynchronousDeliveryRequest(_) => clock.asynchronous = true,
            Call::DisableAsynchronousDeliveryRequest(_) => clock.asynchronous = false,
            _ => {}
        }
    }
}
