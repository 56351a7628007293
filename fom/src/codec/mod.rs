//! Encoding and decoding values by a model's datatypes.

mod capture;
mod compile;
mod compound;
mod de;
mod error;
mod measure;
mod part;
mod plan;
mod reader;
mod sample;
mod ser;
mod shape;
mod value;
mod writer;

use std::fmt;
use std::sync::Arc;

use serde::de::DeserializeSeed;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

pub(crate) use compile::compile;
pub use error::ValueError;
pub use part::Part;
pub(crate) use plan::Plan;
pub use shape::Shape;
pub use value::Value;

use crate::limits::MAX_DIAGNOSTICS;
use crate::text::quote;
use crate::{Definition, Diagnostic, Fom};
use reader::Reader;

/// The encoder and decoder of one datatype. It is cheap to clone, and outlives its model.
#[derive(Clone)]
pub struct Codec {
    plan: Arc<Plan>,
    name: SmolStr,
    node: plan::NodeId,
}

impl Fom {
    /// The codec of a datatype. The first call compiles all of the model's datatypes.
    ///
    /// It fails for a datatype that is undefined, has an unknown encoding or holds such a type. Values of those can
    /// still be sent as opaque bytes.
    pub fn codec(&self, datatype: &str) -> Result<Codec, ValueError> {
        let plan = self.plan();
        let Some(&node) = plan.by_name.get(datatype) else {
            return Err(ser::unknown("datatype", datatype, plan.by_name.keys().map(SmolStr::as_str)));
        };
        match &plan.nodes[node].flaw {
            Some(flaw) => Err(ValueError::new(format!("datatype {} cannot be encoded: {flaw}", quote(datatype)))),
            None => Ok(Codec { plan: plan.clone(), name: datatype.into(), node }),
        }
    }

    /// A warning for each datatype that has no codec by its own fault. Undefined ones are in [`Fom::warnings`].
    pub fn codec_warnings(&self) -> Vec<Diagnostic> {
        let is_complete = |row: &Definition| {
            row.parts
                .iter()
                .chain([row])
                .flat_map(Definition::datatypes_used)
                .all(|(name, _)| self.datatype(name).is_some())
        };
        let causes =
            self.datatypes().zip(&self.plan().nodes).filter(|(row, node)| !node.inherits_flaw && is_complete(row));
        let warnings = causes.filter_map(|(row, node)| {
            let warning = Diagnostic::warning(node.flaw.as_deref()?).at(self.origin(row));
            Some(warning.help("its values, and those of types that hold it, can only be sent as opaque bytes"))
        });
        warnings.take(MAX_DIAGNOSTICS).collect()
    }
}

impl Codec {
    /// The datatype's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The octet boundary: within another value, this one starts at a multiple of it.
    pub fn boundary(&self) -> usize {
        self.plan.nodes[self.node].boundary
    }

    /// The size in bytes, if all values have the same.
    pub fn size(&self) -> Option<usize> {
        self.plan.nodes[self.node].size
    }

    /// Encodes a [`Value`], a `serde_json::Value` or any Rust type that has the datatype's shape.
    pub fn encode<T: Serialize + ?Sized>(&self, value: &T) -> Result<Vec<u8>, ValueError> {
        let mut bytes = Vec::with_capacity(self.size().unwrap_or(64));
        self.encode_into(value, &mut bytes)?;
        Ok(bytes)
    }

    /// Appends the encoded value to `bytes`, which an error leaves as it was.
    pub fn encode_into<T: Serialize + ?Sized>(&self, value: &T, bytes: &mut Vec<u8>) -> Result<(), ValueError> {
        let start = bytes.len();
        writer::Writer::new(&self.plan, bytes).value(self.node, value).map_err(|error| {
            bytes.truncate(start);
            error.in_type(&self.name)
        })
    }

    /// Decodes a whole value.
    pub fn decode(&self, bytes: &[u8]) -> Result<Value, ValueError> {
        Reader::read(&self.plan, self.node, bytes, Reader::value).map_err(|error| error.in_type(&self.name))
    }

    /// Decodes a whole value straight into a Rust type, which may borrow from `bytes`.
    pub fn decode_as<'de, T: Deserialize<'de>>(&self, bytes: &'de [u8]) -> Result<T, ValueError> {
        self.decode_seed(bytes, std::marker::PhantomData)
    }

    /// Like [`decode_as`](Self::decode_as), for a type that needs state to be deserialized.
    pub fn decode_seed<'de, S: DeserializeSeed<'de>>(&self, bytes: &'de [u8], seed: S) -> Result<S::Value, ValueError> {
        Reader::read(&self.plan, self.node, bytes, |reader, node| seed.deserialize(de::Decoder { reader, node }))
            .map_err(|error| error.in_type(&self.name))
    }

    /// A small, valid value that depends only on the datatype and the seed. Decoding its bytes gives an equal value.
    pub fn sample(&self, seed: u64) -> Value {
        sample::Sampler::new(&self.plan, seed).value(self.node, 1)
    }
}

impl fmt::Debug for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Codec").field(&self.name).finish()
    }
}
