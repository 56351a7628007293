//! The federate's own objects: creating them, setting their attributes, and sending what has changed.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rti_proto::catalog::quoted;
use rti_proto::extensions::ASKER_TAG;
use rti_proto::{
    AttributeHandle, LogicalTime, MessageRetractionHandle, ObjectClassHandle, ObjectInstanceHandle, exception,
};
use serde::Serialize;
use smallvec::SmallVec;

use super::declarations::Role;
use super::fields::{encode, encode_all};
use super::object::Link;
use super::remote::{host_name, hosted_name, put_host_name};
use super::{Area, Fields, Instance, Object, ObjectId, World};
use crate::Result;
use crate::mapping::Direction;
use crate::mapping::dimensions::Ranges;
use crate::mapping::plan::{Binding, End, Join};
use crate::schema::{Class, Member, Number, Numbers, Tree, Values};
use crate::services::Pending;

type Naming = Box<dyn FnMut(&str) -> String + Send>;

#[derive(Default)]
pub(super) struct Outgoing {
    /// The objects that have unsent attributes, in the order in which they were first set.
    pub(super) changed: VecDeque<ObjectId>,
    /// Messages that are converted and not yet queued, so that a wait which is given up loses none.
    pub(super) messages: VecDeque<Message>,
    naming: Option<Naming>,
    scratch: Vec<u8>,
}

pub(super) enum Message {
    Update(ObjectInstanceHandle, Numbers),
    Interaction(Number, Values),
}

/// The builder of [`World::create`]. Waiting for it gives the new object's id.
#[must_use = "nothing happens until this is awaited"]
pub struct Creation<'a> {
    world: &'a mut World,
    fields: Result<Fields>,
    name: Option<String>,
    area: Option<Area>,
}

/// The methods by which a builder is given values.
macro_rules! value_methods {
    () => {
        /// One value, of any Rust type that has its datatype's shape.
        pub fn with<T: Serialize + ?Sized>(mut self, name: &str, value: &T) -> Self {
            self.fields = self.fields.and_then(|mut fields| {
                let (member, mut bytes) = (fields.class.require(name)?, Vec::new());
                $crate::objects::fields::encode(member, value, &mut bytes)?;
                fields.values.put(member.number, &bytes);
                Ok(fields)
            });
            self
        }

        /// The values of a struct or a map. A field that is `None` is left out.
        pub fn with_all<T: Serialize + ?Sized>(mut self, values: &T) -> Self {
            self.fields = self.fields.and_then(|mut fields| {
                let values = $crate::objects::fields::encode_all(&fields.class, values)?;
                values.iter().for_each(|(member, bytes)| _ = fields.values.put(member, bytes));
                Ok(fields)
            });
            self
        }

        /// Limits who gets it to the subscribers whose areas overlap this one.
        pub fn within(self, area: Area) -> Self {
            Self { area: Some(area), ..self }
        }
    };
}
pub(super) use value_methods;

impl Creation<'_> {
    /// Its name, which is reserved for it. Without one, the [naming scheme](World::name_objects_with) decides.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    value_methods!();
}

impl<'a> IntoFuture for Creation<'a> {
    type Output = Result<ObjectId>;
    type IntoFuture = Pending<'a, ObjectId>;

    fn into_future(self) -> Self::IntoFuture {
        Pending::new(async move { self.world.create_object(self.fields?, self.name, self.area).await })
    }
}

/// The federate's own objects.
impl World {
    /// Creates an object of a class that the federate publishes, and sends its first values.
    pub fn create(&mut self, class: &str) -> Creation<'_> {
        let fields = self.class(Tree::Objects, class).map(|class| Fields { class, values: Values::default() });
        Creation { world: self, fields, name: None, area: None }
    }

    /// Replaces the naming scheme, which is given a new object's class. At first the RTI makes up the names, which is
    /// quickest, because a name of the federate's own must be reserved.
    pub fn name_objects_with(&mut self, naming: impl FnMut(&str) -> String + Send + 'static) {
        self.outgoing.naming = Some(Box::new(naming));
    }

    /// Sets an attribute that the federate owns. If that changes it, the next [`send_changes`](Self::send_changes)
    /// or time advance sends it.
    #[inline]
    pub fn set<T: Serialize + ?Sized>(&mut self, id: ObjectId, attribute: &str, value: &T) -> Result<()> {
        let object = self.objects.by_id.get_mut(&id).ok_or_else(|| super::object::unknown(id))?;
        let (place, version) = (object.class.require_place(attribute)?, self.rights_version.load(Ordering::Relaxed));
        let (member, bit) = (&object.class.members[place], 1_u64.checked_shl(place as u32).unwrap_or(0));
        encode(member, value, &mut self.outgoing.scratch)?;
        let number = member.number;
        if object.settable.0 != version || object.settable.1 & bit == 0 {
            return self.check_and_set(id, number, (version, bit));
        }
        if object.store(number, &self.outgoing.scratch) {
            self.outgoing.changed.push_back(id);
        }
        Ok(())
    }

    /// Sets an attribute to the scratch value, and remembers that it may be set unless its value matters for that.
    fn check_and_set(&mut self, id: ObjectId, member: Number, (version, bit): (u64, u64)) -> Result<()> {
        let bytes = std::mem::take(&mut self.outgoing.scratch);
        self.set_member(id, member, &bytes)?;
        self.outgoing.scratch = bytes;
        if let Some(object) = self.objects.by_id.get_mut(&id).filter(|_| !self.plan.deciders.contains(&member)) {
            object.settable = (version, if object.settable.0 == version { object.settable.1 | bit } else { bit });
        }
        Ok(())
    }

    /// Sets the attributes that a struct or a map has, all or none. A field that is `None`, or that has the proxy's
    /// value already, is left alone.
    pub fn set_all<T: Serialize + ?Sized>(&mut self, id: ObjectId, values: &T) -> Result<()> {
        let object = self.object(id)?;
        let values = encode_all(&object.class, values)?;
        let changed: SmallVec<[_; 8]> =
            values.iter().filter(|(number, bytes)| object.values.get(*number) != Some(bytes)).collect();
        for (member, bytes) in changed.iter().filter_map(|(number, bytes)| Some((object.class.member(*number)?, bytes)))
        {
            self.check_setting(object, member, bytes)?;
        }
        changed.into_iter().for_each(|(number, bytes)| self.store(id, number, bytes));
        Ok(())
    }

    /// Sets an attribute to a value that is already encoded.
    pub fn set_bytes(&mut self, id: ObjectId, attribute: &str, bytes: &[u8]) -> Result<()> {
        self.set_member(id, self.object(id)?.class.require(attribute)?.number, bytes).map(drop)
    }

    /// Gives whether that has changed it.
    pub(crate) fn set_member(&mut self, id: ObjectId, number: Number, bytes: &[u8]) -> Result<bool> {
        let object = self.object(id)?;
        let member = object.class.member(number);
        let member =
            member.ok_or_else(|| exception!(AttributeNotDefined, "{} has no attribute {number}", object.class.name))?;
        self.check_setting(object, member, bytes)?;
        let is_change = object.values.get(number) != Some(bytes);
        self.store(id, number, bytes);
        Ok(is_change)
    }

    /// Puts back the values that an object had before an update that was refused. The world has no SOM.
    pub(crate) fn revert(&mut self, id: ObjectId, values: Values) {
        let Some(object) = self.objects.by_id.get_mut(&id) else { return };
        let handle = object.handle();
        self.outgoing.messages.retain(|message| !matches!(message, Message::Update(other, _) if *other == handle));
        self.instances.entry(handle).and_modify(|instance| instance.values.clone_from(&values));
        object.fields.values = values;
    }

    /// Deletes an object without a time, and removes its proxy only once the server has agreed.
    pub(crate) async fn delete_now(&mut self, id: ObjectId) -> Result<()> {
        let handle = self.object(id)?.handle();
        self.federate.delete(handle).await?;
        self.federate.flush().await?;
        self.remove_instance(handle, Some(id));
        Ok(())
    }

    /// Has each value that an object is next set to sent, even if it has that value already.
    pub(crate) fn send_again(&mut self, id: ObjectId) {
        let Some(object) = self.objects.by_id.get_mut(&id) else { return };
        object.fields.values = Values::default();
        self.instances.entry(object.handle()).and_modify(|instance| instance.values = Values::default());
    }

    /// Sends the attributes that have changed. A regulating federate sends them at the earliest time that it may.
    pub async fn send_changes(&mut self) -> Result<()> {
        self.send_changes_as(self.clock.earliest_timestamp(), |_| {}).await
    }

    /// Sends the attributes that have changed, with a timestamp. Gives the handles that would
    /// [retract](Self::retract) the updates; the proxies would keep their values.
    pub async fn send_changes_at(&mut self, time: impl Into<LogicalTime>) -> Result<Vec<MessageRetractionHandle>> {
        let mut handles = Vec::new();
        self.send_changes_as(Some(time.into()), |handle| handles.push(handle)).await?;
        Ok(handles)
    }

    /// Deletes an object, after sending what has changed. A regulating federate deletes it at the earliest time that
    /// it may.
    pub async fn delete(&mut self, id: ObjectId) -> Result<()> {
        self.send_changes().await?;
        let links = self.object(id)?.links.clone();
        // A hosted object has no instance of its own.
        for handle in
            links.iter().filter(|link| !matches!(link.binding.join, Join::SomHost(_))).filter_map(|link| link.instance)
        {
            let deletion = self.federate.delete(handle);
            self.clock.earliest_timestamp().into_iter().fold(deletion, |deletion, time| deletion.at(time)).await?;
            self.remove_instance(handle, Some(id));
        }
        self.remove_object(id, false);
        Ok(())
    }

    #[inline]
    fn store(&mut self, id: ObjectId, member: Number, bytes: &[u8]) {
        if self.objects.by_id.get_mut(&id).is_some_and(|object| object.store(member, bytes)) {
            self.outgoing.changed.push_back(id);
        }
    }

    #[inline]
    fn check_setting(&self, object: &Object, member: &Member, bytes: &[u8]) -> Result<()> {
        if !self.may_send(object, member.number, true) {
            let (attribute, name) = (&member.name, quoted(&object.name));
            return Err(match self.declarations.publishes(&object.class, member.number) {
                true => exception!(AttributeNotOwned, "the federate does not own {attribute} of {name}"),
                false => exception!(AttributeNotPublished, "the federate does not publish {attribute} of {name}"),
            }
            .into());
        }
        if self.plan.deciders.contains(&member.number) {
            let mut values = object.values.clone();
            values.put(member.number, bytes);
            let (now, then) = (&object.links[0].binding, self.binding_for(&object.class, &values)?);
            if (now.fom.class.key, now.join) != (then.fom.class.key, then.join) {
                let (attribute, name) = (&member.name, quoted(&object.name));
                let (now, then) = (&now.fom.class.name, &then.fom.class.name);
                return Err(exception!(
                    CouldNotEncode,
                    "that {attribute} would turn {name} from a {now} into a {then}; create a new object"
                )
                .into());
            }
        }
        Ok(())
    }

    /// The first binding for sending whose conditions these values meet.
    pub(super) fn binding_for(&self, class: &Class, values: &Values) -> Result<Arc<Binding>> {
        let mut bindings = self.plan.of_som(class).filter(|binding| binding.sends && !binding.is_part());
        let found = bindings.find(|binding| binding.som.accepts(values) == Some(true)).cloned();
        Ok(found.ok_or_else(|| exception!(NameNotFound, "the mapping has no way to send {}", class.name))?)
    }

    /// The instance whose name a hosted object or interaction holds.
    pub(super) fn host_instance(
        &self,
        binding: &Binding,
        host: Number,
        fields: &Fields,
    ) -> Result<ObjectInstanceHandle> {
        let name = host_name(&fields.class, host, &fields.values).unwrap_or_default();
        let found =
            self.hosts.instances.get(name.as_str()).filter(|it| self.instances[it].class.is_within(&binding.fom.class));
        let (member, class) = (fields.class.member_name(host), &binding.fom.class.name);
        Ok(*found.ok_or_else(|| {
            exception!(ObjectInstanceNotKnown, "{member} is {}, which names no known {class}", quoted(&name))
        })?)
    }

    /// Gives an object the links of the attributes that travel as interactions.
    pub(super) fn link_interactions(&mut self, id: ObjectId) {
        let Some(object) = self.objects.by_id.get_mut(&id).filter(|_| self.plan.has_hosts) else { return };
        let bindings = self.plan.of_som(&object.fields.class).filter(|binding| !binding.fom.class.is_object_class());
        object.links.extend(bindings.map(|binding| Link { binding: binding.clone(), instance: None }));
    }

    async fn register(
        &mut self,
        binding: &Arc<Binding>,
        name: Option<String>,
        mut values: Values,
        ranges: Ranges,
    ) -> Result<ObjectInstanceHandle> {
        if let Some(name) = name.as_ref().filter(|name| !self.agreements.reserved.contains(*name))
            && !self.reserve_name(name).await?
        {
            return Err(exception!(ObjectInstanceNameInUse, "the name {} is taken", quoted(name)).into());
        }
        let region = self.shape(None, ranges).await?;
        let mut registration = self.federate.register(ObjectClassHandle::new(binding.fom.class.key.1));
        if let Some(region) = &region {
            registration =
                registration.in_regions(self.declarations.told(Role::Publish, &binding.fom.class), [region.handle]);
        }
        let handle = name.iter().fold(registration, |registration, name| registration.named(name)).await?;
        self.regions.instances.extend(region.map(|region| (handle, region)));
        values.fill_from(&binding.fom.defaults);
        let name = name.unwrap_or_else(|| handle.default_name()).into();
        self.add_instance(
            handle,
            Instance { class: binding.fom.class.clone(), name, values, users: Default::default() },
        );
        Ok(handle)
    }

    async fn create_object(
        &mut self,
        mut fields: Fields,
        name: Option<String>,
        area: Option<Area>,
    ) -> Result<ObjectId> {
        let (plan, class) = (self.plan.clone(), fields.class.clone());
        let Some(published) = self.declarations.own[Role::Publish as usize].get(&class.key).cloned() else {
            return Err(exception!(ObjectClassNotPublished, "the federate does not publish {}", class.name).into());
        };
        let is_carried = |member: &Number| plan.of_som(&class).any(|binding| binding.som.is_read(*member));
        if let Some(member) = fields.values.numbers().into_iter().filter(is_carried).find(|it| !published.contains(it))
        {
            let attribute = class.member_name(member);
            return Err(exception!(
                AttributeNotPublished,
                "the federate does not publish {attribute} at {}",
                class.name
            )
            .into());
        }
        let binding = self.binding_for(&class, &fields.values)?;
        let ranges = area.map(|area| self.ranges(&area, &binding.fom.class)).transpose()?;
        fields.values.fill_from(&binding.som.defaults);
        let (handle, name) = if let Join::SomHost(host) = binding.join {
            let handle = self.host_instance(&binding, host, &fields)?;
            let name = hosted_name(&self.instances[&handle].name, &class);
            if self.objects.named(&name).is_some() {
                return Err(exception!(ObjectInstanceNameInUse, "{} exists already", quoted(&name)).into());
            }
            (handle, name)
        } else {
            let name = name.or_else(|| self.outgoing.naming.as_mut().map(|naming| naming(&class.name)));
            let handle = self.register(&binding, name, Values::default(), ranges.unwrap_or_default()).await?;
            (handle, self.instances[&handle].name.clone())
        };
        let mut links = vec![Link { binding, instance: Some(handle) }];
        for part in plan
            .of_som(&class)
            .filter(|it| it.fom.class.is_object_class() && it.needs(Role::Publish, &published).is_some())
        {
            let (Join::FomHost(host), mut values) = (part.join, Values::default()) else { continue };
            put_host_name(&part.fom.class, host, &name, &mut values)?;
            links.push(Link {
                binding: part.clone(),
                instance: Some(self.register(part, None, values, Ranges::new()).await?),
            });
        }
        let id = self.objects.add(name, true, fields, links[0].clone());
        self.start(id, links);
        self.send_changes().await.map(|()| id)
    }

    /// Links a new object to its instances, and converts its first values. They leave together with the constants.
    fn start(&mut self, id: ObjectId, links: Vec<Link>) {
        for Link { binding, instance } in &links {
            instance
                .and_then(|it| self.instances.get_mut(&it))
                .into_iter()
                .for_each(|it| it.users.push((id, binding.clone())));
        }
        self.objects.by_id.get_mut(&id).into_iter().for_each(|object| object.links = links.iter().cloned().collect());
        self.link_interactions(id);
        let first: Numbers =
            self[id].values.numbers().into_iter().filter(|member| self.may_send(&self[id], *member, true)).collect();
        self.objects.by_id.get_mut(&id).into_iter().for_each(|object| object.unsent.clone_from(&first));
        self.convert_changes(id, true);
    }

    /// Turns an object's unsent attributes into messages.
    #[inline]
    fn convert_changes(&mut self, id: ObjectId, is_new: bool) {
        let Some(Object { name, fields, links, unsent, .. }) = self.objects.by_id.get_mut(&id) else { return };
        let digest = End::digest(unsent);
        for Link { binding, instance: handle } in links.iter().filter(|it| is_new || it.binding.som.may_read(digest)) {
            let source = (&fields.values, &unsent[..]);
            if let Some((handle, instance)) = handle.and_then(|handle| Some((handle, self.instances.get_mut(&handle)?)))
            {
                let mut written = Numbers::new();
                binding.convert(
                    Direction::Forward,
                    source,
                    &mut instance.values,
                    &mut self.workbench,
                    |member, is_changed| {
                        // Taking an attribute by updating it may be the very point of sending the same value.
                        let is_claim = || binding.fom.class.member(member).is_some_and(|it| it.is_taken_on_update);
                        if (is_changed || is_claim()) && !written.contains(&member) {
                            written.push(member);
                        }
                    },
                );
                if is_new && !matches!(binding.join, Join::SomHost(_)) {
                    written = instance.values.numbers();
                }
                self.outgoing.messages.extend((!written.is_empty()).then_some(Message::Update(handle, written)));
            } else if let Join::FomHost(host) = binding.join
                && unsent.iter().any(|member| binding.som.is_read(*member))
            {
                // An interaction has no memory, so it carries the unchanged attributes too.
                let (mut values, all, mut has_any) = (binding.fom.defaults.clone(), fields.values.numbers(), false);
                binding.convert(
                    Direction::Forward,
                    (&fields.values, &all),
                    &mut values,
                    &mut self.workbench,
                    |_, _| has_any = true,
                );
                match put_host_name(&binding.fom.class, host, name, &mut values) {
                    Ok(()) => self
                        .outgoing
                        .messages
                        .extend(has_any.then_some(Message::Interaction(binding.fom.class.key.1, values))),
                    Err(error) => self.workbench.failures.push((unsent.clone(), error.details().to_owned())),
                }
            }
        }
        unsent.clear();
        if !self.workbench.failures.is_empty() {
            let class = fields.class.clone();
            self.report_failures(|world| world[id].name().to_owned(), &class);
        }
    }

    #[inline]
    pub(crate) async fn send_changes_as(
        &mut self,
        time: Option<LogicalTime>,
        mut sent: impl FnMut(MessageRetractionHandle),
    ) -> Result<()> {
        loop {
            let outcome = match self.outgoing.messages.front() {
                Some(Message::Update(handle, members)) => match self.instances.get(handle) {
                    Some(Instance { values, .. }) => {
                        let values =
                            members.iter().filter_map(|it| Some((AttributeHandle::new(*it), values.get(*it)?)));
                        let update = self.federate.update(*handle, values);
                        match time {
                            Some(time) => update.at(time).await,
                            None => update.await,
                        }
                    }
                    None => Ok(None),
                },
                Some(Message::Interaction(class, values)) => {
                    super::interactions::send(&self.federate, *class, values, time, None).await
                }
                None => {
                    let Some(id) = self.outgoing.changed.pop_front() else { return Ok(()) };
                    self.convert_changes(id, false);
                    continue;
                }
            };
            // These refusals are not about the message itself, which stays for the next try.
            use rti_proto::ExceptionKind::{InvalidLogicalTime, RestoreInProgress, SaveInProgress};
            if !outcome.as_ref().is_err_and(|it| {
                it.is_deferred() || matches!(it.kind(), InvalidLogicalTime | SaveInProgress | RestoreInProgress)
            }) {
                self.outgoing.messages.pop_front();
            }
            outcome?.into_iter().for_each(&mut sent);
        }
    }

    /// Answers a request for values with those that were last sent or reflected.
    pub(super) async fn provide(
        &mut self,
        handle: ObjectInstanceHandle,
        attributes: &[AttributeHandle],
        tag: &[u8],
    ) -> Result<()> {
        let Some(instance) = self.instances.get(&handle) else { return Ok(()) };
        let owned: Vec<_> = {
            // Updating an attribute that has just gone to another federate could take it back.
            let mirror = &self.federate.connection.lock().mirror;
            attributes
                .iter()
                .filter(|it| mirror.owns(handle, it.get()))
                .filter_map(|it| Some((*it, instance.values.get(it.get())?)))
                .collect()
        };
        let tag = match self.earliest_timestamp() {
            Some(_) if tag.starts_with(ASKER_TAG) => tag,
            Some(_) => ASKER_TAG,
            None => &[],
        };
        if owned.is_empty() { Ok(()) } else { self.federate.update(handle, owned).tag(tag).await.map(drop) }
    }
}
