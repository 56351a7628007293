//! The byte layout, for decoding. Both the dynamic and the serde decoder stand on this.

use std::borrow::Cow;

use super::ValueError;
use super::plan::*;
use super::value::Value;
use crate::limits::{FREE_VALUE_ELEMENTS, MAX_ELEMENTS_PER_BYTE, MAX_VALUE_DEPTH, MAX_VALUE_ELEMENTS};
use crate::text::quote;

type Result<T> = std::result::Result<T, ValueError>;

pub(super) struct Reader<'p, 'de> {
    pub plan: &'p Plan,
    /// Cut at the end of the innermost alternative that states its length.
    bytes: &'de [u8],
    position: usize,
    /// Where boundaries count from.
    origin: usize,
    depth: usize,
    elements_left: usize,
    last_integer: i128,
    /// The length that a record's rule gives the array about to be read.
    ruled_length: Option<i128>,
}

/// Progress through an array.
pub(super) struct Elements<'p> {
    array: &'p Array,
    /// `None` for an array that runs to the end.
    pub length: Option<u64>,
    pub index: u64,
}

/// Progress through a record.
pub(super) struct Fields<'p> {
    record: &'p Record,
    index: usize,
    /// The integers read so far, if the record has length rules.
    integers: Vec<i128>,
}

impl<'p> Fields<'p> {
    pub fn of(record: &'p Record) -> Self {
        Self { record, index: 0, integers: Vec::new() }
    }
}

/// A variant record whose discriminant has been read.
pub(super) struct Choice<'de> {
    pub discriminant: i128,
    pub content: Option<NodeId>,
    /// The bytes beyond an alternative that states its length.
    outer: Option<&'de [u8]>,
}

impl<'p, 'de> Reader<'p, 'de> {
    /// Reads a whole value.
    pub fn read<T>(
        plan: &'p Plan,
        node: NodeId,
        bytes: &'de [u8],
        read: impl FnOnce(&mut Self, &'p Node) -> Result<T>,
    ) -> Result<T> {
        let elements_left = bytes
            .len()
            .saturating_mul(MAX_ELEMENTS_PER_BYTE)
            .saturating_add(FREE_VALUE_ELEMENTS)
            .min(MAX_VALUE_ELEMENTS);
        let mut reader =
            Self { plan, bytes, position: 0, origin: 0, depth: 0, elements_left, last_integer: 0, ruled_length: None };
        let value = reader.nested(node, read)?;
        // Some encoders round a value up to its boundary, as a C compiler would.
        if bytes.len() != reader.position && bytes.len() != reader.position.next_multiple_of(plan.nodes[node].boundary)
        {
            let message = format!("{} bytes are left over after the value", reader.left());
            return Err(ValueError::new(message).at_offset(reader.position));
        }
        Ok(value)
    }

    /// Reads a value within another.
    #[inline]
    pub fn nested<T>(&mut self, node: NodeId, read: impl FnOnce(&mut Self, &'p Node) -> Result<T>) -> Result<T> {
        let node = &self.plan.nodes[node];
        self.align(node.boundary);
        let start = self.position;
        if self.depth == MAX_VALUE_DEPTH || self.elements_left == 0 {
            return Err(self.over_limit().at_offset(start));
        }
        self.elements_left -= 1;
        self.depth += 1;
        let value = read(self, node).map_err(|error| error.at_offset(start));
        self.depth -= 1;
        value
    }

    #[cold]
    fn over_limit(&self) -> ValueError {
        ValueError::new(if self.depth == MAX_VALUE_DEPTH {
            format!("the value nests more than {MAX_VALUE_DEPTH} deep (MAX_VALUE_DEPTH)")
        } else {
            "the value has more elements than MAX_VALUE_ELEMENTS or MAX_ELEMENTS_PER_BYTE allows".to_owned()
        })
    }

    fn left(&self) -> usize {
        self.bytes.len() - self.position
    }

    /// Padding may be missing at the end, and its content never matters.
    #[inline]
    pub fn align(&mut self, boundary: usize) {
        let padding = self.origin.wrapping_sub(self.position) & (boundary - 1);
        self.position = (self.position + padding).min(self.bytes.len());
    }

    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&'de [u8]> {
        let Some(taken) = self.bytes[self.position..].get(..count) else {
            return Err(ValueError::new(format!("{count} bytes are needed, but {} are left", self.left())));
        };
        self.position += count;
        Ok(taken)
    }

    #[inline]
    pub fn integer(&mut self, integer: Integer) -> Result<i128> {
        let bits = match *self.take(integer.bytes)? {
            [a, b, c, d, e, f, g, h] => u64::from_be_bytes([a, b, c, d, e, f, g, h]),
            [a, b, c, d] => u32::from_be_bytes([a, b, c, d]).into(),
            ref short => short.iter().fold(0, |bits, byte| bits << 8 | u64::from(*byte)),
        };
        let bits = if integer.little_endian { bits.swap_bytes() >> (64 - 8 * integer.bytes) } else { bits };
        self.last_integer = integer.wrap(bits);
        Ok(self.last_integer)
    }

    pub fn character(&mut self, integer: Integer) -> Result<char> {
        let code = self.integer(integer)?;
        let character = u32::try_from(code).ok().and_then(char::from_u32);
        character.ok_or_else(|| ValueError::new(format!("{code:#x} is not a character")))
    }

    fn count(&mut self) -> Result<u64> {
        let count = self.integer(Integer::COUNT)?;
        u64::try_from(count).map_err(|_| ValueError::new(format!("the count {count} is negative")))
    }

    pub fn begin_array(&mut self, array: &'p Array) -> Result<Elements<'p>> {
        let length = match (array.framing, self.ruled_length.take()) {
            (Framing::Fixed, _) => Some(*array.length.start()),
            (Framing::Counted, _) => Some(self.count()?),
            (Framing::Terminated(unit), _) => {
                let mut units = self.bytes[self.position..].chunks_exact(unit);
                let end = units.position(|unit| unit.iter().all(|byte| *byte == 0));
                Some(end.ok_or_else(|| ValueError::new("the terminating zero is missing"))? as u64)
            }
            (_, Some(ruled)) => {
                Some(u64::try_from(ruled).map_err(|_| format!("the record gives it the length {ruled}"))?)
            }
            (_, None) => None,
        };
        if let Some(length) = length {
            array.check_length(length)?;
            let least = length.saturating_mul(self.plan.nodes[array.element].size.unwrap_or(0) as u64);
            if least > self.left() as u64 {
                return Err(
                    format!("{length} elements need {least} bytes or more, but {} are left", self.left()).into()
                );
            }
            if array.content == Content::Elements && length > self.elements_left as u64 {
                return Err(format!(
                    "the count {length} is more than {} bytes may hold (MAX_ELEMENTS_PER_BYTE, MAX_VALUE_ELEMENTS)",
                    self.left()
                )
                .into());
            }
        }
        Ok(Elements { array, length, index: 0 })
    }

    pub fn has_element(&mut self, elements: &Elements<'p>) -> bool {
        if let Some(length) = elements.length {
            return elements.index < length;
        }
        if elements.array.framing == (Framing::Lengthless { padded: true }) {
            self.align(self.plan.nodes[elements.array.element].boundary);
        }
        self.left() > 0
    }

    pub fn element<T>(
        &mut self,
        elements: &mut Elements<'p>,
        read: impl FnOnce(&mut Self, &'p Node) -> Result<T>,
    ) -> Result<T> {
        let origin = self.origin;
        if elements.array.framing == (Framing::Lengthless { padded: false }) {
            self.origin = self.position;
        }
        let value = self.nested(elements.array.element, read).map_err(|error| error.in_element(elements.index));
        self.origin = origin;
        elements.index += 1;
        value
    }

    pub fn end_array(&mut self, elements: &Elements<'p>) -> Result<()> {
        if let Framing::Terminated(unit) = elements.array.framing {
            self.take(unit)?;
        }
        Ok(elements.array.check_length(elements.index)?)
    }

    /// The content of a whole array of octets or characters.
    pub fn units(&mut self, array: &'p Array) -> Result<&'de [u8]> {
        let unit = if array.content == Content::Utf16 { 2 } else { 1 };
        let mut elements = self.begin_array(array)?;
        elements.index = elements.length.unwrap_or((self.left() / unit) as u64);
        let units = self.take(elements.index as usize * unit)?;
        self.end_array(&elements)?;
        Ok(units)
    }

    pub fn text(&mut self, array: &'p Array) -> Result<Cow<'de, str>> {
        let units = self.units(array)?;
        let text = match (array.content, std::str::from_utf8(units)) {
            (Content::Utf16, _) => {
                let units = units.chunks_exact(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]]));
                // Portico starts each string with a byte order mark.
                let has_mark = array.framing == Framing::Counted && *array.length.start() == 0;
                let text = char::decode_utf16(units.skip_while(|unit| has_mark && *unit == 0xfeff))
                    .collect::<std::result::Result<String, _>>();
                Cow::Owned(text.map_err(|error| format!("the text is not UTF-16: {error}"))?)
            }
            (_, Ok(text)) if text.is_ascii() => Cow::Borrowed(text),
            _ => units.iter().copied().map(char::from).collect(),
        };
        Ok(match text {
            text if array.framing != Framing::Fixed => text,
            Cow::Borrowed(text) => text.trim_end_matches('\0').into(),
            Cow::Owned(text) => text.trim_end_matches('\0').to_owned().into(),
        })
    }

    /// The next field that has a value, after any padding fields.
    #[inline]
    pub fn next_field(&mut self, fields: &mut Fields<'p>) -> Option<&'p Field> {
        loop {
            let field = fields.record.fields.get(fields.index)?;
            if field.has_value {
                return Some(field);
            }
            if let Layout::Padding(boundary) = self.plan.nodes[field.node].layout {
                self.align(boundary);
            }
            self.elements_left = self.elements_left.saturating_sub(1);
            fields.index += 1;
        }
    }

    /// Reads the field that `next_field` returned.
    #[inline]
    pub fn field<T>(
        &mut self,
        fields: &mut Fields<'p>,
        field: &'p Field,
        read: impl FnOnce(&mut Self, &'p Node) -> Result<T>,
    ) -> Result<T> {
        if let Some(rule) = &field.length {
            self.ruled_length = Some(rule.apply(|index| fields.integers[index]));
        }
        let value = self.nested(field.node, read).map_err(|error| error.in_field(&field.name))?;
        if fields.record.has_length_rules {
            fields.integers.resize(fields.index, 0);
            fields.integers.push(self.last_integer);
        }
        fields.index += 1;
        Ok(value)
    }

    pub fn begin_variant(&mut self, variant: &'p Variant) -> Result<Choice<'de>> {
        let discriminant = self.integer(variant.discriminant.integer)?;
        let mut choice = Choice { discriminant, content: variant.content(discriminant), outer: None };
        if variant.kind == VariantKind::Plain {
            self.align(variant.alternative_boundary);
            return Ok(choice);
        }
        self.align(variant.length_boundary());
        let length = self.count()?;
        self.align(variant.content_boundary(self.plan, choice.content));
        if length > self.left() as u64 {
            return Err(format!("the alternative claims {length} bytes, but {} are left", self.left()).into());
        }
        choice.outer = Some(self.bytes);
        self.bytes = &self.bytes[..self.position + length as usize];
        Ok(choice)
    }

    /// The bytes of an alternative that the model does not know.
    pub fn unknown_content(&self, choice: &Choice<'de>) -> Option<&'de [u8]> {
        Some(&self.bytes[self.position..])
            .filter(|bytes| choice.content.is_none() && choice.outer.is_some() && !bytes.is_empty())
    }

    pub fn alternative<T>(
        &mut self,
        variant: &Variant,
        choice: &Choice<'de>,
        node: NodeId,
        read: impl FnOnce(&mut Self, &'p Node) -> Result<T>,
    ) -> Result<T> {
        self.nested(node, read).map_err(|error| error.in_field(&variant.label(choice.discriminant)))
    }

    pub fn end_variant(&mut self, variant: &Variant, choice: &Choice<'de>) -> Result<()> {
        let Some(outer) = choice.outer else { return Ok(()) };
        if choice.content.is_some() && self.left() >= 8 {
            let label = quote(&variant.label(choice.discriminant));
            return Err(
                format!("the alternative for {label} is {} bytes shorter than its stated length", self.left()).into()
            );
        }
        (self.position, self.bytes) = (self.bytes.len(), outer);
        Ok(())
    }

    /// The dynamic decoder.
    pub fn value(&mut self, node: &'p Node) -> Result<Value> {
        Ok(match &node.layout {
            Layout::Unusable => Value::Empty,
            Layout::Integer(integer) => Value::Integer(self.integer(*integer)?),
            Layout::Float(bits) if bits.bytes == 4 => Value::Float32(f32::from_bits(self.integer(*bits)? as u32)),
            Layout::Float(bits) => Value::Float64(f64::from_bits(self.integer(*bits)? as u64)),
            Layout::Character(integer) => Value::Text(self.character(*integer)?.into()),
            Layout::Octets(count) => Value::Bytes(self.take(*count)?.to_vec()),
            Layout::Padding(boundary) => {
                self.align(*boundary);
                Value::Empty
            }
            Layout::Enumeration(enumeration) => enumeration.value(self.integer(enumeration.integer)?),
            Layout::Array(array) if array.content == Content::Octets => Value::Bytes(self.units(array)?.to_vec()),
            Layout::Array(array) if array.content != Content::Elements => Value::Text(self.text(array)?.into_owned()),
            Layout::Array(array) => {
                let mut elements = self.begin_array(array)?;
                let mut values = Vec::new();
                while self.has_element(&elements) {
                    values.push(self.element(&mut elements, Self::value)?);
                }
                self.end_array(&elements)?;
                Value::Array(values)
            }
            Layout::Record(record) => {
                let mut fields = Fields::of(record);
                let mut values = Vec::with_capacity(record.fields.len().min(64));
                while let Some(field) = self.next_field(&mut fields) {
                    values.push((field.name.clone(), self.field(&mut fields, field, Self::value)?));
                }
                Value::Record(values)
            }
            Layout::Variant(variant) => {
                let choice = self.begin_variant(variant)?;
                let content = match choice.content {
                    Some(node) => self.alternative(variant, &choice, node, Self::value)?,
                    None => self.unknown_content(&choice).map_or(Value::Empty, |bytes| Value::Bytes(bytes.to_vec())),
                };
                self.end_variant(variant, &choice)?;
                Value::variant(variant.discriminant.named(choice.discriminant), content)
            }
        })
    }
}
