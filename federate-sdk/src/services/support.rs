//! Look-ups and switches. What the FOM alone can answer is answered without asking the server.

use rti_proto::catalog::{Catalog, as_invalid_handle};
use rti_proto::fedpro::{self as wire, OrderType, ResignAction, ServiceGroup};
use rti_proto::{
    AttributeHandle, DimensionHandle, Exception, FederateHandle, InteractionClassHandle, ObjectClassHandle,
    ObjectInstanceHandle, ParameterHandle, TransportationTypeHandle,
};

use crate::connection::State;
use crate::designator::key;
use crate::{Designator, Federate, Result};

macro_rules! switches {
    (
        $($(#[$doc:meta])* $own:ident => $get:ident, $set:ident;)*
        ---
        $($(#[$shared_doc:meta])* $shared:ident => $get_shared:ident;)*
    ) => {
        /// A switch that each federate has for itself. The FOM gives its first setting.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Switch {
            $($(#[$doc])* $own,)*
        }

        /// A switch that the FOM sets for the whole federation.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum FederationSwitch {
            $($(#[$shared_doc])* $shared,)*
        }

        /// Switches.
        impl Federate {
            /// Whether one of the federate's switches is on.
            pub async fn get_switch(&self, switch: Switch) -> Result<bool> {
                Ok(match switch {
                    $(Switch::$own => self.call(wire::$get {}).await?.result,)*
                })
            }

            /// Turns one of the federate's switches on or off. Turning an advisory on replays nothing.
            pub async fn set_switch(&self, switch: Switch, value: bool) -> Result<()> {
                match switch {
                    $(Switch::$own => self.tell(wire::$set { value }).await,)*
                }
            }

            /// Whether one of the federation's switches is on.
            pub async fn get_federation_switch(&self, switch: FederationSwitch) -> Result<bool> {
                Ok(match switch {
                    $(FederationSwitch::$shared => self.call(wire::$get_shared {}).await?.result,)*
                })
            }
        }
    };
}

switches! {
    /// Start and stop registration callbacks.
    ObjectClassRelevanceAdvisory => GetObjectClassRelevanceAdvisorySwitchRequest, SetObjectClassRelevanceAdvisorySwitchRequest;
    /// Turn updates on and off callbacks.
    AttributeRelevanceAdvisory => GetAttributeRelevanceAdvisorySwitchRequest, SetAttributeRelevanceAdvisorySwitchRequest;
    /// Attributes in and out of scope callbacks.
    AttributeScopeAdvisory => GetAttributeScopeAdvisorySwitchRequest, SetAttributeScopeAdvisorySwitchRequest;
    /// Turn interactions on and off callbacks.
    InteractionRelevanceAdvisory => GetInteractionRelevanceAdvisorySwitchRequest, SetInteractionRelevanceAdvisorySwitchRequest;
    /// Reflections and interactions carry the regions that they were sent in.
    ConveyRegionDesignatorSets => GetConveyRegionDesignatorSetsSwitchRequest, SetConveyRegionDesignatorSetsSwitchRequest;
    /// The MOM reports the federate's calls and callbacks.
    ServiceReporting => GetServiceReportingSwitchRequest, SetServiceReportingSwitchRequest;
    /// The MOM reports the federate's failed calls.
    ExceptionReporting => GetExceptionReportingSwitchRequest, SetExceptionReportingSwitchRequest;
    /// Service reports go to the server's log instead of to the MOM.
    SendServiceReportsToFile => GetSendServiceReportsToFileSwitchRequest, SetSendServiceReportsToFileSwitchRequest;
    ---
    /// Each discovery asks the owners for the instance's values.
    AutoProvide => GetAutoProvideSwitchRequest;
    /// Subscriptions count when a queued message is delivered, not when it is sent.
    DelaySubscriptionEvaluation => GetDelaySubscriptionEvaluationSwitchRequest;
    /// Advisories follow the class that a subscriber knows an instance as.
    AdvisoriesUseKnownClass => GetAdvisoriesUseKnownClassSwitchRequest;
    /// The RTI may deliver more than the regions call for.
    AllowRelaxedDdm => GetAllowRelaxedDdmSwitchRequest;
    /// A constrained federate may advance while nobody regulates.
    NonRegulatedGrant => GetNonRegulatedGrantSwitchRequest;
}

impl State {
    /// The class that the federate knows an instance as, if the SDK has heard of it.
    pub(crate) fn known_class(&self, object: ObjectInstanceHandle) -> Option<ObjectClassHandle> {
        self.mirror.owned_class(object).or_else(|| self.inbox.known.get(&object).map(|known| known.class))
    }
}

/// Support services.
impl Federate {
    async fn ask_catalog<T>(&self, find: impl Fn(&Catalog) -> std::result::Result<T, Exception>) -> Result<T> {
        self.look_up(|catalog| find(catalog).map_err(as_invalid_handle)).await
    }

    /// Get Federate Handle.
    pub async fn get_federate_handle(&self, name: &str) -> Result<FederateHandle> {
        Ok(self.call(wire::GetFederateHandleRequest { federate_name: name.into() }).await?.result.unwrap_or_default())
    }

    /// Get Federate Name.
    pub async fn get_federate_name(&self, federate: FederateHandle) -> Result<String> {
        Ok(self.call(wire::GetFederateNameRequest { federate: Some(federate) }).await?.result)
    }

    /// Get Object Class Handle. The name is a dotted path, with or without `HLAobjectRoot`.
    pub async fn get_object_class_handle(&self, name: &str) -> Result<ObjectClassHandle> {
        self.ask_catalog(|catalog| catalog.object_class_handle(name)).await
    }

    /// Get Object Class Name: the whole dotted path.
    pub async fn get_object_class_name(&self, class: ObjectClassHandle) -> Result<String> {
        self.ask_catalog(|catalog| Ok(catalog.object_class(class)?.name.clone())).await
    }

    /// Get Known Object Class Handle.
    pub async fn get_known_object_class_handle(&self, object: ObjectInstanceHandle) -> Result<ObjectClassHandle> {
        let known = Some(self.connection.lock())
            .filter(|state| self.ensure_member(state).is_ok())
            .and_then(|state| state.known_class(object));
        match known {
            Some(class) => Ok(class),
            None => Ok(self
                .call(wire::GetKnownObjectClassHandleRequest { object_instance: Some(object) })
                .await?
                .result
                .unwrap_or_default()),
        }
    }

    /// Get Object Instance Handle.
    pub async fn get_object_instance_handle(&self, name: &str) -> Result<ObjectInstanceHandle> {
        Ok(self
            .call(wire::GetObjectInstanceHandleRequest { object_instance_name: name.into() })
            .await?
            .result
            .unwrap_or_default())
    }

    /// Get Object Instance Name.
    pub async fn get_object_instance_name(&self, object: ObjectInstanceHandle) -> Result<String> {
        let known = Some(self.connection.lock())
            .filter(|state| self.ensure_member(state).is_ok())
            .and_then(|state| state.inbox.known.get(&object).cloned());
        match known {
            Some(known) => Ok(known.name(object).into_owned()),
            None => Ok(self.call(wire::GetObjectInstanceNameRequest { object_instance: Some(object) }).await?.result),
        }
    }

    /// Get Attribute Handle.
    pub async fn get_attribute_handle(
        &self,
        class: impl Designator<ObjectClassHandle>,
        name: &str,
    ) -> Result<AttributeHandle> {
        let class = key(class);
        self.ask_catalog(|catalog| catalog.attribute_handle(class.resolve(catalog, ())?, name)).await
    }

    /// Every attribute that a class has, inherited ones too.
    pub async fn get_attribute_handles(
        &self,
        class: impl Designator<ObjectClassHandle>,
    ) -> Result<Vec<AttributeHandle>> {
        let class = key(class);
        self.ask_catalog(|catalog| {
            let class = class.resolve(catalog, ())?;
            catalog.object_class(class).map(|_| catalog.attributes(class).collect())
        })
        .await
    }

    /// Get Attribute Name.
    pub async fn get_attribute_name(
        &self,
        class: impl Designator<ObjectClassHandle>,
        attribute: AttributeHandle,
    ) -> Result<String> {
        let class = key(class);
        self.ask_catalog(|catalog| Ok(catalog.get_attribute_name(class.resolve(catalog, ())?, attribute)?.to_owned()))
            .await
    }

    /// Get Interaction Class Handle. The name is a dotted path, with or without `HLAinteractionRoot`.
    pub async fn get_interaction_class_handle(&self, name: &str) -> Result<InteractionClassHandle> {
        self.ask_catalog(|catalog| catalog.interaction_class_handle(name)).await
    }

    /// Get Interaction Class Name: the whole dotted path.
    pub async fn get_interaction_class_name(&self, class: InteractionClassHandle) -> Result<String> {
        self.ask_catalog(|catalog| Ok(catalog.interaction_class(class)?.name.clone())).await
    }

    /// Get Parameter Handle.
    pub async fn get_parameter_handle(
        &self,
        class: impl Designator<InteractionClassHandle>,
        name: &str,
    ) -> Result<ParameterHandle> {
        let class = key(class);
        self.ask_catalog(|catalog| catalog.parameter_handle(class.resolve(catalog, ())?, name)).await
    }

    /// Get Parameter Name.
    pub async fn get_parameter_name(
        &self,
        class: impl Designator<InteractionClassHandle>,
        parameter: ParameterHandle,
    ) -> Result<String> {
        let class = key(class);
        self.ask_catalog(|catalog| Ok(catalog.get_parameter_name(class.resolve(catalog, ())?, parameter)?.to_owned()))
            .await
    }

    /// Get Update Rate Value, in hertz. Zero means no limit.
    pub async fn get_update_rate_value(&self, name: &str) -> Result<f64> {
        self.ask_catalog(|catalog| Ok(catalog.update_rate(name)?.map_or(0.0, |rate| rate.hertz))).await
    }

    /// Get Update Rate Value For Attribute: the rate that the federate subscribes at. Zero means no limit.
    pub async fn get_update_rate_value_for_attribute(
        &self,
        object: ObjectInstanceHandle,
        attribute: impl Designator<AttributeHandle>,
    ) -> Result<f64> {
        let attribute = self.attribute_of(object, key(attribute)).await?;
        Ok(self
            .call(wire::GetUpdateRateValueForAttributeRequest { object_instance: Some(object), attribute })
            .await?
            .result)
    }

    /// Get Order Type.
    pub async fn get_order_type(&self, name: &str) -> Result<OrderType> {
        Ok(self.call(wire::GetOrderTypeRequest { order_type_name: name.into() }).await?.result())
    }

    /// Get Order Name.
    pub async fn get_order_name(&self, order: OrderType) -> Result<String> {
        Ok(self.call(wire::GetOrderNameRequest { order_type: order.into() }).await?.result)
    }

    /// Get Transportation Type Handle.
    pub async fn get_transportation_type_handle(&self, name: &str) -> Result<TransportationTypeHandle> {
        self.ask_catalog(|catalog| catalog.transportation_handle(name)).await
    }

    /// Get Transportation Type Name.
    pub async fn get_transportation_type_name(&self, transportation: TransportationTypeHandle) -> Result<String> {
        self.ask_catalog(|catalog| Ok(catalog.transportation(transportation)?.name.clone())).await
    }

    /// Get Available Dimensions For Object Class.
    pub async fn get_available_dimensions_for_object_class(
        &self,
        class: impl Designator<ObjectClassHandle>,
    ) -> Result<Vec<DimensionHandle>> {
        let class = key(class);
        self.ask_catalog(|catalog| {
            let class = class.resolve(catalog, ())?;
            catalog.object_class(class).map(|_| catalog.object_dimensions(class))
        })
        .await
    }

    /// Get Available Dimensions For Interaction Class.
    pub async fn get_available_dimensions_for_interaction_class(
        &self,
        class: impl Designator<InteractionClassHandle>,
    ) -> Result<Vec<DimensionHandle>> {
        let class = key(class);
        self.ask_catalog(|catalog| {
            let class = class.resolve(catalog, ())?;
            catalog.interaction_class(class).map(|_| catalog.interaction_dimensions(class))
        })
        .await
    }

    /// Get Dimension Handle.
    pub async fn get_dimension_handle(&self, name: &str) -> Result<DimensionHandle> {
        self.ask_catalog(|catalog| catalog.dimension_handle(name)).await
    }

    /// Get Dimension Name.
    pub async fn get_dimension_name(&self, dimension: DimensionHandle) -> Result<String> {
        self.ask_catalog(|catalog| Ok(catalog.dimension(dimension)?.name.clone())).await
    }

    /// Get Dimension Upper Bound.
    pub async fn get_dimension_upper_bound(&self, dimension: impl Designator<DimensionHandle>) -> Result<u32> {
        let dimension = key(dimension);
        self.ask_catalog(|catalog| Ok(catalog.dimension(dimension.resolve(catalog, ())?)?.upper_bound)).await
    }

    /// Normalize Service Group: its point in the `HLAserviceGroup` dimension.
    pub async fn normalize_service_group(&self, group: ServiceGroup) -> Result<u32> {
        Ok(self.call(wire::NormalizeServiceGroupRequest { service_group: group.into() }).await?.result)
    }

    /// Normalize Federate Handle: its point in the `HLAfederate` dimension.
    pub async fn normalize_federate_handle(&self, federate: FederateHandle) -> Result<u32> {
        Ok(self.call(wire::NormalizeFederateHandleRequest { federate: Some(federate) }).await?.result)
    }

    /// Normalize Object Class Handle.
    pub async fn normalize_object_class_handle(&self, class: ObjectClassHandle) -> Result<u32> {
        Ok(self.call(wire::NormalizeObjectClassHandleRequest { object_class: Some(class) }).await?.result)
    }

    /// Normalize Interaction Class Handle.
    pub async fn normalize_interaction_class_handle(&self, class: InteractionClassHandle) -> Result<u32> {
        Ok(self.call(wire::NormalizeInteractionClassHandleRequest { interaction_class: Some(class) }).await?.result)
    }

    /// Normalize Object Instance Handle.
    pub async fn normalize_object_instance_handle(&self, object: ObjectInstanceHandle) -> Result<u32> {
        Ok(self.call(wire::NormalizeObjectInstanceHandleRequest { object_instance: Some(object) }).await?.result)
    }

    /// Get Automatic Resign Directive: how the federate is resigned if it is lost.
    pub async fn get_automatic_resign_directive(&self) -> Result<ResignAction> {
        Ok(self.call(wire::GetAutomaticResignDirectiveRequest {}).await?.result())
    }

    /// Set Automatic Resign Directive.
    pub async fn set_automatic_resign_directive(&self, action: ResignAction) -> Result<()> {
        self.tell(wire::SetAutomaticResignDirectiveRequest { value: action.into() }).await
    }
}
