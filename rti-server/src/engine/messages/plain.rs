//! The commonest update, sent without being sorted into passels and views.
//!
//! It has no timestamp, no regions and one standard transportation, and each receiver gets all of it at once. What
//! this does is what [`update`](super::update) does for such an update, in half the time.

use rti_link::SHARED_BODY_BYTES;
use rti_proto::data::{Content, DataCallback};
use rti_proto::{AttributeHandle, FederateHandle, ObjectInstanceHandle, TransportationTypeHandle};

use super::{Flow, Tally};
use crate::engine::Federation;
use crate::engine::objects::Instance;

impl Federation {
    /// The slots of an update as bits, and their transportation, if the update is plain.
    #[inline]
    fn plain_slots(
        &self,
        who: FederateHandle,
        instance: &Instance,
        content: &Content<'_>,
    ) -> Option<(u64, TransportationTypeHandle)> {
        let transportation_of =
            |attribute| Some(self.catalog.attribute(AttributeHandle::new(attribute))?.transportation);
        let (transportation, mut slots) =
            (TransportationTypeHandle::new(transportation_of(content.values.first()?.0)?), 0);
        for (attribute, _) in &content.values {
            let slot = self.catalog.slot(instance.class, AttributeHandle::new(*attribute))?;
            transportation_of(*attribute).filter(|own| *own == transportation.get())?;
            slots |= 1u64.checked_shl(slot as u32)?;
        }
        let is_plain = transportation <= TransportationTypeHandle::BEST_EFFORT
            && instance
                .knowers
                .iter()
                .any(|knower| knower.federate == who && knower.owned.first_word() & slots == slots)
            && instance.knowers.iter().filter(|knower| knower.scope.first_word() & slots != 0).all(|knower| {
                let receiver = &self.federates[&knower.federate];
                knower.scope.first_word() & slots == slots
                    && !knower.qualified
                    && !receiver.switches.convey_regions
                    && (!receiver.clock.constrained || receiver.clock.asynchronous)
            });
        is_plain.then_some((slots, transportation))
    }

    /// Sends an update that has no timestamp. Gives `None`, and has changed nothing, if it is not plain.
    #[inline]
    pub(in crate::engine) fn update_plainly(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        content: &Content<'_>,
    ) -> Option<()> {
        let (index, _, instance) = self.objects.instances.get_full(&handle)?;
        let is_short = content.encoded.is_some_and(|encoded| encoded.len() < SHARED_BODY_BYTES);
        if !is_short
            || instance.extras.is_some()
            || !self.objects.sweeps.is_empty()
            || self.switches.delay_subscription_evaluation
            || self.is_controlled_class(instance.class)
        {
            return None;
        }
        let (slots, transportation) = self.plain_slots(who, instance, content)?;
        // Not a reason to take the other path, which numbers its passels: replicas differ in what they watch.
        if self.watch.covers(handle, self.now) {
            self.watch.keep(handle, content, self.now);
        }
        let (instance, mut body) = (&mut self.objects.instances[index], None);
        let tally = Tally { flow: Flow::Updates, class: instance.class.get(), transportation };
        self.federates[&who].traffic.sent.add(tally);
        let content = Content { subject: content.subject, values: [], tag: content.tag, encoded: content.encoded };
        let reflection = DataCallback { content, transportation, producer: who, regions: None, stamp: None };
        for knower in &mut instance.knowers {
            knower.has_updated |= knower.federate == who;
            if knower.scope.first_word() & slots != 0 {
                knower.has_reflected = true;
                self.federates[&knower.federate].traffic.received.add(Tally { class: knower.class.get(), ..tally });
                let body = body.get_or_insert_with(|| self.out.encode(|out| reflection.encode(out))).clone();
                self.out.encoded_callback(
                    knower.federate,
                    body,
                    transportation == TransportationTypeHandle::BEST_EFFORT,
                );
            }
        }
        Some(())
    }
}
