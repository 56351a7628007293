//! One part of a datatype's values, read and written where it lies in their bytes.

use std::fmt;
use std::sync::Arc;

use super::plan::*;
use super::ser::{mismatch, unknown};
use super::{Codec, Value, ValueError};
use crate::limits::MAX_VALUE_DEPTH;
use crate::text::quote;

type Result<T = ()> = std::result::Result<T, ValueError>;

/// A field, an element or an alternative, at any depth within a datatype. Start from [`Codec::whole`].
///
/// A number or an enumerator that always lies at the same offset is read and written without decoding the rest.
#[derive(Clone, Debug)]
pub struct Part {
    whole: Codec,
    codec: Codec,
    steps: Vec<Step>,
    /// Where it starts, if that is the same in every value that has it.
    offset: Option<usize>,
    /// The offset, the form and the value of each discriminant on the way.
    discriminants: Vec<(usize, Integer, i128)>,
}

#[derive(Clone, Debug, PartialEq)]
enum Step {
    /// Its place among the fields that have values, and its name.
    Field(usize, Arc<str>),
    Element(usize),
    Alternative(i128, Value),
}

impl Codec {
    /// The part that is the whole value.
    pub fn whole(&self) -> Part {
        Part { whole: self.clone(), codec: self.clone(), steps: Vec::new(), offset: Some(0), discriminants: Vec::new() }
    }

    /// The plainest value: zeros, the shortest arrays, and the enumerators that stand for zero or else come first.
    pub fn zero(&self) -> Value {
        zero(&self.plan, self.node, 0)
    }

    /// Whether the other datatype gives all the same bytes the same meaning, whatever it and its fields are called.
    pub fn has_layout_of(&self, other: &Self) -> bool {
        Comparison { plans: [&self.plan, &other.plan], seen: Default::default() }.same(self.node, other.node)
    }
}

fn zero(plan: &Plan, node: NodeId, depth: usize) -> Value {
    let (node, inner) = (&plan.nodes[node], |node| zero(plan, node, depth + 1));
    match &node.layout {
        _ if depth > MAX_VALUE_DEPTH => Value::Empty,
        Layout::Unusable | Layout::Padding(_) => Value::Empty,
        Layout::Integer(_) => Value::Integer(0),
        Layout::Float(bits) if bits.bytes == 4 => Value::Float32(0.0),
        Layout::Float(_) => Value::Float64(0.0),
        Layout::Character(_) => Value::Text("\0".into()),
        Layout::Octets(count) => Value::Bytes(vec![0; *count]),
        Layout::Enumeration(enumeration) => {
            let first = enumeration.enumerators.first().filter(|_| !enumeration.by_value.contains_key(&0));
            enumeration.value(first.map_or(0, |(_, value)| *value))
        }
        Layout::Array(array) => match (array.content, *array.length.start() as usize) {
            (Content::Elements, length) => Value::Array((0..length).map(|_| inner(array.element)).collect()),
            // A zero would end a null-terminated array.
            (Content::Octets, length) => {
                Value::Bytes(vec![matches!(array.framing, Framing::Terminated(_)).into(); length])
            }
            (_, _) if array.framing == Framing::Fixed => Value::Text(String::new()),
            (_, length) => Value::Text(" ".repeat(length)),
        },
        Layout::Record(record) => {
            let fields = record.fields.iter().filter(|field| field.has_value);
            Value::Record(fields.map(|field| (field.name.clone(), inner(field.node))).collect())
        }
        Layout::Variant(variant) => {
            let discriminant = node.smallest.map_or(0, |smallest| smallest.discriminant);
            Value::variant(
                variant.discriminant.named(discriminant),
                variant.content(discriminant).map_or(Value::Empty, inner),
            )
        }
    }
}

struct Comparison<'a> {
    plans: [&'a Plan; 2],
    /// Pairs that are equal, or are being compared further up.
    seen: foldhash::HashSet<(NodeId, NodeId)>,
}

impl Comparison<'_> {
    fn same(&mut self, left: NodeId, right: NodeId) -> bool {
        if (left == right && std::ptr::eq(self.plans[0], self.plans[1])) || !self.seen.insert((left, right)) {
            return true;
        }
        let same_names = |a: &Enumeration, b: &Enumeration| a.integer == b.integer && a.enumerators == b.enumerators;
        match (&self.plans[0].nodes[left].layout, &self.plans[1].nodes[right].layout) {
            (Layout::Integer(a), Layout::Integer(b))
            | (Layout::Float(a), Layout::Float(b))
            | (Layout::Character(a), Layout::Character(b)) => a == b,
            (Layout::Octets(a), Layout::Octets(b)) | (Layout::Padding(a), Layout::Padding(b)) => a == b,
            (Layout::Enumeration(a), Layout::Enumeration(b)) => same_names(a, b),
            (Layout::Array(a), Layout::Array(b)) => {
                (a.framing, &a.length, a.content) == (b.framing, &b.length, b.content)
                    && self.same(a.element, b.element)
            }
            (Layout::Record(a), Layout::Record(b)) => {
                // A name that both have must be in the same place.
                let stays = |(index, field): (usize, &Field)| b.by_name.get(&field.name).is_none_or(|at| *at == index);
                a.fields.len() == b.fields.len()
                    && a.fields.iter().enumerate().all(stays)
                    && a.fields.iter().zip(&b.fields).all(|(a, b)| self.same(a.node, b.node))
            }
            (Layout::Variant(a), Layout::Variant(b)) => {
                let mut alternatives = a.alternatives.iter().zip(&b.alternatives);
                (a.kind, &a.selectors, a.other, a.alternatives.len())
                    == (b.kind, &b.selectors, b.other, b.alternatives.len())
                    && same_names(&a.discriminant, &b.discriminant)
                    && alternatives.all(|(a, b)| a.node.zip(b.node).map_or(a.node == b.node, |(a, b)| self.same(a, b)))
            }
            _ => false,
        }
    }
}

#[inline]
fn get_bits(bytes: &[u8], offset: usize, form: Integer) -> Option<u64> {
    let bytes = bytes.get(offset..)?;
    let bits = match form.bytes {
        8 => u64::from_be_bytes(*bytes.first_chunk()?),
        4 => u32::from_be_bytes(*bytes.first_chunk()?).into(),
        2 => u16::from_be_bytes(*bytes.first_chunk()?).into(),
        _ => (*bytes.first()?).into(),
    };
    Some(if form.little_endian { bits.swap_bytes() >> (64 - 8 * form.bytes) } else { bits })
}

#[inline]
fn put_bits(bytes: &mut [u8], offset: usize, form: Integer, bits: u64) -> Option<()> {
    let bits = if form.little_endian { bits.swap_bytes() >> (64 - 8 * form.bytes) } else { bits };
    let bytes = bytes.get_mut(offset..)?;
    match form.bytes {
        8 => *bytes.first_chunk_mut()? = bits.to_be_bytes(),
        4 => *bytes.first_chunk_mut()? = (bits as u32).to_be_bytes(),
        2 => *bytes.first_chunk_mut()? = (bits as u16).to_be_bytes(),
        _ => *bytes.first_mut()? = bits as u8,
    }
    Some(())
}

impl Part {
    /// The part's own datatype.
    pub fn codec(&self) -> &Codec {
        &self.codec
    }

    #[inline]
    fn node(&self) -> &Node {
        &self.codec.plan.nodes[self.codec.node]
    }

    fn inner(&self, step: Step, name: &smol_str::SmolStr, node: NodeId, offset: Option<usize>) -> Self {
        let codec = Codec { plan: self.codec.plan.clone(), name: name.clone(), node };
        let offset = offset.map(|offset| offset.next_multiple_of(codec.boundary()));
        Self { steps: [&self.steps[..], &[step]].concat(), offset, codec, ..self.clone() }
    }

    /// A record's field by its name, an alternative by its enumerator, or an element that every value has by its
    /// number, counted from 0.
    pub fn child(&self, name: &str) -> Result<Self> {
        let plan = &self.codec.plan;
        let past = |offset: Option<usize>, node: NodeId| {
            offset?.checked_next_multiple_of(plan.nodes[node].boundary)?.checked_add(plan.nodes[node].size?)
        };
        match &self.node().layout {
            Layout::Record(record) => {
                let index = record.by_name.get(name).filter(|index| record.fields[**index].has_value);
                let index = *index.ok_or_else(|| unknown("field", name, record.fields.iter().map(|it| &*it.name)))?;
                let (before, field) = (record.fields[..index].iter(), &record.fields[index]);
                let offset = before.clone().fold(self.offset, |offset, field| past(offset, field.node));
                let step = Step::Field(before.filter(|field| field.has_value).count(), field.name.clone());
                Ok(self.inner(step, &field.datatype, field.node, offset.filter(|_| !record.has_length_rules)))
            }
            Layout::Array(array) if matches!(array.content, Content::Elements | Content::Octets) => {
                let index = name.parse().ok().filter(|index| (*index as u64) < *array.length.start());
                let index: usize = index.ok_or_else(|| {
                    let (array, least) = (quote(&self.codec.name), array.length.start());
                    format!(
                        "{array} is sure to have only {least} elements, counted from 0, so there is no {}",
                        quote(name)
                    )
                })?;
                let element = &plan.nodes[array.element];
                let stride = element.size.filter(|_| array.framing == Framing::Fixed);
                let skipped = stride.and_then(|size| size.next_multiple_of(element.boundary).checked_mul(index));
                let offset = self.offset.zip(skipped).and_then(|(start, skipped)| start.checked_add(skipped));
                Ok(self.inner(Step::Element(index), &array.element_type, array.element, offset))
            }
            Layout::Variant(variant) => {
                let names = variant.discriminant.enumerators.iter().map(|(name, _)| &**name);
                let discriminant =
                    variant.discriminant_named(name).ok_or_else(|| unknown("enumerator", name, names))?;
                let alternative = variant.alternative(discriminant).and_then(|it| Some((&it.datatype, it.node?)));
                let (datatype, node) = alternative.ok_or_else(|| format!("{} has no alternative", quote(name)))?;
                let form = variant.discriminant.integer;
                let offset = self.offset.map(|offset| match variant.kind {
                    VariantKind::Plain => (offset + form.bytes).next_multiple_of(variant.alternative_boundary),
                    _ => ((offset + form.bytes).next_multiple_of(variant.length_boundary()) + 4)
                        .next_multiple_of(variant.content_boundary(plan, Some(node))),
                });
                let step = Step::Alternative(discriminant, variant.discriminant.named(discriminant));
                let mut part = self.inner(step, datatype, node, offset);
                part.discriminants.extend(self.offset.map(|offset| (offset, form, discriminant)));
                Ok(part)
            }
            layout => {
                Err(format!("{} is {}, and has no part {}", quote(&self.codec.name), layout.describe(), quote(name))
                    .into())
            }
        }
    }

    /// Whether writing the one part can change the other. Both must be of the same whole.
    pub fn overlaps(&self, other: &Self) -> bool {
        let fork = self.steps.iter().zip(&other.steps).find(|(own, other)| own != other);
        fork.is_none_or(|(step, _)| matches!(step, Step::Alternative(..)))
    }

    /// Whether this part is the other, or holds it.
    pub fn contains(&self, other: &Self) -> bool {
        other.steps.starts_with(&self.steps)
    }

    /// The offset, if the part has a fixed one and these bytes hold the right alternatives.
    #[inline]
    fn place(&self, bytes: &[u8]) -> Option<usize> {
        let is_chosen = |(at, form, wanted): &(usize, Integer, i128)| {
            get_bits(bytes, *at, *form).is_some_and(|bits| form.wrap(bits) == *wanted)
        };
        self.offset.filter(|_| self.discriminants.iter().all(is_chosen))
    }

    /// The quickest way to read a 64-bit float at a fixed offset. For any other part it gives `None`.
    #[inline]
    pub fn read_float64(&self, bytes: &[u8]) -> Option<f64> {
        match &self.node().layout {
            Layout::Float(form) if form.bytes == 8 => get_bits(bytes, self.place(bytes)?, *form).map(f64::from_bits),
            _ => None,
        }
    }

    /// Reads the part from a whole value's bytes. Gives `None` if that holds another alternative.
    #[inline]
    pub fn read(&self, bytes: &[u8]) -> Result<Option<Value>> {
        let in_place = self.place(bytes).and_then(|offset| {
            Some(match &self.node().layout {
                Layout::Float(form) if form.bytes == 4 => {
                    Value::Float32(f32::from_bits(get_bits(bytes, offset, *form)? as u32))
                }
                Layout::Float(form) => Value::Float64(f64::from_bits(get_bits(bytes, offset, *form)?)),
                Layout::Integer(form) => Value::Integer(form.wrap(get_bits(bytes, offset, *form)?)),
                Layout::Enumeration(names) => names.value(names.integer.wrap(get_bits(bytes, offset, names.integer)?)),
                _ => return None,
            })
        });
        if in_place.is_some() { Ok(in_place) } else { self.read_decoded(bytes) }
    }

    fn read_decoded(&self, bytes: &[u8]) -> Result<Option<Value>> {
        let is_other = |(at, form, wanted): &(usize, Integer, i128)| {
            get_bits(bytes, *at, *form).is_some_and(|bits| form.wrap(bits) != *wanted)
        };
        if self.discriminants.iter().any(is_other) {
            return Ok(None);
        }
        let descend = |value, step: &Step| match (value, step) {
            (Value::Record(fields), Step::Field(index, _)) => Some(fields.into_iter().nth(*index)?.1),
            (Value::Array(elements), Step::Element(index)) => elements.into_iter().nth(*index),
            (Value::Bytes(octets), Step::Element(index)) => Some(Value::Integer((*octets.get(*index)?).into())),
            (Value::Variant { discriminant, content }, Step::Alternative(_, wanted)) => {
                (*discriminant == *wanted).then_some(*content)
            }
            _ => None,
        };
        Ok(self.steps.iter().try_fold(self.whole.decode(bytes)?, descend))
    }

    /// Changes the part in a whole value's bytes. An alternative on the way that is not the part's is replaced by the
    /// [zero](Codec::zero) of the part's. An error leaves the bytes as they were.
    #[inline]
    pub fn write(&self, bytes: &mut Vec<u8>, value: &Value) -> Result {
        let bits = match (&self.node().layout, value) {
            (Layout::Float(form), Value::Float64(number)) if form.bytes == 8 => Some((*form, number.to_bits())),
            (Layout::Float(form), Value::Float64(number)) => {
                (*number as f32).is_finite().then(|| (*form, (*number as f32).to_bits().into()))
            }
            (Layout::Float(form), Value::Float32(number)) if form.bytes == 4 => Some((*form, number.to_bits().into())),
            (Layout::Float(form), Value::Float32(number)) => Some((*form, f64::from(*number).to_bits())),
            (Layout::Integer(form), Value::Integer(number)) => {
                (form.wrap(*number as u64) == *number).then_some((*form, *number as u64))
            }
            (Layout::Enumeration(names), Value::Enumerator(name)) => {
                names.value_of(name).map(|it| (names.integer, it as u64))
            }
            _ => None,
        };
        let in_place =
            bits.zip(self.place(bytes)).and_then(|((form, bits), offset)| put_bits(bytes, offset, form, bits));
        in_place.map_or_else(|| self.write_decoded(bytes, value), Ok)
    }

    fn write_decoded(&self, bytes: &mut Vec<u8>, value: &Value) -> Result {
        if self.steps.is_empty() {
            return self.whole.encode(value).map(|encoded| *bytes = encoded);
        }
        let (plan, mut whole, mut node) = (&self.whole.plan, self.whole.decode(bytes)?, self.whole.node);
        let mut place = &mut whole;
        for step in &self.steps {
            if let Value::Bytes(octets) = place {
                *place = Value::Array(octets.iter().map(|octet| Value::Integer((*octet).into())).collect());
            }
            (place, node) = match (place, step, &plan.nodes[node].layout) {
                (Value::Record(fields), Step::Field(index, name), Layout::Record(record)) => {
                    (&mut fields[*index].1, record.fields[record.by_name[name]].node)
                }
                (Value::Array(elements), Step::Element(index), Layout::Array(array)) => {
                    (&mut elements[*index], array.element)
                }
                (
                    Value::Variant { discriminant, content },
                    Step::Alternative(number, wanted),
                    Layout::Variant(variant),
                ) => {
                    let node = variant.content(*number).unwrap_or_default();
                    if **discriminant != *wanted {
                        (**discriminant, **content) = (wanted.clone(), zero(plan, node, 0));
                    }
                    (&mut **content, node)
                }
                _ => return Err(mismatch(&plan.nodes[node], "of another form")),
            };
        }
        *place = value.clone();
        self.whole.encode(&whole).map(|encoded| *bytes = encoded)
    }
}

/// The way to the part, each step after a dot.
impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.steps.iter().try_for_each(|step| match step {
            Step::Field(_, name) | Step::Alternative(_, Value::Enumerator(name)) => write!(f, ".{name}"),
            Step::Element(index) => write!(f, ".{index}"),
            Step::Alternative(number, _) => write!(f, ".{number}"),
        })
    }
}
