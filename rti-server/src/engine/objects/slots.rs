//! Sets of one instance's attributes.

use serde::{Deserialize, Serialize};

/// An attribute's position among those of an instance's registered class.
pub(in crate::engine) type Slot = usize;

/// The delete privilege has the lowest handle, so it comes first in every class.
pub(in crate::engine) const DELETE_PRIVILEGE: Slot = 0;

/// How many slots fit beside the variant's tag in 16 bytes. Each instance holds half a dozen sets.
const FEW: usize = 112;

/// A bit for each slot. Each set has one form, so equal sets compare equal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Vec<u64>", into = "Vec<u64>")]
pub(in crate::engine) struct Slots(Bits);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Bits {
    Few(u64, u32, u16),
    /// The last word is not zero.
    #[allow(clippy::box_collection, reason = "a thin pointer keeps the set at 16 bytes")]
    Many(Box<Vec<u64>>),
}

impl Default for Slots {
    #[inline]
    fn default() -> Self {
        Self::few(0, 0)
    }
}

impl From<Vec<u64>> for Slots {
    fn from(mut words: Vec<u64>) -> Self {
        while words.pop_if(|word| *word == 0).is_some() {}
        match words[..] {
            [] => Self::default(),
            [low] => Self::few(low, 0),
            [low, high] if high >> (FEW - 64) == 0 => Self::few(low, high),
            _ => Self(Bits::Many(Box::new(words))),
        }
    }
}

impl From<Slots> for Vec<u64> {
    fn from(slots: Slots) -> Self {
        (0..slots.word_count()).map(|index| slots.word(index)).collect()
    }
}

impl Slots {
    #[inline]
    fn few(low: u64, high: u64) -> Self {
        Self(Bits::Few(low, high as u32, (high >> 32) as u16))
    }

    #[inline]
    fn word(&self, index: usize) -> u64 {
        match (&self.0, index) {
            (Bits::Few(low, ..), 0) => *low,
            (Bits::Few(_, middle, top), 1) => u64::from(*middle) | u64::from(*top) << 32,
            (Bits::Few(..), _) => 0,
            (Bits::Many(words), _) => words.get(index).copied().unwrap_or(0),
        }
    }

    #[inline]
    fn word_count(&self) -> usize {
        match &self.0 {
            Bits::Few(low, 0, 0) => usize::from(*low != 0),
            Bits::Few(..) => 2,
            Bits::Many(words) => words.len(),
        }
    }

    #[inline]
    pub(in crate::engine) fn only(slot: Slot) -> Self {
        match slot {
            0..64 => Self::few(1 << slot, 0),
            64..FEW => Self::few(0, 1 << (slot - 64)),
            _ => Self::from_words(slot / 64 + 1, &|index| if index == slot / 64 { 1 << (slot % 64) } else { 0 }),
        }
    }

    #[cold]
    fn from_words(count: usize, word: &dyn Fn(usize) -> u64) -> Self {
        (0..count).map(word).collect::<Vec<_>>().into()
    }

    #[inline]
    fn combine(&self, other: &Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        let word = |index| operation(self.word(index), other.word(index));
        match (&self.0, &other.0) {
            (Bits::Few(..), Bits::Few(..)) => Self::few(word(0), word(1)),
            _ => Self::from_words(self.word_count().max(other.word_count()), &word),
        }
    }

    /// The first 64 slots, as bits.
    #[inline]
    pub(in crate::engine) fn first_word(&self) -> u64 {
        self.word(0)
    }

    #[inline]
    pub(in crate::engine) fn is_empty(&self) -> bool {
        matches!(self.0, Bits::Few(0, 0, 0))
    }

    #[inline]
    pub(in crate::engine) fn contains(&self, slot: Slot) -> bool {
        self.word(slot / 64) >> (slot % 64) & 1 == 1
    }

    #[inline]
    pub(in crate::engine) fn insert(&mut self, slot: Slot) {
        match &mut self.0 {
            Bits::Many(words) if slot / 64 < words.len() => words[slot / 64] |= 1 << (slot % 64),
            _ => *self = self.union(&Self::only(slot)),
        }
    }

    pub(in crate::engine) fn remove(&mut self, slot: Slot) {
        if self.contains(slot) {
            *self = self.difference(&Self::only(slot));
        }
    }

    #[inline]
    pub(in crate::engine) fn intersection(&self, other: &Self) -> Self {
        self.combine(other, |left, right| left & right)
    }

    #[inline]
    pub(in crate::engine) fn difference(&self, other: &Self) -> Self {
        self.combine(other, |left, right| left & !right)
    }

    #[inline]
    pub(in crate::engine) fn union(&self, other: &Self) -> Self {
        self.combine(other, |left, right| left | right)
    }

    pub(in crate::engine) fn iter(&self) -> impl Iterator<Item = Slot> {
        (0..self.word_count()).flat_map(|index| {
            let rests = std::iter::successors(Some(self.word(index)), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|rest| *rest != 0).map(move |rest| index * 64 + rest.trailing_zeros() as usize)
        })
    }
}

impl FromIterator<Slot> for Slots {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Slot>>(slots: I) -> Self {
        let mut set = Self::default();
        slots.into_iter().for_each(|slot| set.insert(slot));
        set
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn sets_agree_with_the_standard_librarys_on_both_sides_of_each_boundary() {
        const EDGES: [Slot; 7] = [0, 63, 64, FEW - 1, FEW, 128, 300];
        let subset = |mask: usize| (0..).zip(EDGES).filter(move |(bit, _)| mask >> bit & 1 == 1).map(|(_, slot)| slot);
        let sets =
            || (0..1 << EDGES.len()).map(|mask| (BTreeSet::from_iter(subset(mask)), Slots::from_iter(subset(mask))));
        for (expected, set) in sets() {
            assert!(set.iter().eq(expected.iter().copied()) && set.is_empty() == expected.is_empty());
            assert_eq!(Slots::from(Vec::from(set.clone())), set);
            for (other_expected, other) in sets() {
                assert_eq!(set.union(&other), expected.union(&other_expected).copied().collect());
                assert_eq!(set.intersection(&other), expected.intersection(&other_expected).copied().collect());
                let mut rest = set.clone();
                other.iter().for_each(|slot| rest.remove(slot));
                assert_eq!(rest, expected.difference(&other_expected).copied().collect());
            }
        }
        assert_eq!(size_of::<Slots>(), 16);
    }
}
