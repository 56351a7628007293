//! Converters that add, move and repack values.

use rti_fom::Value;
use serde::Deserialize;

use super::{Converter, Direction, Kind, number};

/// Longer fixed text would be a mistake.
const MAX_ASCII_LENGTH: usize = 1 << 16;

/// Adds constants, and drops them on the way back.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Insert {
    at: usize,
    values: Vec<Value>,
}

impl Insert {
    fn apply<T>(&self, list: &mut Vec<T>, direction: Direction, make: impl Fn(&Value) -> T) -> Result<(), String> {
        let end = self.at.saturating_add(direction.choose(0, self.values.len()));
        if end > list.len() {
            return Err(format!("it needs {end} values, but gets {}", list.len()));
        }
        match direction {
            Direction::Forward => {
                list.extend(self.values.iter().map(make));
                list[self.at..].rotate_right(self.values.len());
            }
            Direction::Backward => drop(list.drain(self.at..end)),
        }
        Ok(())
    }
}

impl Converter for Insert {
    fn convert(&self, values: &mut Vec<Value>, direction: Direction) -> Result<(), String> {
        self.apply(values, direction, Value::clone)
    }

    fn check(&self, input: &[Kind], direction: Direction) -> Result<Vec<Kind>, String> {
        if self.values.iter().any(|value| matches!(value, Value::Array(_) | Value::Record(_))) {
            return Err("its values must be numbers, names or booleans".to_owned());
        }
        let mut kinds = input.to_vec();
        self.apply(&mut kinds, direction, |value| match value {
            Value::Text(name) => Kind::Name(vec![name.clone()]),
            Value::Boolean(_) => Kind::Boolean,
            _ => Kind::Number,
        })?;
        Ok(kinds)
    }

    fn losses(&self, _: &[Kind], direction: Direction) -> Vec<String> {
        let dropped = (self.at..).take(direction.choose(0, self.values.len()));
        dropped.map(|at| format!("value {at} is dropped")).collect()
    }
}

/// For each place, the place that its value comes from.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Reorder {
    order: Vec<usize>,
}

impl Reorder {
    pub(super) fn checked(self) -> Result<Self, String> {
        match (0..self.order.len()).find(|place| !self.order.contains(place)) {
            Some(missing) => Err(format!("the order must name each place once, counted from 0, but lacks {missing}")),
            None => Ok(self),
        }
    }

    fn apply<T: Clone>(&self, list: &[T], direction: Direction) -> Result<Vec<T>, String> {
        if list.len() != self.order.len() {
            return Err(format!("it takes {} values, but gets {}", self.order.len(), list.len()));
        }
        let mut moved = list.to_vec();
        for (place, source) in self.order.iter().copied().enumerate() {
            let (to, from) = direction.choose((place, source), (source, place));
            moved[to] = list[from].clone();
        }
        Ok(moved)
    }
}

impl Converter for Reorder {
    fn convert(&self, values: &mut Vec<Value>, direction: Direction) -> Result<(), String> {
        self.apply(values, direction).map(|moved| *values = moved)
    }

    fn check(&self, input: &[Kind], direction: Direction) -> Result<Vec<Kind>, String> {
        self.apply(input, direction)
    }
}

/// From text to its ASCII bytes, filled up with zeros to a length.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Ascii {
    length: Option<usize>,
    /// Whether longer text is cut, and not refused.
    #[serde(default)]
    truncate: bool,
}

impl Ascii {
    pub(super) fn checked(self) -> Result<Self, String> {
        let fits = self.length.is_none_or(|length| length <= MAX_ASCII_LENGTH);
        fits.then_some(self).ok_or_else(|| format!("the length can be at most {MAX_ASCII_LENGTH}"))
    }

    fn encode(&self, text: &str) -> Result<Vec<u8>, String> {
        let (mut bytes, length) = (text.as_bytes().to_vec(), self.length.unwrap_or(text.len()));
        if !text.is_ascii() {
            return Err(format!("{text:?} is not ASCII"));
        } else if bytes.len() > length && !self.truncate {
            return Err(format!("{text:?} has more than {length} characters"));
        }
        bytes.resize(length, 0);
        Ok(bytes)
    }
}

impl Converter for Ascii {
    fn convert(&self, values: &mut Vec<Value>, _: Direction) -> Result<(), String> {
        for value in values {
            *value = match &*value {
                Value::Bytes(bytes) => {
                    let text = bytes.split(|byte| *byte == 0).next().filter(|text| text.is_ascii());
                    Value::Text(text.ok_or("the bytes are not ASCII")?.iter().copied().map(char::from).collect())
                }
                text => Value::Bytes(self.encode(text.as_str().ok_or("it is not text")?)?),
            };
        }
        Ok(())
    }

    fn check(&self, input: &[Kind], direction: Direction) -> Result<Vec<Kind>, String> {
        let one = |kind: &Kind| match (kind, direction) {
            (Kind::Text | Kind::Name(_) | Kind::Enumerator(_), Direction::Forward) => Ok(Kind::Bytes),
            (Kind::Bytes, Direction::Backward) => Ok(Kind::Text),
            _ => Err(format!("it takes {}, but gets {kind}", direction.choose("text", "bytes"))),
        };
        input.iter().map(one).collect()
    }

    fn losses(&self, _: &[Kind], direction: Direction) -> Vec<String> {
        let fate = if self.truncate { "is cut" } else { "cannot be converted" };
        let length = self.length.filter(|_| direction == Direction::Forward);
        Vec::from_iter(length.map(|length| format!("text of more than {length} characters {fate}")))
    }
}

/// Reverses each group of `size` bytes, in octets that the model does not describe or in an integer. Numbers
/// whose datatypes state their byte order need no converter.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SwapBytes {
    size: usize,
    #[serde(default)]
    signed: bool,
}

impl SwapBytes {
    /// The number whose bytes are the highest of these bits.
    fn widened(&self, bits: u64) -> i128 {
        (if self.signed { i128::from(bits as i64) } else { bits.into() }) >> (64 - 8 * self.size)
    }

    pub(super) fn checked(self) -> Result<Self, String> {
        matches!(self.size, 2 | 4 | 8).then_some(self).ok_or_else(|| "the size must be 2, 4 or 8".to_owned())
    }
}

impl Converter for SwapBytes {
    fn convert(&self, values: &mut Vec<Value>, _: Direction) -> Result<(), String> {
        let spare_bits = 64 - 8 * self.size;
        for value in values {
            match value {
                Value::Bytes(bytes) if bytes.len().is_multiple_of(self.size) => {
                    bytes.chunks_exact_mut(self.size).for_each(<[u8]>::reverse);
                }
                Value::Bytes(bytes) => return Err(format!("{} bytes are no multiple of {}", bytes.len(), self.size)),
                Value::Integer(whole) if self.widened((*whole as u64) << spare_bits) == *whole => {
                    *whole = self.widened((*whole as u64).swap_bytes());
                }
                other => {
                    let sign = if self.signed { "signed" } else { "unsigned" };
                    return Err(format!("{} is no {sign} integer of {} bytes", number(other)?, self.size));
                }
            }
        }
        Ok(())
    }

    fn check(&self, input: &[Kind], _: Direction) -> Result<Vec<Kind>, String> {
        match input.iter().find(|kind| !matches!(kind, Kind::Bytes | Kind::Number)) {
            Some(other) => Err(format!("it takes bytes or integers, but gets {other}")),
            None => Ok(input.to_vec()),
        }
    }
}
