//! A model's datatypes, compiled to what encoding needs: no names to look up and no text to parse.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::sync::Arc;

use foldhash::HashMap;
use smol_str::SmolStr;

use super::Value;

pub(super) type NodeId = usize;

/// The name of the Rust variant that stands for a value that the model does not list.
pub(super) const UNLISTED: &str = "Unlisted";

pub(crate) struct Plan {
    pub(super) nodes: Vec<Node>,
    /// Simple and reference datatypes lead straight to their representation's node.
    pub(super) by_name: crate::IndexMap<SmolStr, NodeId>,
}

pub(super) struct Node {
    pub name: SmolStr,
    pub layout: Layout,
    pub boundary: usize,
    /// Why no value can be encoded, here or in a type that this one holds.
    pub flaw: Option<Arc<str>>,
    pub inherits_flaw: bool,
    pub smallest: Option<Smallest>,
    /// The size, if all values have the same.
    pub size: Option<usize>,
}

/// The simplest value of a type. A type that must contain itself has none.
#[derive(Clone, Copy)]
pub(super) struct Smallest {
    pub depth: usize,
    pub elements: u64,
    /// For a variant record, the discriminant.
    pub discriminant: i128,
}

pub(super) enum Layout {
    Unusable,
    Integer(Integer),
    Float(Integer),
    /// A Latin-1 byte or a UTF-16 code unit.
    Character(Integer),
    /// A basic representation that is no number that we know.
    Octets(usize),
    /// Zeros up to a multiple of this.
    Padding(usize),
    Enumeration(Arc<Enumeration>),
    Array(Array),
    Record(Record),
    Variant(Variant),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Integer {
    pub bytes: usize,
    pub signed: bool,
    pub little_endian: bool,
}

impl Integer {
    pub const OCTET: Self = Self { bytes: 1, signed: false, little_endian: false };
    pub const COUNT: Self = Self { bytes: 4, signed: true, little_endian: false };

    pub fn range(self) -> RangeInclusive<i128> {
        let values = 1i128 << (8 * self.bytes);
        if self.signed { -values / 2..=values / 2 - 1 } else { 0..=values - 1 }
    }

    /// The number that the low bytes of `bits` stand for.
    #[inline]
    pub fn wrap(self, bits: u64) -> i128 {
        let unused = 64 - 8 * self.bytes;
        if self.signed { ((bits << unused) as i64 >> unused).into() } else { (bits << unused >> unused).into() }
    }
}

pub(super) struct Enumeration {
    pub integer: Integer,
    /// In declared order, each with its first value.
    pub enumerators: Vec<(Arc<str>, i128)>,
    pub by_name: HashMap<Arc<str>, usize>,
    pub by_value: HashMap<i128, usize>,
    pub is_boolean: bool,
}

impl Enumeration {
    /// `None` also when the name is repeated and means another value.
    pub fn name_of(&self, value: i128) -> Option<&Arc<str>> {
        let index = *self.by_value.get(&value)?;
        let (name, _) = &self.enumerators[index];
        (self.by_name.len() == self.enumerators.len() || self.by_name[name] == index).then_some(name)
    }

    /// The enumerator, or the number if it has no name.
    pub fn named(&self, value: i128) -> Value {
        self.name_of(value).map_or(Value::Integer(value), |name| Value::Enumerator(name.clone()))
    }

    pub fn value(&self, value: i128) -> Value {
        if self.is_boolean && matches!(value, 0 | 1) { Value::Boolean(value == 1) } else { self.named(value) }
    }

    pub fn value_of(&self, name: &str) -> Option<i128> {
        self.by_name.get(name).map(|index| self.enumerators[*index].1)
    }
}

pub(super) struct Array {
    pub element: NodeId,
    pub element_type: SmolStr,
    pub framing: Framing,
    pub length: RangeInclusive<u64>,
    pub content: Content,
}

/// How the end of an array is found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Framing {
    Fixed,
    Counted,
    /// By a zero element of this size.
    Terminated(usize),
    /// By the end of the value, or by a rule of the record that holds it.
    Lengthless {
        padded: bool,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Elements,
    Octets,
    Latin1,
    Utf16,
}

pub(super) struct Record {
    pub fields: Vec<Field>,
    pub by_name: HashMap<Arc<str>, usize>,
    pub has_length_rules: bool,
}

pub(super) struct Field {
    pub name: Arc<str>,
    pub datatype: SmolStr,
    pub node: NodeId,
    /// Padding arrays have no value.
    pub has_value: bool,
    pub length: Option<LengthRule>,
}

/// The length of a lengthless array: a sum of products of a constant and earlier fields.
pub(super) struct LengthRule {
    pub text: SmolStr,
    pub terms: Vec<(i128, Vec<usize>)>,
}

impl LengthRule {
    pub fn apply(&self, field: impl Fn(usize) -> i128) -> i128 {
        let product = |(constant, fields): &(i128, Vec<usize>)| {
            fields.iter().fold(*constant, |product, index| product.saturating_mul(field(*index)))
        };
        self.terms.iter().map(product).fold(0, i128::saturating_add)
    }

    /// The small numbers which, put in all the rule's fields, give a length that the array may have.
    pub fn small_solutions(&self, array: &Array) -> impl Iterator<Item = (i128, u64)> {
        let lengths = (0..4).filter_map(|number| Some((number, u64::try_from(self.apply(|_| number)).ok()?)));
        lengths.filter(|(_, length)| array.length.contains(length))
    }
}

pub(super) struct Variant {
    pub discriminant_type: SmolStr,
    pub discriminant_node: NodeId,
    pub discriminant: Arc<Enumeration>,
    pub alternatives: Vec<Alternative>,
    /// Sorted, disjoint ranges of the enumerators' positions, each with its alternative.
    pub selectors: Vec<(RangeInclusive<usize>, usize)>,
    pub other: Option<usize>,
    pub kind: VariantKind,
    /// The largest boundary of all alternatives.
    pub alternative_boundary: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum VariantKind {
    Plain,
    Extendable,
    RprExtended,
}

pub(super) struct Alternative {
    pub name: SmolStr,
    pub datatype: SmolStr,
    pub node: Option<NodeId>,
}

impl Variant {
    pub fn alternative(&self, discriminant: i128) -> Option<&Alternative> {
        let listed = self.discriminant.by_value.get(&discriminant).and_then(|position| {
            let (range, index) =
                self.selectors.get(self.selectors.partition_point(|(range, _)| range.end() < position))?;
            range.contains(position).then_some(*index)
        });
        listed.or(self.other).map(|index| &self.alternatives[index])
    }

    pub fn content(&self, discriminant: i128) -> Option<NodeId> {
        self.alternative(discriminant)?.node
    }

    /// Where a stated length starts. The one public codec for RPR's encoding puts it right after the discriminant.
    pub fn length_boundary(&self) -> usize {
        if self.kind == VariantKind::Extendable { 4 } else { 1 }
    }

    /// Where the content starts after a stated length.
    pub fn content_boundary(&self, plan: &Plan, content: Option<NodeId>) -> usize {
        let own = content.map_or(1, |node| plan.nodes[node].boundary);
        if self.kind == VariantKind::Extendable { own.max(8) } else { own }
    }

    /// The discriminant's name or number.
    pub fn label(&self, discriminant: i128) -> Cow<'_, str> {
        self.discriminant
            .name_of(discriminant)
            .map_or_else(|| discriminant.to_string().into(), |name| Cow::from(&**name))
    }

    /// The discriminant that a name stands for: an enumerator, an alternative that has only one, or a number.
    pub fn discriminant_named(&self, name: &str) -> Option<i128> {
        let by_alternative = || {
            let mut selectors = self.selectors.iter().filter(|(_, index)| self.alternatives[*index].name == name);
            let (range, _) = selectors.next().filter(|(range, _)| range.start() == range.end())?;
            selectors.next().is_none().then(|| self.discriminant.enumerators[*range.start()].1)
        };
        self.discriminant.value_of(name).or_else(by_alternative).or_else(|| name.parse().ok())
    }
}

impl Layout {
    pub fn children(&self) -> Vec<NodeId> {
        match self {
            Self::Array(array) => vec![array.element],
            Self::Record(record) => record.fields.iter().map(|field| field.node).collect(),
            Self::Variant(variant) => variant.alternatives.iter().filter_map(|alternative| alternative.node).collect(),
            _ => Vec::new(),
        }
    }

    /// What a value of this layout is, for messages.
    pub fn describe(&self) -> &'static str {
        match self {
            Self::Unusable | Self::Padding(_) => "no value",
            Self::Integer(_) => "a whole number",
            Self::Float(_) => "a number",
            Self::Character(_) => "one character",
            Self::Enumeration(enumeration) if enumeration.is_boolean => "a boolean",
            Self::Enumeration(_) => "an enumerator",
            Self::Octets(_) | Self::Array(Array { content: Content::Octets, .. }) => "bytes",
            Self::Array(Array { content: Content::Elements, .. }) => "an array",
            Self::Array(_) => "text",
            Self::Record(_) => "a record",
            Self::Variant(_) => "a discriminant with its alternative",
        }
    }
}

impl Array {
    /// Refuses a length that the cardinality does not allow.
    pub fn check_length(&self, length: u64) -> Result<(), String> {
        match (*self.length.start(), *self.length.end()) {
            _ if self.length.contains(&length) => Ok(()),
            (least, most) if least == most => Err(format!("{length} elements, where there must be {least}")),
            (least, most) => Err(format!("{length} elements, where there must be {least} to {most}")),
        }
    }
}
