//! The values of an object or an interaction, one at a time or as one Rust struct.

use std::fmt;
use std::sync::Arc;

use rti_fom::{Value, ValueError};
use rti_proto::exception;
use serde::de::value::StrDeserializer;
use serde::de::{DeserializeOwned, DeserializeSeed, Error as _, MapAccess, Visitor};
use serde::ser::{Impossible, SerializeMap, SerializeStruct};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Result;
use crate::schema::{Class, Member, Values};

/// The attributes of an object, or the parameters of an interaction, by their names.
///
/// A value is read as any Rust type that has its datatype's shape, or as a dynamic [`Value`].
#[derive(Clone)]
pub struct Fields {
    pub(crate) class: Arc<Class>,
    pub(crate) values: Values,
}

impl Class {
    #[inline]
    pub(super) fn require_place(&self, name: &str) -> Result<usize> {
        self.place(name).ok_or_else(|| exception!(NameNotFound, "{}", self.unknown(name)).into())
    }

    #[inline]
    pub(super) fn require(&self, name: &str) -> Result<&Member> {
        self.find(name).map_err(|fault| exception!(NameNotFound, "{fault}").into())
    }
}

impl Fields {
    /// The class's dotted path, without the root.
    pub fn class(&self) -> &str {
        &self.class.name
    }

    /// Whether the class is this one or below it. The name may be just the end of the path.
    pub fn is_a(&self, class: &str) -> bool {
        let is_it = |name: &str| name.strip_suffix(class).is_some_and(|above| above.is_empty() || above.ends_with('.'));
        self.class.lineage().any(|level| is_it(&level.name))
    }

    /// The names that have values.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.values.iter().map(|(number, _)| self.class.member_name(number))
    }

    /// An encoded value, or `None` while there is none.
    pub fn bytes(&self, name: &str) -> Result<Option<&[u8]>> {
        Ok(self.values.get(self.class.require(name)?.number))
    }

    /// A value as a Rust type, or `None` while there is none.
    #[inline]
    pub fn get<'a, T: Deserialize<'a>>(&'a self, name: &str) -> Result<Option<T>> {
        let member = self.class.require(name)?;
        let decoded = self.values.get(member.number).map(|bytes| decode(member, bytes, std::marker::PhantomData));
        decoded.transpose().map_err(|fault| exception!(CouldNotDecode, "{name}: {fault}").into())
    }

    /// A value of any datatype, or `None` while there is none. One without a usable datatype is [`Value::Bytes`].
    pub fn value(&self, name: &str) -> Result<Option<Value>> {
        let member = self.class.require(name)?;
        let decode =
            |bytes: &[u8]| member.codec.as_ref().map_or_else(|| Ok(Value::Bytes(bytes.into())), |it| it.decode(bytes));
        self.values
            .get(member.number)
            .map(decode)
            .transpose()
            .map_err(|fault| exception!(CouldNotDecode, "{name}: {fault}").into())
    }

    /// The values as a struct whose fields have their names. A field that may have no value yet is an `Option`.
    pub fn get_all<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(Reader(self)).map_err(|fault| exception!(CouldNotDecode, "{}: {fault}", self.class.name).into())
    }
}

/// Shows each value decoded, or else its bytes.
impl fmt::Debug for Fields {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct(self.class());
        for (name, (_, bytes)) in self.names().zip(self.values.iter()) {
            fields.field(name, &self.value(name).ok().flatten().unwrap_or_else(|| Value::Bytes(bytes.into())));
        }
        fields.finish()
    }
}

#[inline]
fn decode<'de, S: DeserializeSeed<'de>>(
    member: &Member,
    bytes: &'de [u8],
    seed: S,
) -> std::result::Result<S::Value, ValueError> {
    match &member.codec {
        Some(codec) => codec.decode_seed(bytes, seed),
        // MessagePack gives a list of octets to whatever asks for one.
        None => {
            let listed = rmp_serde::to_vec(bytes).map_err(ValueError::custom)?;
            seed.deserialize(&mut rmp_serde::Deserializer::new(&listed[..])).map_err(ValueError::custom)
        }
    }
}

/// Replaces `out` with a member's encoded value. One without a usable datatype takes a list of octets.
#[inline]
pub(crate) fn encode<T: Serialize + ?Sized>(member: &Member, value: &T, out: &mut Vec<u8>) -> Result<()> {
    out.clear();
    let encoded = match &member.codec {
        Some(codec) => codec.encode_into(value, out).map_err(|fault| fault.to_string()),
        None => recast::<serde_bytes::ByteBuf, _>(value)
            .map(|octets| out.extend_from_slice(&octets))
            .ok_or_else(|| "it has no usable datatype, so its value is a list of octets".to_owned()),
    };
    encoded.map_err(|fault| exception!(CouldNotEncode, "{}: {fault}", member.name).into())
}

/// A value as another type that has the same form.
fn recast<U: DeserializeOwned, T: Serialize + ?Sized>(value: &T) -> Option<U> {
    rmp_serde::from_slice(&rmp_serde::to_vec(value).ok()?).ok()
}

/// Encodes each field of a struct or a map that is not `None`.
pub(super) fn encode_all<T: Serialize + ?Sized>(class: &Class, all: &T) -> Result<Values> {
    all.serialize(Writer { class, values: Values::default(), scratch: Vec::new(), key: String::new() })
        .map_err(|it| it.0)
}

struct Reader<'a>(&'a Fields);

struct Entries<'a, I> {
    entries: I,
    current: Option<(&'a Member, &'a [u8])>,
}

impl<'de> Deserializer<'de> for Reader<'de> {
    type Error = ValueError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> std::result::Result<V::Value, ValueError> {
        let entries = self.0.values.iter().filter_map(|(number, bytes)| Some((self.0.class.member(number)?, bytes)));
        visitor.visit_map(Entries { entries, current: None })
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        names: &'static [&'static str],
        visitor: V,
    ) -> std::result::Result<V::Value, ValueError> {
        // A misspelt field would otherwise be `None` for ever.
        let members = names.iter().map(|name| self.0.class.find(name)).collect::<std::result::Result<Vec<_>, _>>()?;
        let entries = members.into_iter().filter_map(|member| Some((member, self.0.values.get(member.number)?)));
        visitor.visit_map(Entries { entries, current: None })
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

impl<'de, I: Iterator<Item = (&'de Member, &'de [u8])>> MapAccess<'de> for Entries<'de, I> {
    type Error = ValueError;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> std::result::Result<Option<K::Value>, ValueError> {
        self.current = self.entries.next();
        self.current.map(|(member, _)| seed.deserialize(StrDeserializer::new(&member.name))).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> std::result::Result<V::Value, ValueError> {
        let (member, bytes) = self.current.ok_or_else(|| ValueError::custom("a value comes after its name"))?;
        decode(member, bytes, seed).map_err(|fault| format!("{}: {fault}", member.name).into())
    }
}

struct Writer<'a> {
    class: &'a Class,
    values: Values,
    scratch: Vec<u8>,
    key: String,
}

#[derive(Debug)]
struct Refusal(crate::Error);

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl std::error::Error for Refusal {}

impl serde::ser::Error for Refusal {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(exception!(CouldNotEncode, "{message}").into())
    }
}

type Written<T = Values> = std::result::Result<T, Refusal>;

fn not_a_struct<T>() -> Written<T> {
    Err(serde::ser::Error::custom("the values must be a struct or a map, with a field for each name"))
}

impl Writer<'_> {
    fn field<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Written<()> {
        let member = self.class.require(name).map_err(Refusal)?;
        match encode(member, value, &mut self.scratch) {
            Ok(()) => _ = self.values.put(member.number, &self.scratch),
            Err(_) if recast::<Option<()>, _>(value) == Some(None) => {}
            Err(error) => return Err(Refusal(error)),
        }
        Ok(())
    }
}

macro_rules! refuse {
    ($($method:ident $(<$generic:ident>)? ($($argument:ty),*) -> $output:ty;)*) => {$(
        fn $method$(<$generic: Serialize + ?Sized>)?(self, $(_: $argument),*) -> Written<$output> {
            not_a_struct()
        }
    )*};
    ($($method:ident($argument:ty))*) => { refuse! { $($method($argument) -> Values;)* } };
}

impl Serializer for Writer<'_> {
    type Ok = Values;
    type Error = Refusal;
    type SerializeSeq = Impossible<Values, Refusal>;
    type SerializeTuple = Self::SerializeSeq;
    type SerializeTupleStruct = Self::SerializeSeq;
    type SerializeTupleVariant = Self::SerializeSeq;
    type SerializeStructVariant = Self::SerializeSeq;
    type SerializeMap = Self;
    type SerializeStruct = Self;

    refuse! {
        serialize_bool(bool) serialize_char(char) serialize_str(&str) serialize_bytes(&[u8]) serialize_f32(f32)
        serialize_f64(f64) serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64) serialize_u8(u8)
        serialize_u16(u16) serialize_u32(u32) serialize_u64(u64)
    }

    refuse! {
        serialize_none() -> Values;
        serialize_unit() -> Values;
        serialize_unit_variant(&'static str, u32, &'static str) -> Values;
        serialize_newtype_variant<T>(&'static str, u32, &'static str, &T) -> Values;
        serialize_seq(Option<usize>) -> Self::SerializeSeq;
        serialize_tuple(usize) -> Self::SerializeSeq;
        serialize_tuple_struct(&'static str, usize) -> Self::SerializeSeq;
        serialize_tuple_variant(&'static str, u32, &'static str, usize) -> Self::SerializeSeq;
        serialize_struct_variant(&'static str, u32, &'static str, usize) -> Self::SerializeSeq;
    }

    fn serialize_unit_struct(self, _: &'static str) -> Written {
        Ok(self.values)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Written {
        value.serialize(self)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, value: &T) -> Written {
        value.serialize(self)
    }

    fn serialize_map(self, _: Option<usize>) -> Written<Self> {
        Ok(self)
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Written<Self> {
        Ok(self)
    }
}

impl SerializeStruct for Writer<'_> {
    type Ok = Values;
    type Error = Refusal;

    fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Written<()> {
        self.field(name, value)
    }

    fn end(self) -> Written {
        Ok(self.values)
    }
}

impl SerializeMap for Writer<'_> {
    type Ok = Values;
    type Error = Refusal;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Written<()> {
        recast(key).map_or_else(not_a_struct, Ok).map(|name| self.key = name)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Written<()> {
        let name = std::mem::take(&mut self.key);
        self.field(&name, value)
    }

    fn end(self) -> Written {
        Ok(self.values)
    }
}
