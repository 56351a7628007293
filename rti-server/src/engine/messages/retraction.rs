//! Taking back a message that was sent in timestamp order.

use std::collections::BTreeMap;

use rti_proto::catalog::quoted;
use rti_proto::{FederateHandle, MessageRetractionHandle, ObjectInstanceHandle, exception, fedpro as wire};
use serde::{Deserialize, Serialize};

use super::Timestamp;
use super::passel::Passel;
use crate::engine::objects::{Instance, Slots};
use crate::engine::time::Time;
use crate::engine::{Federation, Outcome, Table};

/// A deleted instance, as its deleter knew it.
type Deleted = (ObjectInstanceHandle, Instance);

/// Collects a message's receivers, if it is far enough ahead ever to be retracted.
#[derive(Default)]
pub(in crate::engine) struct Receivers(Option<(MessageRetractionHandle, Time, Sent)>);

#[derive(Debug, Default, Serialize, Deserialize)]
struct Sent {
    /// The serial numbers of its first and last passels.
    passels: (u64, u64),
    receivers: Vec<FederateHandle>,
    deleted: Option<Box<Deleted>>,
}

impl Receivers {
    #[inline]
    pub(super) fn new(
        federation: &Federation,
        sender: FederateHandle,
        retraction: Option<MessageRetractionHandle>,
        timestamp: Timestamp,
    ) -> Self {
        // Not the send floor, which falls again if a pending request is granted early.
        let floor = || federation.federates[&sender].clock.promise.time;
        let sent = || Sent { passels: (federation.post.last_passel + 1, 0), ..Sent::default() };
        Self(
            retraction
                .zip(timestamp.time)
                .filter(|(_, time)| *time > floor())
                .map(|(handle, time)| (handle, time, sent())),
        )
    }

    #[inline]
    pub(super) fn add(&mut self, receiver: FederateHandle, passel: &Passel<'_>) {
        if passel.retraction.is_some() {
            self.add_ordered(receiver);
        }
    }

    #[inline]
    pub(super) fn add_ordered(&mut self, receiver: FederateHandle) {
        self.0.iter_mut().for_each(|(_, _, sent)| sent.receivers.push(receiver));
    }
}

/// One federate's messages that it may still retract.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct Retractables {
    by_time: BTreeMap<(Time, u64), Sent>,
    times: Table<u64, Time>,
}

impl Retractables {
    /// Forgets the messages at or below a send floor.
    #[inline]
    pub(in crate::engine) fn expire(&mut self, floor: Time) {
        while self.by_time.first_key_value().is_some_and(|((time, _), _)| *time <= floor) {
            self.forget_earliest();
        }
    }

    fn forget_earliest(&mut self) {
        if let Some(((_, number), _)) = self.by_time.pop_first() {
            self.times.swap_remove(&number);
        }
    }
}

impl Federation {
    #[inline]
    pub(super) fn remember_retractable(&mut self, receivers: Receivers, deleted: Option<Deleted>) {
        let Some((handle, time, mut sent)) = receivers.0 else { return };
        sent.passels.1 = self.post.last_passel;
        sent.deleted = deleted.map(Box::new);
        sent.receivers.sort_unstable();
        sent.receivers.dedup();
        let retractables = &mut self.federates[&handle.sender()].retractables;
        retractables.times.insert(handle.number(), time);
        retractables.by_time.insert((time, handle.number()), sent);
        if retractables.times.len() > self.limits.max_retractable_messages {
            retractables.forget_earliest();
        }
    }

    pub(in crate::engine) fn retract(&mut self, who: FederateHandle, handle: MessageRetractionHandle) -> Outcome {
        let number = handle.number();
        if handle.sender() != who || !(1..=self.last_number).contains(&number) {
            return Err(exception!(
                InvalidMessageRetractionHandle,
                "the federate sent no message with the handle {handle}"
            ));
        }
        self.ensure_regulating(who)?;
        let (kind, federate) = (self.time_implementation, &mut self.federates[&who]);
        let floor = federate.clock.send_floor(kind).time;
        let retractables = &mut federate.retractables;
        let Some(time) = retractables.times.get(&number).copied().filter(|time| *time > floor) else {
            let floor = floor.value(kind);
            return Err(exception!(
                MessageCanNoLongerBeRetracted,
                "message {handle} is already retracted, or not later than {floor}"
            ));
        };
        let deleted = retractables.by_time.get(&(time, number)).and_then(|sent| sent.deleted.as_ref());
        if let Some(name) = deleted.and_then(|deleted| deleted.1.name.as_deref())
            && self.objects.names.instance(name).is_some()
        {
            return Err(exception!(
                MessageCanNoLongerBeRetracted,
                "another instance now has the name {}",
                quoted(name)
            ));
        }

        retractables.times.swap_remove(&number);
        let sent = retractables.by_time.remove(&(time, number)).unwrap_or_default();
        let places = (time, who, sent.passels.0)..=(time, who, sent.passels.1);
        for receiver in sent.receivers {
            if self.federates.contains_key(&receiver) && !self.withdraw(receiver, &places) {
                self.out.callback(receiver, wire::RequestRetraction { retraction: Some(handle) });
            }
        }
        if let Some(deleted) = sent.deleted {
            self.revive(who, *deleted);
        }
        Ok(())
    }

    /// Brings back an instance whose deletion is retracted. Whoever has had its removal discovers it afresh.
    fn revive(&mut self, who: FederateHandle, (handle, mut revived): Deleted) {
        let (class, declarations) = (revived.class, &self.federates[&who].declarations);
        let remaining = self.objects.instances.get(&handle);
        let (own_extras, owned_before) = (revived.extras.take(), revived.owned.clone());
        for deleter in &mut revived.knowers {
            let still_published =
                |slot: &usize| declarations.publishes(deleter.class, self.catalog.attribute_at(class, *slot));
            let owned: Slots = deleter.owned.iter().filter(still_published).collect();
            deleter.owned = remaining.map_or_else(|| owned.clone(), |remaining| owned.difference(&remaining.owned));
            revived.owned = deleter.owned.clone();
        }
        let lost = owned_before.difference(&revived.owned);
        if let Some(remaining) = remaining {
            revived.advised = remaining.advised.intersection(&remaining.owned);
            revived.owned = revived.owned.union(&remaining.owned);
            revived.knowers.extend(remaining.knowers.iter().cloned());
            revived.knowers.sort_by_key(|knower| knower.federate);
            revived.extras.clone_from(&remaining.extras);
        }
        revived.name.iter().for_each(|name| self.objects.names.bind(name, handle));
        self.objects.insert(handle, revived);
        self.federates[&who].known.insert(handle);
        if let Some(own) = own_extras {
            let changes = own.changes.into_iter().filter(|(slot, _)| !lost.contains(*slot));
            self.objects.instances[&handle].extras_mut().changes.extend(changes);
            self.associate_again(handle, &own.associations, &lost);
        }
        self.notify_ownership(who, handle);
        self.refresh_everyone(handle);
    }
}
