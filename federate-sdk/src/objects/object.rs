//! One proxy, its id, and the table of them all.

use std::collections::HashMap;
use std::fmt;
use std::ops::{Deref, Index};
use std::sync::Arc;

use rti_proto::{ObjectInstanceHandle, exception};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::Fields;
use crate::mapping::plan::Binding;
use crate::schema::{Number, Numbers};

/// An object's id: the CRC-32 of its name in UTF-8. It is the same in every federate and every run, and each time
/// that the object is discovered.
///
/// If another object of the world already has that number, the later one gets the next free number, and keeps it for
/// as long as the world lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ObjectId(u32);

impl ObjectId {
    /// The id with this number.
    pub const fn new(number: u32) -> Self {
        Self(number)
    }

    /// Its number.
    pub const fn get(self) -> u32 {
        self.0
    }

    fn of_name(name: &str) -> Self {
        Self(crc32fast::hash(name.as_bytes()))
    }
}

impl fmt::Display for ObjectId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:08x}", self.0)
    }
}

#[cold]
pub(super) fn unknown(id: ObjectId) -> crate::Error {
    exception!(ObjectInstanceNotKnown, "no object has the id {id}").into()
}

/// What carries some of an object's attributes: an instance, or interactions.
#[derive(Clone)]
pub(super) struct Link {
    pub(super) binding: Arc<Binding>,
    pub(super) instance: Option<ObjectInstanceHandle>,
}

/// The proxy of an object, with its latest values. It has the methods of [`Fields`].
#[derive(Clone)]
pub struct Object {
    pub(super) id: ObjectId,
    pub(super) name: Arc<str>,
    pub(super) is_local: bool,
    pub(super) fields: Fields,
    /// The first is the object itself, and any others are its parts.
    pub(super) links: SmallVec<[Link; 1]>,
    /// The attributes that have been set and not sent.
    pub(super) unsent: Numbers,
    /// A version of the rights, and a bit for each of the first attributes that could be set under it.
    pub(super) settable: (u64, u64),
}

impl Object {
    /// Sets a value. Gives whether it is the first that is unsent.
    #[inline]
    pub(super) fn store(&mut self, member: Number, bytes: &[u8]) -> bool {
        let is_news = self.fields.values.put(member, bytes) && !self.unsent.contains(&member);
        if is_news {
            self.unsent.push(member);
        }
        is_news && self.unsent.len() == 1
    }

    /// Its id.
    pub fn id(&self) -> ObjectId {
        self.id
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether this federate created it. Who owns its attributes is [another matter](super::World::owns).
    pub fn is_local(&self) -> bool {
        self.is_local
    }

    /// The handle of the instance that it is, or that hosts it.
    pub fn handle(&self) -> ObjectInstanceHandle {
        self.links[0].instance.unwrap_or_default()
    }
}

impl Deref for Object {
    type Target = Fields;

    #[inline]
    fn deref(&self) -> &Fields {
        &self.fields
    }
}

impl fmt::Debug for Object {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}: {:?}", self.name, self.fields)
    }
}

/// A world's proxies.
#[derive(Debug, Default)]
pub struct Objects {
    pub(super) by_id: FxHashMap<ObjectId, Object>,
    /// The names whose own number was taken.
    pub(super) displaced: HashMap<String, ObjectId>,
}

impl Objects {
    /// The proxy with this id, unless it has been removed.
    #[inline]
    pub fn get(&self, id: ObjectId) -> Option<&Object> {
        self.by_id.get(&id)
    }

    /// The proxy with this name.
    pub fn named(&self, name: &str) -> Option<&Object> {
        self.get(self.usual_id(name)).filter(|object| *object.name == *name)
    }

    /// All of them, in no particular order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Object> {
        self.by_id.values()
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.by_id.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.by_id.is_empty()
    }

    fn usual_id(&self, name: &str) -> ObjectId {
        self.displaced.get(name).copied().unwrap_or_else(|| ObjectId::of_name(name))
    }

    pub(super) fn add(&mut self, name: Arc<str>, is_local: bool, fields: Fields, link: Link) -> ObjectId {
        let mut id = self.usual_id(&name);
        if self.by_id.contains_key(&id) {
            while self.by_id.contains_key(&id) {
                id.0 = id.0.wrapping_add(1);
            }
            self.displaced.insert(name.to_string(), id);
        }
        let links = [link].into();
        self.by_id.insert(id, Object { id, name, is_local, fields, links, unsent: Numbers::new(), settable: (0, 0) });
        id
    }
}

/// The proxy with this id. It panics if there is none; [`Objects::get`] does not.
impl Index<ObjectId> for Objects {
    type Output = Object;

    #[inline]
    fn index(&self, id: ObjectId) -> &Object {
        self.get(id).unwrap_or_else(|| panic!("no object has the id {id}"))
    }
}
