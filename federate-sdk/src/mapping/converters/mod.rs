//! Converters: the named steps between a rule's values in the SOM and in the FOM.

mod frames;
mod layout;
mod table;
mod units;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use rti_fom::{Codec, Value};
use rti_proto::catalog::{quoted, suggestion};
use serde::de::DeserializeOwned;

pub(super) use self::units::{Unit, unit_named};
use crate::toml_file::with_nearest_key;

/// Which way a conversion runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From the SOM to the FOM, unless the step says `reverse = true`.
    Forward,
    /// The other way.
    Backward,
}

impl Direction {
    pub(crate) fn reversed(self) -> Self {
        self.choose(Self::Backward, Self::Forward)
    }

    /// The first for `Forward`, and the second for `Backward`.
    #[inline]
    pub fn choose<T>(self, forward: T, backward: T) -> T {
        if self == Self::Forward { forward } else { backward }
    }
}

/// What one of a rule's values is, for checking a chain before it runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Kind {
    /// An integer or a float. [`Value::as_f64`] reads either, and a float is rounded if an integer is wanted.
    Number,
    /// True or false.
    Boolean,
    /// Text.
    Text,
    /// An array of octets.
    Bytes,
    /// One of an enumeration's names.
    Enumerator(Vec<String>),
    /// One of the names that a converter gives. Each must be an enumerator of whatever receives it.
    Name(Vec<String>),
    /// A variant record or an array that is passed on whole.
    Compound(Codec),
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Number => "a number",
            Self::Boolean => "a boolean",
            Self::Text => "text",
            Self::Bytes => "bytes",
            Self::Enumerator(_) | Self::Name(_) => "an enumerator",
            Self::Compound(codec) => return write!(formatter, "a whole {}", codec.name()),
        })
    }
}

/// One step of a chain. It gets a rule's values as a flat list: each field of a record and each element of a short,
/// fixed array is one value.
///
/// ```
/// use federate_sdk::fom::Value;
/// use federate_sdk::mapping::{Converter, Converters, Direction};
///
/// /// Depths below a chart's datum, and heights above it.
/// #[derive(serde::Deserialize)]
/// struct Datum {
///     level: f64,
/// }
///
/// impl Converter for Datum {
///     fn convert(&self, values: &mut Vec<Value>, _: Direction) -> Result<(), String> {
///         for value in values {
///             *value = Value::Float64(self.level - value.as_f64().ok_or("not a number")?);
///         }
///         Ok(())
///     }
/// }
///
/// // A rule can now say: convert = [{ use = "datum", level = 1.2 }]
/// let converters = Converters::default().with("datum", |datum: Datum| Ok(datum));
/// ```
pub trait Converter: Send + Sync + 'static {
    /// Converts the values in place. An error is reported with the object and the attribute.
    fn convert(&self, values: &mut Vec<Value>, direction: Direction) -> Result<(), String>;

    /// What the converter makes of such values, or why it cannot take them or cannot run in this direction. The
    /// default takes any numbers, and gives as many.
    fn check(&self, input: &[Kind], _direction: Direction) -> Result<Vec<Kind>, String> {
        numbers(input, input.len(), input.len())
    }

    /// What is lost on the way, for `rti map check`.
    fn losses(&self, _input: &[Kind], _direction: Direction) -> Vec<String> {
        Vec::new()
    }
}

/// The check of a converter that makes so many numbers from so many.
fn numbers(input: &[Kind], takes: usize, gives: usize) -> Result<Vec<Kind>, String> {
    match input.iter().position(|kind| !matches!(kind, Kind::Number)) {
        Some(at) => Err(format!("it takes numbers, but value {at} is {}", input[at])),
        None if input.len() != takes => Err(format!("it takes {takes} numbers, but gets {}", input.len())),
        None => Ok(vec![Kind::Number; gives]),
    }
}

#[inline]
fn number(value: &Value) -> Result<f64, String> {
    value.as_f64().ok_or_else(|| format!("{value:?} is not a number"))
}

/// The numbers from a position on.
#[inline]
fn numbers_at<const N: usize>(values: &[Value], start: usize) -> Result<[f64; N], String> {
    let (values, mut numbers) = (values.get(start..start + N).ok_or("there are too few values")?, [0.0; N]);
    for (place, value) in numbers.iter_mut().zip(values) {
        *place = number(value)?;
    }
    Ok(numbers)
}

type Factory = Arc<dyn Fn(toml::Table) -> Result<Box<dyn Converter>, String> + Send + Sync>;

/// The converters that a mapping can name. The default holds the standard ones.
#[derive(Clone)]
pub struct Converters(BTreeMap<String, Factory>);

impl Default for Converters {
    fn default() -> Self {
        Self(BTreeMap::new())
            .with("unit", units::Units::into_scale)
            .with("scale", units::Scale::checked)
            .with("frame", frames::Settings::into_frames)
            .with("level_motion", Ok::<frames::LevelMotion, _>)
            .with("magnitude", Ok::<frames::Magnitude, _>)
            .with("table", table::Settings::into_table)
            .with("insert", Ok::<layout::Insert, _>)
            .with("reorder", layout::Reorder::checked)
            .with("ascii", layout::Ascii::checked)
            .with("swap_bytes", layout::SwapBytes::checked)
    }
}

impl Converters {
    /// Adds a converter, or replaces one. `make` is given a step's other keys, once for each use, and may refuse them.
    #[must_use]
    pub fn with<P: DeserializeOwned, C: Converter>(
        mut self,
        name: &str,
        make: impl Fn(P) -> Result<C, String> + Send + Sync + 'static,
    ) -> Self {
        let factory = move |keys: toml::Table| {
            let settings = keys.try_into().map_err(|error: toml::de::Error| with_nearest_key(error.message()))?;
            Ok(Box::new(make(settings)?) as Box<dyn Converter>)
        };
        self.0.insert(name.to_owned(), Arc::new(factory));
        self
    }

    pub(super) fn make(&self, name: &str, keys: toml::Table) -> Result<Box<dyn Converter>, String> {
        let factory = self.0.get(name).ok_or_else(|| {
            format!("there is no converter {}{}", quoted(name), suggestion(name, self.0.keys().map(String::as_str)))
        })?;
        factory(keys).map_err(|fault| format!("{name}: {fault}"))
    }
}

impl fmt::Debug for Converters {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.0.keys()).finish()
    }
}
