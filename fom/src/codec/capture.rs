//! Any serializable value as a `Value`, for the encoder to look at or to hold until its turn.

use std::sync::Arc;

use serde::ser::{self, Serialize, Serializer};

use super::plan::UNLISTED;
use super::{Value, ValueError};
use crate::limits::MAX_VALUE_DEPTH;

type Result<T = Value> = std::result::Result<T, ValueError>;

pub(super) fn capture<T: Serialize + ?Sized>(value: &T) -> Result {
    value.serialize(Capture { depth: 0 })
}

#[derive(Clone, Copy)]
struct Capture {
    depth: usize,
}

impl Capture {
    fn inner<T: Serialize + ?Sized>(self, value: &T) -> Result {
        if self.depth == MAX_VALUE_DEPTH {
            return Err(format!("the value nests more than {MAX_VALUE_DEPTH} deep (MAX_VALUE_DEPTH)").into());
        }
        value.serialize(Self { depth: self.depth + 1 })
    }

    fn parts(self, variant: Option<&'static str>) -> Result<Parts> {
        Ok(Parts { capture: self, variant, names: Vec::new(), values: Vec::new() })
    }
}

macro_rules! scalars {
    ($($method:ident($type:ty) => $variant:ident,)*) => {$(
        fn $method(self, value: $type) -> Result {
            Ok(Value::$variant(value.into()))
        }
    )*};
}

impl Serializer for Capture {
    type Ok = Value;
    type Error = ValueError;
    type SerializeSeq = Parts;
    type SerializeTuple = Parts;
    type SerializeTupleStruct = Parts;
    type SerializeTupleVariant = Parts;
    type SerializeMap = Parts;
    type SerializeStruct = Parts;
    type SerializeStructVariant = Parts;

    scalars! {
        serialize_bool(bool) => Boolean,
        serialize_i8(i8) => Integer, serialize_i16(i16) => Integer, serialize_i32(i32) => Integer,
        serialize_i64(i64) => Integer, serialize_i128(i128) => Integer,
        serialize_u8(u8) => Integer, serialize_u16(u16) => Integer, serialize_u32(u32) => Integer,
        serialize_u64(u64) => Integer,
        serialize_f32(f32) => Float32, serialize_f64(f64) => Float64,
        serialize_char(char) => Text, serialize_str(&str) => Text, serialize_bytes(&[u8]) => Bytes,
    }

    fn serialize_u128(self, number: u128) -> Result {
        Ok(Value::Integer(i128::try_from(number).map_err(|_| format!("{number} is too large"))?))
    }

    fn serialize_unit(self) -> Result {
        Ok(Value::Empty)
    }

    fn serialize_none(self) -> Result {
        Ok(Value::Empty)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result {
        value.serialize(self)
    }

    fn serialize_unit_struct(self, _: &'static str) -> Result {
        Ok(Value::Empty)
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
        Ok(in_variant(Some(name), self.inner(value)?))
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Parts> {
        self.parts(None)
    }

    fn serialize_tuple(self, _: usize) -> Result<Parts> {
        self.parts(None)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Parts> {
        self.parts(None)
    }

    fn serialize_tuple_variant(self, _: &'static str, _: u32, name: &'static str, _: usize) -> Result<Parts> {
        self.parts(Some(name))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Parts> {
        self.parts(None)
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Result<Parts> {
        self.parts(None)
    }

    fn serialize_struct_variant(self, _: &'static str, _: u32, name: &'static str, _: usize) -> Result<Parts> {
        self.parts(Some(name))
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

/// `Unlisted` already holds its discriminant.
fn in_variant(name: Option<&str>, content: Value) -> Value {
    match name {
        None | Some(UNLISTED) => content,
        Some(name) => Value::variant(Value::Enumerator(name.into()), content),
    }
}

struct Parts {
    capture: Capture,
    variant: Option<&'static str>,
    names: Vec<Arc<str>>,
    values: Vec<Value>,
}

impl Parts {
    fn push<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        self.values.push(self.capture.inner(value)?);
        Ok(())
    }

    fn array(self) -> Result {
        Ok(in_variant(self.variant, Value::Array(self.values)))
    }

    fn record(self) -> Result {
        Ok(in_variant(self.variant, Value::Record(self.names.into_iter().zip(self.values).collect())))
    }
}

macro_rules! implement {
    ($($trait:ident::$method:ident($($name:ident)?) => $finish:ident,)*) => {$(
        impl ser::$trait for Parts {
            type Ok = Value;
            type Error = ValueError;

            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &T) -> Result<()> {
                $(self.names.push($name.into());)?
                self.push(value)
            }

            fn end(self) -> Result {
                self.$finish()
            }
        }
    )*};
}

implement! {
    SerializeSeq::serialize_element() => array,
    SerializeTuple::serialize_element() => array,
    SerializeTupleStruct::serialize_field() => array,
    SerializeTupleVariant::serialize_field() => array,
    SerializeStruct::serialize_field(name) => record,
    SerializeStructVariant::serialize_field(name) => record,
}

impl ser::SerializeMap for Parts {
    type Ok = Value;
    type Error = ValueError;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<()> {
        self.names.push(match self.capture.inner(key)? {
            Value::Text(name) => name.into(),
            Value::Integer(number) => number.to_string().into(),
            Value::Boolean(truth) => u8::from(truth).to_string().into(),
            _ => return Err(ValueError::new("a key is a name or a whole number")),
        });
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        self.push(value)
    }

    fn end(self) -> Result {
        self.record()
    }
}
