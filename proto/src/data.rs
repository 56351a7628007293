//! Updates and interactions, read and written in place.
//!
//! These are the same bytes as the generated messages give, without an allocation for each value.

use smallvec::SmallVec;

use crate::fedpro::OrderType;
use crate::wire::{Field, Fields, Malformed, field_len, put_bytes, put_header, put_number, put_wrapped, wrapped_len};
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
    #[inline]
    fn of_variant(offset: u32) -> Option<(Self, bool)> {
        let subject = match offset / 2 {
            0 => Self::Update(Default::default()),
            1 => Self::Interaction(Default::default()),
            2 => Self::Directed(Default::default(), Default::default()),
            _ => return None,
        };
        Some((subject, offset % 2 == 1))
    }

    #[inline]
    fn variant(self, timed: bool) -> u32 {
        u32::from(timed)
            + match self {
                Self::Update(_) => 0,
                Self::Interaction(_) => 2,
                Self::Directed(..) => 4,
            }
    }

    /// How many fields name the subject. The values and the tag come next.
    #[inline]
    fn fields(self) -> u32 {
        if matches!(self, Self::Directed(..)) { 2 } else { 1 }
    }
}

/// What a send and the callbacks that it causes have in common.
///
/// To save copying a list, the values of a message that is to be written can be an iterator.
#[derive(Clone, Debug)]
pub struct Content<'a, V = Values<'a>> {
    /// The instance or the interaction class.
    pub subject: Subject,
    /// Attribute or parameter values.
    pub values: V,
    /// The user-supplied tag.
    pub tag: &'a [u8],
    /// All of the above as it was read, if that was in the usual form. A callback starts with the same fields as
    /// its call, so these bytes are copied in place of encoding them again.
    pub encoded: Option<&'a [u8]>,
}

impl<'a, V> Content<'a, V> {
    /// Content that is yet to be encoded.
    #[inline]
    pub fn new(subject: Subject, values: V, tag: &'a [u8]) -> Self {
        Self { subject, values, tag, encoded: None }
    }
}

impl<V: PartialEq> PartialEq for Content<'_, V> {
    fn eq(&self, other: &Self) -> bool {
        (self.subject, &self.values, self.tag) == (other.subject, &other.values, other.tag)
    }
}

#[inline(always)]
fn entry_len(value: &[u8]) -> usize {
    wrapped_len(4) + optional_len(value)
}

/// Proto3 leaves out empty bytes.
#[inline(always)]
fn optional_len(bytes: &[u8]) -> usize {
    if bytes.is_empty() { 0 } else { field_len(1, bytes.len()) }
}

#[inline(always)]
fn put_optional(out: &mut Vec<u8>, number: u32, bytes: &[u8]) {
    if !bytes.is_empty() {
        put_bytes(out, number, bytes);
    }
}

impl<'a, V: IntoIterator<Item = (u32, &'a [u8])> + Clone> Content<'a, V> {
    /// Writes the envelope's header, for a message that goes on for `rest` more bytes, and the shared fields.
    #[inline(always)]
    fn encode(&self, out: &mut Vec<u8>, variant: u32, rest: usize) {
        if let Some(encoded) = self.encoded {
            out.reserve(field_len(variant, encoded.len() + rest));
            put_header(out, variant, encoded.len() + rest);
            return out.extend_from_slice(encoded);
        }
        let values_len = self.values.clone().into_iter().map(|(_, value)| field_len(1, entry_len(value))).sum();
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
        for (handle, value) in self.values.clone() {
            put_header(out, 1, entry_len(value));
            put_wrapped(out, 1, handle.to_be_bytes());
            put_optional(out, 2, value);
        }
        put_optional(out, self.subject.fields() + 2, self.tag);
    }

    /// The bytes of the values and the tag, and a little for each value's handle.
    #[inline]
    pub fn size(&self) -> usize {
        self.values.clone().into_iter().map(|(_, value)| value.len() + 16).sum::<usize>() + self.tag.len()
    }
}

impl<'a> Content<'a, ()> {
    /// Reads the shared fields for as long as they come in the form and the order that every known client writes.
    #[inline(always)]
    fn visit_usual(
        mut subject: Subject,
        fields: &mut Fields<'a>,
        room: &mut usize,
        value: impl FnMut(u32, &'a [u8]),
    ) -> Result<Self, Malformed> {
        let (message, mut is_usual) = (fields.0, true);
        let mut expect = |found: Option<()>| is_usual &= found.is_some();
        if let Subject::Interaction(class) | Subject::Directed(class, _) = &mut subject {
            expect(fields.wrapped_if_next::<4>(1).map(|it| *class = InteractionClassHandle::from_bytes(it)));
        }
        let last = subject.fields();
        if let Subject::Update(instance) | Subject::Directed(_, instance) = &mut subject {
            expect(fields.wrapped_if_next::<8>(last).map(|it| *instance = ObjectInstanceHandle::from_bytes(it)));
        }
        is_usual &= match fields.bytes_if_next(last + 1) {
            Some(map) => visit_values(map, room, value)?,
            None => false,
        };
        let tag = fields.bytes_if_next(last + 2).unwrap_or_default();
        Ok(Self { subject, values: (), tag, encoded: is_usual.then(|| &message[..message.len() - fields.0.len()]) })
    }

    /// Reads the remaining fields, in any form and order. It hands those that are not shared to `other`.
    #[inline(never)]
    fn visit_rest(
        &mut self,
        mut fields: Fields<'a>,
        mut room: usize,
        value: &mut dyn FnMut(u32, &'a [u8]),
        mut other: impl FnMut(u32, Field<'a>) -> Result<(), Malformed>,
    ) -> Result<(), Malformed> {
        let last = self.subject.fields();
        while let Some((number, field)) = fields.next()? {
            self.encoded.take_if(|_| number <= last + 2);
            match (&mut self.subject, number) {
                (Subject::Update(instance), 1) | (Subject::Directed(_, instance), 2) => {
                    *instance = ObjectInstanceHandle::from_bytes(field.wrapped()?);
                }
                (Subject::Interaction(class) | Subject::Directed(class, _), 1) => {
                    *class = InteractionClassHandle::from_bytes(field.wrapped()?);
                }
                _ if number == last + 1 => _ = visit_values(field.bytes()?, &mut room, &mut *value)?,
                _ if number == last + 2 => self.tag = field.bytes()?,
                _ => other(number, field)?,
            }
        }
        Ok(())
    }

    /// The same content with these values.
    #[inline(always)]
    pub fn with<V>(self, values: V) -> Content<'a, V> {
        Content { subject: self.subject, values, tag: self.tag, encoded: self.encoded }
    }
}

/// More values than any class has members. Each costs memory while its message is handled, even when it is empty.
const MAX_VALUES: usize = 1 << 16;

/// Gives whether the map holds nothing but entries of the usual form.
#[inline(always)]
fn visit_values<'a>(map: &'a [u8], room: &mut usize, mut visit: impl FnMut(u32, &'a [u8])) -> Result<bool, Malformed> {
    let (mut entries, mut is_usual) = (Fields(map), true);
    while !entries.0.is_empty() {
        let mut ahead = Fields(entries.0);
        let entry = match ahead.bytes_if_next(1).and_then(usual_entry) {
            Some(entry) => Some((entry, ahead.0)),
            None => {
                is_usual = false;
                any_entry(entries.0)?
            }
        };
        let Some(((handle, value), rest)) = entry else { break };
        *room = room.checked_sub(1).ok_or(Malformed("a message holds more than 65,536 values"))?;
        visit(handle, value);
        entries.0 = rest;
    }
    Ok(is_usual)
}

type Entry<'a> = (u32, &'a [u8]);

#[inline(always)]
fn usual_entry(entry: &[u8]) -> Option<Entry<'_>> {
    let mut fields = Fields(entry);
    let handle = u32::from_be_bytes(*fields.wrapped_if_next(1)?);
    let value = fields.bytes_if_next(2).unwrap_or_default();
    fields.0.is_empty().then_some((handle, value))
}

/// A map's next entry, and what follows it.
#[cold]
fn any_entry(map: &[u8]) -> Result<Option<(Entry<'_>, &[u8])>, Malformed> {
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
        return Ok(Some(((handle, value), entries.0)));
    }
    Ok(None)
}

/// An update, an interaction or a directed interaction, as its sender's call.
#[derive(Clone, Debug, PartialEq)]
pub struct DataCall<'a, V = Values<'a>> {
    /// What is sent.
    pub content: Content<'a, V>,
    /// The timestamp, if the call has one.
    pub time: Option<EncodedTime>,
}

impl<'a> DataCall<'a> {
    /// Reads the message of an opened `CallRequest`, if its variant is one of these calls.
    #[inline(always)]
    pub fn decode(variant: u32, message: &'a [u8]) -> Option<Result<Self, Malformed>> {
        let (subject, timed) = Subject::of_variant(variant.checked_sub(FIRST_CALL)?)?;
        Some(Self::decode_as(subject, timed, message))
    }

    #[inline(always)]
    fn decode_as(subject: Subject, timed: bool, message: &'a [u8]) -> Result<Self, Malformed> {
        let (mut fields, mut room, mut values) = (Fields(message), MAX_VALUES, Values::new());
        let mut keep = |member, value| values.push((member, value));
        let (mut content, at) =
            (Content::visit_usual(subject, &mut fields, &mut room, &mut keep)?, subject.fields() + 3);
        let mut time = timed
            .then(|| fields.wrapped_if_next::<8>(at).map_or_else(Default::default, |it| EncodedTime::from_bytes(it)));
        if !fields.0.is_empty() {
            content.visit_rest(fields, room, &mut keep, |number, field| {
                if timed && number == at {
                    time = Some(EncodedTime::from_bytes(field.wrapped()?));
                }
                Ok(())
            })?;
        }
        Ok(Self { content: content.with(values), time })
    }
}

impl<'a, V: IntoIterator<Item = (u32, &'a [u8])> + Clone> DataCall<'a, V> {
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
pub struct DataCallback<'a, V = Values<'a>> {
    /// What is received.
    pub content: Content<'a, V>,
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
    #[inline(always)]
    pub fn decode(variant: u32, message: &'a [u8]) -> Option<Result<Self, Malformed>> {
        let mut values = Values::new();
        let visited = DataCallback::visit(variant, message, |member, value| values.push((member, value)))?;
        Some(visited.map(|it| {
            let DataCallback { content, transportation, producer, regions, stamp } = it;
            Self { content: content.with(values), transportation, producer, regions, stamp }
        }))
    }
}

impl<'a> DataCallback<'a, ()> {
    /// Like [`decode`](DataCallback::decode), but hands each value to `value` and keeps none.
    #[inline(always)]
    pub fn visit(variant: u32, message: &'a [u8], value: impl FnMut(u32, &'a [u8])) -> Option<Result<Self, Malformed>> {
        let (subject, timed) = Subject::of_variant(variant.checked_sub(FIRST_CALLBACK)?)?;
        Some(Self::visit_as(subject, timed, message, value))
    }

    #[inline(always)]
    fn visit_as(
        subject: Subject,
        timed: bool,
        message: &'a [u8],
        mut value: impl FnMut(u32, &'a [u8]),
    ) -> Result<Self, Malformed> {
        let (mut fields, mut room, last) = (Fields(message), MAX_VALUES, subject.fields());
        let mut content = Content::visit_usual(subject, &mut fields, &mut room, &mut value)?;
        let mut handle = |number| fields.wrapped_if_next(number).map_or(0, |it| u32::from_be_bytes(*it));
        let mut transportation = TransportationTypeHandle::new(handle(last + 3));
        let (mut producer, mut regions, mut stamp) = (FederateHandle::new(handle(last + 4)), None, Stamp::default());
        if !fields.0.is_empty() {
            let order = |number| if number == 0 { OrderType::Receive } else { OrderType::Timestamp };
            content.visit_rest(fields, room, &mut value, |number, field| {
                match number {
                    _ if number == last + 3 => transportation = TransportationTypeHandle::from_bytes(field.wrapped()?),
                    _ if number == last + 4 => producer = FederateHandle::from_bytes(field.wrapped()?),
                    6 => regions = Some(field.bytes()?),
                    7 => stamp.time = EncodedTime::from_bytes(field.wrapped()?),
                    8 => stamp.sent_order = order(field.number()?),
                    9 => stamp.received_order = order(field.number()?),
                    10 => stamp.retraction = Some(MessageRetractionHandle::from_bytes(field.wrapped()?)),
                    _ => {}
                }
                Ok(())
            })?;
        }
        Ok(Self { content, transportation, producer, regions, stamp: timed.then_some(stamp) })
    }
}

impl<'a, V: IntoIterator<Item = (u32, &'a [u8])> + Clone> DataCallback<'a, V> {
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
