//! Deleting instances. A removal is a message, so each receiver gets it when its own time allows.

use std::collections::BTreeMap;

use bytes::Bytes;
use rti_proto::catalog::quoted;
use rti_proto::fedpro::{self as wire, Callback};
use rti_proto::{AttributeHandle, FederateHandle, MessageRetractionHandle, ObjectInstanceHandle, exception};

use super::inbox::{About, Place, Queued};
use super::passel::order;
use super::retraction::Receivers;
use super::{Timestamp, Timing};
use crate::engine::objects::DELETE_PRIVILEGE;
use crate::engine::{Federation, Outcome};

/// For a receiver and an instance, the last message about it that waits in timestamp order.
pub(in crate::engine) type LastMessages = BTreeMap<(FederateHandle, ObjectInstanceHandle), Place>;

struct Removal<'a> {
    sender: FederateHandle,
    instance: ObjectInstanceHandle,
    tag: &'a Bytes,
    timestamp: Timestamp,
    retraction: Option<MessageRetractionHandle>,
}

impl Removal<'_> {
    fn callback(&self, in_order: bool) -> Callback {
        let (object_instance, producing_federate, user_supplied_tag) =
            (Some(self.instance), Some(self.sender), self.tag.clone());
        let Some(time) = self.timestamp.time else {
            return wire::RemoveObjectInstance { object_instance, user_supplied_tag, producing_federate }.into();
        };
        let removal = wire::RemoveObjectInstanceWithTime {
            object_instance,
            user_supplied_tag,
            producing_federate,
            time: Some(time.encoded()),
            sent_order_type: order(self.timestamp.ordered).into(),
            received_order_type: order(in_order).into(),
            optional_retraction: self.retraction,
        };
        removal.into()
    }
}

impl Federation {
    pub(in crate::engine) fn delete_object_instance(
        &mut self,
        who: FederateHandle,
        handle: ObjectInstanceHandle,
        tag: &Bytes,
        timing: Timing,
    ) -> Outcome<Option<MessageRetractionHandle>> {
        if self.is_controlled(handle) {
            return self.delete_controlled(who, handle).map(|()| None);
        }
        let (instance, knower) = self.objects.known(who, handle)?;
        if !knower.owned.contains(DELETE_PRIVILEGE) {
            let name = quoted(&self.instance_name(handle));
            return Err(exception!(DeletePrivilegeNotHeld, "the federate does not own the privilege to delete {name}"));
        }
        let handling = self.attribute_handling(AttributeHandle::PRIVILEGE_TO_DELETE, instance.change(DELETE_PRIVILEGE));
        let timestamp = self.check_timestamp(who, timing, handling.timestamp_ordered)?;
        self.ensure_room(who, timestamp.ordered, |full| instance.knower(full).is_some())?;

        let before = timestamp.ordered.then(|| (handle, instance.remembered_by(who)));
        let retraction = self.issue_retraction(who, timestamp, timing);
        self.sweep_ahead(handle);
        let mut receivers = Receivers::new(self, who, retraction, timestamp);
        self.remove(
            &Removal { sender: who, instance: handle, tag, timestamp, retraction },
            &LastMessages::new(),
            &mut receivers,
        );
        self.remember_retractable(receivers, before);
        Ok(retraction)
    }

    /// Where a resigning federate's messages about each instance end.
    pub(in crate::engine) fn last_queued_updates(&self, sender: FederateHandle) -> LastMessages {
        let mut last = LastMessages::new();
        for (who, federate) in self.federates.iter() {
            let own = federate.inbox.ordered_by_instance().filter(|(place, _)| place.1 == sender);
            last.extend(own.map(|(place, instance)| ((*who, instance), place)));
        }
        last
    }

    /// Deletes an instance for a resign. What the federate sent before must still arrive, so a removal that would
    /// overtake it waits behind it.
    pub(in crate::engine) fn delete_behind(
        &mut self,
        who: FederateHandle,
        instance: ObjectInstanceHandle,
        last: &LastMessages,
    ) {
        let removal =
            Removal { sender: who, instance, tag: &Bytes::new(), timestamp: Timestamp::default(), retraction: None };
        self.remove(&removal, last, &mut Receivers::default());
    }

    fn remove(&mut self, removal: &Removal<'_>, last: &LastMessages, receivers: &mut Receivers) {
        let (sender, handle, serial) = (removal.sender, removal.instance, self.next_passel());
        let instance = &mut self.objects.instances[&handle];
        instance.deleted = true;
        instance.extras.iter_mut().for_each(|extras| extras.transfers.clear());
        instance.name.iter().for_each(|name| self.objects.names.unbind(name));
        let knowers: Vec<_> = instance.knowers.iter().map(|knower| knower.federate).collect();
        if knowers.is_empty() {
            self.objects.remove(handle);
        }
        let mut bodies = [None, None];
        for to in knowers {
            let federate = &mut self.federates[&to];
            if to == sender {
                federate.traffic.deleted += 1;
                self.forget(to, handle);
                continue;
            }
            let in_order = removal.timestamp.ordered && federate.clock.constrained;
            let time = removal.timestamp.time.filter(|_| in_order).or(last.get(&(to, handle)).map(|place| place.0));
            let waits = time.is_some() || federate.clock.holds_messages();
            let body = bodies[usize::from(in_order)]
                .get_or_insert_with(|| self.out.encode(|out| removal.callback(in_order).encode(out)));
            if waits {
                let queued =
                    Queued { about: About::Removal(handle), body: self.out.keep(body), version: 0, tally: None };
                self.enqueue(to, time.map(|time| (time, sender, serial)), queued);
            } else {
                federate.traffic.removed += 1;
                self.out.encoded_callback(to, body.clone(), false);
                self.forget(to, handle);
            }
            receivers.add_ordered(to);
        }
    }
}
