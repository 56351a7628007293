//! The order and the transportation that each attribute and interaction is sent with.

use rti_proto::fedpro::{self as wire, OrderType};
use rti_proto::{
    AttributeHandle, FederateHandle, InteractionClassHandle, ObjectClassHandle, ObjectInstanceHandle,
    TransportationTypeHandle, exception,
};
use serde::{Deserialize, Serialize};

use crate::engine::{Dialect, Federation, Outcome};

/// The reliable transportation whose attributes are taken by updating them.
const OWNERSHIP_ON_UPDATE: &str = "OwnershipOnUpdate";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) struct Handling {
    pub(in crate::engine) transportation: TransportationTypeHandle,
    pub(in crate::engine) timestamp_ordered: bool,
}

/// What a federate has changed of the FOM's handling.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::engine) struct Change {
    transportation: Option<TransportationTypeHandle>,
    timestamp_ordered: Option<bool>,
}

impl Change {
    pub(in crate::engine) fn order(order: OrderType) -> Self {
        Self { timestamp_ordered: Some(order == OrderType::Timestamp), transportation: None }
    }

    pub(in crate::engine) fn transportation(transportation: TransportationTypeHandle) -> Self {
        Self { transportation: Some(transportation), timestamp_ordered: None }
    }

    fn update(&mut self, later: Self) {
        self.transportation = later.transportation.or(self.transportation);
        self.timestamp_ordered = later.timestamp_ordered.or(self.timestamp_ordered);
    }

    #[inline]
    fn applied_to(self, transportation: u32, timestamp_ordered: bool) -> Handling {
        Handling {
            transportation: self.transportation.unwrap_or(TransportationTypeHandle::new(transportation)),
            timestamp_ordered: self.timestamp_ordered.unwrap_or(timestamp_ordered),
        }
    }
}

impl Federation {
    #[inline]
    pub(in crate::engine) fn is_taken_on_update(&self, attribute: AttributeHandle) -> bool {
        let handle =
            self.catalog.attribute(attribute).map(|attribute| TransportationTypeHandle::new(attribute.transportation));
        let custom = handle.filter(|handle| *handle > TransportationTypeHandle::BEST_EFFORT);
        let transportation = custom.and_then(|handle| self.catalog.transportation(handle).ok());
        transportation
            .is_some_and(|transportation| transportation.reliable && transportation.name == OWNERSHIP_ON_UPDATE)
    }

    #[inline]
    pub(in crate::engine) fn attribute_handling(&self, attribute: AttributeHandle, mut change: Change) -> Handling {
        if self.is_taken_on_update(attribute) {
            // The last updater is the owner, so every subscriber must get every update, in the order of arrival.
            change = Change::order(OrderType::Receive);
        }
        let found = self.catalog.attribute(attribute);
        change.applied_to(
            found.map_or(1, |found| found.transportation),
            found.is_some_and(|found| found.timestamp_ordered),
        )
    }

    #[inline]
    pub(in crate::engine) fn interaction_handling(
        &self,
        who: FederateHandle,
        class: InteractionClassHandle,
    ) -> Handling {
        let change = self.federates[&who].declarations.interaction_changes.get(&class).copied().unwrap_or_default();
        let found = self.catalog.interaction_class(class).ok();
        change.applied_to(
            found.map_or(1, |found| found.transportation),
            found.is_some_and(|found| found.timestamp_ordered),
        )
    }

    /// A transportation as a federate's callbacks name it. A third handle breaks standard clients, so they get the
    /// standard type with the same reliability.
    #[inline]
    pub(super) fn shown_transportation(
        &self,
        to: FederateHandle,
        actual: TransportationTypeHandle,
    ) -> TransportationTypeHandle {
        if actual <= TransportationTypeHandle::BEST_EFFORT || self.out.dialect(to) == Dialect::Sdk {
            actual
        } else if self.catalog.is_best_effort(actual) {
            TransportationTypeHandle::BEST_EFFORT
        } else {
            TransportationTypeHandle::RELIABLE
        }
    }

    fn check_change(&self, change: Change) -> Outcome {
        change.transportation.map_or(Ok(()), |transportation| self.catalog.transportation(transportation).map(drop))
    }

    /// Changes the order or the transportation of owned attributes.
    pub(in crate::engine) fn change_attribute_handling(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        attributes: &[AttributeHandle],
        change: Change,
    ) -> Outcome {
        self.check_change(change)?;
        let slots = self.owned_slots(who, handle, attributes)?;
        if change.transportation.is_some()
            && let Some(fixed) = attributes.iter().find(|attribute| self.is_taken_on_update(**attribute))
        {
            let what = self.describe_attribute(handle, *fixed);
            return Err(exception!(InvalidTransportationTypeHandle, "{what} always travels as {OWNERSHIP_ON_UPDATE}"));
        }
        let instance = &mut self.objects.instances[&handle];
        slots.iter().for_each(|slot| instance.extras_mut().changes.entry(slot).or_default().update(change));
        let attributes = instance.attribute_set(&self.catalog, &slots);
        self.notify_ownership(who, handle);
        if let Some(transportation) = change.transportation {
            let (object_instance, transportation_type) =
                (Some(handle), Some(self.shown_transportation(who, transportation)));
            let confirmation =
                wire::ConfirmAttributeTransportationTypeChange { object_instance, attributes, transportation_type };
            self.out.callback(who, confirmation);
        }
        Ok(())
    }

    /// Changes the order or the transportation of attributes that the federate comes to own later.
    pub(in crate::engine) fn change_default_attribute_handling(
        &mut self,
        who: FederateHandle,
        class: ObjectClassHandle,
        attributes: &[AttributeHandle],
        change: Change,
    ) -> Outcome {
        self.check_change(change)?;
        self.check_attributes(class, attributes)?;
        let defaults = &mut self.federates[&who].declarations.attribute_defaults;
        attributes.iter().for_each(|attribute| defaults.entry((class, *attribute)).or_default().update(change));
        self.notify_publication(who, class);
        Ok(())
    }

    pub(in crate::engine) fn change_interaction_handling(
        &mut self,
        who: FederateHandle,
        class: InteractionClassHandle,
        change: Change,
    ) -> Outcome {
        self.catalog.interaction_class(class)?;
        self.check_change(change)?;
        let declarations = &mut self.federates[&who].declarations;
        let directed = declarations.published_directed.iter().any(|(_, interaction)| *interaction == class);
        if !directed && !declarations.published_interactions.contains(&class) {
            return Err(self.interaction_not_published(class));
        }
        declarations.interaction_changes.entry(class).or_default().update(change);
        self.notify_interaction_publication(who, class);
        if let Some(transportation) = change.transportation {
            let (interaction_class, transportation_type) =
                (Some(class), Some(self.shown_transportation(who, transportation)));
            self.out.callback(
                who,
                wire::ConfirmInteractionTransportationTypeChange { interaction_class, transportation_type },
            );
        }
        Ok(())
    }

    pub(in crate::engine) fn query_attribute_transportation_type(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        attribute: AttributeHandle,
    ) -> Outcome {
        let slots = self.known_slots(who, handle, &[attribute])?;
        let change = slots.iter().next().map(|slot| self.objects.instances[&handle].change(slot)).unwrap_or_default();
        let report = wire::ReportAttributeTransportationType {
            object_instance: Some(handle),
            attribute: Some(attribute),
            transportation_type: Some(
                self.shown_transportation(who, self.attribute_handling(attribute, change).transportation),
            ),
        };
        self.out.callback(who, report);
        Ok(())
    }

    pub(in crate::engine) fn query_interaction_transportation_type(
        &mut self,
        who: FederateHandle,
        federate: FederateHandle,
        class: InteractionClassHandle,
    ) -> Outcome {
        let declared = TransportationTypeHandle::new(self.catalog.interaction_class(class)?.transportation);
        let member = self.federates.contains_key(&federate);
        let transportation = if member { self.interaction_handling(federate, class).transportation } else { declared };
        let report = wire::ReportInteractionTransportationType {
            federate: Some(federate),
            interaction_class: Some(class),
            transportation_type: Some(self.shown_transportation(who, transportation)),
        };
        self.out.callback(who, report);
        Ok(())
    }
}
