//! Telling publishers whether anyone wants their classes.
//!
//! The state is tracked whether or not a publisher's switch is on, so that turning it on replays nothing.

use rti_proto::{FederateHandle, InteractionClassHandle, ObjectClassHandle, fedpro as wire};

use super::Subscription;
use crate::engine::Federation;

impl Federation {
    pub(super) fn advise_registration(&mut self, publisher: FederateHandle, class: ObjectClassHandle) {
        let declarations = &self.federates[&publisher].declarations;
        let relevant = self.catalog.object_ancestry(class).any(|level| {
            let others = self.subscribers.get(&level).into_iter().flatten().filter(|other| **other != publisher);
            others.map(|other| &self.federates[other].declarations).any(|other| {
                let mut published = declarations.published_attributes(class);
                published.any(|attribute| other.subscription(level, attribute).is_some_and(Subscription::is_active))
            })
        });
        let federate = &mut self.federates[&publisher];
        let classes = &mut federate.declarations.relevant_classes;
        let changed = if relevant { classes.insert(class) } else { classes.remove(&class) };
        if changed && federate.switches.object_class_relevance && federate.declarations.published.contains_key(&class) {
            let object_class = Some(class);
            match relevant {
                true => self.out.callback(publisher, wire::StartRegistrationForObjectClass { object_class }),
                false => self.out.callback(publisher, wire::StopRegistrationForObjectClass { object_class }),
            }
        }
    }

    /// Advises the publishers of a class and its subclasses, after a subscription to it has changed.
    pub(super) fn advise_registration_below(&mut self, subscribed: ObjectClassHandle) {
        let mut affected = Vec::new();
        for (publisher, federate) in self.federates.iter() {
            let classes = federate.declarations.published.keys();
            let below = classes.filter(|class| self.catalog.object_ancestry(**class).any(|level| level == subscribed));
            affected.extend(below.map(|class| (*publisher, *class)));
        }
        affected.into_iter().for_each(|(publisher, class)| self.advise_registration(publisher, class));
    }

    pub(super) fn advise_interactions(&mut self, publisher: FederateHandle, class: InteractionClassHandle) {
        let published = self.federates[&publisher].declarations.published_interactions.contains(&class);
        let relevant = published
            && self.interaction_route(class).iter().filter(|(other, _)| *other != publisher).any(|(other, _)| {
                let subscribed = &self.federates[other].declarations.subscribed_interactions;
                let mut levels = self.catalog.interaction_ancestry(class);
                levels.any(|level| subscribed.get(&level).is_some_and(Subscription::is_active))
            });
        let federate = &mut self.federates[&publisher];
        let classes = &mut federate.declarations.relevant_interactions;
        let changed = if relevant { classes.insert(class) } else { classes.remove(&class) };
        if changed && published && federate.switches.interaction_relevance {
            let interaction_class = Some(class);
            match relevant {
                true => self.out.callback(publisher, wire::TurnInteractionsOn { interaction_class }),
                false => self.out.callback(publisher, wire::TurnInteractionsOff { interaction_class }),
            }
        }
    }

    /// Advises the publishers of a class and its subclasses, after a subscription to it has changed.
    pub(super) fn advise_interactions_below(&mut self, subscribed: InteractionClassHandle) {
        let mut affected = Vec::new();
        for (publisher, federate) in self.federates.iter() {
            let classes = federate.declarations.published_interactions.iter();
            let below =
                classes.filter(|class| self.catalog.interaction_ancestry(**class).any(|level| level == subscribed));
            affected.extend(below.map(|class| (*publisher, *class)));
        }
        affected.into_iter().for_each(|(publisher, class)| self.advise_interactions(publisher, class));
    }
}
