//! A valid value of any datatype, from a seed.

use foldhash::HashMap;

use super::Value;
use super::plan::*;
use crate::limits::MAX_VALUE_DEPTH;

/// After about this many elements, a sample takes the simplest choices only.
const ELEMENTS: u64 = 500;
/// How many elements an array gets beyond the fewest that it may have.
const EXTRA_ELEMENTS: u64 = 3;
const EXTRA_CHARACTERS: u64 = 12;

pub(super) struct Sampler<'p> {
    plan: &'p Plan,
    state: u64,
    fuel: u64,
}

impl<'p> Sampler<'p> {
    pub fn new(plan: &'p Plan, seed: u64) -> Self {
        Self { plan, state: seed, fuel: ELEMENTS }
    }

    /// SplitMix64, written out so that a seed gives the same value on every platform.
    fn random(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.state ^ (self.state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.random() % bound.max(1)
    }

    fn letter(&mut self) -> char {
        char::from(b'A' + self.below(26) as u8)
    }

    /// Whether `count` values of a type fit below `depth`, and into what is left of the sample.
    fn affords(&self, node: NodeId, count: u64, depth: usize) -> bool {
        self.plan.nodes[node].smallest.is_some_and(|smallest| {
            depth + smallest.depth <= MAX_VALUE_DEPTH && smallest.elements.saturating_mul(count) <= self.fuel
        })
    }

    /// `depth` is 1 for a whole value.
    pub fn value(&mut self, node: NodeId, depth: usize) -> Value {
        self.fuel = self.fuel.saturating_sub(1);
        let node = &self.plan.nodes[node];
        match &node.layout {
            Layout::Unusable | Layout::Padding(_) => Value::Empty,
            Layout::Integer(integer) => Value::Integer(integer.wrap(self.random())),
            Layout::Float(bits) => {
                let number = (self.below(2_000_001) as f64 - 1e6) / 1e3;
                if bits.bytes == 4 { Value::Float32(number as f32) } else { Value::Float64(number) }
            }
            Layout::Character(_) => Value::Text(self.letter().into()),
            Layout::Octets(count) => Value::Bytes((0..*count).map(|_| self.random() as u8).collect()),
            Layout::Enumeration(enumeration) => enumeration.value(self.enumerator(enumeration)),
            Layout::Array(array) => {
                let (least, most) = array.length.clone().into_inner();
                let extra = if array.content == Content::Elements { EXTRA_ELEMENTS } else { EXTRA_CHARACTERS };
                let length = least + self.below((most - least).min(extra) + 1);
                self.array(array, if self.affords(array.element, length, depth) { length } else { least }, depth)
            }
            Layout::Record(record) => self.record(record, depth),
            Layout::Variant(variant) => {
                let mut discriminant = self.discriminant(variant);
                if variant.content(discriminant).is_some_and(|content| !self.affords(content, 1, depth)) {
                    discriminant = node.smallest.map_or(0, |smallest| smallest.discriminant);
                }
                let content =
                    variant.content(discriminant).map_or(Value::Empty, |content| self.value(content, depth + 1));
                Value::variant(variant.discriminant.named(discriminant), content)
            }
        }
    }

    fn enumerator(&mut self, enumeration: &Enumeration) -> i128 {
        let position = self.below(enumeration.enumerators.len() as u64) as usize;
        enumeration.enumerators.get(position).map_or(0, |(_, value)| *value)
    }

    /// Mostly one that has an alternative, since few of a large enumeration's values do.
    fn discriminant(&mut self, variant: &Variant) -> i128 {
        let selector = self.below(variant.selectors.len() as u64 + 1) as usize;
        let Some((range, _)) = variant.selectors.get(selector) else { return self.enumerator(&variant.discriminant) };
        let position = range.start() + self.below((range.end() - range.start()) as u64 + 1) as usize;
        variant.discriminant.enumerators[position].1
    }

    fn array(&mut self, array: &Array, length: u64, depth: usize) -> Value {
        if array.content != Content::Elements {
            self.fuel = self.fuel.saturating_sub(length);
        }
        match array.content {
            Content::Elements => Value::Array((0..length).map(|_| self.value(array.element, depth + 1)).collect()),
            // Never zero, which would end a null-terminated array.
            Content::Octets => Value::Bytes((0..length).map(|_| 1 + self.below(255) as u8).collect()),
            Content::Latin1 => Value::Text((0..length).map(|_| self.letter()).collect()),
            Content::Utf16 => {
                Value::Text((0..length).map(|_| if self.below(8) == 0 { 'Ω' } else { self.letter() }).collect())
            }
        }
    }

    fn record(&mut self, record: &'p Record, depth: usize) -> Value {
        let ruled = |field: &'p Field| match (&field.length, &self.plan.nodes[field.node].layout) {
            (Some(rule), Layout::Array(array)) => Some((rule, array)),
            _ => None,
        };
        let rules: Vec<_> = record.fields.iter().map(ruled).collect();
        // The fields that give lengths are settled first.
        let mut integers: HashMap<usize, i128> = HashMap::default();
        for (rule, array) in rules.iter().flatten() {
            let solutions: Vec<_> = rule.small_solutions(array).collect();
            let (number, length) = solutions[self.below(solutions.len() as u64) as usize];
            let number = if self.affords(array.element, length, depth + 1) { number } else { solutions[0].0 };
            for index in rule.terms.iter().flat_map(|(_, fields)| fields) {
                integers.entry(*index).or_insert(number);
            }
        }
        let fields = record.fields.iter().enumerate().filter(|(_, field)| field.has_value).map(|(index, field)| {
            let value = match (integers.get(&index), rules[index]) {
                (Some(number), _) => Value::Integer(*number),
                (_, Some((rule, array))) => {
                    // Rules that share a field may ask for more than a sample can afford.
                    let length = u64::try_from(rule.apply(|index| integers[&index])).unwrap_or(u64::MAX);
                    let fewest = rule.small_solutions(array).next().map_or(0, |(_, length)| length);
                    let is_cheap = self.plan.nodes[array.element].smallest.is_some_and(|one| {
                        depth + 1 + one.depth <= MAX_VALUE_DEPTH && one.elements.saturating_mul(length) <= ELEMENTS
                    });
                    self.array(array, if is_cheap { length } else { fewest }, depth + 1)
                }
                _ => self.value(field.node, depth + 1),
            };
            (field.name.clone(), value)
        });
        Value::Record(fields.collect())
    }
}
