//! The callbacks that carry data about instances and interactions.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use prost::Message;
use rti_proto::catalog::Catalog;
use rti_proto::data::{DataCallback, Stamp};
use rti_proto::fedpro::{ConveyedRegionSet, OrderType};
use rti_proto::wire::open_envelope;
use rti_proto::{
    AttributeHandle, DimensionHandle, FederateHandle, InteractionClassHandle, LogicalTime, MessageRetractionHandle,
    ObjectClassHandle, ObjectInstanceHandle, ParameterHandle, TimeImplementation, TransportationTypeHandle,
};
use smallvec::SmallVec;

use crate::Designator;
use crate::designator::Designation;

/// What the federate knows of an instance.
#[derive(Clone, Debug)]
pub(crate) struct Known {
    pub(crate) class: ObjectClassHandle,
    /// `None` for a name that the RTI made from the handle.
    name: Option<Arc<Box<str>>>,
}

impl Known {
    pub(crate) fn new(class: ObjectClassHandle, name: Option<&str>) -> Self {
        Self {
            class,
            name: name
                .filter(|name| ObjectInstanceHandle::from_default_name(name).is_none())
                .map(|name| Arc::new(name.into())),
        }
    }

    pub(crate) fn name(&self, handle: ObjectInstanceHandle) -> Cow<'_, str> {
        self.name.as_ref().map_or_else(|| handle.default_name().into(), |name| Cow::Borrowed(&name[..]))
    }
}

/// An object instance, as the federate knows it.
#[derive(Clone)]
pub struct ObjectInstance {
    pub(super) handle: ObjectInstanceHandle,
    pub(super) known: Known,
    pub(super) catalog: Arc<Catalog>,
}

impl ObjectInstance {
    /// Its handle.
    pub fn handle(&self) -> ObjectInstanceHandle {
        self.handle
    }

    /// Its name.
    pub fn name(&self) -> Cow<'_, str> {
        self.known.name(self.handle)
    }

    /// The class that the federate knows it as.
    pub fn class(&self) -> ObjectClassHandle {
        self.known.class
    }

    /// That class's dotted path, without `HLAobjectRoot`.
    pub fn class_name(&self) -> &str {
        without_root(self.catalog.object_class_name(self.known.class))
    }
}

fn without_root(path: &str) -> &str {
    path.split_once('.').map_or(path, |(_, below)| below)
}

impl fmt::Debug for ObjectInstance {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {:?} (handle {})", self.class_name(), self.name(), self.handle)
    }
}

/// The time of a message, and how it was ordered.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Timestamp {
    /// The time that the sender gave.
    pub time: LogicalTime,
    /// The order in which it was sent.
    pub sent_order: OrderType,
    /// The order in which this federate got it.
    pub received_order: OrderType,
    /// Present if it was sent in timestamp order.
    pub retraction: Option<MessageRetractionHandle>,
}

/// A region that a message was sent in: a range for each dimension.
pub type ConveyedRegion = Vec<(DimensionHandle, Range<u32>)>;

/// What reflections and interactions share. The values stay where they arrived, and are known by their positions.
///
/// A callback is moved several times on its way to the federate, so it is kept small: what few federates ask for is
/// read from the message again when one does.
#[derive(Clone)]
pub(super) struct Payload {
    pub(super) body: Bytes,
    pub(super) values: Positions,
    /// The bits of the timestamp, or a negative number if there is none.
    pub(super) time: i64,
    pub(super) time_implementation: TimeImplementation,
}

/// Each value's member, and where in the body it lies.
pub(super) type Positions = SmallVec<[(u32, Range<u32>); 2]>;

impl Payload {
    #[inline]
    fn values(&self) -> impl ExactSizeIterator<Item = (u32, &[u8])> {
        self.values.iter().map(|(member, at)| (*member, &self.body[at.start as usize..at.end as usize]))
    }

    #[inline]
    fn time(&self) -> Option<LogicalTime> {
        (self.time >= 0).then(|| LogicalTime::from_bits(self.time_implementation, self.time))
    }

    fn message(&self) -> DataCallback<'_, ()> {
        let opened = open_envelope(&self.body).ok();
        let message = opened.and_then(|(variant, message)| DataCallback::visit(variant, message, |_, _| {})?.ok());
        message.expect("the body was read when it arrived")
    }

    fn timestamp(&self) -> Option<Timestamp> {
        let (time, Stamp { sent_order, received_order, retraction, .. }) = (self.time()?, self.message().stamp?);
        Some(Timestamp { time, sent_order, received_order, retraction })
    }

    fn sent_regions(&self) -> Option<Vec<ConveyedRegion>> {
        let regions = ConveyedRegionSet::decode(self.message().regions?).ok()?.conveyed_regions.into_iter();
        let range = |entry: rti_proto::fedpro::DimensionAndRange| {
            let bounds = entry.range_bounds.unwrap_or_default();
            (entry.dimension_handle.unwrap_or_default(), bounds.lower..bounds.upper)
        };
        Some(regions.map(|region| region.dimension_and_range.into_iter().map(range).collect()).collect())
    }
}

macro_rules! payload_accessors {
    ($member:ident, $member_name:ident, $($catalog:ident).+) => {
        /// The value of one member, if the message has it.
        #[inline]
        pub fn value(&self, member: impl Designator<$member>) -> Option<&[u8]> {
            let is_it = |(handle, _): &($member, &[u8])| match member.designation() {
                Designation::Handle(wanted) => *handle == wanted,
                Designation::Name(wanted) => self.$($catalog).+.$member_name(*handle) == wanted,
            };
            self.values().find(is_it).map(|(_, value)| value)
        }

        /// Every value, with its member's handle.
        #[inline]
        pub fn values(&self) -> impl ExactSizeIterator<Item = ($member, &[u8])> {
            self.payload.values().map(|(member, value)| ($member::new(member), value))
        }

        /// Every value, with its member's name.
        pub fn named_values(&self) -> impl ExactSizeIterator<Item = (&str, &[u8])> {
            self.values().map(|(member, value)| (self.$($catalog).+.$member_name(member), value))
        }

        /// The sender's tag.
        pub fn tag(&self) -> &[u8] {
            self.payload.message().content.tag
        }

        /// The time that the sender gave, if it gave one.
        #[inline]
        pub fn time(&self) -> Option<LogicalTime> {
            self.payload.time()
        }

        /// That time, with the message's order and retraction handle.
        pub fn timestamp(&self) -> Option<Timestamp> {
            self.payload.timestamp()
        }

        /// The sender.
        pub fn producer(&self) -> FederateHandle {
            self.payload.message().producer
        }

        /// How the message travelled.
        pub fn transportation(&self) -> TransportationTypeHandle {
            self.payload.message().transportation
        }

        /// The regions that it was sent in, if the federate's convey switch is on. None means the default region.
        pub fn sent_regions(&self) -> Option<Vec<ConveyedRegion>> {
            self.payload.sent_regions()
        }
    };
}

/// New values of an instance's attributes. It shares the buffer that it arrived in, so copy out what you keep for long.
#[derive(Clone)]
pub struct Reflection {
    pub(super) object: ObjectInstance,
    pub(super) payload: Payload,
}

impl Reflection {
    /// The instance.
    pub fn object(&self) -> &ObjectInstance {
        &self.object
    }

    /// The instance's name.
    pub fn name(&self) -> Cow<'_, str> {
        self.object.name()
    }

    payload_accessors!(AttributeHandle, attribute_name, object.catalog);
}

impl fmt::Debug for Reflection {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Reflection");
        fields.field("object", &self.object).field("time", &self.time());
        self.named_values().fold(&mut fields, |fields, (name, value)| fields.field(name, &value)).finish()
    }
}

/// An interaction. It shares the buffer that it arrived in, so copy out what you keep for long.
#[derive(Clone)]
pub struct Interaction {
    pub(super) class: InteractionClassHandle,
    pub(super) target: Option<ObjectInstanceHandle>,
    pub(super) catalog: Arc<Catalog>,
    pub(super) payload: Payload,
}

impl Interaction {
    /// The class that it arrived as: the closest one that the federate subscribes to.
    pub fn class(&self) -> InteractionClassHandle {
        self.class
    }

    /// That class's dotted path, without `HLAinteractionRoot`.
    pub fn class_name(&self) -> &str {
        without_root(self.catalog.interaction_class_name(self.class))
    }

    /// The instance that it was directed at, if it is a directed interaction.
    pub fn target(&self) -> Option<ObjectInstanceHandle> {
        self.target
    }

    payload_accessors!(ParameterHandle, parameter_name, catalog);
}

impl fmt::Debug for Interaction {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Interaction");
        fields.field("class", &self.class_name()).field("target", &self.target).field("time", &self.time());
        self.named_values().fold(&mut fields, |fields, (name, value)| fields.field(name, &value)).finish()
    }
}

/// The end of an instance.
#[derive(Clone, Debug)]
pub struct Removal {
    pub(super) object: ObjectInstance,
    pub(super) tag: Vec<u8>,
    pub(super) producer: FederateHandle,
    pub(super) timestamp: Option<Timestamp>,
}

impl Removal {
    /// The instance, which the federate no longer knows.
    pub fn object(&self) -> &ObjectInstance {
        &self.object
    }

    /// The instance's name.
    pub fn name(&self) -> Cow<'_, str> {
        self.object.name()
    }

    /// The deleter's tag.
    pub fn tag(&self) -> &[u8] {
        &self.tag
    }

    /// The federate that deleted it.
    pub fn producer(&self) -> FederateHandle {
        self.producer
    }

    /// The time that the deleter gave, if it gave one.
    pub fn time(&self) -> Option<LogicalTime> {
        self.timestamp.map(|timestamp| timestamp.time)
    }

    /// That time, with the message's order and retraction handle.
    pub fn timestamp(&self) -> Option<Timestamp> {
        self.timestamp
    }
}

/// An instance that the federate has come to know.
#[derive(Clone, Debug)]
pub struct Discovery {
    pub(super) object: ObjectInstance,
    pub(super) producer: FederateHandle,
}

impl Discovery {
    /// The instance.
    pub fn object(&self) -> &ObjectInstance {
        &self.object
    }

    /// The instance's name.
    pub fn name(&self) -> Cow<'_, str> {
        self.object.name()
    }

    /// The federate that registered it.
    pub fn producer(&self) -> FederateHandle {
        self.producer
    }
}
