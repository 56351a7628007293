//! The seeded simulator: random federates drive the engine while a naive reference checks all that they hear.
//!
//! `SIMULATOR_SEEDS` is how many seeds to run, and `SIMULATOR_FIRST_SEED` the first. A run of one seed prints every
//! input and output.

mod clock;
mod crew;
mod hearing;
mod ledger;
mod reference;
mod world;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rti_fom::Edition;

use self::world::World;
use super::harbour::{bare_harbour, harbour};

const DEFAULT_SEEDS: u64 = 80;

/// SplitMix64.
pub(super) struct Dice(pub(super) u64);

impl Dice {
    pub(super) fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    pub(super) fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    /// One of the choices, or a handle that was never issued if there is none.
    pub(super) fn pick<T: Default>(&mut self, choices: impl IntoIterator<Item = T>) -> T {
        let mut choices: Vec<_> = choices.into_iter().collect();
        if choices.is_empty() { T::default() } else { choices.swap_remove(self.below(choices.len())) }
    }

    /// At least one of the choices, if there is any.
    fn some<T: Copy>(&mut self, choices: impl IntoIterator<Item = T>) -> Vec<T> {
        let choices: Vec<_> = choices.into_iter().collect();
        let certain = self.below(choices.len().max(1));
        let chosen = choices.into_iter().enumerate().filter(|(index, _)| *index == certain || self.one_in(2));
        chosen.map(|(_, choice)| choice).collect()
    }
}

/// How often each thing has happened, to show that the checks had something to check.
type Tally = BTreeMap<&'static str, u64>;

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

#[test]
fn random_federations_keep_every_promise() {
    let advisories = "autoProvide attributeScopeAdvisory attributeRelevanceAdvisory objectClassRelevanceAdvisory \
                      interactionRelevanceAdvisory conveyRegionDesignatorSets";
    let bare = [bare_harbour(""), bare_harbour(advisories), bare_harbour("!nonRegulatedGrant")];
    let standard = [harbour(Edition::Evolved, advisories), harbour(Edition::Hla4, "")];
    let (first, seeds) = (setting("SIMULATOR_FIRST_SEED").unwrap_or(0), setting("SIMULATOR_SEEDS"));
    let mut tally = Tally::new();
    for seed in first..first + seeds.unwrap_or(DEFAULT_SEEDS) {
        let model = standard.get(seed as usize % 50).unwrap_or(&bare[seed as usize % 3]);
        let run = AssertUnwindSafe(|| World::new(seed, model, &mut tally, seeds == Some(1)).run());
        assert!(catch_unwind(run).is_ok(), "to see it again: SIMULATOR_FIRST_SEED={seed} SIMULATOR_SEEDS=1");
    }
    println!("{tally:#?}");
    let essentials = ["messages in timestamp order", "grants", "discoveries", "removals", "acquisitions", "restores"];
    for essential in essentials.into_iter().filter(|_| seeds.is_none()) {
        assert!(tally.contains_key(essential), "the run had no {essential}");
    }
}
