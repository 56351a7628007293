//! One arm for each call that asks, and for the switches.

use rti_proto::catalog::as_invalid_handle;
use rti_proto::fedpro::{self as wire, Call, ServiceGroup, set_of};
use rti_proto::{FederateHandle, exception};

use super::services::or_default;
use super::{Reply, done, reply};
use crate::engine::Federation;
use crate::engine::support::{order_name, order_named, order_type, resign_action, unlisted};
use crate::engine::time::time_query;

impl Federation {
    pub(super) fn switch_call(&mut self, who: FederateHandle, call: Call) -> Reply {
        let (own, shared) = (self.federates[&who].switches, self.switches);
        macro_rules! set {
            ($switch:ident, $value:expr) => {{
                let value = $value;
                done(self.set_switches(who, |switches| switches.$switch = value))
            }};
        }
        match call {
            Call::GetObjectClassRelevanceAdvisorySwitchRequest(_) => {
                reply!(GetObjectClassRelevanceAdvisorySwitchResponse, own.object_class_relevance)
            }
            Call::SetObjectClassRelevanceAdvisorySwitchRequest(call) => set!(object_class_relevance, call.value),
            Call::GetAttributeRelevanceAdvisorySwitchRequest(_) => {
                reply!(GetAttributeRelevanceAdvisorySwitchResponse, own.attribute_relevance)
            }
            Call::SetAttributeRelevanceAdvisorySwitchRequest(call) => set!(attribute_relevance, call.value),
            Call::GetAttributeScopeAdvisorySwitchRequest(_) => {
                reply!(GetAttributeScopeAdvisorySwitchResponse, own.attribute_scope)
            }
            Call::SetAttributeScopeAdvisorySwitchRequest(call) => set!(attribute_scope, call.value),
            Call::GetInteractionRelevanceAdvisorySwitchRequest(_) => {
                reply!(GetInteractionRelevanceAdvisorySwitchResponse, own.interaction_relevance)
            }
            Call::SetInteractionRelevanceAdvisorySwitchRequest(call) => set!(interaction_relevance, call.value),
            Call::GetConveyRegionDesignatorSetsSwitchRequest(_) => {
                reply!(GetConveyRegionDesignatorSetsSwitchResponse, own.convey_regions)
            }
            Call::SetConveyRegionDesignatorSetsSwitchRequest(call) => set!(convey_regions, call.value),
            Call::GetAutomaticResignDirectiveRequest(_) => {
                reply!(GetAutomaticResignDirectiveResponse, own.automatic_resign.into())
            }
            Call::SetAutomaticResignDirectiveRequest(call) => {
                set!(automatic_resign, unlisted(resign_action(call.value))?)
            }
            Call::GetServiceReportingSwitchRequest(_) => {
                reply!(GetServiceReportingSwitchResponse, own.service_reporting)
            }
            Call::SetServiceReportingSwitchRequest(call) => set!(service_reporting, call.value),
            Call::GetExceptionReportingSwitchRequest(_) => {
                reply!(GetExceptionReportingSwitchResponse, own.exception_reporting)
            }
            Call::SetExceptionReportingSwitchRequest(call) => set!(exception_reporting, call.value),
            Call::GetSendServiceReportsToFileSwitchRequest(_) => {
                reply!(GetSendServiceReportsToFileSwitchResponse, own.reports_to_file)
            }
            Call::SetSendServiceReportsToFileSwitchRequest(call) => set!(reports_to_file, call.value),
            Call::GetAutoProvideSwitchRequest(_) => reply!(GetAutoProvideSwitchResponse, shared.auto_provide),
            Call::GetDelaySubscriptionEvaluationSwitchRequest(_) => {
                reply!(GetDelaySubscriptionEvaluationSwitchResponse, shared.delay_subscription_evaluation)
            }
            Call::GetAdvisoriesUseKnownClassSwitchRequest(_) => {
                reply!(GetAdvisoriesUseKnownClassSwitchResponse, shared.advisories_use_known_class)
            }
            Call::GetAllowRelaxedDdmSwitchRequest(_) => {
                reply!(GetAllowRelaxedDdmSwitchResponse, shared.allow_relaxed_ddm)
            }
            Call::GetNonRegulatedGrantSwitchRequest(_) => {
                reply!(GetNonRegulatedGrantSwitchResponse, shared.non_regulated_grant)
            }
            other => self.state_query(who, other),
        }
    }

    fn state_query(&self, who: FederateHandle, call: Call) -> Reply {
        match call {
            Call::QueryGaltRequest(_) => {
                reply!(QueryGaltResponse, Some(time_query(self.galt(who).map(|galt| galt.time))))
            }
            Call::QueryLitsRequest(_) => reply!(QueryLitsResponse, Some(time_query(self.lits(who)))),
            Call::QueryLogicalTimeRequest(_) => {
                reply!(QueryLogicalTimeResponse, Some(self.federates[&who].clock.granted.encoded()))
            }
            Call::QueryLookaheadRequest(_) => reply!(QueryLookaheadResponse, Some(self.query_lookahead(who)?)),
            Call::IsAttributeOwnedByFederateRequest(call) => {
                let owned = self.is_attribute_owned_by_federate(
                    who,
                    or_default(call.object_instance),
                    or_default(call.attribute),
                )?;
                reply!(IsAttributeOwnedByFederateResponse, owned)
            }
            Call::GetFederateHandleRequest(call) => {
                reply!(GetFederateHandleResponse, Some(self.get_federate_handle(&call.federate_name)?))
            }
            Call::GetFederateNameRequest(call) => {
                reply!(GetFederateNameResponse, self.get_federate_name(or_default(call.federate))?)
            }
            Call::GetKnownObjectClassHandleRequest(call) => {
                reply!(
                    GetKnownObjectClassHandleResponse,
                    Some(self.objects.known(who, or_default(call.object_instance))?.1.class)
                )
            }
            Call::GetObjectInstanceHandleRequest(call) => {
                reply!(
                    GetObjectInstanceHandleResponse,
                    Some(self.get_object_instance_handle(who, &call.object_instance_name)?)
                )
            }
            Call::GetObjectInstanceNameRequest(call) => {
                let instance = or_default(call.object_instance);
                self.objects.known(who, instance)?;
                reply!(GetObjectInstanceNameResponse, self.instance_name(instance).into_owned())
            }
            Call::GetUpdateRateValueForAttributeRequest(call) => {
                let rate = self.get_update_rate_value_for_attribute(
                    who,
                    or_default(call.object_instance),
                    or_default(call.attribute),
                )?;
                reply!(GetUpdateRateValueForAttributeResponse, rate)
            }
            Call::GetDimensionHandleSetRequest(call) => {
                reply!(GetDimensionHandleSetResponse, set_of(self.get_dimension_handle_set(or_default(call.region))?))
            }
            Call::GetRangeBoundsRequest(call) => {
                reply!(
                    GetRangeBoundsResponse,
                    Some(self.get_range_bounds(or_default(call.region), or_default(call.dimension))?)
                )
            }
            Call::NormalizeFederateHandleRequest(call) => {
                self.ensure_issued(or_default(call.federate))?;
                reply!(NormalizeFederateHandleResponse, or_default(call.federate).get())
            }
            Call::NormalizeObjectInstanceHandleRequest(call) => match or_default(call.object_instance) {
                known if self.objects.instances.contains_key(&known) => {
                    reply!(NormalizeObjectInstanceHandleResponse, (known.get() % u64::from(u32::MAX)) as u32)
                }
                unknown => Err(exception!(InvalidObjectInstanceHandle, "no instance has the handle {unknown}")),
            },
            other => self.catalog_query(other).map_err(as_invalid_handle),
        }
    }

    fn catalog_query(&self, call: Call) -> Reply {
        let catalog = &self.catalog;
        match call {
            Call::GetObjectClassHandleRequest(call) => {
                reply!(GetObjectClassHandleResponse, Some(catalog.object_class_handle(&call.object_class_name)?))
            }
            Call::GetObjectClassNameRequest(call) => {
                reply!(GetObjectClassNameResponse, catalog.object_class(or_default(call.object_class))?.name.clone())
            }
            Call::GetAttributeHandleRequest(call) => {
                reply!(
                    GetAttributeHandleResponse,
                    Some(catalog.attribute_handle(or_default(call.object_class), &call.attribute_name)?)
                )
            }
            Call::GetAttributeNameRequest(call) => {
                reply!(
                    GetAttributeNameResponse,
                    catalog.get_attribute_name(or_default(call.object_class), or_default(call.attribute))?.to_owned()
                )
            }
            Call::GetInteractionClassHandleRequest(call) => {
                reply!(
                    GetInteractionClassHandleResponse,
                    Some(catalog.interaction_class_handle(&call.interaction_class_name)?)
                )
            }
            Call::GetInteractionClassNameRequest(call) => {
                reply!(
                    GetInteractionClassNameResponse,
                    catalog.interaction_class(or_default(call.interaction_class))?.name.clone()
                )
            }
            Call::GetParameterHandleRequest(call) => {
                let parameter = catalog.parameter_handle(or_default(call.interaction_class), &call.parameter_name)?;
                reply!(GetParameterHandleResponse, Some(parameter))
            }
            Call::GetParameterNameRequest(call) => {
                let name =
                    catalog.get_parameter_name(or_default(call.interaction_class), or_default(call.parameter))?;
                reply!(GetParameterNameResponse, name.to_owned())
            }
            Call::GetUpdateRateValueRequest(call) => {
                reply!(
                    GetUpdateRateValueResponse,
                    catalog.update_rate(&call.update_rate_designator)?.map_or(0.0, |rate| rate.hertz)
                )
            }
            Call::GetOrderTypeRequest(call) => reply!(GetOrderTypeResponse, order_named(&call.order_type_name)?.into()),
            Call::GetOrderNameRequest(call) => {
                reply!(GetOrderNameResponse, order_name(order_type(call.order_type)?).to_owned())
            }
            Call::GetTransportationTypeHandleRequest(call) => {
                reply!(
                    GetTransportationTypeHandleResponse,
                    Some(catalog.transportation_handle(&call.transportation_type_name)?)
                )
            }
            Call::GetTransportationTypeNameRequest(call) => {
                reply!(
                    GetTransportationTypeNameResponse,
                    catalog.transportation(or_default(call.transportation_type))?.name.clone()
                )
            }
            Call::GetAvailableDimensionsForObjectClassRequest(call) => {
                let class = or_default(call.object_class);
                catalog.object_class(class)?;
                reply!(GetAvailableDimensionsForObjectClassResponse, set_of(catalog.object_dimensions(class)))
            }
            Call::GetAvailableDimensionsForInteractionClassRequest(call) => {
                let class = or_default(call.interaction_class);
                catalog.interaction_class(class)?;
                reply!(GetAvailableDimensionsForInteractionClassResponse, set_of(catalog.interaction_dimensions(class)))
            }
            Call::GetDimensionHandleRequest(call) => {
                reply!(GetDimensionHandleResponse, Some(catalog.dimension_handle(&call.dimension_name)?))
            }
            Call::GetDimensionNameRequest(call) => {
                reply!(GetDimensionNameResponse, catalog.dimension(or_default(call.dimension))?.name.clone())
            }
            Call::GetDimensionUpperBoundRequest(call) => {
                reply!(GetDimensionUpperBoundResponse, catalog.dimension(or_default(call.dimension))?.upper_bound)
            }
            Call::NormalizeServiceGroupRequest(call) => match ServiceGroup::try_from(call.service_group) {
                Ok(group) => reply!(NormalizeServiceGroupResponse, group as u32),
                Err(_) => Err(exception!(InvalidServiceGroup, "{} is not a service group", call.service_group)),
            },
            Call::NormalizeObjectClassHandleRequest(call) => {
                catalog.object_class(or_default(call.object_class))?;
                reply!(NormalizeObjectClassHandleResponse, or_default(call.object_class).get())
            }
            Call::NormalizeInteractionClassHandleRequest(call) => {
                catalog.interaction_class(or_default(call.interaction_class))?;
                reply!(NormalizeInteractionClassHandleResponse, or_default(call.interaction_class).get())
            }
            // Updates and interactions never come this far, and the session answers the calls that need no federation.
            _ => Err(exception!(RTIinternalError, "the call cannot be made in this way")),
        }
    }
}
