//! What the federation should be, kept as plainly as possible and with none of the engine's code.

use std::collections::{BTreeMap, BTreeSet};

use rti_proto::catalog::Catalog;
use rti_proto::{
    AttributeHandle as Attribute, DimensionHandle, FederateHandle, InteractionClassHandle, MessageRetractionHandle,
    ObjectClassHandle as Class, ObjectInstanceHandle as Instance, RegionHandle,
};

use super::clock::{Clock, Ticks, Wait, galts};

pub(super) const PRIVILEGE: Attribute = Attribute::PRIVILEGE_TO_DELETE;

/// The harbour's handles. Each class is the parent of the next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Chart {
    pub(super) classes: [Class; 3],
    /// `Name`, `Position`, `Wake`, `Berth`, then the ferry's `Passengers` and the hydrofoil's `Lift`.
    pub(super) attributes: [Attribute; 6],
    /// `Signal`, its subclass `Mayday`, and `Forecast`.
    pub(super) interactions: [InteractionClassHandle; 3],
    /// `East`, `North` and `Depth`.
    pub(super) dimensions: [DimensionHandle; 3],
}

impl Chart {
    pub(super) fn of(catalog: &Catalog) -> Self {
        let classes = ["Vessel", "Vessel.Ferry", "Vessel.Ferry.Hydrofoil"];
        let classes = classes.map(|name| catalog.object_class_handle(name).unwrap());
        let attributes = ["Name", "Position", "Wake", "Berth", "Passengers", "Lift"];
        let interactions = ["Signal", "Signal.Mayday", "Forecast"];
        Self {
            classes,
            attributes: attributes.map(|name| catalog.attribute_handle(classes[2], name).unwrap()),
            interactions: interactions.map(|name| catalog.interaction_class_handle(name).unwrap()),
            dimensions: ["East", "North", "Depth"].map(|name| catalog.dimension_handle(name).unwrap()),
        }
    }

    pub(super) fn depth(&self, class: Class) -> usize {
        self.classes.iter().position(|known| *known == class).unwrap_or_default()
    }

    pub(super) fn wake(&self) -> Attribute {
        self.attributes[2]
    }

    pub(super) fn berth(&self) -> Attribute {
        self.attributes[3]
    }

    pub(super) fn prefers_order(&self, attribute: Attribute) -> bool {
        [PRIVILEGE, self.attributes[1], self.attributes[4]].contains(&attribute)
    }
}

pub(super) type Regions = BTreeSet<RegionHandle>;
type Ranges = BTreeMap<DimensionHandle, (u32, u32)>;

#[derive(Clone, Debug, Default)]
pub(super) struct Region {
    pub(super) creator: FederateHandle,
    pub(super) set: Ranges,
    pub(super) committed: Ranges,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Interest {
    pub(super) plain: bool,
    pub(super) regions: Regions,
}

/// What a federate has of an instance that it knows.
#[derive(Clone, Debug, Default)]
pub(super) struct Known {
    pub(super) class: Class,
    pub(super) owned: BTreeSet<Attribute>,
    pub(super) regions: BTreeMap<Attribute, Regions>,
}

impl Known {
    pub(super) fn lose(&mut self, attribute: Attribute) {
        if self.owned.remove(&attribute) {
            self.regions.remove(&attribute);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Part {
    Value(Instance, Attribute),
    Interaction(InteractionClassHandle),
    Removal(Instance),
}

/// Part of a message on its way to one receiver.
#[derive(Clone, Debug)]
pub(super) struct Awaited {
    /// The number in its tag, or 0.
    pub(super) message: u64,
    pub(super) sender: FederateHandle,
    pub(super) part: Part,
    /// Its place in the receiver's timestamp order, if it has one.
    pub(super) time: Option<i64>,
    /// The receiver has done something since that may have made it unwanted.
    pub(super) optional: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Federate {
    pub(super) published: BTreeSet<(Class, Attribute)>,
    pub(super) subscribed: BTreeMap<(Class, Attribute), Interest>,
    pub(super) listens: BTreeMap<InteractionClassHandle, Interest>,
    pub(super) limits_rates: bool,
    pub(super) known: BTreeMap<Instance, Known>,
    pub(super) clock: Clock,
    pub(super) awaited: Vec<Awaited>,
    /// Its retractable messages, each with its number and what it deleted.
    pub(super) sent: BTreeMap<MessageRetractionHandle, (u64, Option<(Instance, Known)>)>,
    pub(super) received: BTreeSet<MessageRetractionHandle>,
    /// Those of them that their sender has taken back, of which it has yet to hear.
    pub(super) retracted: BTreeSet<MessageRetractionHandle>,
}

impl Federate {
    pub(super) fn forget(&mut self, instance: Instance) -> Known {
        let is_about = |part| matches!(part, Part::Value(about, _) | Part::Removal(about) if about == instance);
        self.awaited.iter_mut().for_each(|awaited| awaited.optional |= is_about(awaited.part));
        self.known.remove(&instance).unwrap()
    }

    pub(super) fn head(&self, with_optional: bool) -> Option<i64> {
        self.awaited.iter().filter(|awaited| with_optional || !awaited.optional).filter_map(|one| one.time).min()
    }

    /// The messages that `is_due` picks should all have arrived.
    pub(super) fn settle(&mut self, is_due: impl Fn(Option<i64>) -> bool) {
        for missing in self.awaited.extract_if(.., |awaited| is_due(awaited.time)) {
            assert!(missing.optional, "routing: {missing:?} has not arrived");
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Reference {
    pub(super) chart: Chart,
    pub(super) ticks: Ticks,
    pub(super) grants_unregulated: bool,
    pub(super) federates: BTreeMap<FederateHandle, Federate>,
    /// Every instance's registered class.
    pub(super) classes: BTreeMap<Instance, Class>,
    pub(super) live: BTreeSet<Instance>,
    pub(super) regions: BTreeMap<RegionHandle, Region>,
}

impl Reference {
    pub(super) fn federate(&mut self, who: FederateHandle) -> &mut Federate {
        self.federates.get_mut(&who).unwrap()
    }

    /// Whether two sets of regions meet. An empty set is the default region.
    fn meet(&self, sent: &Regions, wanted: &Regions, has_depth: bool) -> bool {
        let range = |region, axis: usize| {
            let stated = self.regions[region].committed.get(&self.chart.dimensions[axis]).copied();
            stated.or((axis == 2 && has_depth).then_some((0, 3)))
        };
        let overlap = |left, right| {
            let shared: Vec<_> = (0..3).filter_map(|axis| range(left, axis).zip(range(right, axis))).collect();
            let has_common_point = |(a, b): &((u32, u32), (u32, u32))| (a.0..a.1).any(|at| (b.0..b.1).contains(&at));
            !shared.is_empty() && shared.iter().all(has_common_point)
        };
        sent.is_empty() || wanted.is_empty() || sent.iter().any(|left| wanted.iter().any(|right| overlap(left, right)))
    }

    /// Whether a federate that knows an instance as `class` gets the updates of an attribute.
    pub(super) fn in_scope(&self, who: FederateHandle, instance: Instance, class: Class, attribute: Attribute) -> bool {
        let Some(interest) = self.federates[&who].subscribed.get(&(class, attribute)) else { return false };
        let has_depth = self.chart.depth(self.classes[&instance]) > 0;
        let others = self.federates.iter().filter(|(other, _)| **other != who);
        let mut owners = others.filter_map(|(_, other)| other.known.get(&instance));
        owners.find(|known| known.owned.contains(&attribute)).is_some_and(|owner| {
            self.meet(owner.regions.get(&attribute).unwrap_or(&Regions::new()), &interest.regions, has_depth)
        })
    }

    /// The class that a federate should discover an instance as, if it should.
    pub(super) fn discoverable(&self, who: FederateHandle, instance: Instance) -> Option<Class> {
        let subscribed = || self.federates[&who].subscribed.keys();
        let mut upwards = self.chart.classes[..=self.chart.depth(self.classes[&instance])].iter().rev();
        let class = *upwards.find(|class| subscribed().any(|(at, _)| at == *class))?;
        subscribed().any(|(at, wanted)| *at == class && self.in_scope(who, instance, class, *wanted)).then_some(class)
    }

    /// The class that an interaction reaches a federate as, if it does.
    pub(super) fn promoted(
        &self,
        who: FederateHandle,
        class: InteractionClassHandle,
        sent: &Regions,
    ) -> Option<InteractionClassHandle> {
        let [signal, mayday, _] = self.chart.interactions;
        let wants =
            |level: &_| self.federates[&who].listens.get(level).is_some_and(|it| self.meet(sent, &it.regions, false));
        [class].into_iter().chain((class == mayday).then_some(signal)).find(wants)
    }

    /// What must be true between any two inputs.
    pub(super) fn check_at_rest(&mut self) {
        let mut owned = BTreeSet::new();
        for (who, federate) in self.federates.iter() {
            for (instance, known) in &federate.known {
                let twice = known.owned.iter().find(|attribute| !owned.insert((*instance, **attribute)));
                assert_eq!(twice, None, "ownership: an attribute of {instance} has two owners");
            }
            for instance in self.live.iter().filter(|instance| !federate.known.contains_key(instance)) {
                assert_eq!(self.discoverable(*who, *instance), None, "discovery: {who} has missed {instance}");
            }
            assert!(federate.retracted.is_empty(), "routing: {who} was not told of {:?}", federate.retracted);
        }
        for federate in self.federates.values_mut() {
            let (constrained, may_hold) = (federate.clock.constrained, federate.clock.may_hold());
            federate.settle(|time| if time.is_some() { !constrained } else { !may_hold });
        }
    }

    /// Nobody may wait for a grant that could safely be given.
    pub(super) fn check_progress(&self) {
        let clocks: Vec<_> = self.federates.values().map(|federate| (&federate.clock, federate.head(true))).collect();
        for ((who, federate), galt) in self.federates.iter().zip(galts(&clocks)) {
            let clock = &federate.clock;
            let needed = match clock.waiting {
                None if clock.wants_constraint => (clock.time, false),
                None => continue,
                Some((wait, _)) if wait == Wait::Flush || !clock.constrained => panic!("progress: {who} waits"),
                // Only the engine knows how far the jump goes. The end of the run shows that it is made.
                Some((Wait::Regulation, _)) => continue,
                Some((wait @ Wait::Event { .. }, to)) => (federate.head(false).unwrap_or(to).min(to), wait.is_final()),
                Some((wait, to)) => (to, wait.is_final()),
            };
            let is_held = galt.map_or(!self.grants_unregulated && clock.constrained, |galt| galt < needed);
            assert!(is_held, "progress: {who} waits for {needed:?}, though its GALT is {galt:?}");
        }
    }
}
