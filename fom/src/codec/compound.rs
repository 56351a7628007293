//! Encoding a value that serde hands over piece by piece: an array, a record or a variant record.

use std::collections::BTreeMap;

use serde::ser::{self, Serialize};

use super::capture::capture;
use super::plan::*;
use super::ser::{alternative, discriminant_of, mismatch, unknown};
use super::writer::{OpenVariant, Writer};
use super::{Value, ValueError};
use crate::text::quote;

type Result<T = ()> = std::result::Result<T, ValueError>;

pub(super) struct Compound<'w, 'p> {
    writer: &'w mut Writer<'p>,
    state: State<'p>,
    /// The variant record that this is the alternative of, if Rust has both in one enum variant.
    enclosing: Option<OpenVariant<'p>>,
}

enum State<'p> {
    Array {
        array: &'p Array,
        start: usize,
        length: u64,
    },
    Octets {
        size: usize,
        length: usize,
    },
    Record(RecordState<'p>),
    /// A discriminant and then its alternative.
    Variant {
        variant: &'p Variant,
        open: Option<OpenVariant<'p>>,
        is_done: bool,
    },
}

struct RecordState<'p> {
    record: &'p Record,
    next: usize,
    /// The field that a map's latest key named.
    key: usize,
    /// Fields that came before their turn, as those of a sorted JSON object do.
    early: BTreeMap<usize, Value>,
    /// The integers written so far, if the record has length rules.
    integers: Vec<i128>,
}

impl RecordState<'_> {
    #[inline]
    fn position(&self, name: &str) -> Result<usize> {
        match self.record.fields.get(self.next) {
            Some(field) if &*field.name == name => Ok(self.next),
            _ => (self.record.by_name.get(name).copied())
                .ok_or_else(|| unknown("field", name, self.record.fields.iter().map(|field| &*field.name))),
        }
    }

    #[inline]
    fn field<T: Serialize + ?Sized>(&mut self, writer: &mut Writer<'_>, index: usize, value: &T) -> Result {
        let Some(field) = self.record.fields.get(index) else {
            return Err(ValueError::new("the value has more fields than the record"));
        };
        if index == self.next {
            self.write(writer, value)?;
            return self.catch_up(writer);
        }
        if field.has_value && (index < self.next || self.early.insert(index, capture(value)?).is_some()) {
            return Err(format!("field {} is given twice", quote(&field.name)).into());
        }
        Ok(())
    }

    #[inline]
    fn write<T: Serialize + ?Sized>(&mut self, writer: &mut Writer<'_>, value: &T) -> Result {
        let field = &self.record.fields[self.next];
        writer.value(field.node, value).map_err(|error| error.in_field(&field.name))?;
        self.next += 1;
        if self.record.has_length_rules { self.check_length(writer, field) } else { Ok(()) }
    }

    fn check_length(&mut self, writer: &Writer<'_>, field: &Field) -> Result {
        self.integers.push(writer.last_integer);
        let Some(rule) = &field.length else { return Ok(()) };
        let (ruled, length) = (rule.apply(|index| self.integers[index]), writer.last_length);
        if ruled == length.into() {
            return Ok(());
        }
        Err(ValueError::new(format!("{length} elements, where {} gives {ruled}", quote(&rule.text)))
            .in_field(&field.name))
    }

    /// Writes the padding and the early fields whose turn has come.
    #[inline]
    fn catch_up(&mut self, writer: &mut Writer<'_>) -> Result {
        while let Some(field) = self.record.fields.get(self.next) {
            if field.has_value && self.early.is_empty() {
                break;
            }
            match self.early.remove(&self.next) {
                Some(value) => self.write(writer, &value)?,
                None if field.has_value => break,
                None => self.write(writer, &Value::Empty)?,
            }
        }
        Ok(())
    }

    /// Fields that only pad, as RPR's `Padding` octets do, may be left out.
    fn finish(&mut self, writer: &mut Writer<'_>) -> Result {
        while let Some(field) = self.record.fields.get(self.next) {
            let is_padding = field.name.get(..7).is_some_and(|start| start.eq_ignore_ascii_case("padding"));
            let zeros =
                match &writer.plan.nodes[field.node] {
                    Node { layout: Layout::Integer(_), .. } if is_padding => Value::Integer(0),
                    Node {
                        layout: Layout::Array(Array { content: Content::Octets, .. }), size: Some(size), ..
                    } if is_padding => Value::Bytes(vec![0; *size]),
                    _ => return Err(format!("field {} is missing", quote(&field.name)).into()),
                };
            self.field(writer, self.next, &zeros)?;
        }
        Ok(())
    }
}

impl<'w, 'p> Compound<'w, 'p> {
    #[inline]
    pub fn new(writer: &'w mut Writer<'p>, node: &'p Node, by_name: bool) -> Result<Self> {
        let state = match &node.layout {
            Layout::Record(record) => {
                let mut state = RecordState { record, next: 0, key: 0, early: BTreeMap::new(), integers: Vec::new() };
                state.catch_up(writer)?;
                State::Record(state)
            }
            Layout::Variant(variant) => State::Variant { variant, open: None, is_done: false },
            Layout::Array(array) if !by_name => State::Array { array, start: writer.begin_array(array), length: 0 },
            Layout::Octets(size) if !by_name => State::Octets { size: *size, length: 0 },
            _ => return Err(mismatch(node, if by_name { "a record" } else { "an array" })),
        };
        Ok(Self { writer, state, enclosing: None })
    }

    pub fn within(self, open: OpenVariant<'p>) -> Self {
        Self { enclosing: Some(open), ..self }
    }

    fn next<T: Serialize + ?Sized>(&mut self, value: &T) -> Result {
        match &mut self.state {
            State::Array { array, length, .. } => {
                *length += 1;
                self.writer.element(array, *length - 1, value)
            }
            State::Octets { length, .. } => {
                *length += 1;
                let Value::Integer(octet) = capture(value)? else {
                    return Err(ValueError::new("an octet is a number"));
                };
                self.writer.integer(Integer::OCTET, octet)
            }
            State::Record(state) => state.field(self.writer, state.next, value),
            State::Variant { is_done: true, .. } => Err(ValueError::new("a variant record holds only one alternative")),
            State::Variant { open: Some(open), is_done, .. } => {
                *is_done = true;
                alternative(self.writer, open, value)
            }
            State::Variant { variant, open, .. } => {
                *open = Some(self.writer.begin_variant(variant, discriminant_of(variant, value)?)?);
                Ok(())
            }
        }
    }

    #[inline]
    fn named<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Result {
        match &mut self.state {
            State::Record(state) => state.field(self.writer, state.position(name)?, value),
            _ => self.next(name).and_then(|()| self.next(value)),
        }
    }

    #[inline]
    fn finish(mut self) -> Result {
        match &mut self.state {
            State::Array { array, start, length } => self.writer.end_array(array, *start, *length)?,
            State::Octets { size, length } if size != length => {
                return Err(format!("{length} bytes, where there must be {size}").into());
            }
            State::Record(state) => state.finish(self.writer)?,
            State::Variant { is_done: false, .. } => {
                return Err(ValueError::new("a variant record needs a discriminant and its alternative"));
            }
            State::Octets { .. } | State::Variant { .. } => {}
        }
        self.enclosing.map_or(Ok(()), |open| self.writer.end_variant(&open))
    }
}

macro_rules! implement {
    ($($trait:ident::$method:ident($($name:ident)?) => $target:ident,)*) => {$(
        impl ser::$trait for Compound<'_, '_> {
            type Ok = ();
            type Error = ValueError;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &T) -> Result {
                self.$target($($name,)? value)
            }

            #[inline]
            fn end(self) -> Result {
                self.finish()
            }
        }
    )*};
}

implement! {
    SerializeSeq::serialize_element() => next,
    SerializeTuple::serialize_element() => next,
    SerializeTupleStruct::serialize_field() => next,
    SerializeTupleVariant::serialize_field() => next,
    SerializeStruct::serialize_field(name) => named,
    SerializeStructVariant::serialize_field(name) => named,
}

impl ser::SerializeMap for Compound<'_, '_> {
    type Ok = ();
    type Error = ValueError;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result {
        let State::Record(state) = &mut self.state else { return self.next(key) };
        let Value::Text(name) = capture(key)? else { return Err(ValueError::new("a field's name is text")) };
        state.key = state.position(&name)?;
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result {
        let State::Record(state) = &mut self.state else { return self.next(value) };
        state.field(self.writer, state.key, value)
    }

    fn end(self) -> Result {
        self.finish()
    }
}
