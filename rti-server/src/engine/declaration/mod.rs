//! Declaration management: what each federate publishes and subscribes to.

mod advisories;
mod attributes;
mod interactions;

use std::collections::{BTreeMap, BTreeSet};

use rti_proto::{AttributeHandle, FederateHandle, InteractionClassHandle, ObjectClassHandle, RegionHandle};
use serde::{Deserialize, Serialize};

pub(super) use self::interactions::DirectedEdit;
use super::Federation;
use super::messages::Change;

/// A subscription to one attribute at one class, or to one interaction class.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Subscription {
    /// Whether the subscription without regions is active, if there is one.
    pub(super) plain: Option<bool>,
    /// Whether each regional subscription is active. While there is any, these decide what arrives.
    pub(super) regions: BTreeMap<RegionHandle, bool>,
    pub(super) rate: Option<Rate>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Rate {
    pub(super) name: String,
    pub(super) hertz: f64,
}

impl Subscription {
    pub(super) fn is_active(&self) -> bool {
        if self.regions.is_empty() { self.plain == Some(true) } else { self.regions.values().any(|active| *active) }
    }

    fn is_empty(&self) -> bool {
        self.plain.is_none() && self.regions.is_empty()
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Declarations {
    pub(super) published: BTreeMap<ObjectClassHandle, BTreeSet<AttributeHandle>>,
    /// The classes where the delete privilege was published by name, and so outlasts the other attributes.
    privilege_by_name: BTreeSet<ObjectClassHandle>,
    pub(super) subscribed: BTreeMap<ObjectClassHandle, BTreeMap<AttributeHandle, Subscription>>,
    pub(super) published_interactions: BTreeSet<InteractionClassHandle>,
    pub(super) subscribed_interactions: BTreeMap<InteractionClassHandle, Subscription>,
    pub(super) published_directed: BTreeSet<(ObjectClassHandle, InteractionClassHandle)>,
    /// Whether each directed subscription is universal.
    pub(super) subscribed_directed: BTreeMap<(ObjectClassHandle, InteractionClassHandle), bool>,
    /// The order and transportation for attributes that the federate comes to own.
    pub(super) attribute_defaults: BTreeMap<(ObjectClassHandle, AttributeHandle), Change>,
    pub(super) interaction_changes: BTreeMap<InteractionClassHandle, Change>,
    /// The published classes that another federate wants.
    relevant_classes: BTreeSet<ObjectClassHandle>,
    relevant_interactions: BTreeSet<InteractionClassHandle>,
    /// Rises with every change of subscription, so that a queued message knows whether it must be judged again.
    pub(super) version: u64,
}

impl Declarations {
    pub(super) fn published_attributes(&self, class: ObjectClassHandle) -> impl Iterator<Item = AttributeHandle> {
        self.published.get(&class).into_iter().flatten().copied()
    }

    pub(super) fn publishes(&self, class: ObjectClassHandle, attribute: AttributeHandle) -> bool {
        self.published.get(&class).is_some_and(|published| published.contains(&attribute))
    }

    pub(super) fn subscription(&self, class: ObjectClassHandle, attribute: AttributeHandle) -> Option<&Subscription> {
        self.subscribed.get(&class)?.get(&attribute)
    }

    pub(super) fn default_change(&self, class: ObjectClassHandle, attribute: AttributeHandle) -> Change {
        self.attribute_defaults.get(&(class, attribute)).copied().unwrap_or_default()
    }
}

/// How a call changes a subscription.
#[derive(Clone, Copy, Debug)]
pub(super) enum Edit<'a> {
    Subscribe { active: bool },
    Unsubscribe,
    SubscribeWith { regions: &'a [RegionHandle], active: bool },
    UnsubscribeWith { regions: &'a [RegionHandle] },
}

impl Edit<'_> {
    /// Changes the subscription, and reports each region that it starts (`true`) or stops using.
    /// An observer's is always passive.
    fn apply(self, subscription: &mut Subscription, observes: bool, mut report: impl FnMut(RegionHandle, bool)) {
        match self {
            Self::Subscribe { active } => subscription.plain = Some(active && !observes),
            Self::Unsubscribe => subscription.plain = None,
            Self::SubscribeWith { regions, active } => {
                let added = regions
                    .iter()
                    .filter(|region| subscription.regions.insert(**region, active && !observes).is_none());
                added.for_each(|region| report(*region, true));
            }
            Self::UnsubscribeWith { regions } => {
                let removed = regions.iter().filter(|region| subscription.regions.remove(region).is_some());
                removed.for_each(|region| report(*region, false));
            }
        }
    }
}

impl Federation {
    /// Ends a resigning federate's declarations. What it knows and owns is dealt with afterwards.
    pub(super) fn withdraw_declarations(&mut self, who: FederateHandle) {
        self.objects.sweeps.remove(&who);
        let declarations = std::mem::take(&mut self.federates[&who].declarations);
        for &class in declarations.subscribed.keys() {
            self.subscribers.entry(class).or_default().remove(&who);
            self.advise_registration_below(class);
        }
        self.post.forget_routes();
        declarations.subscribed_interactions.keys().for_each(|class| self.advise_interactions_below(*class));
    }
}
