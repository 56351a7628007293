//! From an encoded callback to its value, keeping track of what the federate has now been told.

use bytes::Bytes;
use prost::Message;
use rti_proto::data::{DataCallback, Subject};
use rti_proto::fedpro::{self as wire, Callback as Wire, CallbackRequest, SaveStatus, members};
use rti_proto::wire::open_envelope;
use rti_proto::{EncodedTime, FederateHandle, LogicalTime, ObjectInstanceHandle, TimeImplementation, exception};

use super::messages::{Payload, Positions};
use super::{
    Callback, Discovery, FederateRestoreStatus, Interaction, Known, ObjectInstance, Reflection, Removal, Timestamp,
};
use crate::connection::State;
use crate::{Error, Result};

fn present<T: Default>(field: Option<T>) -> T {
    field.unwrap_or_default()
}

fn malformed(fault: impl std::fmt::Display) -> Error {
    exception!(RTIinternalError, "the server sent a callback that cannot be read: {fault}").into()
}

fn logical_time(implementation: TimeImplementation, time: Option<EncodedTime>) -> LogicalTime {
    LogicalTime::from_bits(implementation, present(time.and_then(EncodedTime::bits)))
}

fn save_status(pair: &wire::FederateHandleSaveStatusPair) -> (FederateHandle, SaveStatus) {
    (present(pair.federate_handle), pair.save_status())
}

fn restore_status(status: &wire::FederateRestoreStatus) -> FederateRestoreStatus {
    FederateRestoreStatus {
        pre_restore_handle: present(status.pre_restore_handle),
        post_restore_handle: present(status.post_restore_handle),
        status: status.restore_status(),
    }
}

impl State {
    #[inline]
    fn object(&self, handle: ObjectInstanceHandle, known: Known) -> ObjectInstance {
        ObjectInstance { handle, known, catalog: self.mirror.catalog.clone() }
    }

    fn removal(&mut self, removal: wire::RemoveObjectInstance, timestamp: Option<Timestamp>) -> Option<Callback> {
        let handle = present(removal.object_instance);
        self.mirror.forget(handle);
        let known = self.inbox.known.remove(&handle)?;
        let (tag, producer) = (removal.user_supplied_tag.into(), present(removal.producing_federate));
        Some(Callback::Remove(Removal { object: self.object(handle, known), tag, producer, timestamp }))
    }
}

impl Callback {
    /// Gives `None` for a callback that is not for the federate: one that has been dealt with on arrival, or one about
    /// an instance that it no longer knows, such as a datagram that comes after the removal.
    #[inline(always)]
    pub(crate) fn decode(body: Bytes, state: &mut State) -> Result<Option<Self>> {
        let (variant, message) = open_envelope(&body).map_err(malformed)?;
        let mut values = Positions::new();
        let locate = |member, value: &[u8]| {
            let start = if value.is_empty() { 0 } else { (value.as_ptr().addr() - body.as_ptr().addr()) as u32 };
            values.push((member, start..start + value.len() as u32));
        };
        let Some(data) = DataCallback::visit(variant, message, locate) else {
            return Self::decode_other(body, state);
        };
        let data = data.map_err(malformed)?;
        let (subject, time) = (data.content.subject, data.stamp.and_then(|stamp| stamp.time.bits()).unwrap_or(-1));
        let payload = Payload { body, values, time, time_implementation: state.mirror.time.implementation };
        let (class, target) = match subject {
            Subject::Update(handle) => {
                let object = state.inbox.known.get(&handle).map(|known| state.object(handle, known.clone()));
                return Ok(object.map(|object| Self::Reflect(Reflection { object, payload })));
            }
            Subject::Directed(_, target) if !state.inbox.known.contains_key(&target) => return Ok(None),
            Subject::Directed(class, target) => (class, Some(target)),
            Subject::Interaction(class) => (class, None),
        };
        Ok(Some(Self::Interaction(Interaction { class, target, catalog: state.mirror.catalog.clone(), payload })))
    }

    #[inline(never)]
    fn decode_other(body: Bytes, state: &mut State) -> Result<Option<Self>> {
        let callback = CallbackRequest::decode(body).map_err(malformed)?.callback_request;
        Ok(callback.and_then(|callback| Self::convert(callback, state)))
    }

    fn convert(callback: Wire, state: &mut State) -> Option<Self> {
        match callback {
            Wire::DiscoverObjectInstance(discovery) => {
                let handle = present(discovery.object_instance);
                let known = Known::new(present(discovery.object_class), Some(&discovery.object_instance_name));
                state.inbox.known.insert(handle, known.clone());
                let producer = present(discovery.producing_federate);
                Some(Self::Discover(Discovery { object: state.object(handle, known), producer }))
            }
            Wire::RemoveObjectInstance(removal) => state.removal(removal, None),
            Wire::RemoveObjectInstanceWithTime(timed) => {
                let timestamp = Timestamp {
                    time: logical_time(state.mirror.time.implementation, timed.time),
                    sent_order: timed.sent_order_type(),
                    received_order: timed.received_order_type(),
                    retraction: timed.optional_retraction,
                };
                let wire::RemoveObjectInstanceWithTime {
                    object_instance, user_supplied_tag, producing_federate, ..
                } = timed;
                state.removal(
                    wire::RemoveObjectInstance { object_instance, user_supplied_tag, producing_federate },
                    Some(timestamp),
                )
            }
            other => Self::translate(other, state.mirror.time.implementation).inspect(|callback| match callback {
                Self::InitiateFederateSave { .. } | Self::FederationRestoreBegun => state.mirror.is_frozen = true,
                Self::FederationSaved
                | Self::FederationNotSaved { .. }
                | Self::FederationRestored
                | Self::FederationNotRestored { .. } => state.mirror.is_frozen = false,
                _ => {}
            }),
        }
    }

    /// The callbacks that are the same thing under other field names.
    fn translate(callback: Wire, implementation: TimeImplementation) -> Option<Self> {
        let time = |time| logical_time(implementation, time);
        macro_rules! about {
            ($variant:ident, $it:ident.$set:ident $(, $field:ident: $value:expr)?) => {
                Self::$variant { object: present($it.object_instance), attributes: members($it.$set) $(, $field: $value)? }
            };
        }
        Some(match callback {
            Wire::FederateResigned(it) => Self::FederateResigned { reason: it.reason_for_resign_description },
            Wire::SynchronizationPointRegistrationSucceeded(it) => {
                Self::SynchronizationPointRegistrationSucceeded { label: it.synchronization_point_label }
            }
            Wire::SynchronizationPointRegistrationFailed(it) => Self::SynchronizationPointRegistrationFailed {
                reason: it.reason(),
                label: it.synchronization_point_label,
            },
            Wire::AnnounceSynchronizationPoint(it) => Self::AnnounceSynchronizationPoint {
                label: it.synchronization_point_label,
                tag: it.user_supplied_tag.into(),
            },
            Wire::FederationSynchronized(it) => Self::FederationSynchronized {
                label: it.synchronization_point_label,
                failed: members(it.failed_to_sync_set),
            },
            Wire::InitiateFederateSave(it) => Self::InitiateFederateSave { label: it.label, time: None },
            Wire::InitiateFederateSaveWithTime(it) => {
                Self::InitiateFederateSave { label: it.label, time: Some(time(it.time)) }
            }
            Wire::FederationSaved(_) => Self::FederationSaved,
            Wire::FederationRestoreBegun(_) => Self::FederationRestoreBegun,
            Wire::FederationRestored(_) => Self::FederationRestored,
            Wire::FederationNotSaved(it) => Self::FederationNotSaved { reason: it.reason() },
            Wire::FederationNotRestored(it) => Self::FederationNotRestored { reason: it.reason() },
            Wire::FederationSaveStatusResponse(it) => Self::FederationSaveStatusResponse {
                statuses: present(it.response).federate_handle_save_status_pair.iter().map(save_status).collect(),
            },
            Wire::FederationRestoreStatusResponse(it) => Self::FederationRestoreStatusResponse {
                statuses: present(it.response).federate_restore_status.iter().map(restore_status).collect(),
            },
            Wire::RequestFederationRestoreSucceeded(it) => Self::RequestFederationRestoreSucceeded { label: it.label },
            Wire::ObjectInstanceNameReservationSucceeded(it) => {
                Self::ObjectInstanceNameReservationSucceeded { name: it.object_instance_name }
            }
            Wire::MultipleObjectInstanceNameReservationSucceeded(it) => {
                Self::MultipleObjectInstanceNameReservationSucceeded { names: it.object_instance_names }
            }
            Wire::RequestFederationRestoreFailed(it) => Self::RequestFederationRestoreFailed { label: it.label },
            Wire::ObjectInstanceNameReservationFailed(it) => {
                Self::ObjectInstanceNameReservationFailed { name: it.object_instance_name }
            }
            Wire::MultipleObjectInstanceNameReservationFailed(it) => {
                Self::MultipleObjectInstanceNameReservationFailed { names: it.object_instance_names }
            }
            Wire::InitiateFederateRestore(it) => Self::InitiateFederateRestore {
                label: it.label,
                name: it.federate_name,
                handle: present(it.post_restore_federate_handle),
            },
            Wire::StartRegistrationForObjectClass(it) => {
                Self::StartRegistrationForObjectClass { class: present(it.object_class) }
            }
            Wire::StopRegistrationForObjectClass(it) => {
                Self::StopRegistrationForObjectClass { class: present(it.object_class) }
            }
            Wire::TurnInteractionsOn(it) => Self::TurnInteractionsOn { class: present(it.interaction_class) },
            Wire::TurnInteractionsOff(it) => Self::TurnInteractionsOff { class: present(it.interaction_class) },
            Wire::AttributesInScope(it) => about!(AttributesInScope, it.attributes),
            Wire::AttributesOutOfScope(it) => about!(AttributesOutOfScope, it.attributes),
            Wire::TurnUpdatesOffForObjectInstance(it) => about!(TurnUpdatesOffForObjectInstance, it.attributes),
            Wire::ConfirmAttributeOwnershipAcquisitionCancellation(it) => {
                about!(ConfirmAttributeOwnershipAcquisitionCancellation, it.attributes)
            }
            Wire::AttributeIsNotOwned(it) => about!(AttributeIsNotOwned, it.attributes),
            Wire::AttributeIsOwnedByRti(it) => about!(AttributeIsOwnedByRti, it.attributes),
            Wire::ProvideAttributeValueUpdate(it) => {
                about!(ProvideAttributeValueUpdate, it.attributes, tag: it.user_supplied_tag.into())
            }
            Wire::TurnUpdatesOnForObjectInstance(it) => {
                about!(TurnUpdatesOnForObjectInstance, it.attributes, rate: None)
            }
            Wire::TurnUpdatesOnForObjectInstanceWithRate(it) => {
                about!(TurnUpdatesOnForObjectInstance, it.attributes, rate: Some(it.update_rate_designator))
            }
            Wire::ConfirmAttributeTransportationTypeChange(it) => {
                about!(ConfirmAttributeTransportationTypeChange, it.attributes, transportation: present(it.transportation_type))
            }
            Wire::ReportAttributeTransportationType(it) => Self::ReportAttributeTransportationType {
                object: present(it.object_instance),
                attribute: present(it.attribute),
                transportation: present(it.transportation_type),
            },
            Wire::ConfirmInteractionTransportationTypeChange(it) => Self::ConfirmInteractionTransportationTypeChange {
                class: present(it.interaction_class),
                transportation: present(it.transportation_type),
            },
            Wire::ReportInteractionTransportationType(it) => Self::ReportInteractionTransportationType {
                federate: present(it.federate),
                class: present(it.interaction_class),
                transportation: present(it.transportation_type),
            },
            Wire::RequestAttributeOwnershipAssumption(it) => {
                about!(RequestAttributeOwnershipAssumption, it.offered_attributes, tag: it.user_supplied_tag.into())
            }
            Wire::RequestDivestitureConfirmation(it) => {
                about!(RequestDivestitureConfirmation, it.released_attributes, tag: it.user_supplied_tag.into())
            }
            Wire::AttributeOwnershipAcquisitionNotification(it) => {
                about!(AttributeOwnershipAcquisitionNotification, it.secured_attributes, tag: it.user_supplied_tag.into())
            }
            Wire::AttributeOwnershipUnavailable(it) => {
                about!(AttributeOwnershipUnavailable, it.attributes, tag: it.user_supplied_tag.into())
            }
            Wire::RequestAttributeOwnershipRelease(it) => {
                about!(RequestAttributeOwnershipRelease, it.candidate_attributes, tag: it.user_supplied_tag.into())
            }
            Wire::InformAttributeOwnership(it) => {
                about!(InformAttributeOwnership, it.attributes, owner: present(it.federate))
            }
            Wire::TimeRegulationEnabled(it) => Self::TimeRegulationEnabled { time: time(it.time) },
            Wire::TimeConstrainedEnabled(it) => Self::TimeConstrainedEnabled { time: time(it.time) },
            Wire::TimeAdvanceGrant(it) => Self::TimeAdvanceGrant { time: time(it.time) },
            Wire::FlushQueueGrant(it) => {
                Self::FlushQueueGrant { time: time(it.time), optimistic_time: time(it.optimistic_time) }
            }
            Wire::RequestRetraction(it) => Self::RequestRetraction { retraction: present(it.retraction) },
            _ => return None,
        })
    }
}
