//! What a world saves, and the file that holds it.
//!
//! A file is [`MAGIC`], a version and a CRC-32 of 32 bits each, big-endian, and a [`Snapshot`] as MessagePack with its
//! fields' names. Classes and members are known by their numbers, so the same models and mapping are needed to read it.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rti_proto::catalog::quoted;
use rti_proto::{LogicalTime, MessageRetractionHandle, ObjectInstanceHandle};
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::clock::Clock;
use super::declarations::Declarations;
use super::local::Message;
use super::object::Link;
use super::regions::Regions;
use super::{Change, Event, Fields, Instance, Interaction, Object, ObjectId, Transfer, World};
use crate::mapping::plan::Plan;
use crate::schema::{ClassKey, Number, Numbers, Schema, Values};
use crate::{OrderType, Timestamp};

const MAGIC: &[u8] = b"Partita proxies\n";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Snapshot {
    /// A digest of the SOM's numbers and of the mapping's bindings, or 0 without a SOM.
    terms: u32,
    clock: Clock,
    declarations: Declarations,
    regions: Regions,
    reserved_names: BTreeSet<String>,
    announced_points: BTreeSet<String>,
    displaced_ids: BTreeMap<String, ObjectId>,
    instances: Vec<SavedInstance>,
    objects: Vec<SavedObject>,
    /// Updates that were converted and not yet sent.
    updates: Vec<(ObjectInstanceHandle, Numbers)>,
    interactions: Vec<(Number, SavedValues)>,
    /// The events that had not been taken.
    events: Vec<SavedEvent>,
    pub(super) kept: BTreeMap<String, ByteBuf>,
}

type SavedValues = Vec<(Number, ByteBuf)>;

#[derive(Serialize, Deserialize)]
struct SavedInstance {
    handle: ObjectInstanceHandle,
    class: ClassKey,
    name: Arc<str>,
    values: SavedValues,
}

#[derive(Serialize, Deserialize)]
struct SavedObject {
    id: ObjectId,
    name: Arc<str>,
    class: ClassKey,
    is_local: bool,
    values: SavedValues,
    unsent: Numbers,
    /// Each binding as its FOM class and its place among that class's, with its instance.
    links: Vec<(ClassKey, usize, Option<ObjectInstanceHandle>)>,
}

/// A time, whether it was sent and received in timestamp order, and a retraction handle.
type SavedTimestamp = Option<(LogicalTime, [bool; 2], Option<MessageRetractionHandle>)>;

#[derive(Serialize, Deserialize)]
enum SavedEvent {
    Discovered(ObjectId),
    Changed(ObjectId, ClassKey, Numbers, SavedTimestamp),
    Removed(SavedObject),
    Interaction(ClassKey, SavedValues, SavedTimestamp),
    ReleaseRequested(ObjectId, Vec<String>),
    Offered(ObjectId, Vec<String>),
    Acquired(ObjectId, Vec<String>),
    Retracted(MessageRetractionHandle),
}

fn saved_timestamp(timestamp: Option<Timestamp>) -> SavedTimestamp {
    timestamp
        .map(|it| (it.time, [it.sent_order, it.received_order].map(|it| it == OrderType::Timestamp), it.retraction))
}

fn restored_timestamp(saved: SavedTimestamp) -> Option<Timestamp> {
    let (time, orders, retraction) = saved?;
    let [sent_order, received_order] = orders.map(|it| if it { OrderType::Timestamp } else { OrderType::Receive });
    Some(Timestamp { time, sent_order, received_order, retraction })
}

fn saved(values: &Values) -> SavedValues {
    values.iter().map(|(member, bytes)| (member, ByteBuf::from(bytes))).collect()
}

fn restored(saved: &SavedValues) -> Values {
    let mut values = Values::default();
    saved.iter().for_each(|(member, bytes)| _ = values.put(*member, bytes));
    values
}

/// A label and a name are only text, so the file's name has their plain letters, and a digest of the rest.
pub(super) fn path(directory: &Path, (label, federate): &(String, String), is_pending: bool) -> PathBuf {
    let plain = |text: &str| {
        text.chars().take(40).map(|it| if it.is_ascii_alphanumeric() { it } else { '_' }).collect::<String>()
    };
    let [of_label, of_name] = [label, federate].map(|text| crc32fast::hash(text.as_bytes()));
    let extension = if is_pending { "pending" } else { "proxies" };
    directory.join(format!("{}-{}-{of_label:08x}{of_name:08x}.{extension}", plain(label), plain(federate)))
}

pub(super) fn write(path: &Path, bytes: &[u8]) -> Result<(), String> {
    let write = || {
        path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        let mut file = std::fs::File::create(path)?;
        file.write_all(bytes).and_then(|()| file.sync_all())
    };
    write().map_err(|fault| format!("{}: {fault}", path.display()))
}

impl Snapshot {
    pub(super) fn decode(file: &[u8]) -> Result<Self, String> {
        let rest = file.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk);
        let (&[a, b, c, d, e, f, g, h], body) = rest.ok_or("the file is not a world's save")?;
        match (u32::from_be_bytes([a, b, c, d]), u32::from_be_bytes([e, f, g, h])) {
            (VERSION, checksum) if checksum == crc32fast::hash(body) => {
                rmp_serde::from_slice(body).map_err(|it| it.to_string())
            }
            (VERSION, _) => Err("the file is damaged".to_owned()),
            (other, _) => Err(format!("the file has version {other}, and this release reads version {VERSION}")),
        }
    }
}

fn digest(som: &Schema, plan: &Plan) -> u32 {
    let mut digest = crc32fast::Hasher::new();
    for class in som.classes().filter(|class| !class.is_standard) {
        digest.update(format!("{} {}\n", class.key.1, class.name).as_bytes());
        class
            .members
            .iter()
            .for_each(|member| digest.update(format!("{} {}\n", member.number, member.name).as_bytes()));
    }
    plan.bindings
        .iter()
        .for_each(|it| digest.update(format!("{} {}\n", it.som.class.name, it.fom.class.name).as_bytes()));
    digest.finalize()
}

impl World {
    fn terms(&self) -> u32 {
        self.mapping.as_ref().map_or(0, |_| digest(&self.local, &self.plan))
    }

    fn saved_object(&self, object: &Object) -> SavedObject {
        let link = |Link { binding, instance }: &Link| {
            let place = self.plan.of_fom(binding.fom.class.key).iter().position(|other| Arc::ptr_eq(other, binding));
            (binding.fom.class.key, place.unwrap_or_default(), *instance)
        };
        SavedObject {
            id: object.id,
            name: object.name.clone(),
            class: object.class.key,
            is_local: object.is_local,
            values: saved(&object.values),
            unsent: object.unsent.clone(),
            links: object.links.iter().map(link).collect(),
        }
    }

    fn restored_object(&self, saved: SavedObject) -> Option<Object> {
        let SavedObject { id, name, class, is_local, values, unsent, links } = saved;
        let link = |(class, place, instance)| {
            Some(Link { binding: Arc::clone(self.plan.of_fom(class).get::<usize>(place)?), instance })
        };
        let fields = Fields { class: self.local.class(class)?.clone(), values: restored(&values) };
        Some(Object {
            id,
            name,
            is_local,
            fields,
            links: links.into_iter().map(link).collect::<Option<_>>()?,
            unsent,
            settable: (0, 0),
        })
    }

    /// Faults, advisories and the like say nothing about the federation's state, and are left out.
    fn saved_event(&self, event: &Event) -> Option<SavedEvent> {
        Some(match event {
            Event::Discovered(id) => SavedEvent::Discovered(*id),
            Event::Changed(it) => {
                SavedEvent::Changed(it.object, it.class.key, it.members.clone(), saved_timestamp(it.timestamp))
            }
            Event::Removed(object) => SavedEvent::Removed(self.saved_object(object)),
            Event::Interaction(it) => {
                SavedEvent::Interaction(it.class.key, saved(&it.values), saved_timestamp(it.timestamp))
            }
            Event::ReleaseRequested(it) => SavedEvent::ReleaseRequested(it.object, it.attributes.clone()),
            Event::Offered(it) => SavedEvent::Offered(it.object, it.attributes.clone()),
            Event::Acquired(it) => SavedEvent::Acquired(it.object, it.attributes.clone()),
            Event::Retracted(message) => SavedEvent::Retracted(*message),
            _ => return None,
        })
    }

    fn restored_event(&self, saved: SavedEvent) -> Option<Event> {
        Some(match saved {
            SavedEvent::Discovered(id) => Event::Discovered(id),
            SavedEvent::Changed(object, class, members, timestamp) => {
                let (class, timestamp) = (self.local.class(class)?.clone(), restored_timestamp(timestamp));
                Event::Changed(Change { object, class, members, timestamp })
            }
            SavedEvent::Removed(object) => Event::Removed(Box::new(self.restored_object(object)?)),
            SavedEvent::Interaction(class, values, timestamp) => {
                let fields = Fields { class: self.local.class(class)?.clone(), values: restored(&values) };
                Event::Interaction(Box::new(Interaction { fields, timestamp: restored_timestamp(timestamp) }))
            }
            SavedEvent::ReleaseRequested(object, attributes) => {
                Event::ReleaseRequested(Transfer { object, attributes })
            }
            SavedEvent::Offered(object, attributes) => Event::Offered(Transfer { object, attributes }),
            SavedEvent::Acquired(object, attributes) => Event::Acquired(Transfer { object, attributes }),
            SavedEvent::Retracted(message) => Event::Retracted(message),
        })
    }

    pub(super) fn snapshot(&self) -> Result<Vec<u8>, String> {
        let instance = |(handle, it): (&ObjectInstanceHandle, &Instance)| SavedInstance {
            handle: *handle,
            class: it.class.key,
            name: it.name.clone(),
            values: saved(&it.values),
        };
        let (mut updates, mut interactions, mut kept) = (Vec::new(), Vec::new(), BTreeMap::new());
        for message in &self.outgoing.messages {
            match message {
                Message::Update(handle, members) => updates.push((*handle, members.clone())),
                Message::Interaction(class, values) => interactions.push((*class, saved(values))),
            }
        }
        for (name, state) in &self.saving.kept {
            kept.insert(
                name.clone(),
                state.save().map_err(|fault| format!("the state {}: {fault}", quoted(name)))?.into(),
            );
        }
        let snapshot = Snapshot {
            terms: self.terms(),
            clock: self.clock.clone(),
            declarations: self.declarations.clone(),
            regions: self.regions.clone(),
            reserved_names: self.agreements.reserved.clone(),
            announced_points: self.agreements.announced.clone(),
            displaced_ids: self.objects.displaced.clone().into_iter().collect(),
            instances: self.instances.iter().map(instance).collect(),
            objects: self.objects.iter().map(|object| self.saved_object(object)).collect(),
            events: self.events.iter().filter_map(|event| self.saved_event(event)).collect(),
            updates,
            interactions,
            kept,
        };
        let body = rmp_serde::to_vec_named(&snapshot).map_err(|fault| fault.to_string())?;
        Ok([MAGIC, &VERSION.to_be_bytes(), &crc32fast::hash(&body).to_be_bytes(), &body].concat())
    }

    pub(super) fn check_snapshot(&self, snapshot: &Snapshot) -> Result<(), String> {
        let is_same = snapshot.terms == self.terms();
        is_same
            .then_some(())
            .ok_or_else(|| "it was saved with other classes or attributes in the SOM or the mapping".to_owned())
    }

    /// Replaces everything that the world knows, the waiting events too.
    pub(super) fn adopt(&mut self, snapshot: Snapshot) -> Result<(), String> {
        let missing = || "the model lacks a class that was saved".to_owned();
        (self.instances, self.objects, self.hosts) = Default::default();
        (self.clock, self.declarations, self.regions) = (snapshot.clock, snapshot.declarations, snapshot.regions);
        (self.agreements.reserved, self.agreements.announced) = (snapshot.reserved_names, snapshot.announced_points);
        self.objects.displaced = HashMap::from_iter(snapshot.displaced_ids);
        self.chores.clear();
        self.transfers.call_off();
        self.outgoing.changed.clear();
        let interactions =
            snapshot.interactions.iter().map(|(class, values)| Message::Interaction(*class, restored(values)));
        self.outgoing.messages = snapshot
            .updates
            .into_iter()
            .map(|(it, members)| Message::Update(it, members))
            .chain(interactions)
            .collect();
        for SavedInstance { handle, class, name, values } in snapshot.instances {
            let class = self.fom.class(class).ok_or_else(missing)?.clone();
            self.add_instance(handle, Instance { class, name, values: restored(&values), users: Default::default() });
        }
        for saved in snapshot.objects {
            let object = self.restored_object(saved).ok_or_else(missing)?;
            for Link { binding, instance } in &object.links {
                let instance = instance.and_then(|it| self.instances.get_mut(&it));
                instance.into_iter().for_each(|it| it.users.push((object.id, binding.clone())));
            }
            self.outgoing.changed.extend((!object.unsent.is_empty()).then_some(object.id));
            self.objects.by_id.insert(object.id, object);
        }
        self.events =
            snapshot.events.into_iter().map(|it| self.restored_event(it)).collect::<Option<_>>().ok_or_else(missing)?;
        // Parts whose objects had not come must be waited for again.
        let unused: Vec<_> =
            self.instances.iter().filter(|(_, it)| it.users.is_empty()).map(|(handle, _)| *handle).collect();
        unused.into_iter().for_each(|handle| self.bind(handle));
        Ok(())
    }
}
