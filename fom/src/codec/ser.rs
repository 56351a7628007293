//! From the user's Rust types, or from a `Value`, straight to bytes.

use serde::ser::{Serialize, Serializer};

use super::capture::capture;
use super::compound::Compound;
use super::plan::*;
use super::value::not_finite;
use super::writer::{OpenVariant, Writer};
use super::{Value, ValueError};
use crate::text::{closest_name, did_you_mean, quote};

type Result<T = ()> = std::result::Result<T, ValueError>;

pub(super) struct Encoder<'w, 'p> {
    pub writer: &'w mut Writer<'p>,
    pub node: &'p Node,
}

#[cold]
pub(super) fn mismatch(node: &Node, found: &str) -> ValueError {
    ValueError::new(format!("{} is {}, but the value is {found}", quote(&node.name), node.layout.describe()))
}

#[cold]
pub(super) fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> ValueError {
    let near = closest_name(name, known).map(|near| format!("; {}", did_you_mean(near)));
    ValueError::new(format!("there is no {what} {}{}", quote(name), near.unwrap_or_default()))
}

fn unknown_enumerator(enumeration: &Enumeration, name: &str) -> ValueError {
    unknown("enumerator", name, enumeration.enumerators.iter().map(|(name, _)| &**name))
}

fn discriminant_named(variant: &Variant, name: &str) -> Result<i128> {
    variant.discriminant_named(name).ok_or_else(|| unknown_enumerator(&variant.discriminant, name))
}

/// The discriminant that a map's key or the first part of `Unlisted` gives.
pub(super) fn discriminant_of<T: Serialize + ?Sized>(variant: &Variant, key: &T) -> Result<i128> {
    match capture(key)? {
        Value::Integer(number) => Ok(number),
        Value::Boolean(truth) if variant.discriminant.is_boolean => Ok(truth.into()),
        Value::Text(name) => discriminant_named(variant, &name),
        _ => Err(ValueError::new("a discriminant is an enumerator's name or a whole number")),
    }
}

/// Writes the alternative of an open variant record, and closes it.
pub(super) fn alternative<T: Serialize + ?Sized>(writer: &mut Writer<'_>, open: &OpenVariant<'_>, value: &T) -> Result {
    let label = || open.variant.label(open.discriminant);
    if let Some(node) = open.content {
        writer.value(node, value).map_err(|error| error.in_field(&label()))?;
    } else {
        // An alternative that the model does not know can be passed on if its length is stated.
        match capture(value)? {
            Value::Empty => {}
            content => match octets_of(&content).filter(|_| open.variant.kind != VariantKind::Plain) {
                Some(bytes) => writer.raw(&bytes),
                None => return Err(format!("{} has no alternative, so it takes no value", quote(&label())).into()),
            },
        }
    }
    writer.end_variant(open)
}

pub(super) fn octets_of(value: &Value) -> Option<Vec<u8>> {
    match value {
        Value::Bytes(bytes) => Some(bytes.clone()),
        Value::Array(elements) => elements
            .iter()
            .map(|element| if let Value::Integer(number) = element { u8::try_from(*number).ok() } else { None })
            .collect(),
        _ => None,
    }
}

impl<'w, 'p> Encoder<'w, 'p> {
    fn variant<T: Serialize + ?Sized>(self, variant: &'p Variant, discriminant: i128, content: &T) -> Result {
        let open = self.writer.begin_variant(variant, discriminant)?;
        alternative(self.writer, &open, content)
    }

    /// Opens a Rust variant whose fields are those of the alternative.
    fn inline_variant(self, name: &str, by_name: bool) -> Result<Compound<'w, 'p>> {
        let Layout::Variant(variant) = &self.node.layout else { return Err(mismatch(self.node, "an enum")) };
        let open = self.writer.begin_variant(variant, discriminant_named(variant, name)?)?;
        let node = open.content.ok_or_else(|| format!("{} has no alternative, so it takes no value", quote(name)))?;
        let node = &self.writer.plan.nodes[node];
        Ok(Compound::new(self.writer, node, by_name)?.within(open))
    }
}

macro_rules! integers {
    ($($method:ident($type:ty))*) => {$(
        #[inline]
        fn $method(self, number: $type) -> Result {
            self.serialize_i128(number.into())
        }
    )*};
}

impl<'w, 'p> Serializer for Encoder<'w, 'p> {
    type Ok = ();
    type Error = ValueError;
    type SerializeSeq = Compound<'w, 'p>;
    type SerializeTuple = Compound<'w, 'p>;
    type SerializeTupleStruct = Compound<'w, 'p>;
    type SerializeTupleVariant = Compound<'w, 'p>;
    type SerializeMap = Compound<'w, 'p>;
    type SerializeStruct = Compound<'w, 'p>;
    type SerializeStructVariant = Compound<'w, 'p>;

    integers!(serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64));
    integers!(serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64));

    #[inline]
    fn serialize_i128(self, number: i128) -> Result {
        match &self.node.layout {
            Layout::Integer(integer) | Layout::Character(integer) => self.writer.integer(*integer, number),
            Layout::Enumeration(enumeration) => self.writer.integer(enumeration.integer, number),
            Layout::Float(bits) => self.writer.float(*bits, number as f64),
            Layout::Variant(variant) => self.variant(variant, number, &()),
            _ => Err(mismatch(self.node, "a whole number")),
        }
    }

    fn serialize_u128(self, number: u128) -> Result {
        self.serialize_i128(i128::try_from(number).map_err(|_| format!("{number} is too large"))?)
    }

    #[inline]
    fn serialize_bool(self, truth: bool) -> Result {
        match &self.node.layout {
            Layout::Enumeration(enumeration) if enumeration.is_boolean => {
                self.writer.integer(enumeration.integer, truth.into())
            }
            _ => Err(mismatch(self.node, "a boolean")),
        }
    }

    #[inline]
    fn serialize_f32(self, number: f32) -> Result {
        match &self.node.layout {
            // Not by way of `f64`, which may change the bits of a NaN.
            Layout::Float(bits) if bits.bytes == 4 => {
                self.writer.bits(*bits, number.to_bits().into());
                Ok(())
            }
            _ => self.serialize_f64(number.into()),
        }
    }

    #[inline]
    fn serialize_f64(self, number: f64) -> Result {
        match &self.node.layout {
            Layout::Float(bits) => self.writer.float(*bits, number),
            Layout::Integer(integer) if number.fract() == 0.0 => self.writer.integer(*integer, number as i128),
            _ => Err(mismatch(self.node, &number.to_string())),
        }
    }

    fn serialize_char(self, character: char) -> Result {
        self.serialize_str(character.encode_utf8(&mut [0; 4]))
    }

    fn serialize_str(self, text: &str) -> Result {
        let wrong = || mismatch(self.node, &format!("the text {}", quote(text)));
        match &self.node.layout {
            Layout::Array(array) if matches!(array.content, Content::Latin1 | Content::Utf16) => {
                self.writer.text(array, text)
            }
            Layout::Enumeration(enumeration) => {
                let number = enumeration.value_of(text).ok_or_else(|| unknown_enumerator(enumeration, text))?;
                self.writer.integer(enumeration.integer, number)
            }
            Layout::Variant(variant) => self.variant(variant, discriminant_named(variant, text)?, &()),
            Layout::Character(integer) => {
                self.writer.integer(*integer, u32::from(text.parse::<char>().map_err(|_| wrong())?).into())
            }
            Layout::Float(bits) => self.writer.float(*bits, not_finite(text).ok_or_else(wrong)?),
            _ => Err(wrong()),
        }
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result {
        match &self.node.layout {
            Layout::Array(array) if matches!(array.content, Content::Octets | Content::Latin1) => {
                self.writer.octets(array, bytes)
            }
            Layout::Array(_) | Layout::Octets(_) => self.collect_seq(bytes),
            _ => Err(mismatch(self.node, "bytes")),
        }
    }

    fn serialize_unit(self) -> Result {
        match &self.node.layout {
            Layout::Padding(boundary) => {
                self.writer.align(*boundary);
                Ok(())
            }
            Layout::Record(record) if record.fields.iter().all(|field| !field.has_value) => self.collect_seq([(); 0]),
            Layout::Array(array) if *array.length.end() == 0 => self.collect_seq([(); 0]),
            _ => Err(mismatch(self.node, "missing")),
        }
    }

    fn serialize_none(self) -> Result {
        self.serialize_unit()
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result {
        value.serialize(self)
    }

    fn serialize_unit_struct(self, _: &'static str) -> Result {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, name: &'static str) -> Result {
        self.serialize_str(name)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, value: &T) -> Result {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        value: &T,
    ) -> Result {
        match &self.node.layout {
            Layout::Enumeration(_) if name == UNLISTED => value.serialize(self),
            Layout::Variant(variant) => match variant.discriminant_named(name) {
                None if name == UNLISTED => self.variant(variant, discriminant_of(variant, value)?, &()),
                None => Err(unknown_enumerator(&variant.discriminant, name)),
                Some(discriminant) => self.variant(variant, discriminant, value),
            },
            _ => Err(mismatch(self.node, "an enum")),
        }
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound<'w, 'p>> {
        Compound::new(self.writer, self.node, false)
    }

    fn serialize_tuple(self, _: usize) -> Result<Compound<'w, 'p>> {
        Compound::new(self.writer, self.node, false)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Compound<'w, 'p>> {
        Compound::new(self.writer, self.node, false)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Compound<'w, 'p>> {
        if name == UNLISTED { Compound::new(self.writer, self.node, false) } else { self.inline_variant(name, false) }
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound<'w, 'p>> {
        Compound::new(self.writer, self.node, true)
    }

    #[inline]
    fn serialize_struct(self, _: &'static str, _: usize) -> Result<Compound<'w, 'p>> {
        Compound::new(self.writer, self.node, true)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Compound<'w, 'p>> {
        self.inline_variant(name, true)
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}
