//! Ownership management: the state of each transfer, and the steps that the services share.

mod services;

use std::collections::BTreeSet;

use bytes::Bytes;
use rti_proto::fedpro::{self as wire, Callback};
use rti_proto::{AttributeHandle, FederateHandle, ObjectInstanceHandle, exception};
use serde::{Deserialize, Serialize};

pub(super) use self::services::Claim;
use super::objects::{Slot, Slots};
use super::{Dialect, Federation, Outcome};

/// What is pending for one attribute of one instance.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Transfer {
    /// The tag of the divestiture, while the owner is offering the attribute or after it has released it. An owner
    /// that is offering while there are takers has been asked to confirm.
    offer: Option<Bytes>,
    /// Who has been asked to assume it.
    pub(super) offered_to: BTreeSet<FederateHandle>,
    /// In the order of their requests.
    takers: Vec<Taker>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Taker {
    federate: FederateHandle,
    /// Whether it asked only for what is available.
    willing: bool,
    tag: Bytes,
}

impl Transfer {
    fn taker(&self, who: FederateHandle) -> Option<&Taker> {
        self.takers.iter().find(|taker| taker.federate == who)
    }
}

/// The ownership callbacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum News {
    Assume,
    Confirm,
    Acquired,
    Unavailable,
    Release,
    Cancelled,
    OwnedBy(FederateHandle),
    NotOwned,
    OwnedByRti,
}

/// What one call does to one instance's ownership. The attributes that end alike share a callback.
struct Step {
    instance: ObjectInstanceHandle,
    news: Vec<(FederateHandle, News, Bytes, Slots)>,
    /// The federates that gained or lost something.
    changed: BTreeSet<FederateHandle>,
}

impl Step {
    fn new(instance: ObjectInstanceHandle) -> Self {
        Self { instance, news: Vec::new(), changed: BTreeSet::new() }
    }

    fn tell(&mut self, to: FederateHandle, news: News, tag: &Bytes, slot: Slot) {
        match self.news.iter_mut().rfind(|known| (known.0, known.1, &known.2) == (to, news, tag)) {
            Some(known) => known.3.insert(slot),
            None => self.news.push((to, news, tag.clone(), Slots::from_iter([slot]))),
        }
    }
}

impl Federation {
    fn transfer(&self, handle: ObjectInstanceHandle, slot: Slot) -> Option<&Transfer> {
        self.objects.instances[&handle].extras.as_ref()?.transfers.get(&slot)
    }

    fn transfer_mut(&mut self, handle: ObjectInstanceHandle, slot: Slot) -> &mut Transfer {
        self.objects.instances[&handle].extras_mut().transfers.entry(slot).or_default()
    }

    /// Gives an attribute to a federate or to nobody. The old owner's regions and changes go, and its offer ends.
    fn set_owner(&mut self, step: &mut Step, slot: Slot, to: Option<FederateHandle>) {
        let handle = step.instance;
        let from = self.objects.instances[&handle].owner(slot);
        if let Some(from) = from {
            self.drop_associations(from, handle, Some(slot));
        }
        let instance = &mut self.objects.instances[&handle];
        instance.knowers.iter_mut().for_each(|knower| knower.owned.remove(slot));
        instance.owned.remove(slot);
        instance.advised.remove(slot);
        if let Some(extras) = &mut instance.extras {
            extras.changes.remove(&slot);
            extras
                .transfers
                .entry(slot)
                .and_modify(|transfer| (transfer.offer, transfer.offered_to) = Default::default());
        }
        let attribute = self.catalog.attribute_at(instance.class, slot);
        if let Some(knower) = to.and_then(|to| instance.knower_mut(to)) {
            knower.owned.insert(slot);
            let default =
                self.federates[&knower.federate].declarations.attribute_defaults.get(&(knower.class, attribute));
            instance.owned.insert(slot);
            default.into_iter().for_each(|change| _ = instance.extras_mut().changes.insert(slot, *change));
        }
        step.changed.extend(from.into_iter().chain(to));
    }

    /// Moves an attribute to a federate, and settles every request for it: the winner's is met, the willing are
    /// turned away, and the new owner is asked to release it to those who still insist.
    fn move_to(&mut self, step: &mut Step, slot: Slot, to: FederateHandle, tag: &Bytes) {
        self.set_owner(step, slot, Some(to));
        if self.transfer(step.instance, slot).is_none() {
            return;
        }
        let takers = &mut self.transfer_mut(step.instance, slot).takers;
        for taker in takers.extract_if(.., |taker| taker.federate == to || taker.willing) {
            step.tell(taker.federate, if taker.federate == to { News::Acquired } else { News::Unavailable }, tag, slot);
        }
        if let Some(next) = takers.first() {
            step.tell(to, News::Release, &next.tag, slot);
        }
    }

    /// Moves an attribute to the oldest plain request, or else the oldest willing one. Gives whether there was any.
    fn hand_over(&mut self, step: &mut Step, slot: Slot, tag: &Bytes) -> bool {
        let takers = self.transfer(step.instance, slot).map_or(&[][..], |transfer| &transfer.takers);
        let winner = takers.iter().min_by_key(|taker| taker.willing).map(|taker| taker.federate);
        winner.inspect(|winner| self.move_to(step, slot, *winner, tag)).is_some()
    }

    /// Sends a step's callbacks, and then what follows from its changes of owner.
    fn finish(&mut self, step: Step) {
        let handle = step.instance;
        let instance = &mut self.objects.instances[&handle];
        if let Some(extras) = &mut instance.extras {
            extras.transfers.retain(|_, transfer| transfer.offer.is_some() || !transfer.takers.is_empty());
        }
        step.changed.iter().for_each(|who| self.notify_ownership(*who, handle));
        self.send_news(handle, step.news);
        if !step.changed.is_empty() {
            self.refresh_everyone(handle);
        }
        self.offer_attributes(handle);
    }

    fn send_news(&mut self, handle: ObjectInstanceHandle, news: Vec<(FederateHandle, News, Bytes, Slots)>) {
        let object_instance = Some(handle);
        // Java's Evolved adapter delivers only the first attribute of an answer about who owns what.
        let one_by_one = |to, news| {
            matches!(news, News::OwnedBy(_) | News::NotOwned | News::OwnedByRti)
                && self.out.dialect(to) == Dialect::Evolved
        };
        let split = |(to, news, tag, slots): (FederateHandle, News, Bytes, Slots)| match one_by_one(to, news) {
            true => slots.iter().map(|slot| (to, news, Bytes::new(), Slots::from_iter([slot]))).collect(),
            false => vec![(to, news, tag, slots)],
        };
        for (to, news, user_supplied_tag, slots) in news.into_iter().flat_map(split).collect::<Vec<_>>() {
            let attributes = self.objects.instances[&handle].attribute_set(&self.catalog, &slots);
            let callback: Callback = match news {
                News::Assume => wire::RequestAttributeOwnershipAssumption {
                    object_instance,
                    offered_attributes: attributes,
                    user_supplied_tag,
                }
                .into(),
                News::Confirm => wire::RequestDivestitureConfirmation {
                    object_instance,
                    released_attributes: attributes,
                    user_supplied_tag,
                }
                .into(),
                News::Acquired => {
                    let secured_attributes = attributes;
                    wire::AttributeOwnershipAcquisitionNotification {
                        object_instance,
                        secured_attributes,
                        user_supplied_tag,
                    }
                    .into()
                }
                News::Unavailable => {
                    wire::AttributeOwnershipUnavailable { object_instance, attributes, user_supplied_tag }.into()
                }
                News::Release => wire::RequestAttributeOwnershipRelease {
                    object_instance,
                    candidate_attributes: attributes,
                    user_supplied_tag,
                }
                .into(),
                News::Cancelled => {
                    wire::ConfirmAttributeOwnershipAcquisitionCancellation { object_instance, attributes }.into()
                }
                News::OwnedBy(owner) => {
                    wire::InformAttributeOwnership { object_instance, attributes, federate: Some(owner) }.into()
                }
                News::NotOwned => wire::AttributeIsNotOwned { object_instance, attributes }.into(),
                News::OwnedByRti => wire::AttributeIsOwnedByRti { object_instance, attributes }.into(),
            };
            self.out.callback(to, callback);
        }
    }

    /// Asks every eligible federate that has not been asked to assume what is on offer and has no taker.
    pub(super) fn offer_attributes(&mut self, handle: ObjectInstanceHandle) {
        let instance = &mut self.objects.instances[&handle];
        let Some(extras) = &mut instance.extras else { return };
        let mut step = Step::new(handle);
        for knower in &instance.knowers {
            let declarations = &self.federates[&knower.federate].declarations;
            for (slot, transfer) in extras.transfers.iter_mut().filter(|(_, transfer)| transfer.takers.is_empty()) {
                if let Some(tag) = &transfer.offer
                    && declarations.publishes(knower.class, self.catalog.attribute_at(instance.class, *slot))
                    && transfer.offered_to.insert(knower.federate)
                {
                    step.tell(knower.federate, News::Assume, tag, *slot);
                }
            }
        }
        self.send_news(handle, step.news);
    }

    /// Unconditional divestiture, for the service itself and for an unpublish or a resign.
    pub(super) fn release(&mut self, handle: ObjectInstanceHandle, slots: &Slots, tag: &Bytes) {
        if slots.is_empty() {
            return;
        }
        let mut step = Step::new(handle);
        for slot in slots.iter() {
            let instance = &self.objects.instances[&handle];
            let (owner, deleted) = (instance.owner(slot), instance.deleted);
            if !self.hand_over(&mut step, slot, tag) {
                self.set_owner(&mut step, slot, None);
                if !deleted {
                    let transfer = self.transfer_mut(handle, slot);
                    (transfer.offer, transfer.offered_to) = (Some(tag.clone()), owner.into_iter().collect());
                }
            }
        }
        self.finish(step);
    }

    /// Ownership-on-update: the updater takes the attributes, and each former owner is told who has them now.
    pub(super) fn take_on_update(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        slots: &Slots,
        posted: bool,
    ) {
        let (mut step, no_tag) = (Step::new(handle), Bytes::new());
        for slot in slots.iter() {
            if let Some(former) = self.objects.instances[&handle].owner(slot) {
                step.tell(former, News::OwnedBy(who), &no_tag, slot);
            }
            // The SDK posts an update only if it believes that it owns the attribute. It has lost and regained it
            // meanwhile, and is about to hear of the loss.
            if posted {
                step.tell(who, News::OwnedBy(who), &no_tag, slot);
            }
            self.move_to(&mut step, slot, who, &no_tag);
        }
        self.finish(step);
    }

    /// Takes from a federate all that it owns of an instance or has asked for, and gives that to another federate, to
    /// whoever has asked for it, or to the RTI's custody. Both are told.
    pub(super) fn dispossess(&mut self, who: FederateHandle, handle: ObjectInstanceHandle, to: Option<FederateHandle>) {
        let (mut step, no_tag, instance) = (Step::new(handle), Bytes::new(), &mut self.objects.instances[&handle]);
        let owned = instance.owned_by(who);
        for (slot, transfer) in instance.extras.iter_mut().flat_map(|extras| &mut extras.transfers) {
            transfer
                .takers
                .extract_if(.., |taker| taker.federate == who)
                .for_each(|_| step.tell(who, News::Unavailable, &no_tag, *slot));
        }
        for slot in owned.iter() {
            if let Some(to) = to {
                self.set_owner(&mut step, slot, Some(to));
                step.tell(to, News::Acquired, &no_tag, slot);
            } else if !self.hand_over(&mut step, slot, &no_tag) {
                self.set_owner(&mut step, slot, None);
            }
            step.tell(
                who,
                self.objects.instances[&handle].owner(slot).map_or(News::NotOwned, News::OwnedBy),
                &no_tag,
                slot,
            );
        }
        self.finish(step);
    }

    /// Refuses while the federate has a request pending for one of the chosen attributes of an instance.
    pub(super) fn ensure_not_acquiring(
        &self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        is_chosen: impl Fn(AttributeHandle) -> bool,
    ) -> Outcome {
        let instance = &self.objects.instances[&handle];
        let mut pending = instance.transfers().filter(|(_, transfer)| transfer.taker(who).is_some());
        pending.find(|(slot, _)| is_chosen(self.catalog.attribute_at(instance.class, *slot))).map_or(
            Ok(()),
            |(slot, _)| {
                Err(exception!(
                    OwnershipAcquisitionPending,
                    "the federate is acquiring {}",
                    self.describe_slot(handle, slot)
                ))
            },
        )
    }

    /// Ends a resigning federate's requests, with no callback.
    pub(super) fn withdraw_acquisitions(&mut self, who: FederateHandle, handle: ObjectInstanceHandle) {
        if let Some(extras) = &mut self.objects.instances[&handle].extras {
            extras.transfers.values_mut().for_each(|transfer| transfer.takers.retain(|taker| taker.federate != who));
            self.finish(Step::new(handle));
        }
    }
}
