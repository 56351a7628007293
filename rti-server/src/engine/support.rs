//! The support services that need more than a look in the catalog, and the switches.

use rti_fom::Fom;
use rti_proto::catalog::{quoted, suggestion};
use rti_proto::fedpro::{OrderType, ResignAction};
use rti_proto::{AttributeHandle, FederateHandle, ObjectInstanceHandle, exception};
use serde::{Deserialize, Serialize};

use super::{Federation, Outcome};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct FederateSwitches {
    pub(super) object_class_relevance: bool,
    pub(super) attribute_relevance: bool,
    pub(super) attribute_scope: bool,
    pub(super) interaction_relevance: bool,
    pub(super) convey_regions: bool,
    pub(super) service_reporting: bool,
    pub(super) exception_reporting: bool,
    pub(super) reports_to_file: bool,
    pub(super) automatic_resign: ResignAction,
}

impl FederateSwitches {
    pub(super) fn of(fom: &Fom) -> Self {
        let is_on = |name| fom.switch(name).unwrap_or(false);
        Self {
            object_class_relevance: is_on("objectClassRelevanceAdvisory"),
            attribute_relevance: is_on("attributeRelevanceAdvisory"),
            attribute_scope: is_on("attributeScopeAdvisory"),
            interaction_relevance: is_on("interactionRelevanceAdvisory"),
            convey_regions: is_on("conveyRegionDesignatorSets"),
            service_reporting: is_on("serviceReporting"),
            exception_reporting: is_on("exceptionReporting"),
            reports_to_file: is_on("sendServiceReportsToFile"),
            automatic_resign: match fom.automatic_resign_action() {
                Some("UnconditionallyDivestAttributes") => ResignAction::UnconditionallyDivestAttributes,
                Some("DeleteObjects") => ResignAction::DeleteObjects,
                Some("CancelPendingOwnershipAcquisitions") => ResignAction::CancelPendingOwnershipAcquisitions,
                Some("DeleteObjectsThenDivest") => ResignAction::DeleteObjectsThenDivest,
                Some("NoAction") => ResignAction::NoAction,
                _ => ResignAction::CancelThenDeleteThenDivest,
            },
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct FederationSwitches {
    pub(super) auto_provide: bool,
    pub(super) delay_subscription_evaluation: bool,
    pub(super) advisories_use_known_class: bool,
    pub(super) allow_relaxed_ddm: bool,
    pub(super) non_regulated_grant: bool,
}

impl FederationSwitches {
    pub(super) fn of(fom: &Fom) -> Self {
        let is_on = |name| fom.switch(name).unwrap_or(false);
        Self {
            auto_provide: is_on("autoProvide"),
            delay_subscription_evaluation: is_on("delaySubscriptionEvaluation"),
            advisories_use_known_class: is_on("advisoriesUseKnownClass"),
            allow_relaxed_ddm: is_on("allowRelaxedDDM"),
            // Without a regulator nobody waits, unless a module says so in so many words.
            non_regulated_grant: fom.switch("nonRegulatedGrant").unwrap_or(true),
        }
    }

    /// Takes the settings of a model that has grown. One that the MOM has changed stays, unless it is newly stated.
    pub(super) fn adopt(&mut self, old: &Fom, new: &Fom) {
        let (current, restated) = (self.auto_provide, old.switch("autoProvide") != new.switch("autoProvide"));
        *self = Self::of(new);
        if !restated {
            self.auto_provide = current;
        }
    }
}

pub(super) fn resign_action(number: i32) -> Outcome<ResignAction> {
    number.try_into().map_err(|_| exception!(InvalidResignAction, "{number} is not a resign action"))
}

pub(super) fn order_type(number: i32) -> Outcome<OrderType> {
    number.try_into().map_err(|_| exception!(InvalidOrderType, "{number} is not an order type"))
}

/// For a call that takes an enumeration but has no exception for a bad value, which only a faulty client can send.
pub(super) fn unlisted<T>(outcome: Outcome<T>) -> Outcome<T> {
    outcome.map_err(|fault| exception!(RTIinternalError, "{}", fault.details()))
}

pub(super) fn order_name(order: OrderType) -> &'static str {
    if order == OrderType::Receive { "Receive" } else { "TimeStamp" }
}

pub(super) fn order_named(name: &str) -> Outcome<OrderType> {
    let found = [OrderType::Receive, OrderType::Timestamp].into_iter().find(|order| order_name(*order) == name);
    found.ok_or_else(|| exception!(InvalidOrderName, "{} is neither \"Receive\" nor \"TimeStamp\"", quoted(name)))
}

impl Federation {
    pub(super) fn ensure_issued(&self, federate: FederateHandle) -> Outcome {
        match (1..=self.last_federate).contains(&federate.get()) {
            true => Ok(()),
            false => Err(exception!(InvalidFederateHandle, "no federate has had the handle {federate}")),
        }
    }

    pub(super) fn get_federate_handle(&self, name: &str) -> Outcome<FederateHandle> {
        self.federate_named(name).ok_or_else(|| {
            let hint = suggestion(name, self.members().map(|(name, _)| name));
            exception!(NameNotFound, "no member is named {}{hint}", quoted(name))
        })
    }

    pub(super) fn get_federate_name(&self, federate: FederateHandle) -> Outcome<String> {
        self.ensure_issued(federate)?;
        let member = self.federates.get(&federate).map(|member| member.name.clone());
        member.ok_or_else(|| exception!(FederateHandleNotKnown, "the federate with the handle {federate} has resigned"))
    }

    /// The rate in hertz that the federate subscribes at, or 0 for no limit.
    pub(super) fn get_update_rate_value_for_attribute(
        &self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        attribute: AttributeHandle,
    ) -> Outcome<f64> {
        self.known_slots(who, handle, &[attribute])?;
        let subscription =
            self.federates[&who].declarations.subscription(self.objects.known(who, handle)?.1.class, attribute);
        Ok(subscription.and_then(|subscription| subscription.rate.as_ref()).map_or(0.0, |rate| rate.hertz))
    }

    pub(super) fn set_switches(&mut self, who: FederateHandle, edit: impl FnOnce(&mut FederateSwitches)) -> Outcome {
        let mut switches = self.federates[&who].switches;
        edit(&mut switches);
        if switches.service_reporting {
            self.ensure_reportable(who)?;
        }
        if switches.attribute_relevance {
            self.start_tracking_demand();
        }
        self.federates[&who].switches = switches;
        self.note_conditions(who);
        Ok(())
    }

    /// Notes what is wanted of every instance, while there is still nobody to tell.
    pub(super) fn start_tracking_demand(&mut self) {
        if !std::mem::replace(&mut self.objects.relevance_wanted, true) {
            let instances: Vec<_> = self.objects.instances.keys().copied().collect();
            instances.into_iter().for_each(|instance| self.track_demand(instance));
        }
    }
}
