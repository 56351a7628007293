//! Reserving and looking up the names of instances.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use rti_proto::catalog::quoted;
use rti_proto::{FederateHandle, ObjectInstanceHandle, exception, fedpro as wire};
use serde::{Deserialize, Serialize};

use crate::engine::{Federation, Outcome};
use crate::limits::check_room;

/// What is true of a name that is not free.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Claim {
    reserved: bool,
    instance: Option<ObjectInstanceHandle>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct Names(BTreeMap<String, Claim>);

impl Names {
    fn edit(&mut self, name: &str, edit: impl FnOnce(&mut Claim)) {
        let claim = self.0.entry(name.to_owned()).or_default();
        edit(claim);
        if !claim.reserved && claim.instance.is_none() {
            self.0.remove(name);
        }
    }

    pub(in crate::engine) fn release(&mut self, name: &str) {
        self.edit(name, |claim| claim.reserved = false);
    }

    pub(in crate::engine) fn bind(&mut self, name: &str, instance: ObjectInstanceHandle) {
        self.edit(name, |claim| claim.instance = Some(instance));
    }

    pub(in crate::engine) fn unbind(&mut self, name: &str) {
        self.edit(name, |claim| claim.instance = None);
    }

    pub(in crate::engine) fn instance(&self, name: &str) -> Option<ObjectInstanceHandle> {
        self.0.get(name)?.instance
    }
}

impl Federation {
    pub(in crate::engine) fn instance_name(&self, handle: ObjectInstanceHandle) -> Cow<'_, str> {
        let name = self.objects.instances.get(&handle).and_then(|instance| instance.name.as_deref());
        name.map_or_else(|| handle.default_name().into(), Cow::Borrowed)
    }

    pub(in crate::engine) fn get_object_instance_handle(
        &self,
        who: FederateHandle,
        name: &str,
    ) -> Outcome<ObjectInstanceHandle> {
        let known = &self.federates[&who].known;
        let is_it = |handle: &ObjectInstanceHandle| known.contains(handle) && self.instance_name(*handle) == name;
        let live = self.objects.names.instance(name).or_else(|| ObjectInstanceHandle::from_default_name(name));
        // A deleted instance has given up its name, but is known by it until the removal is delivered.
        let found = live.filter(is_it).or_else(|| self.federates[&who].inbox.removals().find(is_it));
        found.ok_or_else(|| exception!(ObjectInstanceNotKnown, "the federate knows no instance named {}", quoted(name)))
    }

    /// Reserves all the names or none, and says which.
    fn reserve(&mut self, who: FederateHandle, names: &[String]) -> Outcome<bool> {
        for name in names {
            self.limits.check_name("an instance name", name)?;
            if name.is_empty() || name.starts_with("HLA") {
                return Err(exception!(IllegalName, "{} is empty or starts with HLA", quoted(name)));
            }
        }
        check_room!(self.limits, max_objects, self.objects.names.0.len() + names.len())?;
        let free = !names.iter().any(|name| self.objects.names.0.contains_key(name));
        for name in names.iter().filter(|_| free) {
            self.objects.names.edit(name, |claim| claim.reserved = true);
            self.federates[&who].reserved_names.insert(name.clone());
        }
        Ok(free)
    }

    pub(in crate::engine) fn reserve_object_instance_name(
        &mut self,
        who: FederateHandle,
        object_instance_name: String,
    ) -> Outcome {
        match self.reserve(who, std::slice::from_ref(&object_instance_name))? {
            true => self.out.callback(who, wire::ObjectInstanceNameReservationSucceeded { object_instance_name }),
            false => self.out.callback(who, wire::ObjectInstanceNameReservationFailed { object_instance_name }),
        }
        Ok(())
    }

    pub(in crate::engine) fn reserve_multiple_object_instance_names(
        &mut self,
        who: FederateHandle,
        names: Vec<String>,
    ) -> Outcome {
        if names.is_empty() {
            return Err(exception!(NameSetWasEmpty, "no name was given to reserve"));
        }
        let object_instance_names = Vec::from_iter(BTreeSet::from_iter(names));
        match self.reserve(who, &object_instance_names)? {
            true => {
                self.out.callback(who, wire::MultipleObjectInstanceNameReservationSucceeded { object_instance_names })
            }
            false => {
                self.out.callback(who, wire::MultipleObjectInstanceNameReservationFailed { object_instance_names })
            }
        }
        Ok(())
    }

    pub(in crate::engine) fn release_object_instance_names(
        &mut self,
        who: FederateHandle,
        names: &[String],
    ) -> Outcome {
        names.iter().try_for_each(|name| self.ensure_reserved(who, name))?;
        for name in names {
            self.federates[&who].reserved_names.remove(name);
            self.objects.names.release(name);
        }
        Ok(())
    }

    fn ensure_reserved(&self, who: FederateHandle, name: &str) -> Outcome {
        match self.federates[&who].reserved_names.contains(name) {
            true => Ok(()),
            false => Err(exception!(ObjectInstanceNameNotReserved, "the federate has not reserved {}", quoted(name))),
        }
    }

    pub(super) fn check_registration_name(&self, who: FederateHandle, name: &str) -> Outcome {
        if self.objects.names.instance(name).is_some() {
            return Err(exception!(ObjectInstanceNameInUse, "an instance named {} exists", quoted(name)));
        }
        self.ensure_reserved(who, name)
    }
}
