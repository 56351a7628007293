//! The byte layout, for encoding.

use serde::Serialize;

use super::ValueError;
use super::plan::*;
use super::ser::Encoder;
use crate::limits::MAX_VALUE_DEPTH;
use crate::text::quote;

type Result<T = ()> = std::result::Result<T, ValueError>;

pub(super) struct Writer<'p> {
    pub plan: &'p Plan,
    out: &'p mut Vec<u8>,
    /// Where boundaries count from.
    origin: usize,
    depth: usize,
    /// These two let a record check its length rules.
    pub last_integer: i128,
    pub last_length: u64,
}

/// A variant record whose alternative is still to be written.
pub(super) struct OpenVariant<'p> {
    pub variant: &'p Variant,
    pub discriminant: i128,
    pub content: Option<NodeId>,
    /// The offsets of the stated length and of the content.
    length: Option<(usize, usize)>,
}

impl<'p> Writer<'p> {
    pub fn new(plan: &'p Plan, out: &'p mut Vec<u8>) -> Self {
        Self { plan, origin: out.len(), out, depth: 0, last_integer: 0, last_length: 0 }
    }

    #[inline]
    pub fn value<T: Serialize + ?Sized>(&mut self, node: NodeId, value: &T) -> Result {
        if self.depth == MAX_VALUE_DEPTH {
            return Err(format!("the value nests more than {MAX_VALUE_DEPTH} deep (MAX_VALUE_DEPTH)").into());
        }
        let node = &self.plan.nodes[node];
        self.align(node.boundary);
        self.depth += 1;
        let outcome = value.serialize(Encoder { writer: self, node });
        self.depth -= 1;
        outcome
    }

    #[inline]
    pub fn align(&mut self, boundary: usize) {
        let padding = self.origin.wrapping_sub(self.out.len()) & (boundary - 1);
        if padding > 0 {
            self.zeros(padding);
        }
    }

    pub fn zeros(&mut self, count: usize) {
        self.out.resize(self.out.len() + count, 0);
    }

    pub fn raw(&mut self, bytes: &[u8]) {
        self.out.extend_from_slice(bytes);
    }

    #[inline]
    pub fn bits(&mut self, integer: Integer, bits: u64) {
        let bits = if integer.little_endian { bits.swap_bytes() >> (64 - 8 * integer.bytes) } else { bits };
        match integer.bytes {
            8 => self.out.extend_from_slice(&bits.to_be_bytes()),
            4 => self.out.extend_from_slice(&(bits as u32).to_be_bytes()),
            2 => self.out.extend_from_slice(&(bits as u16).to_be_bytes()),
            _ => self.out.push(bits as u8),
        }
    }

    #[inline]
    pub fn integer(&mut self, integer: Integer, number: i128) -> Result {
        if integer.wrap(number as u64) != number {
            let range = integer.range();
            return Err(format!("{number} is not in the range {} to {}", range.start(), range.end()).into());
        }
        self.last_integer = number;
        self.bits(integer, number as u64);
        Ok(())
    }

    #[inline]
    pub fn float(&mut self, bits: Integer, number: f64) -> Result {
        let single = number as f32;
        if bits.bytes == 4 && single.is_infinite() && number.is_finite() {
            return Err(format!("{number:e} is too large for a 32-bit float").into());
        }
        self.bits(bits, if bits.bytes == 4 { single.to_bits().into() } else { number.to_bits() });
        Ok(())
    }

    fn patch_count(&mut self, at: usize, count: u64) -> Result {
        let count = i32::try_from(count).map_err(|_| format!("{count} does not fit a 32-bit count"))?;
        self.out[at..at + 4].copy_from_slice(&count.to_be_bytes());
        Ok(())
    }

    /// Returns where the array starts, for `end_array`.
    pub fn begin_array(&mut self, array: &Array) -> usize {
        let start = self.out.len();
        if array.framing == Framing::Counted {
            self.zeros(4);
        }
        start
    }

    pub fn element<T: Serialize + ?Sized>(&mut self, array: &Array, index: u64, value: &T) -> Result {
        let origin = self.origin;
        if array.framing == (Framing::Lengthless { padded: false }) {
            self.origin = self.out.len();
        }
        let outcome = self.value(array.element, value).map_err(|error| error.in_element(index));
        self.origin = origin;
        outcome
    }

    pub fn end_array(&mut self, array: &Array, start: usize, length: u64) -> Result {
        array.check_length(length)?;
        self.last_length = length;
        match array.framing {
            Framing::Counted => self.patch_count(start, length)?,
            Framing::Terminated(unit) => {
                if self.out[start..].chunks_exact(unit).any(|unit| unit.iter().all(|byte| *byte == 0)) {
                    return Err(ValueError::new("a null-terminated array cannot hold a zero"));
                }
                self.zeros(unit);
            }
            Framing::Fixed | Framing::Lengthless { .. } => {}
        }
        Ok(())
    }

    pub fn octets(&mut self, array: &Array, bytes: &[u8]) -> Result {
        let start = self.begin_array(array);
        self.raw(bytes);
        self.end_array(array, start, bytes.len() as u64)
    }

    /// Text that is shorter than a fixed array is filled up with zeros.
    pub fn text(&mut self, array: &Array, text: &str) -> Result {
        let start = self.begin_array(array);
        let first = self.out.len();
        let unit = if array.content == Content::Utf16 { 2 } else { 1 };
        if unit == 2 {
            self.out.extend(text.encode_utf16().flat_map(u16::to_be_bytes));
        } else {
            for character in text.chars() {
                let too_wide = |_| format!("{} does not fit an 8-bit character", quote(&character.to_string()));
                self.out.push(u8::try_from(character).map_err(too_wide)?);
            }
        }
        let mut length = ((self.out.len() - first) / unit) as u64;
        if array.framing == Framing::Fixed && length < *array.length.start() {
            self.zeros((array.length.start() - length) as usize * unit);
            length = *array.length.start();
        }
        self.end_array(array, start, length)
    }

    pub fn begin_variant(&mut self, variant: &'p Variant, discriminant: i128) -> Result<OpenVariant<'p>> {
        self.integer(variant.discriminant.integer, discriminant)?;
        let content = variant.content(discriminant);
        let mut length = None;
        if variant.kind == VariantKind::Plain {
            self.align(variant.alternative_boundary);
        } else {
            self.align(variant.length_boundary());
            let at = self.out.len();
            self.zeros(4);
            self.align(variant.content_boundary(self.plan, content));
            length = Some((at, self.out.len()));
        }
        Ok(OpenVariant { variant, discriminant, content, length })
    }

    pub fn end_variant(&mut self, open: &OpenVariant<'_>) -> Result {
        open.length.map_or(Ok(()), |(at, start)| self.patch_count(at, (self.out.len() - start) as u64))
    }
}
