//! Observers: members that only watch.
//!
//! An observer owns and regulates nothing, and its subscriptions are passive. It counts for no synchronization point,
//! save, restore or destruction, and the other members cannot tell that it is there.

use rti_proto::extensions::{OBSERVER_OF_ALL_TYPE, OBSERVER_TYPE};
use rti_proto::fedpro::{self as wire, ResignAction, Service, service_name};
use rti_proto::{FederateHandle, InteractionClassHandle, ObjectClassHandle, exception};

use super::declaration::Subscription;
use super::objects::sweep::Job;
use super::{Federation, Outcome};

const OBJECT_ROOT: ObjectClassHandle = ObjectClassHandle::new(1);

/// The services by which a member starts to take part. The others need one of these first.
const TAKING_PART: [u32; 10] = [
    wire::RegisterFederationSynchronizationPointRequest::NUMBER,
    wire::RegisterFederationSynchronizationPointWithSetRequest::NUMBER,
    wire::PublishObjectClassAttributesRequest::NUMBER,
    wire::PublishObjectClassDirectedInteractionsRequest::NUMBER,
    wire::ReserveObjectInstanceNameRequest::NUMBER,
    wire::ReserveMultipleObjectInstanceNamesRequest::NUMBER,
    wire::EnableTimeRegulationRequest::NUMBER,
    wire::EnableTimeConstrainedRequest::NUMBER,
    wire::SetAttributeRelevanceAdvisorySwitchRequest::NUMBER,
    wire::SetServiceReportingSwitchRequest::NUMBER,
];

const MANAGING: [u32; 5] = [
    wire::RequestFederationSaveRequest::NUMBER,
    wire::RequestFederationSaveWithTimeRequest::NUMBER,
    wire::AbortFederationSaveRequest::NUMBER,
    wire::RequestFederationRestoreRequest::NUMBER,
    wire::AbortFederationRestoreRequest::NUMBER,
];

pub(crate) fn is_observer_type(kind: &str) -> bool {
    kind == OBSERVER_TYPE || kind == OBSERVER_OF_ALL_TYPE
}

/// Whether a class's path is below a root, and outside the MOM.
fn is_users(path: &str) -> bool {
    path.split('.').nth(1).is_some_and(|top| top != "HLAmanager")
}

impl Federation {
    #[inline]
    pub(super) fn is_observer(&self, who: FederateHandle) -> bool {
        self.observers.contains(&who)
    }

    /// The members that are not observers.
    pub(super) fn participants(&self) -> Vec<FederateHandle> {
        self.federates.keys().copied().filter(|who| !self.is_observer(*who)).collect()
    }

    pub(super) fn check_observers_call(&self, who: FederateHandle, service: u32) -> Outcome {
        let name = service_name(service).unwrap_or_default();
        if TAKING_PART.contains(&service) {
            return Err(exception!(Unauthorized, "an observer only watches, so it cannot call {name}"));
        }
        if MANAGING.contains(&service) && !self.out.seats.get(&who).is_some_and(|seat| seat.may_manage) {
            return Err(exception!(Unauthorized, "to call {name}, an observer's user needs the right to manage"));
        }
        Ok(())
    }

    pub(super) fn check_observers_publication(&self, who: FederateHandle, class: InteractionClassHandle) -> Outcome {
        match self.is_observer(who) && !self.mom.is_request(class) {
            true => {
                Err(exception!(Unauthorized, "an observer only watches, so it can publish only the MOM's requests"))
            }
            false => Ok(()),
        }
    }

    pub(super) fn admit_observer(&mut self, who: FederateHandle) {
        self.observers.insert(who);
        if self.federates[&who].kind == OBSERVER_OF_ALL_TYPE {
            self.subscribe_observers_of_all();
            self.sweep(who, OBJECT_ROOT, Job::Refresh);
        }
    }

    /// Subscribes the observers of everything to the classes that they lack. This is one step with a join that brings
    /// modules, so that no instance of a new class is discovered as its superclass, and no message is missed.
    pub(super) fn subscribe_observers_of_all(&mut self) {
        let catalog = self.catalog.clone();
        let passive = || Subscription { plain: Some(false), ..Subscription::default() };
        let objects = catalog.object_subtree(OBJECT_ROOT);
        let objects = objects.filter(|it| is_users(catalog.object_class_name(*it)) && !self.is_controlled_class(*it));
        let objects: Vec<_> = objects.collect();
        let observers = self.observers.iter().copied().filter(|who| self.federates[who].kind == OBSERVER_OF_ALL_TYPE);
        for who in observers.collect::<Vec<_>>() {
            let declarations = &mut self.federates[&who].declarations;

            for &class in &objects {
                let attributes = catalog.attributes(class).map(|attribute| (attribute, passive()));
                let subscribed = declarations.subscribed.entry(class).or_default();
                attributes.for_each(|(attribute, passive)| _ = subscribed.entry(attribute).or_insert(passive));
                self.subscribers.entry(class).or_default().insert(who);
                let listed = catalog.object_ancestry(class).filter_map(|at| catalog.object_class(at).ok());
                let listed = listed.flat_map(|at| &at.directed_interactions).copied().map(InteractionClassHandle::new);
                let directed = listed.flat_map(|listed| catalog.interaction_subtree(listed));
                declarations.subscribed_directed.extend(directed.map(|directed| ((class, directed), true)));
            }
            for (number, _) in (1..).zip(&catalog.tables().interaction_classes).filter(|(_, it)| is_users(&it.name)) {
                declarations.subscribed_interactions.entry(InteractionClassHandle::new(number)).or_insert_with(passive);
            }
            self.post.forget_routes();
        }
    }

    /// Resigns the observers of a federation that is destroyed, or is replaced by a save.
    pub(super) fn dismiss_observers(&mut self, reason: &str) {
        for who in self.observers.clone() {
            self.tell_of_resignation(who, reason);
            self.remove_federate(who, ResignAction::NoAction);
        }
    }
}
