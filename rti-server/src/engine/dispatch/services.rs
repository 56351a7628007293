//! One arm for each call that acts. An absent field reads as a handle that was never issued, or an empty set.

use bytes::Bytes;
use rti_proto::data::{Content, Subject};
use rti_proto::fedpro::{self as wire, AttributeHandleSet, Call, ParameterHandleValueMap, members};
use rti_proto::{
    EncodedTime, FederateHandle, InteractionClassHandle, MessageRetractionHandle, ObjectInstanceHandle, RegionHandle,
};

use super::{Reply, done, reply, retraction};
use crate::engine::ddm::Pair;
use crate::engine::declaration::{DirectedEdit, Edit};
use crate::engine::messages::{Change, Timing};
use crate::engine::ownership::Claim;
use crate::engine::support::{order_type, resign_action, unlisted};
use crate::engine::time::Advance;
use crate::engine::{Federation, Outcome};

/// A field's value, or its default if it is absent.
pub(super) fn or_default<T: Default>(field: Option<T>) -> T {
    field.unwrap_or_default()
}

impl Federation {
    /// Each group takes its own calls, and passes the others to the next.
    pub(in crate::engine) fn dispatch(&mut self, who: FederateHandle, call: Call, leased: Option<u64>) -> Reply {
        self.time_call(who, call, leased)
    }

    fn time_call(&mut self, who: FederateHandle, call: Call, leased: Option<u64>) -> Reply {
        let mut advance =
            |advance, time: Option<EncodedTime>| done(self.request_advance(who, advance, or_default(time)));
        done(match call {
            Call::TimeAdvanceRequestRequest(call) => return advance(Advance::Time, call.time),
            Call::TimeAdvanceRequestAvailableRequest(call) => return advance(Advance::TimeAvailable, call.time),
            Call::NextMessageRequestRequest(call) => return advance(Advance::NextMessage, call.time),
            Call::NextMessageRequestAvailableRequest(call) => return advance(Advance::NextMessageAvailable, call.time),
            Call::FlushQueueRequestRequest(call) => return advance(Advance::FlushQueue, call.time),
            Call::EnableTimeRegulationRequest(call) => self.enable_time_regulation(who, or_default(call.lookahead)),
            Call::DisableTimeRegulationRequest(_) => self.disable_time_regulation(who),
            Call::EnableTimeConstrainedRequest(_) => self.enable_time_constrained(who),
            Call::DisableTimeConstrainedRequest(_) => self.disable_time_constrained(who),
            Call::EnableAsynchronousDeliveryRequest(_) => self.set_asynchronous_delivery(who, true),
            Call::DisableAsynchronousDeliveryRequest(_) => self.set_asynchronous_delivery(who, false),
            Call::ModifyLookaheadRequest(call) => self.modify_lookahead(who, or_default(call.lookahead)),
            Call::RetractRequest(call) => self.retract(who, or_default(call.retraction)),
            Call::ChangeAttributeOrderTypeRequest(call) => {
                let change = Change::order(unlisted(order_type(call.order_type))?);
                self.change_attribute_handling(who, or_default(call.object_instance), &members(call.attributes), change)
            }
            Call::ChangeDefaultAttributeOrderTypeRequest(call) => {
                let change = Change::order(unlisted(order_type(call.order_type))?);
                self.change_default_attribute_handling(
                    who,
                    or_default(call.the_object_class),
                    &members(call.attributes),
                    change,
                )
            }
            Call::ChangeInteractionOrderTypeRequest(call) => self.change_interaction_handling(
                who,
                or_default(call.interaction_class),
                Change::order(unlisted(order_type(call.order_type))?),
            ),
            other => return self.object_call(who, other, leased),
        })
    }

    fn object_call(&mut self, who: FederateHandle, call: Call, leased: Option<u64>) -> Reply {
        done(match call {
            Call::RegisterObjectInstanceRequest(call) => {
                let handle = self.register_object_instance(who, or_default(call.object_class), None, &[], leased)?;
                return reply!(RegisterObjectInstanceResponse, Some(handle));
            }
            Call::RegisterObjectInstanceWithNameRequest(call) => {
                let name = Some(call.object_instance_name);
                let handle = self.register_object_instance(who, or_default(call.object_class), name, &[], leased)?;
                return reply!(RegisterObjectInstanceWithNameResponse, Some(handle));
            }
            Call::ReserveObjectInstanceNameRequest(call) => {
                self.reserve_object_instance_name(who, call.object_instance_name)
            }
            Call::ReleaseObjectInstanceNameRequest(call) => {
                self.release_object_instance_names(who, &[call.object_instance_name])
            }
            Call::ReserveMultipleObjectInstanceNamesRequest(call) => {
                self.reserve_multiple_object_instance_names(who, call.object_instance_names)
            }
            Call::ReleaseMultipleObjectInstanceNamesRequest(call) => {
                self.release_object_instance_names(who, &call.object_instance_names)
            }
            Call::DeleteObjectInstanceRequest(call) => self
                .delete_object_instance(
                    who,
                    or_default(call.object_instance),
                    &call.user_supplied_tag,
                    Timing::default(),
                )
                .map(drop),
            Call::DeleteObjectInstanceWithTimeRequest(call) => {
                let timing = Timing { time: Some(or_default(call.time)), leased };
                let handle = self.delete_object_instance(
                    who,
                    or_default(call.object_instance),
                    &call.user_supplied_tag,
                    timing,
                )?;
                return reply!(DeleteObjectInstanceWithTimeResponse, retraction(handle));
            }
            Call::LocalDeleteObjectInstanceRequest(call) => {
                self.local_delete_object_instance(who, or_default(call.object_instance))
            }
            Call::RequestInstanceAttributeValueUpdateRequest(call) => {
                let (instance, attributes) = (or_default(call.object_instance), members(call.attributes));
                self.request_instance_attribute_value_update(who, instance, &attributes, &call.user_supplied_tag)
            }
            Call::RequestClassAttributeValueUpdateRequest(call) => {
                let (class, attributes) = (or_default(call.object_class), members(call.attributes));
                self.request_class_attribute_value_update(who, class, &attributes, &call.user_supplied_tag)
            }
            Call::RequestAttributeTransportationTypeChangeRequest(call) => {
                let change = Change::transportation(or_default(call.transportation_type));
                self.change_attribute_handling(who, or_default(call.object_instance), &members(call.attributes), change)
            }
            Call::ChangeDefaultAttributeTransportationTypeRequest(call) => {
                let change = Change::transportation(or_default(call.transportation_type));
                self.change_default_attribute_handling(
                    who,
                    or_default(call.object_class),
                    &members(call.attributes),
                    change,
                )
            }
            Call::QueryAttributeTransportationTypeRequest(call) => self.query_attribute_transportation_type(
                who,
                or_default(call.object_instance),
                or_default(call.attribute),
            ),
            Call::RequestInteractionTransportationTypeChangeRequest(call) => {
                let change = Change::transportation(or_default(call.transportation_type));
                self.change_interaction_handling(who, or_default(call.interaction_class), change)
            }
            Call::QueryInteractionTransportationTypeRequest(call) => self.query_interaction_transportation_type(
                who,
                or_default(call.federate),
                or_default(call.interaction_class),
            ),
            other => return self.region_call(who, other, leased),
        })
    }

    fn region_call(&mut self, who: FederateHandle, call: Call, leased: Option<u64>) -> Reply {
        done(match call {
            Call::CreateRegionRequest(call) => {
                return reply!(CreateRegionResponse, Some(self.create_region(who, members(call.dimensions))?));
            }
            Call::SetRangeBoundsRequest(call) => self.set_range_bounds(
                who,
                or_default(call.region),
                or_default(call.dimension),
                or_default(call.range_bounds),
            ),
            Call::CommitRegionModificationsRequest(call) => {
                self.commit_region_modifications(who, &members(call.regions))
            }
            Call::DeleteRegionRequest(call) => self.delete_region(who, or_default(call.region)),
            Call::RegisterObjectInstanceWithRegionsRequest(call) => {
                let pairs = Pair::list(call.attributes_and_regions);
                let handle = self.register_object_instance(who, or_default(call.object_class), None, &pairs, leased)?;
                return reply!(RegisterObjectInstanceWithRegionsResponse, Some(handle));
            }
            Call::RegisterObjectInstanceWithNameAndRegionsRequest(call) => {
                let (pairs, name) = (Pair::list(call.attributes_and_regions), Some(call.object_instance_name));
                let handle = self.register_object_instance(who, or_default(call.object_class), name, &pairs, leased)?;
                return reply!(RegisterObjectInstanceWithNameAndRegionsResponse, Some(handle));
            }
            Call::AssociateRegionsForUpdatesRequest(call) => self.associate_regions_for_updates(
                who,
                or_default(call.object_instance),
                &Pair::list(call.attributes_and_regions),
                true,
            ),
            Call::UnassociateRegionsForUpdatesRequest(call) => self.associate_regions_for_updates(
                who,
                or_default(call.object_instance),
                &Pair::list(call.attributes_and_regions),
                false,
            ),
            Call::SubscribeObjectClassAttributesWithRegionsRequest(call) => {
                let (class, pairs) = (or_default(call.object_class), Pair::list(call.attributes_and_regions));
                self.subscribe_object_class_attributes_with_regions(who, class, &pairs, call.active, "")
            }
            Call::SubscribeObjectClassAttributesWithRegionsAndRateRequest(call) => {
                let (class, pairs) = (or_default(call.object_class), Pair::list(call.attributes_and_regions));
                self.subscribe_object_class_attributes_with_regions(
                    who,
                    class,
                    &pairs,
                    call.active,
                    &call.update_rate_designator,
                )
            }
            Call::UnsubscribeObjectClassAttributesWithRegionsRequest(call) => {
                let (class, pairs) = (or_default(call.object_class), Pair::list(call.attributes_and_regions));
                self.unsubscribe_object_class_attributes_with_regions(who, class, &pairs)
            }
            Call::SubscribeInteractionClassWithRegionsRequest(call) => {
                let (class, regions) = (or_default(call.interaction_class), members(call.regions));
                self.subscribe_interaction_class_with_regions(who, class, &regions, Some(call.active))
            }
            Call::UnsubscribeInteractionClassWithRegionsRequest(call) => self.subscribe_interaction_class_with_regions(
                who,
                or_default(call.interaction_class),
                &members(call.regions),
                None,
            ),
            Call::SendInteractionWithRegionsRequest(call) => {
                let message =
                    (or_default(call.interaction_class), or_default(call.parameter_values), call.user_supplied_tag);
                self.send_with_regions(who, message, &members(call.regions), Timing::default()).map(drop)
            }
            Call::SendInteractionWithRegionsAndTimeRequest(call) => {
                let message =
                    (or_default(call.interaction_class), or_default(call.parameter_values), call.user_supplied_tag);
                let timing = Timing { time: Some(or_default(call.time)), leased };
                let handle = self.send_with_regions(who, message, &members(call.regions), timing)?;
                return reply!(SendInteractionWithRegionsAndTimeResponse, retraction(handle));
            }
            Call::RequestAttributeValueUpdateWithRegionsRequest(call) => {
                let (class, pairs) = (or_default(call.object_class), Pair::list(call.attributes_and_regions));
                self.request_attribute_value_update_with_regions(who, class, &pairs, &call.user_supplied_tag)
            }
            other => return self.ownership_call(who, other),
        })
    }

    fn send_with_regions(
        &mut self,
        who: FederateHandle,
        (class, parameters, tag): (InteractionClassHandle, ParameterHandleValueMap, Bytes),
        regions: &[RegionHandle],
        timing: Timing,
    ) -> Outcome<Option<MessageRetractionHandle>> {
        let values = parameters
            .parameter_handle_value
            .iter()
            .map(|entry| (or_default(entry.parameter_handle).get(), &entry.value[..]));
        let content = Content::new(Subject::Interaction(class), values.collect(), &tag);
        self.send_interaction(who, class, &content, Some(regions), timing)
    }

    fn ownership_call(&mut self, who: FederateHandle, call: Call) -> Reply {
        let claim = |instance: Option<ObjectInstanceHandle>, attributes: Option<AttributeHandleSet>, tag| Claim {
            who,
            instance: or_default(instance),
            attributes: members(attributes),
            tag,
        };
        done(match call {
            Call::UnconditionalAttributeOwnershipDivestitureRequest(call) => self
                .unconditional_attribute_ownership_divestiture(&claim(
                    call.object_instance,
                    call.attributes,
                    call.user_supplied_tag,
                )),
            Call::NegotiatedAttributeOwnershipDivestitureRequest(call) => self
                .negotiated_attribute_ownership_divestiture(&claim(
                    call.object_instance,
                    call.attributes,
                    call.user_supplied_tag,
                )),
            Call::ConfirmDivestitureRequest(call) => self.confirm_divestiture(&claim(
                call.object_instance,
                call.confirmed_attributes,
                call.user_supplied_tag,
            )),
            Call::AttributeOwnershipAcquisitionRequest(call) => self.attribute_ownership_acquisition(
                &claim(call.object_instance, call.desired_attributes, call.user_supplied_tag),
                false,
            ),
            Call::AttributeOwnershipAcquisitionIfAvailableRequest(call) => self.attribute_ownership_acquisition(
                &claim(call.object_instance, call.desired_attributes, call.user_supplied_tag),
                true,
            ),
            Call::AttributeOwnershipReleaseDeniedRequest(call) => self.attribute_ownership_release_denied(&claim(
                call.object_instance,
                call.attributes,
                call.user_supplied_tag,
            )),
            Call::AttributeOwnershipDivestitureIfWantedRequest(call) => {
                let claim = claim(call.object_instance, call.attributes, call.user_supplied_tag);
                return reply!(
                    AttributeOwnershipDivestitureIfWantedResponse,
                    Some(self.attribute_ownership_divestiture_if_wanted(&claim)?)
                );
            }
            Call::CancelNegotiatedAttributeOwnershipDivestitureRequest(call) => self
                .cancel_negotiated_attribute_ownership_divestiture(&claim(
                    call.object_instance,
                    call.attributes,
                    Bytes::new(),
                )),
            Call::CancelAttributeOwnershipAcquisitionRequest(call) => {
                self.cancel_attribute_ownership_acquisition(&claim(call.object_instance, call.attributes, Bytes::new()))
            }
            Call::QueryAttributeOwnershipRequest(call) => {
                self.query_attribute_ownership(&claim(call.object_instance, call.attributes, Bytes::new()))
            }
            other => return self.declaration_call(who, other),
        })
    }

    fn declaration_call(&mut self, who: FederateHandle, call: Call) -> Reply {
        let mut subscribe = |class, attributes, active, rate: &str| {
            done(self.subscribe_object_class_attributes(
                who,
                or_default(class),
                &members::<AttributeHandleSet>(attributes),
                active,
                rate,
            ))
        };
        done(match call {
            Call::SubscribeObjectClassAttributesRequest(call) => {
                return subscribe(call.object_class, call.attributes, true, "");
            }
            Call::SubscribeObjectClassAttributesWithRateRequest(call) => {
                return subscribe(call.object_class, call.attributes, true, &call.update_rate_designator);
            }
            Call::SubscribeObjectClassAttributesPassivelyRequest(call) => {
                return subscribe(call.object_class, call.attributes, false, "");
            }
            Call::SubscribeObjectClassAttributesPassivelyWithRateRequest(call) => {
                return subscribe(call.object_class, call.attributes, false, &call.update_rate_designator);
            }
            Call::UnsubscribeObjectClassRequest(call) => {
                self.unsubscribe_object_class_attributes(who, or_default(call.object_class), None)
            }
            Call::UnsubscribeObjectClassAttributesRequest(call) => self.unsubscribe_object_class_attributes(
                who,
                or_default(call.object_class),
                Some(&members(call.attributes)),
            ),
            Call::PublishObjectClassAttributesRequest(call) => {
                self.publish_object_class_attributes(who, or_default(call.object_class), &members(call.attributes))
            }
            Call::UnpublishObjectClassRequest(call) => {
                self.unpublish_object_class_attributes(who, or_default(call.object_class), None)
            }
            Call::UnpublishObjectClassAttributesRequest(call) => self.unpublish_object_class_attributes(
                who,
                or_default(call.object_class),
                Some(&members(call.attributes)),
            ),
            Call::PublishInteractionClassRequest(call) => {
                self.set_interaction_publication(who, or_default(call.interaction_class), true)
            }
            Call::UnpublishInteractionClassRequest(call) => {
                self.set_interaction_publication(who, or_default(call.interaction_class), false)
            }
            Call::SubscribeInteractionClassRequest(call) => self.edit_interaction_subscription(
                who,
                or_default(call.interaction_class),
                Edit::Subscribe { active: true },
            ),
            Call::SubscribeInteractionClassPassivelyRequest(call) => self.edit_interaction_subscription(
                who,
                or_default(call.interaction_class),
                Edit::Subscribe { active: false },
            ),
            Call::UnsubscribeInteractionClassRequest(call) => {
                self.edit_interaction_subscription(who, or_default(call.interaction_class), Edit::Unsubscribe)
            }
            other => return self.directed_call(who, other),
        })
    }

    fn directed_call(&mut self, who: FederateHandle, call: Call) -> Reply {
        let (class, interactions, edit) = match call {
            Call::PublishObjectClassDirectedInteractionsRequest(call) => {
                (call.object_class, Some(call.interaction_classes), DirectedEdit::Publish)
            }
            Call::UnpublishObjectClassDirectedInteractionsRequest(call) => {
                (call.object_class, None, DirectedEdit::Unpublish)
            }
            Call::UnpublishObjectClassDirectedInteractionsWithSetRequest(call) => {
                (call.object_class, Some(call.interaction_classes), DirectedEdit::Unpublish)
            }
            Call::SubscribeObjectClassDirectedInteractionsRequest(call) => {
                (call.object_class, Some(call.interaction_classes), DirectedEdit::Subscribe { universal: false })
            }
            Call::SubscribeObjectClassDirectedInteractionsUniversallyRequest(call) => {
                (call.object_class, Some(call.interaction_classes), DirectedEdit::Subscribe { universal: true })
            }
            Call::UnsubscribeObjectClassDirectedInteractionsRequest(call) => {
                (call.object_class, None, DirectedEdit::Unsubscribe)
            }
            Call::UnsubscribeObjectClassDirectedInteractionsWithSetRequest(call) => {
                (call.object_class, Some(call.interaction_classes), DirectedEdit::Unsubscribe)
            }
            other => return self.federation_call(who, other),
        };
        done(self.edit_directed_interactions(who, or_default(class), interactions.map(members), edit))
    }

    fn federation_call(&mut self, who: FederateHandle, call: Call) -> Reply {
        done(match call {
            Call::ResignFederationExecutionRequest(call) => {
                self.resign_federation_execution(who, resign_action(call.resign_action)?)
            }
            Call::RegisterFederationSynchronizationPointRequest(call) => self
                .register_federation_synchronization_point(
                    who,
                    call.synchronization_point_label,
                    call.user_supplied_tag,
                    Vec::new(),
                ),
            Call::RegisterFederationSynchronizationPointWithSetRequest(call) => {
                let set = members(call.synchronization_set);
                self.register_federation_synchronization_point(
                    who,
                    call.synchronization_point_label,
                    call.user_supplied_tag,
                    set,
                )
            }
            Call::SynchronizationPointAchievedRequest(call) => {
                self.synchronization_point_achieved(who, &call.synchronization_point_label, call.successfully)
            }
            Call::RequestFederationSaveRequest(call) => self.request_federation_save(who, call.label, None),
            Call::RequestFederationSaveWithTimeRequest(call) => {
                self.request_federation_save(who, call.label, Some(or_default(call.time)))
            }
            Call::FederateSaveBegunRequest(_) => self.federate_save_begun(who),
            Call::FederateSaveCompleteRequest(_) => self.federate_save_complete(who, true),
            Call::FederateSaveNotCompleteRequest(_) => self.federate_save_complete(who, false),
            Call::AbortFederationSaveRequest(_) => self.abort_federation_save(),
            Call::QueryFederationSaveStatusRequest(_) => self.query_federation_save_status(who),
            Call::RequestFederationRestoreRequest(call) => self.request_federation_restore(who, call.label),
            Call::FederateRestoreCompleteRequest(_) => self.federate_restore_complete(who, true),
            Call::FederateRestoreNotCompleteRequest(_) => self.federate_restore_complete(who, false),
            Call::AbortFederationRestoreRequest(_) => self.abort_federation_restore(),
            Call::QueryFederationRestoreStatusRequest(_) => self.query_federation_restore_status(who),
            other => return self.switch_call(who, other),
        })
    }
}
