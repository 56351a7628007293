//! The ownership management services.

use bytes::Bytes;
use rti_proto::fedpro::AttributeHandleSet;
use rti_proto::{AttributeHandle, FederateHandle, ObjectInstanceHandle, exception};

use super::{News, Step, Taker, Transfer};
use crate::engine::objects::{Slot, Slots};
use crate::engine::{Federation, Outcome};
use crate::limits::check_room;

/// The arguments that the ownership services share.
#[derive(Clone, Debug)]
pub(in crate::engine) struct Claim {
    pub(in crate::engine) who: FederateHandle,
    pub(in crate::engine) instance: ObjectInstanceHandle,
    pub(in crate::engine) attributes: Vec<AttributeHandle>,
    pub(in crate::engine) tag: Bytes,
}

/// Refuses the first slot whose transfer meets a condition. The message starts with the attribute and the instance.
macro_rules! refuse_where {
    ($self:ident, $claim:ident, $slots:ident, |$transfer:ident| $condition:expr, $kind:ident, $reason:literal) => {
        if let Some(slot) = $self.find_slot($claim.instance, &$slots, |$transfer| $condition) {
            return Err(exception!($kind, "{} {}", $self.describe_slot($claim.instance, slot), $reason));
        }
    };
}

impl Federation {
    fn find_slot(
        &self,
        handle: ObjectInstanceHandle,
        slots: &Slots,
        condition: impl Fn(&Transfer) -> bool,
    ) -> Option<Slot> {
        slots.iter().find(|slot| condition(self.transfer(handle, *slot).unwrap_or(&Transfer::default())))
    }

    fn claim_owned(&self, claim: &Claim) -> Outcome<Slots> {
        check_room!(self.limits, max_kept_tag_bytes, claim.tag.len())?;
        self.owned_slots(claim.who, claim.instance, &claim.attributes)
    }

    /// Does something for each slot, as one step.
    fn step(&mut self, claim: &Claim, slots: &Slots, mut each: impl FnMut(&mut Self, &mut Step, Slot)) -> Outcome {
        let mut step = Step::new(claim.instance);
        slots.iter().for_each(|slot| each(self, &mut step, slot));
        self.finish(step);
        Ok(())
    }

    pub(in crate::engine) fn unconditional_attribute_ownership_divestiture(&mut self, claim: &Claim) -> Outcome {
        let slots = self.claim_owned(claim)?;
        self.release(claim.instance, &slots, &claim.tag);
        Ok(())
    }

    pub(in crate::engine) fn negotiated_attribute_ownership_divestiture(&mut self, claim: &Claim) -> Outcome {
        let slots = self.claim_owned(claim)?;
        refuse_where!(
            self,
            claim,
            slots,
            |transfer| transfer.offer.is_some(),
            AttributeAlreadyBeingDivested,
            "is already on offer"
        );
        self.step(claim, &slots, |federation, step, slot| {
            let transfer = federation.transfer_mut(claim.instance, slot);
            (transfer.offer, transfer.offered_to) = (Some(claim.tag.clone()), [claim.who].into());
            if let Some(taker) = transfer.takers.first() {
                step.tell(claim.who, News::Confirm, &taker.tag, slot);
            }
        })
    }

    pub(in crate::engine) fn confirm_divestiture(&mut self, claim: &Claim) -> Outcome {
        let slots = self.claim_owned(claim)?;
        refuse_where!(
            self,
            claim,
            slots,
            |transfer| transfer.offer.is_none(),
            AttributeDivestitureWasNotRequested,
            "is not on offer"
        );
        refuse_where!(self, claim, slots, |transfer| transfer.takers.is_empty(), NoAcquisitionPending, "has no taker");
        self.step(claim, &slots, |federation, step, slot| _ = federation.hand_over(step, slot, &claim.tag))
    }

    pub(in crate::engine) fn cancel_negotiated_attribute_ownership_divestiture(&mut self, claim: &Claim) -> Outcome {
        let slots = self.claim_owned(claim)?;
        refuse_where!(
            self,
            claim,
            slots,
            |transfer| transfer.offer.is_none(),
            AttributeDivestitureWasNotRequested,
            "is not on offer"
        );
        self.step(claim, &slots, |federation, step, slot| {
            let transfer = federation.transfer_mut(claim.instance, slot);
            (transfer.offer, transfer.offered_to) = Default::default();
            for willing in transfer.takers.extract_if(.., |taker| taker.willing) {
                step.tell(willing.federate, News::Unavailable, &willing.tag, slot);
            }
            if let Some(taker) = transfer.takers.first() {
                step.tell(claim.who, News::Release, &taker.tag, slot);
            }
        })
    }

    pub(in crate::engine) fn attribute_ownership_divestiture_if_wanted(
        &mut self,
        claim: &Claim,
    ) -> Outcome<AttributeHandleSet> {
        let (slots, mut divested) = (self.claim_owned(claim)?, Slots::default());
        self.step(claim, &slots, |federation, step, slot| {
            if federation.hand_over(step, slot, &claim.tag) {
                divested.insert(slot);
            }
        })?;
        Ok(self.objects.instances[&claim.instance].attribute_set(&self.catalog, &divested).unwrap_or_default())
    }

    pub(in crate::engine) fn attribute_ownership_release_denied(&mut self, claim: &Claim) -> Outcome {
        let slots = self.claim_owned(claim)?;
        self.step(claim, &slots, |federation, step, slot| {
            let acquirers = federation.transfer_mut(claim.instance, slot).takers.extract_if(.., |taker| !taker.willing);
            acquirers.for_each(|acquirer| step.tell(acquirer.federate, News::Unavailable, &claim.tag, slot));
        })
    }

    /// The slots of attributes that the federate must be eligible to own, and must not own yet.
    pub(in crate::engine) fn acquirable_slots(&self, claim: &Claim) -> Outcome<Slots> {
        let slots = self.known_slots(claim.who, claim.instance, &claim.attributes)?;
        let (_, knower) = self.objects.known(claim.who, claim.instance)?;
        let declarations = &self.federates[&claim.who].declarations;
        if !declarations.published.contains_key(&knower.class) {
            let class = self.catalog.object_class_name(knower.class);
            return Err(exception!(ObjectClassNotPublished, "the federate publishes no attribute at {class}"));
        }
        if let Some(attribute) =
            claim.attributes.iter().find(|attribute| !declarations.publishes(knower.class, **attribute))
        {
            return Err(self.not_published(knower.class, *attribute));
        }
        self.check_controlled_acquisition(claim.who, claim.instance)?;
        if let Some(slot) = slots.intersection(&knower.owned).iter().next() {
            return Err(exception!(
                FederateOwnsAttributes,
                "the federate already owns {}",
                self.describe_slot(claim.instance, slot)
            ));
        }
        Ok(slots)
    }

    /// Attribute Ownership Acquisition, or its If Available form when the federate is only `willing`.
    pub(in crate::engine) fn attribute_ownership_acquisition(&mut self, claim: &Claim, willing: bool) -> Outcome {
        check_room!(self.limits, max_kept_tag_bytes, claim.tag.len())?;
        let (slots, who, tag) = (self.acquirable_slots(claim)?, claim.who, &claim.tag);
        let insists = |transfer: &Transfer| willing && transfer.taker(who).is_some_and(|taker| !taker.willing);
        refuse_where!(
            self,
            claim,
            slots,
            |transfer| insists(transfer),
            AttributeAlreadyBeingAcquired,
            "is already being acquired"
        );
        self.step(claim, &slots, |federation, step, slot| {
            let instance = &federation.objects.instances[&claim.instance];
            let (owner, is_owned, deleted) = (instance.owner(slot), instance.owned.contains(slot), instance.deleted);
            let transfer = federation.transfer_mut(claim.instance, slot);
            let (offered, had_takers) = (transfer.offer.clone(), !transfer.takers.is_empty());
            if deleted || (is_owned && (owner.is_none() || (willing && offered.is_none()))) {
                return step.tell(who, News::Unavailable, tag, slot);
            }
            match transfer.takers.iter_mut().find(|taker| taker.federate == who) {
                Some(taker) => (taker.willing, taker.tag) = (willing, tag.clone()),
                None => transfer.takers.push(Taker { federate: who, willing, tag: tag.clone() }),
            }
            match (owner, offered) {
                (None, released) => federation.move_to(step, slot, who, released.as_ref().unwrap_or(tag)),
                (Some(owner), None) => step.tell(owner, News::Release, tag, slot),
                (Some(owner), Some(_)) if !had_takers => step.tell(owner, News::Confirm, tag, slot),
                (Some(_), Some(_)) => {}
            }
        })
    }

    pub(in crate::engine) fn cancel_attribute_ownership_acquisition(&mut self, claim: &Claim) -> Outcome {
        let (slots, who) = (self.known_slots(claim.who, claim.instance, &claim.attributes)?, claim.who);
        let owned = slots.intersection(&self.objects.instances[&claim.instance].owned_by(who));
        refuse_where!(self, claim, owned, |_transfer| true, AttributeAlreadyOwned, "is already owned by the federate");
        let is_idle = |transfer: &Transfer| transfer.taker(who).is_none_or(|taker| taker.willing);
        refuse_where!(
            self,
            claim,
            slots,
            |transfer| is_idle(transfer),
            AttributeAcquisitionWasNotRequested,
            "is not being acquired"
        );
        self.step(claim, &slots, |federation, step, slot| {
            federation.transfer_mut(claim.instance, slot).takers.retain(|taker| taker.federate != who);
            step.tell(who, News::Cancelled, &claim.tag, slot);
        })
    }

    /// The MOM's way to make a federate own attributes, or cease to. Neither it nor the former owner gets a callback.
    pub(in crate::engine) fn modify_attribute_state(&mut self, claim: &Claim, owned: bool) -> Outcome {
        let slots = if owned { self.acquirable_slots(claim)? } else { self.claim_owned(claim)? };
        let instance = &self.objects.instances[&claim.instance];
        let is_out_of_reach =
            |slot: &Slot| instance.deleted || (instance.owned.contains(*slot) && instance.owner(*slot).is_none());
        if let Some(slot) = slots.iter().find(is_out_of_reach) {
            return Err(self.not_owned(claim.instance, slot));
        }
        self.step(claim, &slots, |federation, step, slot| {
            if owned {
                federation.move_to(step, slot, claim.who, &claim.tag);
                step.news.retain(|(to, news, ..)| (*to, *news) != (claim.who, News::Acquired));
            } else if !federation.hand_over(step, slot, &claim.tag) {
                federation.set_owner(step, slot, None);
            }
        })
    }

    pub(in crate::engine) fn query_attribute_ownership(&mut self, claim: &Claim) -> Outcome {
        let slots = self.known_slots(claim.who, claim.instance, &claim.attributes)?;
        self.step(claim, &slots, |federation, step, slot| {
            let instance = &federation.objects.instances[&claim.instance];
            let unclaimed = if instance.owned.contains(slot) { News::OwnedByRti } else { News::NotOwned };
            step.tell(claim.who, instance.owner(slot).map_or(unclaimed, News::OwnedBy), &claim.tag, slot);
        })
    }

    pub(in crate::engine) fn is_attribute_owned_by_federate(
        &self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        attribute: AttributeHandle,
    ) -> Outcome<bool> {
        let slots = self.known_slots(who, handle, &[attribute])?;
        Ok(!slots.intersection(&self.objects.instances[&handle].owned_by(who)).is_empty())
    }
}
