//! A table of a federation's members, which the hot path looks in many times for each message.

use std::ops::{Index, IndexMut};

use rti_proto::FederateHandle;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Table;

/// Values in the order of their federates' handles, which is the order of joining.
#[derive(Debug)]
pub(super) struct Roster<V> {
    handles: Vec<FederateHandle>,
    values: Vec<V>,
}

impl<V> Default for Roster<V> {
    fn default() -> Self {
        Self { handles: Vec::new(), values: Vec::new() }
    }
}

impl<V> Roster<V> {
    #[inline]
    fn position(&self, who: FederateHandle) -> Option<usize> {
        // Handles count from 1, so this is the place unless an earlier member has left.
        let likely = who.get().wrapping_sub(1) as usize;
        if self.handles.get(likely) == Some(&who) { Some(likely) } else { self.handles.binary_search(&who).ok() }
    }

    #[inline]
    pub(super) fn get(&self, who: &FederateHandle) -> Option<&V> {
        self.values.get(self.position(*who)?)
    }

    #[inline]
    pub(super) fn get_mut(&mut self, who: &FederateHandle) -> Option<&mut V> {
        self.position(*who).and_then(|position| self.values.get_mut(position))
    }

    pub(super) fn contains_key(&self, who: &FederateHandle) -> bool {
        self.position(*who).is_some()
    }

    pub(super) fn insert(&mut self, who: FederateHandle, value: V) {
        self.remove(&who);
        let position = self.handles.partition_point(|other| *other < who);
        self.handles.insert(position, who);
        self.values.insert(position, value);
    }

    pub(super) fn remove(&mut self, who: &FederateHandle) -> Option<V> {
        let position = self.position(*who)?;
        self.handles.remove(position);
        Some(self.values.remove(position))
    }

    pub(super) fn len(&self) -> usize {
        self.handles.len()
    }

    pub(super) fn keys(&self) -> std::slice::Iter<'_, FederateHandle> {
        self.handles.iter()
    }

    pub(super) fn values(&self) -> std::slice::Iter<'_, V> {
        self.values.iter()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&FederateHandle, &V)> {
        self.keys().zip(self.values())
    }
}

impl<V> Index<&FederateHandle> for Roster<V> {
    type Output = V;

    #[inline]
    fn index(&self, who: &FederateHandle) -> &V {
        self.get(who).expect("the federate is a member")
    }
}

impl<V> IndexMut<&FederateHandle> for Roster<V> {
    #[inline]
    fn index_mut(&mut self, who: &FederateHandle) -> &mut V {
        self.get_mut(who).expect("the federate is a member")
    }
}

impl<V: Serialize> Serialize for Roster<V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl<'de, V: Deserialize<'de>> Deserialize<'de> for Roster<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (handles, values) =
            Table::<FederateHandle, V>::deserialize(deserializer)?.sorted_by(|a, _, b, _| a.cmp(b)).unzip();
        Ok(Self { handles, values })
    }
}
