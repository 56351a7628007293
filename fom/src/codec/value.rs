//! A value of any datatype.

use std::fmt;
use std::sync::Arc;

use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A value of any datatype, for code that learns the model at run time.
///
/// With serde it reads and writes the JSON that `rti fom decode` prints. JSON does not tell an enumerator from text
/// or a variant from a record, so a value read from it has the latter; it encodes to the same bytes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Nothing: padding, or the content of a variant without an alternative.
    Empty,
    /// `HLAboolean`, or another enumeration of just false (0) and true (1).
    Boolean(bool),
    /// Any integer or octet, or an enumeration's value that has no name.
    Integer(i128),
    /// A 32-bit float.
    Float32(f32),
    /// A 64-bit float.
    Float64(f64),
    /// A character or an array of characters.
    Text(String),
    /// An array of octets, or content that the model does not describe.
    Bytes(Vec<u8>),
    /// An enumerator, by name.
    Enumerator(Arc<str>),
    /// Any other array.
    Array(Vec<Value>),
    /// A fixed record's fields, in order.
    Record(Vec<(Arc<str>, Value)>),
    /// A variant record.
    Variant {
        /// An enumerator, or an integer that has no name.
        discriminant: Box<Value>,
        /// The alternative's value.
        content: Box<Value>,
    },
}

impl Value {
    /// A field of a record.
    pub fn field(&self, name: &str) -> Option<&Value> {
        let Self::Record(fields) = self else { return None };
        fields.iter().find(|(field, _)| &**field == name).map(|(_, value)| value)
    }

    /// Any number as a float.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Integer(number) => Some(number as f64),
            Self::Float32(number) => Some(number.into()),
            Self::Float64(number) => Some(number),
            _ => None,
        }
    }

    /// Text, or an enumerator's name.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Enumerator(name) => Some(name),
            _ => None,
        }
    }

    pub(super) fn variant(discriminant: Value, content: Value) -> Self {
        Self::Variant { discriminant: Box::new(discriminant), content: Box::new(content) }
    }
}

/// JSON has no such numbers, so they are written as text.
const NOT_FINITE: [(&str, f64); 3] = [("NaN", f64::NAN), ("Infinity", f64::INFINITY), ("-Infinity", f64::NEG_INFINITY)];

pub(super) fn not_finite(text: &str) -> Option<f64> {
    NOT_FINITE.iter().find(|(name, _)| *name == text).map(|(_, number)| *number)
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if let Some(number) = self.as_f64().filter(|number| !number.is_finite() && serializer.is_human_readable()) {
            let (name, _) = NOT_FINITE.iter().find(|(_, special)| *special == number).unwrap_or(&NOT_FINITE[0]);
            return serializer.serialize_str(name);
        }
        match self {
            Self::Empty => serializer.serialize_unit(),
            Self::Boolean(truth) => serializer.serialize_bool(*truth),
            Self::Integer(number) => match (i64::try_from(*number), u64::try_from(*number)) {
                (Ok(number), _) => serializer.serialize_i64(number),
                (_, Ok(number)) => serializer.serialize_u64(number),
                _ => serializer.serialize_i128(*number),
            },
            Self::Float32(number) => serializer.serialize_f32(*number),
            Self::Float64(number) => serializer.serialize_f64(*number),
            Self::Text(text) => serializer.serialize_str(text),
            Self::Bytes(bytes) => serializer.serialize_bytes(bytes),
            Self::Enumerator(name) => serializer.serialize_str(name),
            Self::Array(elements) => serializer.collect_seq(elements),
            Self::Record(fields) => serializer.collect_map(fields.iter().map(|(name, value)| (&**name, value))),
            Self::Variant { discriminant, content } if **content == Self::Empty => discriminant.serialize(serializer),
            Self::Variant { discriminant, content } => serializer.collect_map([(discriminant, content)]),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ValueVisitor)
    }
}

struct ValueVisitor;

macro_rules! visit {
    ($($method:ident($type:ty) => $variant:ident,)*) => {$(
        fn $method<E: de::Error>(self, value: $type) -> Result<Value, E> {
            Ok(Value::$variant(value.into()))
        }
    )*};
}

impl<'de> Visitor<'de> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    visit! {
        visit_bool(bool) => Boolean,
        visit_i64(i64) => Integer,
        visit_u64(u64) => Integer,
        visit_i128(i128) => Integer,
        visit_f32(f32) => Float32,
        visit_f64(f64) => Float64,
        visit_str(&str) => Text,
        visit_bytes(&[u8]) => Bytes,
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        Ok(Value::Empty)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| elements.next_element().transpose()).collect::<Result<_, _>>().map(Value::Array)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| fields.next_entry().transpose()).collect::<Result<_, _>>().map(Value::Record)
    }
}
