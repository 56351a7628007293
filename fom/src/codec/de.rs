//! From bytes straight to the user's Rust types.

use std::borrow::Cow;

use serde::de::value::{SeqDeserializer, StrDeserializer};
use serde::de::{self, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};

use super::ValueError;
use super::plan::*;
use super::reader::{Choice, Elements, Fields, Reader};

type Result<T> = std::result::Result<T, ValueError>;

pub(super) struct Decoder<'r, 'p, 'de> {
    pub reader: &'r mut Reader<'p, 'de>,
    pub node: &'p Node,
}

fn visit_integer<'de, V: Visitor<'de>>(number: i128, visitor: V) -> Result<V::Value> {
    match u64::try_from(number) {
        Ok(number) => visitor.visit_u64(number),
        Err(_) => visitor.visit_i64(number as i64),
    }
}

fn too_few(taken: impl std::fmt::Display, what: &str) -> ValueError {
    ValueError::new(format!("the Rust type takes only {taken} of the {what}"))
}

impl<'p, 'de> Decoder<'_, 'p, 'de> {
    fn elements<V: Visitor<'de>>(self, array: &'p Array, visitor: V) -> Result<V::Value> {
        let mut access = ElementAccess { elements: self.reader.begin_array(array)?, reader: self.reader };
        let value = visitor.visit_seq(&mut access)?;
        if access.reader.has_element(&access.elements) {
            return Err(too_few(access.elements.index, "elements"));
        }
        access.reader.end_array(&access.elements)?;
        Ok(value)
    }

    #[inline]
    fn fields<V: Visitor<'de>>(self, record: &'p Record, by_name: bool, visitor: V) -> Result<V::Value> {
        let mut access = FieldAccess { reader: self.reader, fields: Fields::of(record), taken: 0 };
        let value = if by_name { visitor.visit_map(&mut access) } else { visitor.visit_seq(&mut access) }?;
        if access.reader.next_field(&mut access.fields).is_some() {
            return Err(too_few(access.taken, "fields"));
        }
        Ok(value)
    }

    fn choice<T>(
        self,
        variant: &'p Variant,
        visit: impl FnOnce(&mut ChoiceAccess<'_, 'p, 'de>) -> Result<T>,
    ) -> Result<T> {
        let choice = self.reader.begin_variant(variant)?;
        let mut access =
            ChoiceAccess { reader: self.reader, variant, choice, names: &[], taken: 0, is_unlisted: false };
        let value = visit(&mut access)?;
        access.reader.end_variant(variant, &access.choice)?;
        Ok(value)
    }
}

macro_rules! forward {
    ($target:ident: $($method:ident($($type:ty),*))*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, $(_: $type,)* visitor: V) -> Result<V::Value> {
            self.$target(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Decoder<'_, '_, 'de> {
    type Error = ValueError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match &self.node.layout {
            Layout::Unusable | Layout::Padding(_) => self.deserialize_ignored_any(visitor),
            Layout::Integer(integer) => visit_integer(self.reader.integer(*integer)?, visitor),
            Layout::Float(bits) if bits.bytes == 4 => {
                visitor.visit_f32(f32::from_bits(self.reader.integer(*bits)? as u32))
            }
            Layout::Float(bits) => visitor.visit_f64(f64::from_bits(self.reader.integer(*bits)? as u64)),
            Layout::Character(integer) => visitor.visit_char(self.reader.character(*integer)?),
            Layout::Enumeration(enumeration) => {
                let number = self.reader.integer(enumeration.integer)?;
                match enumeration.name_of(number) {
                    Some(_) if enumeration.is_boolean => visitor.visit_bool(number == 1),
                    Some(name) => visitor.visit_str(name),
                    None => visit_integer(number, visitor),
                }
            }
            Layout::Octets(_) | Layout::Array(Array { content: Content::Octets | Content::Elements, .. }) => {
                self.deserialize_seq(visitor)
            }
            Layout::Array(array) => match self.reader.text(array)? {
                Cow::Borrowed(text) => visitor.visit_borrowed_str(text),
                Cow::Owned(text) => visitor.visit_string(text),
            },
            Layout::Record(record) => self.fields(record, true, visitor),
            Layout::Variant(variant) => self.choice(variant, |access| {
                if !access.has_content() {
                    return match variant.discriminant.name_of(access.choice.discriminant) {
                        Some(name) => visitor.visit_str(name),
                        None => visit_integer(access.choice.discriminant, visitor),
                    };
                }
                let value = visitor.visit_map(&mut *access)?;
                if access.taken < 2 { Err(too_few(access.taken, "two parts of the variant")) } else { Ok(value) }
            }),
        }
    }

    /// Enumerations and characters give their number to a Rust integer.
    #[inline]
    fn deserialize_i64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match &self.node.layout {
            Layout::Integer(integer) | Layout::Character(integer) => {
                visit_integer(self.reader.integer(*integer)?, visitor)
            }
            Layout::Enumeration(enumeration) => visit_integer(self.reader.integer(enumeration.integer)?, visitor),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let bytes = match &self.node.layout {
            Layout::Octets(count) => self.reader.take(*count)?,
            Layout::Array(array) if array.content == Content::Octets => self.reader.units(array)?,
            Layout::Array(array) => return self.elements(array, visitor),
            Layout::Record(record) => return self.fields(record, false, visitor),
            _ => return self.deserialize_any(visitor),
        };
        SeqDeserializer::new(bytes.iter().copied()).deserialize_any(visitor)
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match &self.node.layout {
            Layout::Octets(count) => visitor.visit_borrowed_bytes(self.reader.take(*count)?),
            Layout::Array(array) if matches!(array.content, Content::Octets | Content::Latin1) => {
                visitor.visit_borrowed_bytes(self.reader.units(array)?)
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        match &self.node.layout {
            Layout::Enumeration(enumeration) => {
                let number = self.reader.integer(enumeration.integer)?;
                match enumeration.name_of(number) {
                    Some(name) if names.last() != Some(&UNLISTED) || names.contains(&&**name) => {
                        visitor.visit_enum(StrDeserializer::new(name))
                    }
                    _ if names.last() == Some(&UNLISTED) => {
                        let entry = de::value::MapDeserializer::new([(UNLISTED, Number(number))].into_iter());
                        visitor.visit_enum(de::value::MapAccessDeserializer::new(entry))
                    }
                    _ => visitor.visit_enum(StrDeserializer::new(&number.to_string())),
                }
            }
            Layout::Variant(variant) => self.choice(variant, |access| {
                access.names = names;
                visitor.visit_enum(access)
            }),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Result<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        self.reader.value(self.node)?;
        visitor.visit_unit()
    }

    fn is_human_readable(&self) -> bool {
        false
    }

    forward!(deserialize_i64: deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i128()
        deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64() deserialize_u128());
    forward!(deserialize_seq: deserialize_tuple(usize) deserialize_tuple_struct(&'static str, usize));
    forward!(deserialize_bytes: deserialize_byte_buf());
    forward!(deserialize_ignored_any: deserialize_unit() deserialize_unit_struct(&'static str));
    serde::forward_to_deserialize_any!(bool f32 f64 char str string map struct identifier);
}

/// A discriminant or an enumeration's value that has no name.
struct Number(i128);

impl<'de> Deserializer<'de> for Number {
    type Error = ValueError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visit_integer(self.0, visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

impl IntoDeserializer<'_, ValueError> for Number {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

struct ElementAccess<'r, 'p, 'de> {
    reader: &'r mut Reader<'p, 'de>,
    elements: Elements<'p>,
}

impl<'de> de::SeqAccess<'de> for ElementAccess<'_, '_, 'de> {
    type Error = ValueError;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>> {
        if !self.reader.has_element(&self.elements) {
            return Ok(None);
        }
        self.reader.element(&mut self.elements, |reader, node| seed.deserialize(Decoder { reader, node })).map(Some)
    }

    fn size_hint(&self) -> Option<usize> {
        self.elements.length.map(|length| (length - self.elements.index).min(4096) as usize)
    }
}

struct FieldAccess<'r, 'p, 'de> {
    reader: &'r mut Reader<'p, 'de>,
    fields: Fields<'p>,
    taken: usize,
}

impl<'de> de::SeqAccess<'de> for FieldAccess<'_, '_, 'de> {
    type Error = ValueError;

    #[inline]
    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>> {
        let Some(field) = self.reader.next_field(&mut self.fields) else { return Ok(None) };
        self.taken += 1;
        self.reader.field(&mut self.fields, field, |reader, node| seed.deserialize(Decoder { reader, node })).map(Some)
    }
}

impl<'de> de::MapAccess<'de> for FieldAccess<'_, '_, 'de> {
    type Error = ValueError;

    #[inline]
    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>> {
        self.reader
            .next_field(&mut self.fields)
            .map(|field| seed.deserialize(StrDeserializer::new(&field.name)))
            .transpose()
    }

    #[inline]
    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<T::Value> {
        de::SeqAccess::next_element_seed(self, seed)?.ok_or_else(|| ValueError::new("the record has no more fields"))
    }
}

/// A variant record as a Rust enum, as a map with one entry, or as the pair inside `Unlisted`.
struct ChoiceAccess<'r, 'p, 'de> {
    reader: &'r mut Reader<'p, 'de>,
    variant: &'p Variant,
    choice: Choice<'de>,
    /// The variants of the Rust enum.
    names: &'static [&'static str],
    taken: usize,
    is_unlisted: bool,
}

impl<'p, 'de> ChoiceAccess<'_, 'p, 'de> {
    fn has_content(&self) -> bool {
        self.choice.content.is_some() || self.reader.unknown_content(&self.choice).is_some()
    }

    fn known_content<T>(&mut self, read: impl FnOnce(Decoder<'_, 'p, 'de>) -> Result<T>) -> Result<T> {
        let Some(node) = self.choice.content else {
            return Err(format!(
                "`{}` has no alternative, but the Rust variant holds a value",
                self.variant.label(self.choice.discriminant)
            )
            .into());
        };
        self.reader.alternative(self.variant, &self.choice, node, |reader, node| read(Decoder { reader, node }))
    }

    fn content<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<T::Value> {
        match self.reader.unknown_content(&self.choice) {
            Some(bytes) => seed.deserialize(SeqDeserializer::new(bytes.iter().copied())),
            None => self.known_content(|decoder| seed.deserialize(decoder)),
        }
    }

    fn skip_content(&mut self) -> Result<()> {
        if self.choice.content.is_some() {
            self.known_content(|decoder| decoder.reader.value(decoder.node))?;
        }
        Ok(())
    }
}

impl<'de> de::MapAccess<'de> for ChoiceAccess<'_, '_, 'de> {
    type Error = ValueError;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>> {
        if self.taken > 0 {
            return Ok(None);
        }
        self.taken = 1;
        seed.deserialize(StrDeserializer::new(&self.variant.label(self.choice.discriminant))).map(Some)
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<T::Value> {
        self.taken = 2;
        self.content(seed)
    }
}

impl<'de> de::SeqAccess<'de> for ChoiceAccess<'_, '_, 'de> {
    type Error = ValueError;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>> {
        self.taken += 1;
        match self.taken {
            1 => seed.deserialize(Number(self.choice.discriminant)).map(Some),
            2 => self.content(seed).map(Some),
            _ => Ok(None),
        }
    }
}

impl<'de> de::EnumAccess<'de> for &mut ChoiceAccess<'_, '_, 'de> {
    type Error = ValueError;
    type Variant = Self;

    /// The Rust variant may be named after the enumerator or after the alternative.
    fn variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<(T::Value, Self)> {
        let label = self.variant.label(self.choice.discriminant);
        let alternative =
            self.variant.alternative(self.choice.discriminant).map_or("", |alternative| &alternative.name);
        let name = match [&*label, alternative].into_iter().find(|name| self.names.contains(name)) {
            Some(name) => name,
            None if self.names.last() == Some(&UNLISTED) => {
                self.is_unlisted = true;
                UNLISTED
            }
            None => &label,
        };
        Ok((seed.deserialize(StrDeserializer::<ValueError>::new(name))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for &mut ChoiceAccess<'_, '_, 'de> {
    type Error = ValueError;

    fn unit_variant(self) -> Result<()> {
        self.skip_content()
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value> {
        if self.is_unlisted {
            self.skip_content()?;
            return seed.deserialize(Number(self.choice.discriminant));
        }
        self.content(seed)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value> {
        if self.is_unlisted {
            visitor.visit_seq(self)
        } else {
            self.known_content(|decoder| decoder.deserialize_seq(visitor))
        }
    }

    fn struct_variant<V: Visitor<'de>>(self, _: &'static [&'static str], visitor: V) -> Result<V::Value> {
        self.known_content(|decoder| decoder.deserialize_any(visitor))
    }
}
