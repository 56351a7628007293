//! From the federation's instances to proxies: discovery, reflection and removal.

use std::collections::HashMap;
use std::sync::Arc;

use rti_proto::ObjectInstanceHandle;
use rti_proto::extensions::ASKER_TAG;

use super::declarations::Role;
use super::object::Link;
use super::pump::Chore;
use super::{Change, Event, Fields, Instance, ObjectId, World};
use crate::mapping::Direction;
use crate::mapping::plan::{Binding, Join};
use crate::schema::{Class, Number, Numbers, Tree, Values};
use crate::{ObjectInstance, Reflection, Result, Timestamp};

/// What a mapping with hosts must be able to find by name.
#[derive(Default)]
pub(super) struct Hosts {
    pub(super) instances: HashMap<Arc<str>, ObjectInstanceHandle>,
    /// Parts that have come before their objects, by the objects' names.
    orphans: HashMap<String, Vec<ObjectInstanceHandle>>,
}

/// The name that a host member holds.
pub(super) fn host_name(class: &Class, host: Number, values: &Values) -> Option<String> {
    class.member(host)?.codec.as_ref()?.decode_as(values.get(host)?).ok()
}

pub(super) fn put_host_name(class: &Class, host: Number, name: &str, values: &mut Values) -> Result<()> {
    let mut bytes = Vec::new();
    class.member(host).map_or(Ok(()), |member| super::fields::encode(member, name, &mut bytes))?;
    values.put(host, &bytes);
    Ok(())
}

/// The tag of an update that stands for an interaction with the same values as the last.
pub(super) const AGAIN: &[u8] = b"Partita again";

/// The name of the object that a binding makes of some of an instance's attributes.
pub(super) fn hosted_name(instance: &str, class: &Class) -> Arc<str> {
    format!("{instance}.{}", class.leaf_name()).into()
}

impl World {
    pub(super) fn add_instance(&mut self, handle: ObjectInstanceHandle, instance: Instance) {
        if self.plan.has_hosts {
            self.hosts.instances.insert(instance.name.clone(), handle);
        }
        self.instances.insert(handle, instance);
    }

    pub(super) fn discover(&mut self, found: &ObjectInstance) {
        let (handle, Some(class)) = (found.handle(), self.fom.class((Tree::Objects, found.class().get())).cloned())
        else {
            return;
        };
        let was_known = self.instances.get(&handle).map(|known| known.class.key);
        if was_known.is_some() {
            self.chores.push_back(Chore::Request(handle));
        }
        if was_known != Some(class.key) {
            self.remove_instance(handle, None);
            self.add_instance(
                handle,
                Instance { class, name: found.name().into(), values: Values::default(), users: Default::default() },
            );
            self.bind(handle);
        }
    }

    pub(crate) async fn rediscover(&mut self, handle: ObjectInstanceHandle) -> Result<()> {
        self.federate.local_delete(handle).await
    }

    pub(super) async fn request_values(&mut self, handle: ObjectInstanceHandle) -> Result<()> {
        let Some(instance) = self.instances.get(&handle) else { return Ok(()) };
        let attributes: Vec<_> = self.declarations.told(Role::Subscribe, &instance.class).collect();
        self.federate.request_instance_values(handle, attributes, &self.asker()).await
    }

    pub(super) fn asker(&self) -> Vec<u8> {
        [ASKER_TAG, self.federate.handle().get().to_string().as_bytes()].concat()
    }

    #[inline]
    pub(super) fn reflect(&mut self, reflection: &Reflection) {
        let (handle, timestamp) = (reflection.object().handle(), reflection.timestamp());
        if self.is_constrained() && reflection.tag().starts_with(ASKER_TAG) && reflection.tag() != self.asker() {
            return;
        }
        let Some(instance) = self.instances.get_mut(&handle) else { return };
        let (mut changed, mut repeated) = (Numbers::new(), Numbers::new());
        let may_repeat = self.plan.has_hosts && timestamp.is_none() && reflection.tag() != AGAIN;
        for (attribute, value) in reflection.values() {
            if !instance.values.put(attribute.get(), value) && may_repeat {
                repeated.push(attribute.get());
            }
            changed.push(attribute.get());
        }
        match &instance.users[..] {
            // No value can change what this instance is.
            [(id, binding)]
                if binding.join == Join::Same
                    && (self.mapping.is_none() || self.plan.of_fom(instance.class.key).len() == 1) =>
            {
                let (id, binding) = (*id, binding.clone());
                self.apply(handle, id, &binding, &changed, timestamp);
            }
            _ => self.bind_to(handle, &changed, &repeated, timestamp),
        }
    }

    #[inline]
    fn apply(
        &mut self,
        handle: ObjectInstanceHandle,
        id: ObjectId,
        binding: &Binding,
        changed: &[Number],
        timestamp: Option<Timestamp>,
    ) {
        if let Some(Instance { values, .. }) = self.instances.get(&handle) {
            let change =
                convert_into(&mut self.objects, &mut self.workbench, id, binding, (values, changed), timestamp);
            self.announce(change);
        }
    }

    #[inline]
    pub(super) fn announce(&mut self, change: Option<Change>) {
        let Some(change) = change else { return };
        self.report_failures(|world| world[change.object].name().to_owned(), &change.class);
        if !change.members.is_empty() {
            self.emit(Event::Changed(change));
        }
    }

    /// The binding that makes a whole object of an instance, unless values that would decide it are still to come.
    fn choose(&self, instance: &Instance) -> Option<Arc<Binding>> {
        let candidates = self.plan.of_fom(instance.class.key).iter();
        for binding in candidates
            .filter(|it| it.join == Join::Same && it.receives && self.declarations.has(Role::Subscribe, &it.som.class))
        {
            if binding.fom.accepts(&instance.values)? {
                return Some(binding.clone());
            }
        }
        None
    }

    /// Gives an instance the users that its values call for.
    pub(super) fn bind(&mut self, handle: ObjectInstanceHandle) {
        self.bind_to(handle, &[], &[], None);
    }

    /// The same after a reflection, whose values it passes on. Those that are only `repeated` make no interaction.
    fn bind_to(
        &mut self,
        handle: ObjectInstanceHandle,
        changed: &[Number],
        repeated: &[Number],
        timestamp: Option<Timestamp>,
    ) {
        let (plan, Some(instance)) = (self.plan.clone(), self.instances.get(&handle)) else { return };
        let (chosen, class, users) = (self.choose(instance), instance.class.key, instance.users.clone());
        for (id, binding) in &users {
            let is_outclassed =
                binding.join == Join::Same && chosen.as_ref().is_some_and(|it| !Arc::ptr_eq(it, binding));
            let is_rehosted = matches!(binding.join, Join::FomHost(host) if changed.contains(&host));
            if is_outclassed && !self[*id].is_local {
                self.remove_object(*id, true);
            } else if is_rehosted && self.host_of(handle, binding) != Some(*id) {
                self.unlink(handle, *id);
            } else {
                self.apply(handle, *id, binding, changed, timestamp);
            }
        }
        for binding in plan.of_fom(class).iter().filter(|binding| binding.receives) {
            let users = &self.instances[&handle].users;
            let is_in_use = users
                .iter()
                .any(|(_, used)| Arc::ptr_eq(used, binding) || (used.join == Join::Same && binding.join == Join::Same));
            match binding.join {
                _ if is_in_use => {}
                Join::Same if chosen.as_ref().is_some_and(|it| Arc::ptr_eq(it, binding)) => {
                    self.add_remote(handle, binding, timestamp)
                }
                Join::FomHost(_) => self.attach(handle, binding, timestamp),
                Join::SomHost(_)
                    if changed.iter().any(|it| binding.fom.is_read(*it))
                        && self.declarations.has(Role::Subscribe, &binding.som.class) =>
                {
                    if binding.som.class.is_object_class() {
                        self.add_remote(handle, binding, timestamp);
                    } else if changed.iter().any(|it| binding.fom.is_read(*it) && !repeated.contains(it)) {
                        self.receive_from_instance(handle, binding, changed, timestamp);
                    }
                }
                _ => {}
            }
        }
    }

    fn add_remote(&mut self, handle: ObjectInstanceHandle, binding: &Arc<Binding>, timestamp: Option<Timestamp>) {
        let (class, mut values, mut name) =
            (binding.som.class.clone(), binding.som.defaults.clone(), self.instances[&handle].name.clone());
        if let Join::SomHost(host) = binding.join {
            self.name_host(&class, host, &name, &mut values);
            name = hosted_name(&name, &class);
        }
        let link = Link { binding: binding.clone(), instance: Some(handle) };
        let id = self.objects.add(name.clone(), false, Fields { class, values }, link);
        self.link_interactions(id);
        self.emit(Event::Discovered(id));
        self.enlist(handle, id, binding, timestamp);
        for part in self.hosts.orphans.remove(&*name).unwrap_or_default() {
            self.bind(part);
        }
    }

    /// A name that does not fit its member is a fault like any other.
    pub(super) fn name_host(&mut self, class: &Class, host: Number, name: &str, values: &mut Values) {
        if let Err(error) = put_host_name(class, host, name, values) {
            self.workbench.failures.push(([host][..].into(), error.details().to_owned()));
            self.report_failures(|_| name.to_owned(), class);
        }
    }

    /// Makes an object a user of an instance, and gives it the values that the instance has.
    fn enlist(
        &mut self,
        handle: ObjectInstanceHandle,
        id: ObjectId,
        binding: &Arc<Binding>,
        timestamp: Option<Timestamp>,
    ) {
        let Some(instance) = self.instances.get_mut(&handle) else { return };
        instance.users.push((id, binding.clone()));
        let present = instance.values.numbers();
        self.apply(handle, id, binding, &present, timestamp);
    }

    fn host_of(&self, part: ObjectInstanceHandle, binding: &Binding) -> Option<ObjectId> {
        let Join::FomHost(host) = binding.join else { return None };
        let object = self.objects.named(&host_name(&binding.fom.class, host, &self.instances[&part].values)?)?;
        object.class.is_within(&binding.som.class).then_some(object.id)
    }

    fn attach(&mut self, part: ObjectInstanceHandle, binding: &Arc<Binding>, timestamp: Option<Timestamp>) {
        if let Some(object) = self.host_of(part, binding).and_then(|id| self.objects.by_id.get_mut(&id)) {
            let id = object.id;
            object.links.push(Link { binding: binding.clone(), instance: Some(part) });
            self.enlist(part, id, binding, timestamp);
        } else {
            self.set_orphaned(part, binding, true);
        }
    }

    fn set_orphaned(&mut self, part: ObjectInstanceHandle, binding: &Binding, is_orphaned: bool) {
        let (Join::FomHost(host), Some(instance)) = (binding.join, self.instances.get(&part)) else { return };
        let Some(name) = host_name(&binding.fom.class, host, &instance.values) else { return };
        let waiting = self.hosts.orphans.entry(name.clone()).or_default();
        waiting.retain(|other| *other != part);
        waiting.extend(is_orphaned.then_some(part));
        if waiting.is_empty() {
            self.hosts.orphans.remove(&name);
        }
    }

    fn unlink(&mut self, handle: ObjectInstanceHandle, id: ObjectId) {
        self.instances.get_mut(&handle).into_iter().for_each(|instance| instance.users.retain(|(user, _)| *user != id));
        self.objects
            .by_id
            .get_mut(&id)
            .into_iter()
            .for_each(|object| object.links.retain(|link| link.instance != Some(handle)));
    }

    pub(super) fn remove_object(&mut self, id: ObjectId, is_announced: bool) {
        let Some(object) = self.objects.by_id.remove(&id) else { return };
        for Link { binding, instance } in &object.links {
            instance.iter().for_each(|handle| self.unlink(*handle, id));
            instance.iter().for_each(|handle| self.set_orphaned(*handle, binding, true));
        }
        if is_announced {
            self.emit(Event::Removed(Box::new(object)));
        }
    }

    /// Removes an instance with the objects that it is or hosts. `deleted` is one that the federate deleted itself.
    pub(super) fn remove_instance(&mut self, handle: ObjectInstanceHandle, deleted: Option<ObjectId>) {
        let (plan, Some(instance)) = (self.plan.clone(), self.instances.get(&handle)) else { return };
        let (class, users) = (instance.class.key, instance.users.clone());
        plan.of_fom(class).iter().for_each(|binding| self.set_orphaned(handle, binding, false));
        if let Some(instance) = self.instances.remove(&handle) {
            self.hosts.instances.remove(&instance.name);
        }
        for (id, binding) in users {
            if binding.is_part() { self.unlink(handle, id) } else { self.remove_object(id, Some(id) != deleted) }
        }
        self.transfers.note_removal(handle);
        if self.regions.is_placed(handle) {
            self.chores.push_back(Chore::DeleteRegions(handle));
        }
    }

    /// Moves every proxy to a plan that has been compiled for a grown FOM, which is also the federate's own model.
    pub(super) fn relink(&mut self) {
        for instance in self.instances.values_mut() {
            let Some(binding) = self.plan.of_fom(instance.class.key).first() else { continue };
            instance.class = binding.fom.class.clone();
            for (id, used) in &mut instance.users {
                *used = binding.clone();
                if let Some(object) = self.objects.by_id.get_mut(id) {
                    (object.fields.class, object.links[0].binding) = (binding.som.class.clone(), binding.clone());
                }
            }
        }
    }
}

/// Converts the FOM's values into a proxy.
#[inline]
pub(super) fn convert_into(
    objects: &mut super::Objects,
    workbench: &mut crate::mapping::plan::Workbench,
    id: ObjectId,
    binding: &Binding,
    source: (&Values, &[Number]),
    timestamp: Option<Timestamp>,
) -> Option<Change> {
    let (Fields { class, values }, mut members) = (&mut objects.by_id.get_mut(&id)?.fields, Numbers::new());
    binding.convert(Direction::Backward, source, values, workbench, |member, _| {
        if !members.contains(&member) {
            members.push(member);
        }
    });
    Some(Change { object: id, class: class.clone(), members, timestamp })
}
