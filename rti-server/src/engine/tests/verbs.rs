//! The calls of a scenario's federates, and the handles that names stand for.

use bytes::Bytes;
use rti_proto::fedpro::*;
use rti_proto::{
    AttributeHandle, DimensionHandle, EncodedTime, FederateHandle, InteractionClassHandle, MessageRetractionHandle,
    ObjectClassHandle, ObjectInstanceHandle, ParameterHandle, RegionHandle, TimeImplementation,
    TransportationTypeHandle,
};

use super::scenario::Scenario;

pub(super) const PRIVILEGE: &str = "HLAprivilegeToDeleteObject";
const NEVER_ISSUED: u32 = 999_999_999;

/// The number of the first entry whose name, or the end of whose path, is `name`.
fn number<'a>(name: &str, mut names: impl Iterator<Item = &'a String>) -> u32 {
    if name == "unknown" {
        return NEVER_ISSUED;
    }
    let is_it = |path: &String| path.strip_suffix(name).is_some_and(|above| above.is_empty() || above.ends_with('.'));
    names.position(is_it).unwrap_or_else(|| panic!("the model has no {name}")) as u32 + 1
}

/// Splits `Name=Aurora Wake` into names and values.
fn values(list: &str) -> impl Iterator<Item = (&str, Bytes)> {
    let pairs = list.split_whitespace().map(|word| word.split_once('=').unwrap_or((word, "")));
    pairs.map(|(name, value)| (name, Bytes::copy_from_slice(value.as_bytes())))
}

macro_rules! handles {
    ($($name:ident: $handle:ident in $table:ident;)*) => {$(
        pub(super) fn $name(&self, name: &str) -> Option<$handle> {
            let entries = &self.federation.model().catalog.tables().$table;
            Some($handle::new(number(name, entries.iter().map(|entry| &entry.name))))
        }
    )*};
}

/// Names become fields of a request, which are all optional.
impl Scenario {
    handles! {
        class: ObjectClassHandle in object_classes;
        attribute: AttributeHandle in attributes;
        interaction: InteractionClassHandle in interaction_classes;
        parameter: ParameterHandle in parameters;
        dimension: DimensionHandle in dimensions;
        transportation: TransportationTypeHandle in transportations;
    }

    pub(super) fn federate(&self, name: &str) -> Option<FederateHandle> {
        Some(if name == "unknown" { FederateHandle::new(NEVER_ISSUED) } else { self.members[name].handle })
    }

    pub(super) fn instance(&self, name: &str) -> Option<ObjectInstanceHandle> {
        Some(if name == "unknown" { ObjectInstanceHandle::new(NEVER_ISSUED.into()) } else { self.instances[name] })
    }

    pub(super) fn region(&self, name: &str) -> Option<RegionHandle> {
        Some(if name == "unknown" { RegionHandle::new(NEVER_ISSUED.into()) } else { self.regions[name] })
    }

    pub(super) fn set<S: FromIterator<H>, H>(&self, names: &str, handle: fn(&Self, &str) -> Option<H>) -> Option<S> {
        names.split_whitespace().map(|name| handle(self, name)).collect()
    }

    pub(super) fn attributes(&self, names: &str) -> Option<AttributeHandleSet> {
        self.set(names, Self::attribute)
    }

    pub(super) fn pairs(&self, attributes: &str, regions: &str) -> Option<AttributeSetRegionSetPairList> {
        let (attribute_set, region_set) = (self.attributes(attributes), self.set(regions, Self::region));
        let attribute_set_region_set_pair = vec![AttributeSetRegionSetPair { attribute_set, region_set }];
        Some(AttributeSetRegionSetPairList { attribute_set_region_set_pair })
    }

    pub(super) fn time(&self, time: impl Into<f64>) -> Option<EncodedTime> {
        let (time, is_float) = (time.into(), self.federation.time_implementation() == TimeImplementation::Float64);
        Some(EncodedTime::from_bits(if is_float { time.to_bits() as i64 } else { time as i64 }))
    }

    pub(super) fn attribute_values(&self, list: &str) -> Option<AttributeHandleValueMap> {
        let entry = |(name, value)| AttributeHandleValue { attribute_handle: self.attribute(name), value };
        Some(AttributeHandleValueMap { attribute_handle_value: values(list).map(entry).collect() })
    }

    fn parameter_values(&self, list: &str) -> Option<ParameterHandleValueMap> {
        let entry = |(name, value)| ParameterHandleValue { parameter_handle: self.parameter(name), value };
        Some(ParameterHandleValueMap { parameter_handle_value: values(list).map(entry).collect() })
    }

    fn tag(&self) -> Bytes {
        self.next.tag.clone()
    }
}

/// Each verb is one call, and gives its response.
macro_rules! verbs {
    ($sim:ident; $($name:ident($($argument:ident: $kind:ty),*) => $request:ident $fields:tt)*) => {$(
        #[track_caller]
        pub(super) fn $name(&mut self, who: &str, $($argument: $kind),*) -> <$request as Service>::Response {
            let $sim = &*self;
            let request = $request $fields;
            _ = $sim;
            self.call(who, request)
        }
    )*};
}

/// Each verb sends a message, with the timestamp of [`Scenario::at`] if there is one, and gives its retraction handle.
macro_rules! messages {
    ($sim:ident; $($name:ident($($argument:ident),*) => $plain:ident | $timed:ident { $($fields:tt)* })*) => {$(
        #[track_caller]
        pub(super) fn $name(&mut self, who: &str, $($argument: &str),*) -> Option<MessageRetractionHandle> {
            let ($sim, user_supplied_tag) = (&*self, self.tag());
            let Some(time) = self.next.time else {
                self.call(who, $plain { $($fields)*, user_supplied_tag });
                return None;
            };
            let result = self.call(who, $timed { $($fields)*, user_supplied_tag, time: Some(time) }).result?;
            assert_eq!(result.retraction_handle_is_valid, result.message_retraction_handle.is_some());
            result.message_retraction_handle
        }
    )*};
}

/// Each verb is a call about some attributes of an instance, with a tag.
macro_rules! tagged_verbs {
    ($($name:ident => $request:ident.$set:ident;)*) => {
        verbs! { sim; $($name(instance: &str, attributes: &str) => $request {
            object_instance: sim.instance(instance), $set: sim.attributes(attributes), user_supplied_tag: sim.tag()
        })* }
    };
}

impl Scenario {
    messages! { sim;
        update(instance, values) => UpdateAttributeValuesRequest | UpdateAttributeValuesWithTimeRequest {
            object_instance: sim.instance(instance), attribute_values: sim.attribute_values(values)
        }
        send(class, values) => SendInteractionRequest | SendInteractionWithTimeRequest {
            interaction_class: sim.interaction(class), parameter_values: sim.parameter_values(values)
        }
        send_in(class, regions) => SendInteractionWithRegionsRequest | SendInteractionWithRegionsAndTimeRequest {
            interaction_class: sim.interaction(class), parameter_values: None, regions: sim.set(regions, Self::region)
        }
        direct(class, target) => SendDirectedInteractionRequest | SendDirectedInteractionWithTimeRequest {
            interaction_class: sim.interaction(class), object_instance: sim.instance(target), parameter_values: None
        }
        delete(instance) => DeleteObjectInstanceRequest | DeleteObjectInstanceWithTimeRequest {
            object_instance: sim.instance(instance)
        }
    }

    tagged_verbs! {
        request_values => RequestInstanceAttributeValueUpdateRequest.attributes;
        divest => UnconditionalAttributeOwnershipDivestitureRequest.attributes;
        offer => NegotiatedAttributeOwnershipDivestitureRequest.attributes;
        confirm => ConfirmDivestitureRequest.confirmed_attributes;
        acquire => AttributeOwnershipAcquisitionRequest.desired_attributes;
        acquire_if_available => AttributeOwnershipAcquisitionIfAvailableRequest.desired_attributes;
        deny => AttributeOwnershipReleaseDeniedRequest.attributes;
        divest_if_wanted => AttributeOwnershipDivestitureIfWantedRequest.attributes;
    }

    verbs! { sim;
        resign(action: ResignAction) => ResignFederationExecutionRequest { resign_action: action.into() }
        register_point(label: &str, set: &str) => RegisterFederationSynchronizationPointWithSetRequest {
            synchronization_point_label: label.into(),
            user_supplied_tag: sim.tag(),
            synchronization_set: sim.set(set, Self::federate),
        }
        achieve(label: &str, successfully: bool) => SynchronizationPointAchievedRequest {
            synchronization_point_label: label.into(), successfully
        }
        request_save(label: &str) => RequestFederationSaveRequest { label: label.into() }
        request_save_at(label: &str, time: impl Into<f64>) => RequestFederationSaveWithTimeRequest {
            label: label.into(), time: sim.time(time)
        }
        request_restore(label: &str) => RequestFederationRestoreRequest { label: label.into() }

        publish(class: &str, attributes: &str) => PublishObjectClassAttributesRequest {
            object_class: sim.class(class), attributes: sim.attributes(attributes)
        }
        unpublish(class: &str, attributes: &str) => UnpublishObjectClassAttributesRequest {
            object_class: sim.class(class), attributes: sim.attributes(attributes)
        }
        unpublish_class(class: &str) => UnpublishObjectClassRequest { object_class: sim.class(class) }
        subscribe(class: &str, attributes: &str) => SubscribeObjectClassAttributesRequest {
            object_class: sim.class(class), attributes: sim.attributes(attributes)
        }
        subscribe_passively(class: &str, attributes: &str) => SubscribeObjectClassAttributesPassivelyRequest {
            object_class: sim.class(class), attributes: sim.attributes(attributes)
        }
        subscribe_at_rate(class: &str, attributes: &str, rate: &str) => SubscribeObjectClassAttributesWithRateRequest {
            object_class: sim.class(class), attributes: sim.attributes(attributes), update_rate_designator: rate.into()
        }
        unsubscribe(class: &str, attributes: &str) => UnsubscribeObjectClassAttributesRequest {
            object_class: sim.class(class), attributes: sim.attributes(attributes)
        }
        unsubscribe_class(class: &str) => UnsubscribeObjectClassRequest { object_class: sim.class(class) }
        publish_interaction(class: &str) => PublishInteractionClassRequest { interaction_class: sim.interaction(class) }
        unpublish_interaction(class: &str) => UnpublishInteractionClassRequest {
            interaction_class: sim.interaction(class)
        }
        listen(class: &str) => SubscribeInteractionClassRequest { interaction_class: sim.interaction(class) }
        listen_passively(class: &str) => SubscribeInteractionClassPassivelyRequest {
            interaction_class: sim.interaction(class)
        }
        stop_listening(class: &str) => UnsubscribeInteractionClassRequest { interaction_class: sim.interaction(class) }
        publish_directed(class: &str, directed: &str) => PublishObjectClassDirectedInteractionsRequest {
            object_class: sim.class(class), interaction_classes: sim.set(directed, Self::interaction)
        }
        listen_directed(class: &str, directed: &str) => SubscribeObjectClassDirectedInteractionsRequest {
            object_class: sim.class(class), interaction_classes: sim.set(directed, Self::interaction)
        }
        listen_universally(class: &str, directed: &str) => SubscribeObjectClassDirectedInteractionsUniversallyRequest {
            object_class: sim.class(class), interaction_classes: sim.set(directed, Self::interaction)
        }

        reserve(name: &str) => ReserveObjectInstanceNameRequest { object_instance_name: name.into() }
        reserve_all(names: &str) => ReserveMultipleObjectInstanceNamesRequest {
            object_instance_names: names.split_whitespace().map(Into::into).collect()
        }
        release_name(name: &str) => ReleaseObjectInstanceNameRequest { object_instance_name: name.into() }
        local_delete(instance: &str) => LocalDeleteObjectInstanceRequest { object_instance: sim.instance(instance) }
        request_class_values(class: &str, attributes: &str) => RequestClassAttributeValueUpdateRequest {
            object_class: sim.class(class), attributes: sim.attributes(attributes), user_supplied_tag: sim.tag()
        }
        change_transport(instance: &str, names: &str, to: &str) => RequestAttributeTransportationTypeChangeRequest {
            object_instance: sim.instance(instance),
            attributes: sim.attributes(names),
            transportation_type: sim.transportation(to),
        }
        change_order(instance: &str, attributes: &str, to: OrderType) => ChangeAttributeOrderTypeRequest {
            object_instance: sim.instance(instance), attributes: sim.attributes(attributes), order_type: to.into()
        }

        cancel_offer(instance: &str, attributes: &str) => CancelNegotiatedAttributeOwnershipDivestitureRequest {
            object_instance: sim.instance(instance), attributes: sim.attributes(attributes)
        }
        cancel_acquisition(instance: &str, attributes: &str) => CancelAttributeOwnershipAcquisitionRequest {
            object_instance: sim.instance(instance), attributes: sim.attributes(attributes)
        }
        query_owner(instance: &str, attributes: &str) => QueryAttributeOwnershipRequest {
            object_instance: sim.instance(instance), attributes: sim.attributes(attributes)
        }

        regulate(lookahead: impl Into<f64>) => EnableTimeRegulationRequest { lookahead: sim.time(lookahead) }
        stop_regulating() => DisableTimeRegulationRequest {}
        constrain() => EnableTimeConstrainedRequest {}
        unconstrain() => DisableTimeConstrainedRequest {}
        modify_lookahead(lookahead: impl Into<f64>) => ModifyLookaheadRequest { lookahead: sim.time(lookahead) }
        advance(to: impl Into<f64>) => TimeAdvanceRequestRequest { time: sim.time(to) }
        advance_available(to: impl Into<f64>) => TimeAdvanceRequestAvailableRequest { time: sim.time(to) }
        next_message(to: impl Into<f64>) => NextMessageRequestRequest { time: sim.time(to) }
        next_message_available(to: impl Into<f64>) => NextMessageRequestAvailableRequest { time: sim.time(to) }
        flush(to: impl Into<f64>) => FlushQueueRequestRequest { time: sim.time(to) }
        retract(retraction: Option<MessageRetractionHandle>) => RetractRequest { retraction }

        set_range(region: &str, dimension: &str, lower: u32, upper: u32) => SetRangeBoundsRequest {
            region: sim.region(region),
            dimension: sim.dimension(dimension),
            range_bounds: Some(RangeBounds { lower, upper }),
        }
        commit(regions: &str) => CommitRegionModificationsRequest { regions: sim.set(regions, Self::region) }
        delete_region(region: &str) => DeleteRegionRequest { region: sim.region(region) }
        associate(instance: &str, attributes: &str, regions: &str) => AssociateRegionsForUpdatesRequest {
            object_instance: sim.instance(instance), attributes_and_regions: sim.pairs(attributes, regions)
        }
        unassociate(instance: &str, attributes: &str, regions: &str) => UnassociateRegionsForUpdatesRequest {
            object_instance: sim.instance(instance), attributes_and_regions: sim.pairs(attributes, regions)
        }
        subscribe_in(class: &str, attributes: &str, regions: &str) => SubscribeObjectClassAttributesWithRegionsRequest {
            object_class: sim.class(class), attributes_and_regions: sim.pairs(attributes, regions), active: true
        }
        unsubscribe_in(class: &str, names: &str, regions: &str) => UnsubscribeObjectClassAttributesWithRegionsRequest {
            object_class: sim.class(class), attributes_and_regions: sim.pairs(names, regions)
        }
        listen_in(class: &str, regions: &str) => SubscribeInteractionClassWithRegionsRequest {
            interaction_class: sim.interaction(class), regions: sim.set(regions, Self::region), active: true
        }
        stop_listening_in(class: &str, regions: &str) => UnsubscribeInteractionClassWithRegionsRequest {
            interaction_class: sim.interaction(class), regions: sim.set(regions, Self::region)
        }
        request_values_in(class: &str, names: &str, regions: &str) => RequestAttributeValueUpdateWithRegionsRequest {
            object_class: sim.class(class),
            attributes_and_regions: sim.pairs(names, regions),
            user_supplied_tag: sim.tag(),
        }
    }

    /// Registers an instance under a name of the RTI's choosing. The test knows it as `label`.
    #[track_caller]
    pub(super) fn register(&mut self, who: &str, class: &str, label: &'static str) {
        let response = self.call(who, RegisterObjectInstanceRequest { object_class: self.class(class) });
        self.instances.extend(response.result.map(|handle| (label, handle)));
    }

    #[track_caller]
    pub(super) fn register_named(&mut self, who: &str, class: &str, name: &'static str) {
        let request = RegisterObjectInstanceWithNameRequest {
            object_class: self.class(class),
            object_instance_name: name.into(),
        };
        let response = self.call(who, request);
        self.instances.extend(response.result.map(|handle| (name, handle)));
    }

    #[track_caller]
    pub(super) fn register_in(&mut self, who: &str, class: &str, label: &'static str, names: &str, regions: &str) {
        let (object_class, attributes_and_regions) = (self.class(class), self.pairs(names, regions));
        let response =
            self.call(who, RegisterObjectInstanceWithRegionsRequest { object_class, attributes_and_regions });
        self.instances.extend(response.result.map(|handle| (label, handle)));
    }

    #[track_caller]
    pub(super) fn create_region(&mut self, who: &str, label: &'static str, dimensions: &str) {
        let response = self.call(who, CreateRegionRequest { dimensions: self.set(dimensions, Self::dimension) });
        self.regions.extend(response.result.map(|handle| (label, handle)));
    }

    /// Sets a region's ranges and commits it, after creating it if it is new.
    #[track_caller]
    pub(super) fn place(&mut self, who: &str, label: &'static str, ranges: &[(&str, u32, u32)]) {
        if !self.regions.contains_key(label) {
            self.create_region(who, label, &ranges.iter().map(|range| range.0).collect::<Vec<_>>().join(" "));
        }
        ranges.iter().for_each(|(dimension, lower, upper)| _ = self.set_range(who, label, dimension, *lower, *upper));
        self.commit(who, label);
    }

    #[track_caller]
    pub(super) fn owns(&mut self, who: &str, instance: &str, attribute: &str) -> bool {
        let (object_instance, attribute) = (self.instance(instance), self.attribute(attribute));
        self.call(who, IsAttributeOwnedByFederateRequest { object_instance, attribute }).result
    }

    /// Each of these federates begins and completes the save that it was told to make.
    #[track_caller]
    pub(super) fn complete_save(&mut self, federates: &str) {
        for who in federates.split_whitespace() {
            self.call(who, FederateSaveBegunRequest {});
            self.call(who, FederateSaveCompleteRequest {});
        }
    }

    #[track_caller]
    pub(super) fn complete_restore(&mut self, federates: &str) {
        for who in federates.split_whitespace() {
            self.call(who, FederateRestoreCompleteRequest {});
        }
    }
}
