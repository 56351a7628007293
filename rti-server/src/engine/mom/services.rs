//! Carrying out the requests of `HLAadjust` and `HLAservice`.

use std::time::Duration;

use bytes::Bytes;
use rti_mom::{Request, Transportation};
use rti_proto::catalog::quoted;
use rti_proto::fedpro::{self as wire, Call, ResignAction, set_of};
use rti_proto::partita::Ownership;
use rti_proto::partita::notice::Notice;
use rti_proto::{EncodedTime, FederateHandle, exception};

use crate::engine::ownership::Claim;
use crate::engine::{Federation, Outcome};

impl Federation {
    pub(super) fn act_for(&mut self, who: FederateHandle, request: Request) -> Outcome {
        match request {
            Request::ResignFederationExecution { action, .. } => self.force_resign(who, action),
            Request::SetTiming { seconds, .. } => {
                self.set_timing(who, Duration::from_secs(seconds.into()));
                Ok(())
            }
            Request::ModifyAttributeState { object, attribute, owned, .. } => {
                self.saving.ensure_idle()?;
                self.modify_attribute_state(
                    &Claim { who, instance: object, attributes: vec![attribute], tag: Bytes::new() },
                    owned,
                )
            }
            Request::SetServiceReporting { on, .. } => {
                self.set_switches(who, |switches| switches.service_reporting = on)
            }
            Request::SetExceptionReporting { on, .. } => {
                self.set_switches(who, |switches| switches.exception_reporting = on)
            }
            Request::SetSwitches {
                object_class_relevance_advisory,
                attribute_relevance_advisory,
                attribute_scope_advisory,
                interaction_relevance_advisory,
                convey_region_designator_sets,
                service_reporting,
                exception_reporting,
                send_service_reports_to_file,
                automatic_resign_action,
                ..
            } => self.set_switches(who, |switches| {
                let given = [
                    (&mut switches.object_class_relevance, object_class_relevance_advisory),
                    (&mut switches.attribute_relevance, attribute_relevance_advisory),
                    (&mut switches.attribute_scope, attribute_scope_advisory),
                    (&mut switches.interaction_relevance, interaction_relevance_advisory),
                    (&mut switches.convey_regions, convey_region_designator_sets),
                    (&mut switches.service_reporting, service_reporting),
                    (&mut switches.exception_reporting, exception_reporting),
                    (&mut switches.reports_to_file, send_service_reports_to_file),
                ];
                given.into_iter().for_each(|(switch, value)| *switch = value.unwrap_or(*switch));
                switches.automatic_resign = automatic_resign_action.unwrap_or(switches.automatic_resign);
            }),
            service => self.imitate(who, service),
        }
    }

    fn force_resign(&mut self, who: FederateHandle, action: ResignAction) -> Outcome {
        self.check_resign(who, action)?;
        let reason = "another federate had it resigned, through the MOM";
        self.out.log(format!("{}: {reason}", quoted(&self.federates[&who].name)));
        self.tell_of_resignation(who, reason);
        self.remove_federate(who, action);
        Ok(())
    }

    /// Makes a call in a federate's name. Its SDK has not seen the call, so it is told what the call changed.
    fn imitate(&mut self, who: FederateHandle, request: Request) -> Outcome {
        let deleted =
            if let Request::DeleteObjectInstance { object, .. } = request { Some(object.get()) } else { None };
        let mut encoded = Vec::new();
        self.as_call(request)?.encode(&mut encoded);
        self.call_for(who, &encoded)?;
        // The call may have ended a restore that took the handle away.
        if self.federates.contains_key(&who) {
            self.notify_time(who);
        }
        if let Some(object_instance) = deleted {
            self.out.notice(who, &Notice::Ownership(Ownership { object_instance, ..Ownership::default() }));
        }
        Ok(())
    }

    fn as_call(&self, request: Request) -> Outcome<Call> {
        let at = |bits| Some(EncodedTime::from_bits(bits));
        let by = |transportation| match transportation {
            Transportation::Name(name) => self.catalog.transportation_handle(&name).map(Some),
            Transportation::Handle(handle) => Ok(Some(handle)),
        };
        Ok(match request {
            Request::SynchronizationPointAchieved { label, .. } => {
                wire::SynchronizationPointAchievedRequest { synchronization_point_label: label, successfully: true }
                    .into()
            }
            Request::FederateSaveBegun { .. } => wire::FederateSaveBegunRequest {}.into(),
            Request::FederateSaveComplete { success: true, .. } => wire::FederateSaveCompleteRequest {}.into(),
            Request::FederateSaveComplete { .. } => wire::FederateSaveNotCompleteRequest {}.into(),
            Request::FederateRestoreComplete { success: true, .. } => wire::FederateRestoreCompleteRequest {}.into(),
            Request::FederateRestoreComplete { .. } => wire::FederateRestoreNotCompleteRequest {}.into(),
            Request::PublishObjectClassAttributes { class, attributes, .. } => {
                wire::PublishObjectClassAttributesRequest { object_class: Some(class), attributes: set_of(attributes) }
                    .into()
            }
            Request::PublishInteractionClass { class, .. } => {
                wire::PublishInteractionClassRequest { interaction_class: Some(class) }.into()
            }
            Request::UnpublishObjectClassAttributes { class, attributes, .. } => {
                wire::UnpublishObjectClassAttributesRequest {
                    object_class: Some(class),
                    attributes: set_of(attributes),
                }
                .into()
            }
            Request::UnpublishInteractionClass { class, .. } => {
                wire::UnpublishInteractionClassRequest { interaction_class: Some(class) }.into()
            }
            Request::UnsubscribeObjectClassAttributes { class, attributes, .. } => {
                wire::UnsubscribeObjectClassAttributesRequest {
                    object_class: Some(class),
                    attributes: set_of(attributes),
                }
                .into()
            }
            Request::UnsubscribeInteractionClass { class, .. } => {
                wire::UnsubscribeInteractionClassRequest { interaction_class: Some(class) }.into()
            }
            Request::SubscribeObjectClassAttributes { class, attributes, active: true, .. } => {
                wire::SubscribeObjectClassAttributesRequest {
                    object_class: Some(class),
                    attributes: set_of(attributes),
                }
                .into()
            }
            Request::SubscribeObjectClassAttributes { class, attributes, .. } => {
                wire::SubscribeObjectClassAttributesPassivelyRequest {
                    object_class: Some(class),
                    attributes: set_of(attributes),
                }
                .into()
            }
            Request::SubscribeInteractionClass { class, active: true, .. } => {
                wire::SubscribeInteractionClassRequest { interaction_class: Some(class) }.into()
            }
            Request::SubscribeInteractionClass { class, .. } => {
                wire::SubscribeInteractionClassPassivelyRequest { interaction_class: Some(class) }.into()
            }
            Request::PublishObjectClassDirectedInteractions { class, interactions, .. } => {
                wire::PublishObjectClassDirectedInteractionsRequest {
                    object_class: Some(class),
                    interaction_classes: set_of(interactions),
                }
                .into()
            }
            Request::UnpublishObjectClassDirectedInteractions { class, interactions, .. } => {
                wire::UnpublishObjectClassDirectedInteractionsWithSetRequest {
                    object_class: Some(class),
                    interaction_classes: set_of(interactions),
                }
                .into()
            }
            Request::SubscribeObjectClassDirectedInteractions { class, interactions, .. } => {
                wire::SubscribeObjectClassDirectedInteractionsRequest {
                    object_class: Some(class),
                    interaction_classes: set_of(interactions),
                }
                .into()
            }
            Request::UnsubscribeObjectClassDirectedInteractions { class, interactions, .. } => {
                wire::UnsubscribeObjectClassDirectedInteractionsWithSetRequest {
                    object_class: Some(class),
                    interaction_classes: set_of(interactions),
                }
                .into()
            }
            Request::DeleteObjectInstance { object, tag, time: Some(time), .. } => {
                wire::DeleteObjectInstanceWithTimeRequest {
                    object_instance: Some(object),
                    user_supplied_tag: tag.unwrap_or_default().into(),
                    time: at(time.to_bits()),
                }
                .into()
            }
            Request::DeleteObjectInstance { object, tag, .. } => wire::DeleteObjectInstanceRequest {
                object_instance: Some(object),
                user_supplied_tag: tag.unwrap_or_default().into(),
            }
            .into(),
            Request::LocalDeleteObjectInstance { object, .. } => {
                wire::LocalDeleteObjectInstanceRequest { object_instance: Some(object) }.into()
            }
            Request::RequestAttributeTransportationTypeChange { object, attributes, transportation, .. } => {
                wire::RequestAttributeTransportationTypeChangeRequest {
                    object_instance: Some(object),
                    attributes: set_of(attributes),
                    transportation_type: by(transportation)?,
                }
                .into()
            }
            Request::RequestInteractionTransportationTypeChange { class, transportation, .. } => {
                wire::RequestInteractionTransportationTypeChangeRequest {
                    interaction_class: Some(class),
                    transportation_type: by(transportation)?,
                }
                .into()
            }
            Request::UnconditionalAttributeOwnershipDivestiture { object, attributes, .. } => {
                wire::UnconditionalAttributeOwnershipDivestitureRequest {
                    object_instance: Some(object),
                    attributes: set_of(attributes),
                    user_supplied_tag: Bytes::new(),
                }
                .into()
            }
            Request::EnableTimeRegulation { lookahead, .. } => {
                wire::EnableTimeRegulationRequest { lookahead: at(lookahead.to_bits()) }.into()
            }
            Request::ModifyLookahead { lookahead, .. } => {
                wire::ModifyLookaheadRequest { lookahead: at(lookahead.to_bits()) }.into()
            }
            Request::DisableTimeRegulation { .. } => wire::DisableTimeRegulationRequest {}.into(),
            Request::EnableTimeConstrained { .. } => wire::EnableTimeConstrainedRequest {}.into(),
            Request::DisableTimeConstrained { .. } => wire::DisableTimeConstrainedRequest {}.into(),
            Request::EnableAsynchronousDelivery { .. } => wire::EnableAsynchronousDeliveryRequest {}.into(),
            Request::DisableAsynchronousDelivery { .. } => wire::DisableAsynchronousDeliveryRequest {}.into(),
            Request::TimeAdvanceRequest { time, .. } => {
                wire::TimeAdvanceRequestRequest { time: at(time.to_bits()) }.into()
            }
            Request::TimeAdvanceRequestAvailable { time, .. } => {
                wire::TimeAdvanceRequestAvailableRequest { time: at(time.to_bits()) }.into()
            }
            Request::NextMessageRequest { time, .. } => {
                wire::NextMessageRequestRequest { time: at(time.to_bits()) }.into()
            }
            Request::NextMessageRequestAvailable { time, .. } => {
                wire::NextMessageRequestAvailableRequest { time: at(time.to_bits()) }.into()
            }
            Request::FlushQueueRequest { time, .. } => {
                wire::FlushQueueRequestRequest { time: at(time.to_bits()) }.into()
            }
            Request::ChangeAttributeOrderType { object, attributes, order, .. } => {
                wire::ChangeAttributeOrderTypeRequest {
                    object_instance: Some(object),
                    attributes: set_of(attributes),
                    order_type: order.into(),
                }
                .into()
            }
            Request::ChangeInteractionOrderType { class, order, .. } => {
                wire::ChangeInteractionOrderTypeRequest { interaction_class: Some(class), order_type: order.into() }
                    .into()
            }
            other => return Err(exception!(RTIinternalError, "{} is not about one federate", other.class())),
        })
    }
}
