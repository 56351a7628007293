//! What a world tells its federate.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use rti_fom::printable;
use rti_proto::{LogicalTime, MessageRetractionHandle};

use super::{Fields, Object, ObjectId};
use crate::schema::{Class, Numbers};
use crate::{Callback, Timestamp};

/// Something that has happened. The proxies show it already.
///
/// An event that waited in the queue may be about an object that has since changed again, or gone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// There is a new remote object. It has its defaults, and its values follow as changes.
    Discovered(ObjectId),
    /// Values of an object have arrived.
    Changed(Change),
    /// An object has gone. This is its last state.
    Removed(Box<Object>),
    /// An interaction has arrived.
    Interaction(Box<Interaction>),
    /// A value could not be converted, and was neither sent nor stored. Everything else went on.
    Fault(Box<Fault>),
    /// Another federate asks for attributes. Answer with [`release`](super::World::release) or
    /// [`deny`](super::World::deny).
    ReleaseRequested(Transfer),
    /// Attributes are on offer, and [`acquire`](super::World::acquire) would get them.
    Offered(Transfer),
    /// Attributes that an abandoned wait asked for have come.
    Acquired(Transfer),
    /// A message that has already been taken is retracted.
    Retracted(MessageRetractionHandle),
    /// A joiner has added modules, and [`fom`](super::World::fom) has them.
    FomChanged,
    /// The federation has been saved under this label.
    Saved(String),
    /// The federation is back at the save with this label: its proxies, its time, its kept state, and the
    /// events that were waiting then.
    Restored(String),
    /// Any other callback.
    Other(Box<Callback>),
}

/// New values of an object's attributes.
#[derive(Clone)]
pub struct Change {
    pub(super) object: ObjectId,
    pub(super) class: Arc<Class>,
    pub(super) members: Numbers,
    pub(super) timestamp: Option<Timestamp>,
}

impl Change {
    /// The object.
    pub fn object(&self) -> ObjectId {
        self.object
    }

    /// The object's class.
    pub fn class(&self) -> &str {
        &self.class.name
    }

    /// The attributes.
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.members.iter().map(|member| self.class.member_name(*member))
    }

    /// Whether this attribute is one of them.
    pub fn has(&self, attribute: &str) -> bool {
        self.attributes().any(|name| name == attribute)
    }

    /// The time that the sender gave, if it gave one.
    pub fn time(&self) -> Option<LogicalTime> {
        self.timestamp.map(|timestamp| timestamp.time)
    }

    /// That time, with the message's order and retraction handle.
    pub fn timestamp(&self) -> Option<Timestamp> {
        self.timestamp
    }
}

impl fmt::Debug for Change {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?} of {} at {:?}", self.attributes().collect::<Vec<_>>(), self.object, self.time())
    }
}

/// An interaction that has arrived. It has the methods of [`Fields`].
#[derive(Clone, Debug)]
pub struct Interaction {
    pub(super) fields: Fields,
    pub(super) timestamp: Option<Timestamp>,
}

impl Interaction {
    /// The time that the sender gave, if it gave one.
    pub fn time(&self) -> Option<LogicalTime> {
        self.timestamp.map(|timestamp| timestamp.time)
    }

    /// That time, with the message's order and retraction handle.
    pub fn timestamp(&self) -> Option<Timestamp> {
        self.timestamp
    }
}

impl Deref for Interaction {
    type Target = Fields;

    fn deref(&self) -> &Fields {
        &self.fields
    }
}

/// Attributes whose ownership is in question.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    /// The object.
    pub object: ObjectId,
    /// The attributes' names.
    pub attributes: Vec<String>,
}

/// A value that a mapping could not convert.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The object's name, or the interaction's class.
    pub subject: String,
    /// The attributes or parameters, as the SOM names them.
    pub members: Vec<String>,
    /// Why, with the line of the rule.
    pub cause: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = format!("cannot convert {} of {}: {}", self.members.join(", "), self.subject, self.cause);
        formatter.write_str(&printable(&text))
    }
}
