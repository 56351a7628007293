//! Updates and interactions, read and written in place.
//!
//! These are the same bytes as the generated messages give, without an allocation for each value.

use smallvec::SmallVec;

use crate::fedpro::OrderType;
use crate::wire::{Fields, Malformed, field_len, put_bytes, put_header, put_number, put_wrapped, wrapped_len};
use crate::{
    AttributeHandle, EncodedTime, FederateHandle, InteractionClassHandle, MessageRetractionHandle,
    ObjectInstanceHandle, TransportationTypeHandle,
};

/// The variant numbers of the untimed update in each envelope. The timed form, then the interaction's two and the
/// directed interaction's two, follow it.
const FIRST_CALL: u32 = 62;
const FIRST_CALLBACK: u32 = 31;

/// Values, each under the number of its attribute or parameter handle.
pub type Values<'a> = SmallVec<[(u32, &'a [u8]); 4]>;

/// What a message is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Subject {
    /// Attribute values of an instance.
    Update(ObjectInstanceHandle),
    /// An interaction.
    Interaction(InteractionClassHandle),
    /// An interaction directed at an instance.
    Directed(InteractionClassHandle, ObjectInstanceHandle),
}

impl Subject {
    /// An empty subject, and whether the message is timed, for the variant at this distance from the first.
    fn of_variant(offset: u32) -> Option<(Self, bool)> {
        let subject = match offset / 2 {
            0 => Self::Update(Default::default()),
            1 => Self::Interaction(Default::default()),
            2 => Self::Directed(Default::default(), Default::default()),
            _ => return None,
        };
        Some((subject, offset % 2 == 1))
    }

    fn variant(self, timed: bool) -> u32 {
        u32::from(timed)
            + match self {
                Self::Update(_) => 0,
                Self::Interaction(_) => 2,
                Self::Directed(..) => 4,
            }
    }

    /// How many fields name the subject. The values and the tag come next.
    fn fields(self) -> u32 {
        if matches!(self, Self::Directed(..)) { 2 } else { 1 }
    }
}

/// What a send and the callbacks that it causes have in common.
#[derive(Clone, Debug, PartialEq)]
pub struct Content<'a> {
    /// The instance or the interaction class.
    pub subject: Subject,
    /// Attribute or parameter values.
    pub values: Values<'a>,
    /// The user-supplied tag.
    pub tag: &'a [u8],
}

fn entry_len(value: &[u8]) -> usize {
    wrapped_len(4) + optional_len(value)
}

/// Proto3 leaves out empty bytes.
fn optional_len(bytes: &[u8]) -> usize {
    if bytes.is_empty() { 0 } else { field_len(1, bytes.len()) }
}

fn put_optional(out: &mut Vec<u8>, number: u32, bytes: &[u8]) {
    if !bytes.is_empty() {
        put_bytes(out, number, bytes);
    }
}

impl<'a> Content<'a> {
    /// Writes the envelope's header, for a message that goes on for `rest` more bytes, and the shared fields.
    #[inline]
    fn encode(&self, out: &mut Vec<u8>, variant: u32, rest: usize) {
        let values_len = self.values.iter().map(|(_, value)| field_len(1, entry_len(value))).sum();
        let subject_len = match self.subject {
            Subject::Update(_) => wrapped_len(8),
            Subject::Interaction(_) => wrapped_len(4),
            Subject::Directed(..) => wrapped_len(4) + wrapped_len(8),
        };
        let length = subject_len + field_len(1, values_len) + optional_len(self.tag) + rest;
        out.reserve(field_len(variant, length));
        put_header(out, variant, length);
        match self.subject {
            Subject::Update(instance) => put_wrapped(out, 1, instance.to_bytes()),
            Subject::Interaction(class) => put_wrapped(out, 1, class.to_bytes()),
            Subject::Directed(class, instance) => {
                put_wrapped(out, 1, class.to_bytes());
                put_wrapped(out, 2, instance.to_bytes());
            }
        }
        put_header(out, self.subject.fields() + 1, values_len);
        for (handle, value) in &self.values {
            put_header(out, 1, entry_len(value));
            put_wrapped(out, 1, handle.to_be_bytes());
            put_optional(out, 2, value);
        }
        put_optional(out, self.subject.fields() + 2, self.tag);
    }

    /// Reads the shared fields, and hands each of the others to `other`.
    #[inline]
    fn decode(
        subject: Subject,
        message: &'a [u8],
        mut other: impl FnMut(u32, crate::wire::Field<'a>) -> Result<(), Malformed>,
    ) -> Result<Self, Malformed> {
        let mut content = Self { subject, values: Values::new(), tag: &[] };
        let mut fields = Fields(message);
        while let Some((number, field)) = fields.next()? {
            match (&mut content.subject, number) {
                (Subject::Update(instance), 1) | (Subject::Directed(_, instance), 2) => {
                    *instance = ObjectInstanceHandle::from_bytes(field.wrapped()?);
                }
                (Subject::Interaction(class) | Subject::Directed(class, _), 1) => {
                    *class = InteractionClassHandle::from_bytes(field.wrapped()?);
                }
                _ if number == subject.fields() + 1 => decode_values(field.bytes()?, &mut content.values)?,
                _ if number == subject.fields() + 2 => content.tag = field.bytes()?,
                _ => other(number, field)?,
            }
        }
        Ok(content)
    }

    /// The bytes of the values and the tag, and a little for each value's handle.
    pub fn size(&self) -> usize {
        self.values.iter().map(|(_, value)| value.len() + 16).sum::<usize>() + self.tag.len()
    }
}

/// More values than any class has members. Each costs memory while its message is handled, even when it is empty.
const MAX_VALUES: usize = 1 << 16;

#[inline]
fn decode_values<'a>(map: &'a [u8], values: &mut Values<'a>) -> Result<(), Malformed> {
    let mut entries = Fields(map);
    while let Some((number, entry)) = entries.next()? {
        if number != 1 {
            continue;
        }
        let (mut fields, mut handle, mut value) = (Fields(entry.bytes()?), 0, &[][..]);
        while let Some((number, field)) = fields.next()? {
            match number {
                1 => handle = AttributeHandle::from_bytes(field.wrapped()?).get(),
                2 => value = field.bytes()?,
                _ => {}
            }
        }
        if values.len() == MAX_VALUES {
            return Err(Malformed("a message holds more than 65,536 values"));
        }
        values.push((handle, value));
    }
    Ok(())
}

/// An update, an interaction or a directed interaction, as its sender's call.
#[derive(Clone, Debug, PartialEq)]
pub struct DataCall<'a> {
    /// What is sent.
    pub content: Content<'a>,
    /// The timestamp, if the call has one.
    pub time: Option<EncodedTime>,
}

impl<'a> DataCall<'a> {
    /// Reads the message of an opened `CallRequest`, if its variant is one of these calls.
    #[inline]
    pub fn decode(variant: u32, message: &'a [u8]) -> Option<Result<Self, Malformed>> {
        let (subject, timed) = Subject::of_variant(variant.checked_sub(FIRST_CALL)?)?;
        let mut time = timed.then(EncodedTime::default);
        let content = Content::decode(subject, message, |number, field| {
            if timed && number == subject.fields() + 3 {
                time = Some(EncodedTime::from_bytes(field.wrapped()?));
            }
            Ok(())
        });
        Some(content.map(|content| Self { content, time }))
    }

    /// Appends the call as a `CallRequest`.
    #[inline]
    pub fn encode(&self, out: &mut Vec<u8>) {
        let subject = self.content.subject;
        let rest = self.time.map_or(0, |_| wrapped_len(8));
        self.content.encode(out, FIRST_CALL + subject.variant(self.time.is_some()), rest);
        if let Some(time) = self.time {
            put_wrapped(out, subject.fields() + 3, time.to_bytes());
        }
    }
}

/// The time of a callback, and how it was ordered.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stamp {
    /// The sender's timestamp.
    pub time: EncodedTime,
    /// The order in which the message was sent.
    pub sent_order: OrderType,
    /// The order in which this receiver gets it.
    pub received_order: OrderType,
    /// Present if it was sent in timestamp order.
    pub retraction: Option<MessageRetractionHandle>,
}

/// An update, an interaction or a directed interaction, as a receiver's callback.
#[derive(Clone, Debug, PartialEq)]
pub struct DataCallback<'a> {
    /// What is received.
    pub content: Content<'a>,
    /// How it travelled.
    pub transportation: TransportationTypeHandle,
    /// Who sent it.
    pub producer: FederateHandle,
    /// An encoded `ConveyedRegionSet`, if regions are conveyed. A directed interaction has none.
    pub regions: Option<&'a [u8]>,
    /// Present if the sender gave a timestamp.
    pub stamp: Option<Stamp>,
}

impl<'a> DataCallback<'a> {
    /// Reads the message of an opened `CallbackRequest`, if its variant is one of these callbacks.
    #[inline]
    pub fn decode(variant: u32, message: &'a [u8]) -> Option<Result<Self, Malformed>> {
        let (subject, timed) = Subject::of_variant(variant.checked_sub(FIRST_CALLBACK)?)?;
        let (mut transportation, mut producer, mut regions, mut stamp): (_, _, _, Stamp) = Default::default();
        let order = |number| if number == 0 { OrderType::Receive } else { OrderType::Timestamp };
        let content = Content::decode(subject, message, |number, field| {
            match number {
                _ if number == subject.fields() + 3 => {
                    transportation = TransportationTypeHandle::from_bytes(field.wrapped()?);
                }
                _ if number == subject.fields() + 4 => producer = FederateHandle::from_bytes(field.wrapped()?),
                6 => regions = Some(field.bytes()?),
                7 => stamp.time = EncodedTime::from_bytes(field.wrapped()?),
                8 => stamp.sent_order = order(field.number()?),
                9 => stamp.received_order = order(field.number()?),
                10 => stamp.retraction = Some(MessageRetractionHandle::from_bytes(field.wrapped()?)),
                _ => {}
            }
            Ok(())
        });
        Some(content.map(|content| Self { content, transportation, producer, regions, stamp: timed.then_some(stamp) }))
    }

    /// Appends the callback as a `CallbackRequest`.
    #[inline]
    pub fn encode(&self, out: &mut Vec<u8>) {
        let subject = self.content.subject;
        let orders = |stamp: &Stamp| {
            [(8, stamp.sent_order), (9, stamp.received_order)]
                .into_iter()
                .filter(|(_, order)| *order != OrderType::Receive)
        };
        let stamp_len =
            |stamp| wrapped_len(8) + 2 * orders(&stamp).count() + stamp.retraction.map_or(0, |_| wrapped_len(12));
        let regions_len = self.regions.map_or(0, |regions| field_len(6, regions.len()));
        let rest = 2 * wrapped_len(4) + regions_len + self.stamp.map_or(0, stamp_len);
        self.content.encode(out, FIRST_CALLBACK + subject.variant(self.stamp.is_some()), rest);
        put_wrapped(out, subject.fields() + 3, self.transportation.to_bytes());
        put_wrapped(out, subject.fields() + 4, self.producer.to_bytes());
        if let Some(regions) = self.regions {
            put_bytes(out, 6, regions);
        }
        let Some(stamp) = &self.stamp else { return };
        put_wrapped(out, 7, stamp.time.to_bytes());
        orders(stamp).for_each(|(number, order)| put_number(out, number, order as u64));
        if let Some(retraction) = stamp.retraction {
            put_wrapped(out, 10, retraction.to_bytes());
        }
    }
}
