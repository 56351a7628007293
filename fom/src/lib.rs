//! HLA object models: reading, merging and writing modules, and encoding values by their datatypes.
//!
//! A [`Module`] is one file. A [`Fom`] is a MIM with modules merged into it, and gives a [`Codec`] for each datatype.
//!
//! ```
//! use rti_fom::{Edition, MergeOptions, Module};
//!
//! let modules = Module::open("tests/models/harbour.xml")?;
//! let fom = rti_mom::create_fom(Edition::Evolved, None, modules, &MergeOptions::default())?;
//!
//! let route = fom.codec("Route")?;
//! let bytes = route.encode(&[[69.65, 18.96], [69.68, 18.99]])?;
//! assert_eq!(route.decode_as::<Vec<(f64, f64)>>(&bytes)?[1], (69.68, 18.99));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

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
mod settings;
mod text;
mod write;

pub use codec::{Codec, Part, Shape, Value, ValueError};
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
#[doc(hidden)]
pub use settings::{decode_settings, read_settings};
#[doc(hidden)]
pub use text::{closest_name, printable};
pub use write::Xml;

/// Randomly seeded against crafted collisions, so only ever iterated in insertion order.
type IndexMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
