//! Sending interactions: plain, with regions, and directed.

use std::collections::BTreeSet;
use std::sync::Arc;

use rti_proto::data::{Content, Subject};
use rti_proto::{
    Exception, FederateHandle, InteractionClassHandle, MessageRetractionHandle, ObjectInstanceHandle, ParameterHandle,
    RegionHandle, exception,
};

use super::passel::{Passel, View};
use super::retraction::Receivers;
use super::{Flow, Route, Tally, Timing};
use crate::engine::ddm::SentRegions;
use crate::engine::objects::Knower;
use crate::engine::{Federation, Outcome};

impl Federation {
    /// Everyone who subscribes to a class or a superclass, each with the closest class that it subscribes to.
    #[inline]
    pub(in crate::engine) fn interaction_route(&mut self, class: InteractionClassHandle) -> Route {
        let route = self.post.routes.entry(class).or_insert_with(|| {
            let closest = self.federates.iter().filter_map(|(who, federate)| {
                let subscribed = &federate.declarations.subscribed_interactions;
                Some((*who, self.catalog.interaction_ancestry(class).find(|level| subscribed.contains_key(level))?))
            });
            closest.collect()
        });
        route.clone()
    }

    /// The closest class, from `class` up, at which a federate's subscription overlaps the regions.
    pub(super) fn promotion(
        &self,
        to: FederateHandle,
        class: InteractionClassHandle,
        regions: Option<&SentRegions>,
    ) -> Option<InteractionClassHandle> {
        let subscribed = &self.federates[&to].declarations.subscribed_interactions;
        self.catalog.interaction_ancestry(class).find(|level| {
            let subscription = subscribed.get(level);
            subscription.is_some_and(|found| self.interaction_overlaps(class, regions, found.regions.keys().copied()))
        })
    }

    /// The closest class, from `class` up, at which a federate gets interactions directed at an instance it knows.
    pub(super) fn directed_promotion(
        &self,
        knower: &Knower,
        class: InteractionClassHandle,
    ) -> Option<InteractionClassHandle> {
        let subscribed = &self.federates[&knower.federate].declarations.subscribed_directed;
        self.catalog.interaction_ancestry(class).find(|level| {
            let mut subscriptions =
                self.catalog.object_ancestry(knower.class).filter_map(|at| subscribed.get(&(at, *level)));
            subscriptions.any(|universal| *universal || !knower.owned.is_empty())
        })
    }

    pub(super) fn interaction_not_published(&self, class: InteractionClassHandle) -> Exception {
        exception!(
            InteractionClassNotPublished,
            "the federate does not publish {}",
            self.catalog.interaction_class_name(class)
        )
    }

    #[inline]
    fn check_parameters(&self, class: InteractionClassHandle, content: &Content<'_>) -> Outcome {
        self.catalog.interaction_class(class)?;
        content
            .values
            .iter()
            .try_for_each(|(parameter, _)| self.catalog.check_parameter(class, ParameterHandle::new(*parameter)))
    }

    /// Send Interaction, in the default region if `regions` is `None`.
    pub(in crate::engine) fn send_interaction(
        &mut self,
        who: FederateHandle,
        class: InteractionClassHandle,
        content: &Content<'_>,
        regions: Option<&[RegionHandle]>,
        timing: Timing,
    ) -> Outcome<Option<MessageRetractionHandle>> {
        self.check_parameters(class, content)?;
        if let Some(regions) = regions {
            self.check_regions(who, regions, Some(&self.catalog.interaction_dimensions(class)))?;
        }
        if !self.federates[&who].declarations.published_interactions.contains(&class) {
            return Err(self.interaction_not_published(class));
        }
        // An empty set of regions is not the default region: it reaches nobody.
        let regions = regions.map(|regions| self.regions.sent(regions).unwrap_or_default());
        let route = self.route_through_regions(class, regions.as_deref());
        self.send_along(who, (class, Flow::Interactions), content, regions, timing, &route)
    }

    #[inline]
    pub(super) fn route_through_regions(
        &mut self,
        class: InteractionClassHandle,
        regions: Option<&SentRegions>,
    ) -> Route {
        let route = self.interaction_route(class);
        if !self.regions.any_subscribed() && regions.is_none() {
            return route;
        }
        route.iter().filter_map(|(to, _)| Some((*to, self.promotion(*to, class, regions)?))).collect()
    }

    pub(in crate::engine) fn send_directed_interaction(
        &mut self,
        who: FederateHandle,
        (class, target): (InteractionClassHandle, ObjectInstanceHandle),
        content: &Content<'_>,
        timing: Timing,
    ) -> Outcome<Option<MessageRetractionHandle>> {
        self.check_parameters(class, content)?;
        self.sweep_ahead(target);
        let (instance, sender) = self.objects.known(who, target)?;
        let published = &self.federates[&who].declarations.published_directed;
        if !self.catalog.object_ancestry(sender.class).any(|at| published.contains(&(at, class))) {
            let (class, at) =
                (self.catalog.interaction_class_name(class), self.catalog.object_class_name(sender.class));
            return Err(exception!(
                InteractionClassNotPublished,
                "the federate does not publish {class} directed at {at}"
            ));
        }
        let receivers = instance
            .knowers
            .iter()
            .filter_map(|knower| Some((knower.federate, self.directed_promotion(knower, class)?)));
        let route: Route = receivers.collect();
        self.send_along(who, (class, Flow::DirectedInteractions), content, None, timing, &route)
    }

    #[inline]
    fn send_along(
        &mut self,
        who: FederateHandle,
        (class, flow): (InteractionClassHandle, Flow),
        content: &Content<'_>,
        regions: Option<Arc<SentRegions>>,
        timing: Timing,
        route: &Route,
    ) -> Outcome<Option<MessageRetractionHandle>> {
        if self.control.is_some() && self.take_control_interaction(who, class, content)? {
            return Ok(None);
        }
        let handling = self.interaction_handling(who, class);
        let timestamp = self.check_timestamp(who, timing, handling.timestamp_ordered)?;
        if !self.mom.is_request(class) {
            self.ensure_room(who, timestamp.ordered, |full| route.iter().any(|(to, _)| *to == full))?;
        }

        let retraction = self.issue_retraction(who, timestamp, timing);
        let mut receivers = Receivers::new(self, who, retraction, timestamp);
        let transportation = handling.transportation;
        self.federates[&who].traffic.sent.add(Tally { flow, class: class.get(), transportation });
        let (time, serial, encoded) = (timestamp.time, self.next_passel(), Default::default());
        let mut passel =
            Passel { content: content.into(), sender: who, transportation, time, retraction, regions, serial, encoded };
        self.receive(&mut passel, class, route, &mut receivers);
        self.remember_retractable(receivers, None);
        self.hear_request(who, class, content);
        Ok(retraction)
    }

    /// Sends a MOM report to its subscribers, but for some.
    pub(in crate::engine) fn send_as_rti(
        &mut self,
        content: &Content<'_>,
        regions: Option<Arc<SentRegions>>,
        excluded: &BTreeSet<FederateHandle>,
    ) {
        let Subject::Interaction(class) = content.subject else { return };
        let route = self.route_through_regions(class, regions.as_deref());
        let mut passel = self.rti_passel(content, regions);
        for &(to, promoted) in route.iter().filter(|(to, _)| !excluded.contains(to)) {
            self.post(&mut passel, to, View::Promoted(promoted), promoted.get(), true);
        }
    }

    /// Sends an interaction to one federate. Gives `false` if that does not subscribe to it, or has no room for it.
    pub(in crate::engine) fn send_as_rti_to(&mut self, content: &Content<'_>, to: FederateHandle) -> bool {
        let Subject::Interaction(class) = content.subject else { return false };
        let Some(promoted) = self.federates.get(&to).and_then(|_| self.promotion(to, class, None)) else {
            return false;
        };
        let mut passel = self.rti_passel(content, None);
        let has_room = !(self.post.full.contains(&to) && self.must_wait(to, &passel));
        self.post(&mut passel, to, View::Promoted(promoted), promoted.get(), true);
        has_room
    }

    #[inline]
    pub(super) fn receive(
        &mut self,
        passel: &mut Passel<'_>,
        class: InteractionClassHandle,
        route: &Route,
        receivers: &mut Receivers,
    ) {
        let late_judges = self.late_judges(passel);
        for &(to, promoted) in route.iter() {
            if to != passel.sender && late_judges.binary_search(&to).is_err() {
                let view = if promoted == class { View::Whole } else { View::Promoted(promoted) };
                self.post(passel, to, view, promoted.get(), true);
                receivers.add(to, passel);
            }
        }
        for to in late_judges {
            self.post(passel, to, View::Promoted(class), class.get(), false);
            receivers.add(to, passel);
        }
    }
}
