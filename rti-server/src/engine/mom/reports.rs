//! Answering the requests of `HLArequest`.

use std::collections::BTreeMap;
use std::time::Duration;

use rti_mom::{
    Blocker, InteractionCount, InteractionSubscription, ObjectCount, PointMember, PointStatus, Report, Request,
    Transportation, Wait,
};
use rti_proto::{
    FederateHandle, InteractionClassHandle, ObjectClassHandle, ObjectInstanceHandle, TransportationTypeHandle,
    exception,
};

use super::count;
use crate::engine::federate::Federate;
use crate::engine::messages::Flow;
use crate::engine::objects::{DELETE_PRIVILEGE, Knower};
use crate::engine::{Federation, Outcome};

/// With every federate waiting for every other, a full list would grow with the square of their number.
const REPORTED_BLOCKERS: usize = 16;

/// One report for each entry, each told how many there are, or else one that says that there are none.
fn one_each<T>(entries: impl IntoIterator<Item = T>, report: impl Fn(u32, Option<T>) -> Report) -> Vec<Report> {
    let entries: Vec<_> = entries.into_iter().collect();
    match count(entries.len()) {
        0 => vec![report(0, None)],
        total => entries.into_iter().map(|entry| report(total, Some(entry))).collect(),
    }
}

fn grouped<K: Ord, V>(pairs: impl Iterator<Item = (K, V)>) -> BTreeMap<K, Vec<V>> {
    pairs.fold(BTreeMap::new(), |mut groups, (key, value)| {
        groups.entry(key).or_insert_with(Vec::new).push(value);
        groups
    })
}

impl Federation {
    /// Counts, by registered class, the instances whose knowledge by a federate meets a condition.
    pub(super) fn count_known(&self, who: FederateHandle, condition: impl Fn(&Knower) -> bool) -> Vec<ObjectCount> {
        let mut counts = BTreeMap::<ObjectClassHandle, u32>::new();
        for (instance, knower) in
            self.federates[&who].known.iter().filter_map(|handle| self.objects.known(who, *handle).ok())
        {
            if condition(knower) {
                *counts.entry(instance.class).or_default() += 1;
            }
        }
        counts.into_iter().map(|(class, count)| ObjectCount { class, count }).collect()
    }

    fn module_text(&self, position: Option<usize>, index: u32) -> Outcome<String> {
        let module = position.and_then(|position| self.model.fom.modules().get(position));
        module
            .map(|module| module.text().into_owned())
            .ok_or_else(|| exception!(NameNotFound, "no module has the index {index}"))
    }

    /// Gives `false` for a request that does not ask for a report.
    pub(super) fn answer_for_federate(&mut self, federate: FederateHandle, request: &Request) -> Outcome<bool> {
        let reports = match *request {
            Request::Publications { .. } => self.publications(federate),
            Request::Subscriptions { .. } => self.subscriptions(federate),
            Request::ObjectInstancesThatCanBeDeleted { .. } => {
                let counts = self.count_known(federate, |knower| knower.owned.contains(DELETE_PRIVILEGE));
                vec![Report::ObjectInstancesThatCanBeDeleted { federate, counts }]
            }
            Request::ObjectInstancesUpdated { .. } => {
                vec![Report::ObjectInstancesUpdated {
                    federate,
                    counts: self.count_known(federate, |knower| knower.has_updated),
                }]
            }
            Request::ObjectInstancesReflected { .. } => {
                vec![Report::ObjectInstancesReflected {
                    federate,
                    counts: self.count_known(federate, |knower| knower.has_reflected),
                }]
            }
            Request::UpdatesSent { .. } => self.traffic(federate, Flow::Updates, true),
            Request::ReflectionsReceived { .. } => self.traffic(federate, Flow::Updates, false),
            Request::InteractionsSent { .. } => self.traffic(federate, Flow::Interactions, true),
            Request::InteractionsReceived { .. } => self.traffic(federate, Flow::Interactions, false),
            Request::DirectedInteractionsSent { .. } => self.traffic(federate, Flow::DirectedInteractions, true),
            Request::DirectedInteractionsReceived { .. } => self.traffic(federate, Flow::DirectedInteractions, false),
            Request::ObjectInstanceInformation { object, .. } => vec![self.instance_information(federate, object)],
            Request::FederateModuleData { index, .. } => {
                let text = self.module_text(self.federates[&federate].modules.get(index as usize).copied(), index)?;
                vec![Report::FederateModuleData { federate, index, text }]
            }
            _ => return Ok(false),
        };
        reports.iter().for_each(|report| self.report(report));
        Ok(true)
    }

    fn publications(&self, federate: FederateHandle) -> Vec<Report> {
        let declarations = &self.federates[&federate].declarations;
        let mut reports = one_each(&declarations.published, |classes, entry| {
            let (class, attributes) =
                entry.map(|(class, attributes)| (*class, attributes.iter().copied().collect())).unzip();
            Report::ObjectClassPublication { federate, classes, class, attributes }
        });
        reports.push(Report::InteractionPublication {
            federate,
            interactions: declarations.published_interactions.iter().copied().collect(),
        });
        reports.extend(one_each(grouped(declarations.published_directed.iter().copied()), |classes, entry| {
            let (class, interactions) = entry.unzip();
            Report::DirectedInteractionPublication { federate, classes, class, interactions }
        }));
        reports
    }

    fn subscriptions(&self, federate: FederateHandle) -> Vec<Report> {
        let declarations = &self.federates[&federate].declarations;
        let attributes = declarations.subscribed.iter().flat_map(|(class, subscribed)| {
            subscribed.iter().map(|(attribute, subscription)| {
                let rate = subscription.rate.as_ref().map_or("HLAdefault", |rate| &rate.name);
                ((*class, subscription.is_active(), rate), *attribute)
            })
        });
        let mut reports = one_each(grouped(attributes), |classes, entry| {
            let (key, attributes) = entry.unzip();
            let (class, active, rate) = (key.map(|key| key.0), key.map(|key| key.1), key.map(|key| key.2.to_owned()));
            Report::ObjectClassSubscription { federate, classes, class, active, rate, attributes }
        });
        let interactions = declarations.subscribed_interactions.iter();
        let interactions = interactions
            .map(|(class, subscription)| InteractionSubscription { class: *class, active: subscription.is_active() });
        reports.push(Report::InteractionSubscription { federate, interactions: interactions.collect() });
        reports.extend(one_each(grouped(declarations.subscribed_directed.keys().copied()), |classes, entry| {
            let (class, interactions) = entry.unzip();
            Report::DirectedInteractionSubscription { federate, classes, class, interactions }
        }));
        reports
    }

    /// One report for each transportation type.
    fn traffic(&self, federate: FederateHandle, flow: Flow, sent: bool) -> Vec<Report> {
        let traffic = &self.federates[&federate].traffic;
        let tallies = if sent { &traffic.sent.0 } else { &traffic.received.0 };
        let report = |(handle, name): (TransportationTypeHandle, &String)| {
            let transportation =
                if self.mom.is_evolved { Transportation::Name(name.clone()) } else { Transportation::Handle(handle) };
            let own = tallies.iter().filter(|(tally, _)| tally.flow == flow && tally.transportation == handle);
            let by_class: BTreeMap<_, _> = own.map(|(tally, number)| (tally.class, count(*number))).collect();
            let objects = || {
                by_class
                    .iter()
                    .map(|(class, count)| ObjectCount { class: ObjectClassHandle::new(*class), count: *count })
                    .collect()
            };
            let counts = by_class
                .iter()
                .map(|(class, count)| InteractionCount { class: InteractionClassHandle::new(*class), count: *count })
                .collect();
            match (flow, sent) {
                (Flow::Updates, true) => Report::UpdatesSent { federate, transportation, counts: objects() },
                (Flow::Updates, false) => Report::ReflectionsReceived { federate, transportation, counts: objects() },
                (Flow::Interactions, true) => Report::InteractionsSent { federate, transportation, counts },
                (Flow::Interactions, false) => Report::InteractionsReceived { federate, transportation, counts },
                (Flow::DirectedInteractions, true) => {
                    Report::DirectedInteractionsSent { federate, transportation, counts }
                }
                (Flow::DirectedInteractions, false) => {
                    Report::DirectedInteractionsReceived { federate, transportation, counts }
                }
            }
        };
        let names = self.catalog.tables().transportations.iter().map(|transportation| &transportation.name);
        (1..).map(TransportationTypeHandle::new).zip(names).map(report).collect()
    }

    fn instance_information(&self, federate: FederateHandle, object: ObjectInstanceHandle) -> Report {
        let known = self.objects.known(federate, object).ok();
        let owned = known.and_then(|(instance, knower)| instance.attribute_set(&self.catalog, &knower.owned));
        let (registered_class, known_class) = known.map(|(instance, knower)| (instance.class, knower.class)).unzip();
        Report::ObjectInstanceInformation {
            federate,
            object,
            owned: rti_proto::fedpro::members(owned),
            registered_class,
            known_class,
        }
    }

    pub(super) fn answer_for_federation(&mut self, request: Request) -> Outcome {
        let pending = || self.synchronization_points.keys().cloned().collect::<Vec<_>>();
        let reports = match request {
            Request::SetFederationSwitches { auto_provide } => {
                self.saving.ensure_idle()?;
                self.switches.auto_provide = auto_provide.unwrap_or(self.switches.auto_provide);
                Vec::new()
            }
            Request::SynchronizationPoints {} => vec![Report::SynchronizationPoints { labels: pending() }],
            Request::SynchronizationPointStatus { label } => label
                .map_or_else(pending, |label| vec![label])
                .into_iter()
                .map(|label| self.point_status(label))
                .collect(),
            Request::ModuleData { index } => {
                vec![Report::ModuleData { index, text: self.module_text(Some(index as usize), index)? }]
            }
            Request::MimData {} => vec![Report::MimData { text: self.model.fom.mim().text().into_owned() }],
            Request::Waits {} => vec![Report::Waits { waits: self.waits(self.now) }],
            other => return Err(exception!(InvalidFederateHandle, "{} names no federate", other.class())),
        };
        reports.iter().for_each(|report| self.report(report));
        Ok(())
    }

    fn point_status(&self, label: String) -> Report {
        let sets = self.synchronization_points.get(&label).into_iter();
        let sets =
            sets.flat_map(|point| [(&point.moving, PointStatus::Moving), (&point.achieved, PointStatus::Waiting)]);
        let members =
            sets.flat_map(|(set, status)| set.iter().map(move |federate| PointMember { federate: *federate, status }));
        let mut members: Vec<_> = members.collect();
        members.sort_by_key(|member| member.federate);
        Report::SynchronizationPointStatus { label, members }
    }

    pub(in crate::engine) fn waits(&self, now: Duration) -> Vec<Wait> {
        let (kind, name) = (self.time_implementation, |who: FederateHandle| self.federates[&who].name.clone());
        let bounds = self.regulators_bounds();
        let unmoved = |who: FederateHandle| count(now.saturating_sub(self.federates[&who].clock.since).as_millis());
        let wait = |(who, federate): (&FederateHandle, &Federate)| {
            let requested_time = federate.clock.request?.to.value(kind);
            let blockers =
                self.blockers_among(&bounds, *who).take(REPORTED_BLOCKERS).map(|(federate, bound)| Blocker {
                    federate,
                    name: name(federate),
                    bound: bound.time.value(kind),
                    open: bound.open,
                    milliseconds: unmoved(federate),
                });
            let milliseconds = unmoved(*who);
            Some(Wait { federate: *who, name: name(*who), requested_time, milliseconds, blockers: blockers.collect() })
        };
        self.federates.iter().filter_map(wait).collect()
    }
}
