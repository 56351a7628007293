//! HLA object models: reading, merging and writing modules, and encoding values by their datatypes.

mod codec;
mod definition;
mod diagnostic;
mod diff;
pub mod limits;
mod merge;
mod model;
mod module;
mod read;
mod schema;
mod text;
mod write;

pub use codec::{Codec, Shape, Value, ValueError};
pub use definition::Definition;
pub use diagnostic::{Diagnostic, Error, ErrorKind, Location, Severity};
pub use diff::{Change, Difference};
pub use merge::MergeOptions;
pub use model::{
    Attribute, AttributeId, Counts, Dimension, DimensionId, Fom, InteractionClass, InteractionClassId, ObjectClass,
    ObjectClassId, Order, Parameter, ParameterId, Sharing, Transportation, TransportationId, UpdateRate,
};
pub use module::{Edition, Format, Module};
pub use schema::Kind;
pub use text::{closest_name, printable};
pub use write::Xml;

/// Randomly seeded against crafted collisions, so only ever iterated in insertion order.
type IndexMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
