//! Sets of one instance's attributes.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// An attribute's position among those of an instance's registered class.
pub(in crate::engine) type Slot = usize;

/// The delete privilege has the lowest handle, so it comes first in every class.
pub(in crate::engine) const DELETE_PRIVILEGE: Slot = 0;

/// A bit for each slot. It never ends in a zero word, so equal sets compare equal.
#[derive(Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::engine) struct Slots(SmallVec<[u64; 2]>);

impl Clone for Slots {
    #[inline]
    fn clone(&self) -> Self {
        Self(SmallVec::from_slice(&self.0))
    }
}

impl Slots {
    #[inline]
    pub(in crate::engine) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub(in crate::engine) fn contains(&self, slot: Slot) -> bool {
        self.word(slot / 64) >> (slot % 64) & 1 == 1
    }

    #[inline]
    pub(in crate::engine) fn insert(&mut self, slot: Slot) {
        while self.0.len() <= slot / 64 {
            self.0.push(0);
        }
        self.0[slot / 64] |= 1 << (slot % 64);
    }

    pub(in crate::engine) fn remove(&mut self, slot: Slot) {
        if let Some(word) = self.0.get_mut(slot / 64) {
            *word &= !(1 << (slot % 64));
        }
        self.trim();
    }

    #[inline]
    pub(in crate::engine) fn intersection(&self, other: &Self) -> Self {
        self.combine(other, |left, right| left & right)
    }

    pub(in crate::engine) fn difference(&self, other: &Self) -> Self {
        self.combine(other, |left, right| left & !right)
    }

    pub(in crate::engine) fn union(&self, other: &Self) -> Self {
        self.combine(other, |left, right| left | right)
    }

    pub(in crate::engine) fn iter(&self) -> impl Iterator<Item = Slot> {
        self.0.iter().enumerate().flat_map(|(index, word)| {
            let rests = std::iter::successors(Some(*word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|rest| *rest != 0).map(move |rest| index * 64 + rest.trailing_zeros() as usize)
        })
    }

    #[inline]
    fn word(&self, index: usize) -> u64 {
        self.0.get(index).copied().unwrap_or(0)
    }

    #[inline]
    fn combine(&self, other: &Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        let mut result = Self::default();
        for index in 0..self.0.len().max(other.0.len()) {
            result.0.push(operation(self.word(index), other.word(index)));
        }
        result.trim();
        result
    }

    #[inline]
    fn trim(&mut self) {
        while self.0.last() == Some(&0) {
            self.0.pop();
        }
    }
}

impl FromIterator<Slot> for Slots {
    fn from_iter<I: IntoIterator<Item = Slot>>(slots: I) -> Self {
        let mut set = Self::default();
        slots.into_iter().for_each(|slot| set.insert(slot));
        set
    }
}
