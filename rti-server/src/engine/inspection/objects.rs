//! Paging through a federation's instances.

use std::time::Duration;

use bytes::Bytes;
use rti_proto::{AttributeHandle, FederateHandle, ObjectClassHandle, ObjectInstanceHandle};

use crate::engine::Federation;
use crate::engine::mom::RTI;
use crate::engine::objects::Instance;
use crate::engine::objects::sweep::SLICE;
use crate::engine::watch::Sighting;

/// No member has this handle, so it has no role, and the control protocol shows it only what is public.
const ONLOOKER: FederateHandle = FederateHandle::new(0);

/// Instances are listed by registered class, and then by handle. This is a place in that order.
pub(crate) type Cursor = (ObjectClassHandle, ObjectInstanceHandle);

/// Which instances to list.
#[derive(Debug)]
pub(crate) struct Selection {
    /// Those of this class and its subclasses.
    pub(crate) class: Option<ObjectClassHandle>,
    /// A part of their names, in lower case.
    pub(crate) search: String,
}

#[derive(Debug)]
pub(crate) struct ObjectView {
    pub(crate) handle: ObjectInstanceHandle,
    pub(crate) name: String,
    pub(crate) class: ObjectClassHandle,
    /// Each attribute with its owner's name, and its last value if one has been seen.
    pub(crate) attributes: Vec<(AttributeHandle, Option<String>, Option<Sighting>)>,
}

impl Federation {
    fn shown(&self, handle: ObjectInstanceHandle) -> Option<&Instance> {
        let is_shown = |it: &&Instance| !it.deleted && (it.registrant != RTI || self.is_controlled(handle));
        self.objects.instances.get(&handle).filter(is_shown).filter(|_| self.may_see(ONLOOKER, handle))
    }

    /// Looks at one slice of the instances from `from` on, and adds to `found` until it has `wanted`. Gives the place
    /// to go on from, unless the instances have ended.
    pub(crate) fn find_objects(
        &self,
        selection: &Selection,
        from: Cursor,
        wanted: usize,
        found: &mut Vec<Cursor>,
    ) -> Option<Cursor> {
        let is_selected =
            |class| selection.class.is_none_or(|top| self.catalog.object_ancestry(class).any(|level| level == top));
        let classes = self.objects.by_class.range(from.0..).filter(|(class, _)| is_selected(**class));
        let places = classes.flat_map(|(class, instances)| {
            let first = if *class == from.0 { from.1 } else { Default::default() };
            instances.range(first..).map(|handle| (*class, *handle))
        });
        for (looked_at, place) in places.enumerate() {
            if looked_at == SLICE || found.len() == wanted {
                return Some(place);
            }
            let is_named = || self.instance_name(place.1).to_lowercase().contains(&selection.search);
            found.extend((self.shown(place.1).is_some() && is_named()).then_some(place));
        }
        None
    }

    /// Describes an instance, and keeps its values for a while from now on.
    pub(crate) fn watch_object(&mut self, handle: ObjectInstanceHandle, now: Duration) -> Option<ObjectView> {
        self.shown(handle)?;
        let (mut seen, instance) = (self.watch.renew(handle, now).clone(), self.shown(handle)?);
        let attributes = self.catalog.attributes(instance.class).enumerate().map(|(slot, attribute)| {
            let owner = instance.owner(slot).map(|owner| self.federates[&owner].name.clone());
            (attribute, owner, seen.remove(&attribute))
        });
        let (name, class) = (self.instance_name(handle).into_owned(), instance.class);
        Some(ObjectView { handle, name, class, attributes: attributes.collect() })
    }

    /// Asks the owners for all of an instance's values, as a member's request would.
    pub(in crate::engine) fn ask_for_console(&mut self, handle: ObjectInstanceHandle) {
        if let Some(instance) =
            self.shown(handle).filter(|_| !self.saving.is_under_way() && !self.is_controlled(handle))
        {
            let slots =
                instance.owned.iter().filter(|slot| *slot != crate::engine::objects::DELETE_PRIVILEGE).collect();
            self.ask_owners(ONLOOKER, handle, &slots, &Bytes::new());
        }
    }
}
