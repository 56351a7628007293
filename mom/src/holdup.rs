//! From who waits for whom to the federates that are the cause.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Blocker, Wait};

/// One reason why time does not advance.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Holdup {
    /// A regulator that others wait for, and that is not waiting itself. `None` stands for the federates that no
    /// regulator holds back: they wait for a save or a restore, or for a first regulator where the FOM demands one.
    pub blocker: Option<Blocker>,
    /// The names of the federates that wait.
    pub waiting: Vec<String>,
    /// How long any of them has waited without the blocker moving. A blocker that only takes smaller steps keeps this low.
    pub milliseconds: u32,
}

impl Holdup {
    /// The causes of these waits, the furthest behind first.
    pub fn all(waits: &[Wait]) -> Vec<Self> {
        let waiting: BTreeSet<_> = waits.iter().map(|wait| wait.federate).collect();
        let mut holdups = BTreeMap::new();
        for wait in waits {
            let causes = wait.blockers.iter().filter(|blocker| !waiting.contains(&blocker.federate)).map(Some);
            for cause in causes.chain(wait.blockers.is_empty().then_some(None)) {
                let place = cause.map(|blocker| (blocker.bound.to_bits(), blocker.open, blocker.federate));
                let new = || Self { blocker: cause.cloned(), waiting: Vec::new(), milliseconds: 0 };
                let holdup = holdups.entry((cause.is_none(), place)).or_insert_with(new);
                holdup.waiting.push(wait.name.clone());
                let unmoved = cause.map_or(u32::MAX, |blocker| blocker.milliseconds);
                holdup.milliseconds = holdup.milliseconds.max(wait.milliseconds.min(unmoved));
            }
        }
        holdups.into_values().collect()
    }
}
