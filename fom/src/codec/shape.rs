//! What a datatype's values look like, for code that generates or maps them.

use std::ops::RangeInclusive;

use super::Codec;
use super::plan::*;

/// The form of a datatype's values. A simple or reference datatype has that of its representation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Shape<'a> {
    /// [`Value::Empty`](crate::Value::Empty): padding.
    Empty,
    /// [`Value::Boolean`](crate::Value::Boolean).
    Boolean,
    /// [`Value::Integer`](crate::Value::Integer), of [`Codec::size`] bytes.
    Integer {
        /// Whether it can be negative.
        signed: bool,
    },
    /// A float of [`Codec::size`] bytes.
    Float,
    /// Text of one character.
    Character,
    /// [`Value::Text`](crate::Value::Text), with the number of characters or UTF-16 code units that it may have.
    Text(RangeInclusive<u64>),
    /// [`Value::Bytes`](crate::Value::Bytes), with the number that it may have.
    Bytes(RangeInclusive<u64>),
    /// [`Value::Enumerator`](crate::Value::Enumerator).
    Enumeration {
        /// Whether values can be negative.
        signed: bool,
        /// Each name once, with its value.
        enumerators: Vec<(&'a str, i128)>,
    },
    /// [`Value::Array`](crate::Value::Array).
    Array {
        /// The elements' datatype.
        element: Codec,
        /// How many there may be.
        length: RangeInclusive<u64>,
    },
    /// [`Value::Record`](crate::Value::Record): its fields, without padding arrays.
    Record(Vec<(&'a str, Codec)>),
    /// [`Value::Variant`](crate::Value::Variant).
    Variant {
        /// The discriminant's enumeration.
        discriminant: Codec,
        /// Each enumerator, with its alternative's datatype if it has one.
        alternatives: Vec<(&'a str, Option<Codec>)>,
        /// The datatype for values that the enumeration does not list.
        other: Option<Codec>,
    },
}

fn distinct(enumeration: &Enumeration) -> impl Iterator<Item = (&str, i128)> {
    let enumerators = enumeration.enumerators.iter().enumerate();
    enumerators
        .filter(|(index, (name, _))| enumeration.by_name[name] == *index)
        .map(|(_, (name, value))| (&**name, *value))
}

impl Codec {
    /// The form of this datatype's values.
    pub fn shape(&self) -> Shape<'_> {
        let codec = |name: &smol_str::SmolStr, node| Codec { plan: self.plan.clone(), name: name.clone(), node };
        let content = |alternative: &Alternative| Some(codec(&alternative.datatype, alternative.node?));
        match &self.plan.nodes[self.node].layout {
            Layout::Unusable | Layout::Padding(_) => Shape::Empty,
            Layout::Integer(integer) => Shape::Integer { signed: integer.signed },
            Layout::Float(_) => Shape::Float,
            Layout::Character(_) => Shape::Character,
            Layout::Octets(count) => Shape::Bytes(*count as u64..=*count as u64),
            Layout::Enumeration(enumeration) if enumeration.is_boolean => Shape::Boolean,
            Layout::Enumeration(enumeration) => {
                Shape::Enumeration { signed: enumeration.integer.signed, enumerators: distinct(enumeration).collect() }
            }
            Layout::Array(Array { element, element_type, length, content, .. }) => match content {
                Content::Octets => Shape::Bytes(length.clone()),
                Content::Latin1 | Content::Utf16 => Shape::Text(length.clone()),
                Content::Elements => Shape::Array { element: codec(element_type, *element), length: length.clone() },
            },
            Layout::Record(record) => {
                let fields = record.fields.iter().filter(|field| field.has_value);
                Shape::Record(fields.map(|field| (&*field.name, codec(&field.datatype, field.node))).collect())
            }
            Layout::Variant(variant) => Shape::Variant {
                discriminant: codec(&variant.discriminant_type, variant.discriminant_node),
                alternatives: distinct(&variant.discriminant)
                    .map(|(name, value)| (name, variant.alternative(value).and_then(content)))
                    .collect(),
                other: variant.other.and_then(|index| content(&variant.alternatives[index])),
            },
        }
    }
}
