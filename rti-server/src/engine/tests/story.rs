//! Callbacks in words.
//!
//! A message reads `reflect aurora Position=x 'tag' at 3 by Radio in {East 0..9}`. It is `at` its time if it was
//! received in timestamp order, `unordered at` it if it was only sent so, and otherwise `stamped` with it. An empty
//! value or tag, and the transportation `HLAreliable`, go unsaid.

use rti_proto::fedpro::*;
use rti_proto::{
    EncodedTime, FederateHandle, InteractionClassHandle, LogicalTime, ObjectClassHandle, ObjectInstanceHandle,
    TransportationTypeHandle,
};

use super::scenario::Scenario;

/// Joins the parts that are not empty.
macro_rules! words {
    ($($part:expr),*) => { join([$($part.to_string()),*]) };
}

fn join(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
}

fn tag(bytes: &[u8]) -> String {
    if bytes.is_empty() { String::new() } else { format!("'{}'", String::from_utf8_lossy(bytes)) }
}

fn value(name: &str, bytes: &[u8]) -> String {
    if bytes.is_empty() { name.to_owned() } else { format!("{name}={}", String::from_utf8_lossy(bytes)) }
}

fn leaf(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or_default()
}

impl Scenario {
    fn catalog(&self) -> &rti_proto::catalog::Catalog {
        &self.federation.model().catalog
    }

    fn who(&self, federate: Option<FederateHandle>) -> String {
        let found = self.members.iter().find(|(_, member)| Some(member.handle) == federate);
        found.map_or_else(|| format!("{federate:?}"), |(name, _)| name.to_string())
    }

    fn which(&self, instance: Option<ObjectInstanceHandle>) -> String {
        let found = self.instances.iter().find(|(_, handle)| Some(**handle) == instance);
        found.map_or_else(|| format!("#{}", instance.unwrap()), |(label, _)| label.to_string())
    }

    fn class_name(&self, class: Option<ObjectClassHandle>) -> &str {
        leaf(self.catalog().object_class_name(class.unwrap()))
    }

    fn interaction_name(&self, class: Option<InteractionClassHandle>) -> &str {
        leaf(self.catalog().interaction_class_name(class.unwrap()))
    }

    fn transport_name(&self, transportation: Option<TransportationTypeHandle>) -> &str {
        &self.catalog().transportation(transportation.unwrap()).unwrap().name
    }

    pub(super) fn when(&self, time: Option<EncodedTime>) -> LogicalTime {
        LogicalTime::from_bits(self.federation.time_implementation(), time.unwrap().bits().unwrap())
    }

    fn stamp(&self, time: Option<EncodedTime>, sent: OrderType, received: OrderType) -> String {
        let how = match (sent, received) {
            (OrderType::Timestamp, OrderType::Timestamp) => "at",
            (OrderType::Timestamp, OrderType::Receive) => "unordered at",
            (OrderType::Receive, OrderType::Receive) => "stamped",
            (OrderType::Receive, OrderType::Timestamp) => panic!("a message was sent unordered and received in order"),
        };
        words!(how, self.when(time))
    }

    fn way(&self, transportation: Option<TransportationTypeHandle>, regions: Option<&ConveyedRegionSet>) -> String {
        let range = |range: &DimensionAndRange| {
            let name = &self.catalog().dimension(range.dimension_handle.unwrap()).unwrap().name;
            range.range_bounds.map(|bounds| format!("{name} {}..{}", bounds.lower, bounds.upper)).unwrap()
        };
        let region = |region: &ConveyedRegion| format!("{{{}}}", join(region.dimension_and_range.iter().map(range)));
        let place = regions.map(|set| match &set.conveyed_regions[..] {
            [] => "in the default region".to_owned(),
            regions => words!("in", join(regions.iter().map(region))),
        });
        let name = Some(self.transport_name(transportation)).filter(|name| *name != "HLAreliable");
        words!(name.map(|name| words!("by", name)).unwrap_or_default(), place.unwrap_or_default())
    }

    fn reflected(&self, instance: Option<ObjectInstanceHandle>, map: &Option<AttributeHandleValueMap>) -> String {
        let entries = map.as_ref().unwrap().attribute_handle_value.iter();
        let name = |entry: &AttributeHandleValue| self.catalog().attribute_name(entry.attribute_handle.unwrap());
        words!("reflect", self.which(instance), join(entries.map(|entry| value(name(entry), &entry.value))))
    }

    fn received(&self, class: Option<InteractionClassHandle>, map: &Option<ParameterHandleValueMap>) -> String {
        let entries = map.as_ref().unwrap().parameter_handle_value.iter();
        let name = |entry: &ParameterHandleValue| self.catalog().parameter_name(entry.parameter_handle.unwrap());
        words!("receive", self.interaction_name(class), join(entries.map(|entry| value(name(entry), &entry.value))))
    }

    /// A callback that has no words here reads as its debug form.
    #[rustfmt::skip]
    pub(super) fn tell(&self, callback: &Callback) -> String {
        use Callback as C;
        macro_rules! about {
            ($verb:literal, $c:ident.$set:ident $(, $rest:expr)*) => {{
                let names = members($c.$set.clone()).into_iter().map(|one| self.catalog().attribute_name(one).into());
                words!($verb, self.which($c.object_instance), join(names) $(, $rest)*)
            }};
        }
        macro_rules! stamp {
            ($c:ident) => { self.stamp($c.time, $c.sent_order_type(), $c.received_order_type()) };
        }
        macro_rules! message {
            ($start:expr, $c:ident, $stamp:expr, $regions:expr) => {
                words!($start, tag(&$c.user_supplied_tag), $stamp, self.way($c.transportation_type, $regions))
            };
        }
        let directed = |class, map, target| words!(self.received(class, map), "for", self.which(target));
        match callback {
            C::SynchronizationPointRegistrationSucceeded(c) => words!("registered", c.synchronization_point_label),
            C::SynchronizationPointRegistrationFailed(c) =>
                words!("not registered", c.synchronization_point_label, c.reason().as_str_name()),
            C::AnnounceSynchronizationPoint(c) =>
                words!("announce", c.synchronization_point_label, tag(&c.user_supplied_tag)),
            C::FederationSynchronized(c) => {
                let failed = members(c.failed_to_sync_set.clone()).into_iter();
                let failed = failed.map(|who| words!("without", self.who(Some(who))));
                words!("synchronized", c.synchronization_point_label, join(failed))
            }
            C::InitiateFederateSave(c) => words!("save", c.label),
            C::InitiateFederateSaveWithTime(c) => words!("save", c.label, "at", self.when(c.time)),
            C::FederationSaved(_) => words!("saved"),
            C::FederationNotSaved(c) => words!("not saved", c.reason().as_str_name()),
            C::FederationSaveStatusResponse(c) => {
                let pairs = c.response.iter().flat_map(|array| &array.federate_handle_save_status_pair);
                join(pairs.map(|pair| words!(self.who(pair.federate_handle), pair.save_status().as_str_name())))
            }
            C::RequestFederationRestoreSucceeded(c) => words!("will restore", c.label),
            C::RequestFederationRestoreFailed(c) => words!("cannot restore", c.label),
            C::FederationRestoreBegun(_) => words!("restore begun"),
            C::InitiateFederateRestore(c) => words!("restore", c.label, "as", c.federate_name),
            C::FederationRestored(_) => words!("restored"),
            C::FederationNotRestored(c) => words!("not restored", c.reason().as_str_name()),
            C::FederationRestoreStatusResponse(c) => {
                let all = c.response.iter().flat_map(|array| &array.federate_restore_status);
                join(all.map(|one| words!(self.who(one.pre_restore_handle), one.restore_status().as_str_name())))
            }
            C::StartRegistrationForObjectClass(c) => words!("start registering", self.class_name(c.object_class)),
            C::StopRegistrationForObjectClass(c) => words!("stop registering", self.class_name(c.object_class)),
            C::TurnInteractionsOn(c) => words!("start sending", self.interaction_name(c.interaction_class)),
            C::TurnInteractionsOff(c) => words!("stop sending", self.interaction_name(c.interaction_class)),
            C::ObjectInstanceNameReservationSucceeded(c) => words!("reserved", c.object_instance_name),
            C::ObjectInstanceNameReservationFailed(c) => words!("not reserved", c.object_instance_name),
            C::MultipleObjectInstanceNameReservationSucceeded(c) =>
                words!("reserved all", c.object_instance_names.join(" ")),
            C::MultipleObjectInstanceNameReservationFailed(c) =>
                words!("reserved none", c.object_instance_names.join(" ")),
            C::DiscoverObjectInstance(c) =>
                words!("discover", self.which(c.object_instance), "as", self.class_name(c.object_class)),
            C::ReflectAttributeValues(c) => {
                let start = self.reflected(c.object_instance, &c.attribute_values);
                message!(start, c, "", c.optional_sent_regions.as_ref())
            }
            C::ReflectAttributeValuesWithTime(c) => {
                let start = self.reflected(c.object_instance, &c.attribute_values);
                message!(start, c, stamp!(c), c.optional_sent_regions.as_ref())
            }
            C::ReceiveInteraction(c) => {
                let start = self.received(c.interaction_class, &c.parameter_values);
                message!(start, c, "", c.optional_sent_regions.as_ref())
            }
            C::ReceiveInteractionWithTime(c) => {
                let start = self.received(c.interaction_class, &c.parameter_values);
                message!(start, c, stamp!(c), c.optional_sent_regions.as_ref())
            }
            C::ReceiveDirectedInteraction(c) =>
                message!(directed(c.interaction_class, &c.parameter_values, c.object_instance), c, "", None),
            C::ReceiveDirectedInteractionWithTime(c) =>
                message!(directed(c.interaction_class, &c.parameter_values, c.object_instance), c, stamp!(c), None),
            C::RemoveObjectInstance(c) => words!("remove", self.which(c.object_instance), tag(&c.user_supplied_tag)),
            C::RemoveObjectInstanceWithTime(c) =>
                words!("remove", self.which(c.object_instance), tag(&c.user_supplied_tag), stamp!(c)),
            C::AttributesInScope(c) => about!("in scope", c.attributes),
            C::AttributesOutOfScope(c) => about!("out of scope", c.attributes),
            C::ProvideAttributeValueUpdate(c) => about!("provide", c.attributes, tag(&c.user_supplied_tag)),
            C::TurnUpdatesOnForObjectInstance(c) => about!("start updating", c.attributes),
            C::TurnUpdatesOnForObjectInstanceWithRate(c) =>
                about!("start updating", c.attributes, "at", c.update_rate_designator),
            C::TurnUpdatesOffForObjectInstance(c) => about!("stop updating", c.attributes),
            C::ConfirmAttributeTransportationTypeChange(c) =>
                about!("changed", c.attributes, "to", self.transport_name(c.transportation_type)),
            C::ReportAttributeTransportationType(c) => {
                let name = self.catalog().attribute_name(c.attribute.unwrap());
                words!(self.which(c.object_instance), name, "goes by", self.transport_name(c.transportation_type))
            }
            C::ConfirmInteractionTransportationTypeChange(c) => {
                let name = self.interaction_name(c.interaction_class);
                words!("changed", name, "to", self.transport_name(c.transportation_type))
            }
            C::ReportInteractionTransportationType(c) => {
                let name = self.interaction_name(c.interaction_class);
                words!(self.who(c.federate), "sends", name, "by", self.transport_name(c.transportation_type))
            }
            C::RequestAttributeOwnershipAssumption(c) =>
                about!("offered", c.offered_attributes, tag(&c.user_supplied_tag)),
            C::RequestDivestitureConfirmation(c) => about!("confirm", c.released_attributes, tag(&c.user_supplied_tag)),
            C::AttributeOwnershipAcquisitionNotification(c) =>
                about!("acquired", c.secured_attributes, tag(&c.user_supplied_tag)),
            C::AttributeOwnershipUnavailable(c) => about!("unavailable", c.attributes, tag(&c.user_supplied_tag)),
            C::RequestAttributeOwnershipRelease(c) =>
                about!("release", c.candidate_attributes, tag(&c.user_supplied_tag)),
            C::ConfirmAttributeOwnershipAcquisitionCancellation(c) => about!("cancelled", c.attributes),
            C::InformAttributeOwnership(c) => about!("owner of", c.attributes, "is", self.who(c.federate)),
            C::AttributeIsNotOwned(c) => about!("owner of", c.attributes, "is nobody"),
            C::AttributeIsOwnedByRti(c) => about!("owner of", c.attributes, "is the RTI"),
            C::TimeRegulationEnabled(c) => words!("regulating at", self.when(c.time)),
            C::TimeConstrainedEnabled(c) => words!("constrained at", self.when(c.time)),
            C::FlushQueueGrant(c) =>
                words!("flushed to", self.when(c.time), "hoping for", self.when(c.optimistic_time)),
            C::TimeAdvanceGrant(c) => words!("grant", self.when(c.time)),
            C::RequestRetraction(c) => words!("retraction by", self.who(c.retraction.map(|handle| handle.sender()))),
            other => format!("{other:?}"),
        }
    }
}
