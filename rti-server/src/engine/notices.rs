//! What the SDK must know to post a call without waiting for the server's verdict.

use rti_proto::partita::notice::Notice;
use rti_proto::partita::{InteractionPublication, Lease, Ownership, Publication, SendRights};
use rti_proto::{
    AttributeHandle, FederateHandle, InteractionClassHandle, ObjectClassHandle, ObjectInstanceHandle, exception,
};

use super::messages::Handling;
use super::{Dialect, Federation, Outcome};

/// A lease starts small, since most federates register few instances, and doubles up to the larger size.
const FIRST_LEASE: u64 = 256;
const LARGEST_LEASE: u64 = 1 << 16;

impl Federation {
    fn is_sdk(&self, who: FederateHandle) -> bool {
        self.out.dialect(who) == Dialect::Sdk
    }

    pub(super) fn notify_catalog(&mut self, to: impl IntoIterator<Item = FederateHandle>) {
        let to: Vec<_> = to.into_iter().filter(|who| self.is_sdk(*who)).collect();
        if !to.is_empty() {
            let mut encoded = Vec::new();
            Notice::Catalog(self.catalog.tables().clone()).encode(&mut encoded);
            let body = super::Body::Shared(encoded.into());
            to.into_iter().for_each(|who| self.out.encoded_notice(who, body.clone()));
        }
    }

    /// Leases more numbers when the SDK has started on its last lease.
    pub(super) fn top_up_lease(&mut self, who: FederateHandle) {
        let Some(seat) = self.out.seats.get_mut(&who).filter(|seat| seat.dialect == Dialect::Sdk) else { return };
        if seat.leases.iter().map(|lease| lease.end - lease.start).sum::<u64>() < seat.last_lease_size.max(1) {
            seat.last_lease_size = (seat.last_lease_size * 2).clamp(FIRST_LEASE, LARGEST_LEASE);
            let lease = Lease { first: self.last_number + 1, end: self.last_number + 1 + seat.last_lease_size };
            self.last_number += seat.last_lease_size;
            seat.leases.push_back(lease.first..lease.end);
            self.out.notice(who, &Notice::Lease(lease));
        }
    }

    /// Uses up a leased number, and every earlier one.
    pub(super) fn spend_lease(&mut self, who: FederateHandle, number: u64) -> Outcome {
        let leases = &mut self.out.seats[&who].leases;
        let position = leases.iter().position(|lease| lease.contains(&number));
        let position = position
            .ok_or_else(|| exception!(RTIinternalError, "the number {number} is not leased to this federate"))?;
        leases.drain(..position);
        leases[0].start = number + 1;
        self.top_up_lease(who);
        Ok(())
    }

    fn send_rights(&self, attributes: impl Iterator<Item = (AttributeHandle, Handling)>) -> Option<SendRights> {
        let mut rights = SendRights::default();
        for (attribute, handling) in attributes {
            rights.attributes.push(attribute.get());
            rights.best_effort.extend(self.catalog.is_best_effort(handling.transportation).then_some(attribute.get()));
            rights.timestamp_ordered.extend(handling.timestamp_ordered.then_some(attribute.get()));
        }
        Some(rights)
    }

    pub(super) fn notify_publication(&mut self, who: FederateHandle, class: ObjectClassHandle) {
        if self.is_sdk(who) {
            let declarations = &self.federates[&who].declarations;
            let handling = |attribute| {
                (attribute, self.attribute_handling(attribute, declarations.default_change(class, attribute)))
            };
            let rights = self.send_rights(declarations.published_attributes(class).map(handling));
            self.out.notice(who, &Notice::Publication(Publication { object_class: class.get(), rights }));
        }
    }

    pub(super) fn notify_interaction_publication(&mut self, who: FederateHandle, class: InteractionClassHandle) {
        let handling = self.interaction_handling(who, class);
        let publication = InteractionPublication {
            interaction_class: class.get(),
            published: self.federates[&who].declarations.published_interactions.contains(&class),
            best_effort: self.catalog.is_best_effort(handling.transportation),
            timestamp_ordered: handling.timestamp_ordered,
        };
        self.out.notice(who, &Notice::InteractionPublication(publication));
    }

    pub(super) fn notify_ownership(&mut self, who: FederateHandle, handle: ObjectInstanceHandle) {
        if self.is_sdk(who) {
            let instance = &self.objects.instances[&handle];
            let owned = instance.owned_by(who);
            let rights = self.send_rights(owned.iter().map(|slot| {
                let attribute = self.catalog.attribute_at(instance.class, slot);
                (attribute, self.attribute_handling(attribute, instance.change(slot)))
            }));
            let object_class = instance.knower(who).map_or(0, |knower| knower.class.get());
            self.out.notice(who, &Notice::Ownership(Ownership { object_instance: handle.get(), object_class, rights }));
        }
    }

    pub(super) fn notify_time(&mut self, who: FederateHandle) {
        let state = self.federates[&who].clock.notice(self.time_implementation);
        self.out.notice(who, &Notice::TimeState(state));
    }
}
