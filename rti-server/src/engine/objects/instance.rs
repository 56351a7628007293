//! One object instance: who knows it, who owns what, and who gets which attributes.

use std::collections::BTreeMap;
use std::time::Duration;

use rti_proto::catalog::Catalog;
use rti_proto::fedpro::{AttributeHandleSet, set_of};
use rti_proto::{AttributeHandle, FederateHandle, ObjectClassHandle, RegionHandle};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Slot, Slots};
use crate::engine::messages::Change;
use crate::engine::mom::RTI;
use crate::engine::ownership::Transfer;

/// A federate that knows an instance. An instance's knowers are its precomputed route.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct Knower {
    pub(in crate::engine) federate: FederateHandle,
    /// The class that it knows the instance as.
    pub(in crate::engine) class: ObjectClassHandle,
    pub(in crate::engine) owned: Slots,
    /// The attributes that it gets reflections of.
    pub(in crate::engine) scope: Slots,
    /// Whether it subscribes to any of them passively or at a limited rate.
    pub(in crate::engine) qualified: bool,
    pub(in crate::engine) has_updated: bool,
    pub(in crate::engine) has_reflected: bool,
}

/// An update region, and the attributes that its creator has associated with it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::engine) struct Association {
    pub(in crate::engine) region: RegionHandle,
    pub(in crate::engine) federate: FederateHandle,
    /// Those that the federate does not own have no effect until it does.
    pub(in crate::engine) slots: Slots,
}

/// What most instances never need.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct Extras {
    /// The owners' changes of order and transportation.
    pub(in crate::engine) changes: BTreeMap<Slot, Change>,
    /// In the order of the regions' handles.
    pub(in crate::engine) associations: Vec<Association>,
    pub(in crate::engine) transfers: BTreeMap<Slot, Transfer>,
    /// The rate that an attribute's owner was last told to update it at, where that is not unlimited.
    pub(in crate::engine) advised_rates: BTreeMap<Slot, String>,
    /// When each rate-limited subscriber may next get an attribute.
    pub(in crate::engine) next_reflections: BTreeMap<(FederateHandle, Slot), Duration>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct Instance {
    /// The registered class.
    pub(in crate::engine) class: ObjectClassHandle,
    pub(in crate::engine) registrant: FederateHandle,
    /// `None` for a name that the RTI made from the handle.
    pub(in crate::engine) name: Option<Box<str>>,
    /// A deleted instance stays until its removal has reached everyone who knows it.
    pub(in crate::engine) deleted: bool,
    /// In the order of the federates' handles.
    pub(in crate::engine) knowers: Vec<Knower>,
    /// The attributes that have an owner: a knower, or else the RTI.
    pub(in crate::engine) owned: Slots,
    /// The attributes whose owner was last told to turn updates on.
    pub(in crate::engine) advised: Slots,
    pub(in crate::engine) extras: Option<Box<Extras>>,
}

impl Instance {
    #[inline]
    pub(in crate::engine) fn position(&self, who: FederateHandle) -> Result<usize, usize> {
        self.knowers.binary_search_by_key(&who, |knower| knower.federate)
    }

    #[inline]
    pub(in crate::engine) fn knower(&self, who: FederateHandle) -> Option<&Knower> {
        self.position(who).ok().map(|position| &self.knowers[position])
    }

    #[inline]
    pub(in crate::engine) fn knower_mut(&mut self, who: FederateHandle) -> Option<&mut Knower> {
        self.position(who).ok().map(|position| &mut self.knowers[position])
    }

    pub(in crate::engine) fn owned_by(&self, who: FederateHandle) -> Slots {
        self.knower(who).map(|knower| knower.owned.clone()).unwrap_or_default()
    }

    /// The federate that owns an attribute, if one does.
    pub(in crate::engine) fn owner(&self, slot: Slot) -> Option<FederateHandle> {
        self.knowers.iter().find(|knower| knower.owned.contains(slot)).map(|knower| knower.federate)
    }

    /// The instance as it would be if only this federate knew it, and nothing were pending.
    pub(in crate::engine) fn remembered_by(&self, who: FederateHandle) -> Self {
        let knowers =
            self.knower(who).map(|knower| Knower { scope: Slots::default(), ..knower.clone() }).into_iter().collect();
        let (class, registrant, name) = (self.class, self.registrant, self.name.clone());
        let owned = self.owned_by(who);
        let extras = self.extras.as_ref().map(|all| {
            let mut own = Extras { changes: all.changes.clone(), ..Extras::default() };
            own.changes.retain(|slot, _| owned.contains(*slot));
            own.associations.extend(all.associations.iter().filter(|one| one.federate == who).cloned());
            Box::new(own)
        });
        Self { class, registrant, name, knowers, owned, extras, ..Self::default() }
    }

    pub(in crate::engine) fn extras_mut(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    #[inline]
    pub(in crate::engine) fn change(&self, slot: Slot) -> Change {
        self.extras.as_ref().and_then(|extras| extras.changes.get(&slot).copied()).unwrap_or_default()
    }

    pub(in crate::engine) fn transfers(&self) -> impl Iterator<Item = (Slot, &Transfer)> {
        self.extras.iter().flat_map(|extras| &extras.transfers).map(|(slot, transfer)| (*slot, transfer))
    }

    /// The regions that an attribute is updated in. None means the default region.
    #[inline]
    pub(in crate::engine) fn update_regions(&self, slot: Slot) -> SmallVec<[RegionHandle; 2]> {
        let Some(extras) = &self.extras else { return SmallVec::new() };
        let in_force = |association: &&Association| {
            association.slots.contains(slot)
                && (association.federate == RTI
                    || self.knower(association.federate).is_some_and(|knower| knower.owned.contains(slot)))
        };
        extras.associations.iter().filter(in_force).map(|association| association.region).collect()
    }

    /// The slots of those attributes that the registered class has.
    pub(in crate::engine) fn slots(&self, catalog: &Catalog, attributes: &[AttributeHandle]) -> Slots {
        attributes.iter().filter_map(|attribute| catalog.slot(self.class, *attribute)).collect()
    }

    pub(in crate::engine) fn attribute_set(&self, catalog: &Catalog, slots: &Slots) -> Option<AttributeHandleSet> {
        set_of(slots.iter().map(|slot| catalog.attribute_at(self.class, slot)))
    }
}
