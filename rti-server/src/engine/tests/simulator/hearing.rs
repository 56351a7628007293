//! Checking each callback against the reference.

use rti_proto::fedpro::{Callback, OrderType, members};
use rti_proto::{EncodedTime, FederateHandle, MessageRetractionHandle};

use super::Tally;
use super::clock::Wait;
use super::ledger::{keys, number_in};
use super::reference::{Known, Part, Reference};

/// A timestamped callback's time, received order and retraction handle.
type Stamp = (Option<EncodedTime>, OrderType, Option<MessageRetractionHandle>);

/// The parts, tag and stamp of a callback that delivers a message.
pub(super) fn message(callback: &Callback) -> Option<(Vec<Part>, &[u8], Option<Stamp>)> {
    let values =
        |instance: Option<_>, map| keys(map).into_iter().map(|one| Part::Value(instance.unwrap(), one)).collect();
    macro_rules! stamped {
        ($parts:expr, $it:ident) => {
            ($parts, &$it.user_supplied_tag, Some(($it.time, $it.received_order_type(), $it.optional_retraction)))
        };
    }
    Some(match callback {
        Callback::ReflectAttributeValues(it) => {
            (values(it.object_instance, &it.attribute_values), &it.user_supplied_tag, None)
        }
        Callback::ReflectAttributeValuesWithTime(it) => stamped!(values(it.object_instance, &it.attribute_values), it),
        Callback::ReceiveInteraction(it) => {
            (vec![Part::Interaction(it.interaction_class?)], &it.user_supplied_tag, None)
        }
        Callback::ReceiveInteractionWithTime(it) => stamped!(vec![Part::Interaction(it.interaction_class?)], it),
        Callback::RemoveObjectInstance(it) => (vec![Part::Removal(it.object_instance?)], &it.user_supplied_tag, None),
        Callback::RemoveObjectInstanceWithTime(it) => stamped!(vec![Part::Removal(it.object_instance?)], it),
        _ => return None,
    })
}

impl Reference {
    pub(super) fn hear(&mut self, who: FederateHandle, callback: &Callback, tally: &mut Tally) {
        let mut count = |what| *tally.entry(what).or_default() += 1;
        if let Some((parts, tag, stamp)) = message(callback) {
            assert!(!parts.is_empty(), "routing: a reflection is empty");
            let in_order =
                stamp.filter(|stamp| stamp.1 == OrderType::Timestamp).map(|stamp| self.ticks.decode(stamp.0));
            count(if in_order.is_some() { "messages in timestamp order" } else { "messages in receive order" });
            if matches!(parts[0], Part::Removal(_)) {
                count("removals");
            }
            self.check_arrival(who, in_order);
            parts.into_iter().for_each(|part| self.receive(who, number_in(tag), part, in_order));
            return self.federate(who).received.extend(stamp.and_then(|stamp| stamp.2));
        }
        let about = match callback {
            Callback::DiscoverObjectInstance(it) => {
                count("discoveries");
                let (instance, class) = (it.object_instance.unwrap(), it.object_class.unwrap());
                assert!(self.live.contains(&instance), "discovery: {who} has discovered the deleted {instance}");
                let known = self.federate(who).known.insert(instance, Known { class, ..Known::default() });
                return assert!(known.is_none(), "discovery: {who} has discovered {instance} twice");
            }
            Callback::AttributeOwnershipAcquisitionNotification(it) => {
                count("acquisitions");
                return self.known(who, it.object_instance).owned.extend(members(it.secured_attributes.clone()));
            }
            Callback::InformAttributeOwnership(it) if it.federate != Some(who) => {
                let known = self.known(who, it.object_instance);
                return members(it.attributes.clone()).into_iter().for_each(|attribute| known.lose(attribute));
            }
            Callback::RequestRetraction(it) => {
                count("requests for retraction");
                self.federate(who).retracted.remove(&it.retraction.unwrap());
                return;
            }
            Callback::TimeConstrainedEnabled(it) => {
                let time = self.ticks.decode(it.time);
                let clock = &mut self.federate(who).clock;
                assert!(clock.wants_constraint && time == clock.time, "time: {who} is constrained at {time}");
                return (clock.wants_constraint, clock.constrained, clock.past) = (false, true, (time, false));
            }
            Callback::TimeRegulationEnabled(it) => return self.grant(who, it.time),
            Callback::TimeAdvanceGrant(it) => {
                count("grants");
                return self.grant(who, it.time);
            }
            Callback::FlushQueueGrant(it) => {
                count("grants");
                self.federate(who).clock.optimistic = self.ticks.decode(it.optimistic_time);
                return self.grant(who, it.time);
            }
            Callback::AttributesInScope(it) => it.object_instance,
            Callback::AttributesOutOfScope(it) => it.object_instance,
            Callback::ProvideAttributeValueUpdate(it) => it.object_instance,
            Callback::TurnUpdatesOnForObjectInstance(it) => it.object_instance,
            Callback::TurnUpdatesOnForObjectInstanceWithRate(it) => it.object_instance,
            Callback::TurnUpdatesOffForObjectInstance(it) => it.object_instance,
            Callback::RequestAttributeOwnershipAssumption(it) => it.object_instance,
            Callback::RequestDivestitureConfirmation(it) => it.object_instance,
            Callback::RequestAttributeOwnershipRelease(it) => it.object_instance,
            Callback::AttributeOwnershipUnavailable(it) => it.object_instance,
            Callback::ConfirmAttributeOwnershipAcquisitionCancellation(it) => it.object_instance,
            _ => return,
        };
        self.known(who, about);
    }

    fn check_arrival(&mut self, who: FederateHandle, in_order: Option<i64>) {
        let clock = &mut self.federate(who).clock;
        clock.woken = true;
        let may_arrive = !clock.constrained || clock.waiting.is_some() || (clock.asynchronous && in_order.is_none());
        assert!(may_arrive, "time: {who} got a message while it was not advancing");
        let (Some(time), Some((wait, to))) = (in_order, clock.waiting) else { return };
        assert!((time, false) >= clock.past, "time: {who} got a message at {time}, in its past {:?}", clock.past);
        if wait != Wait::Flush {
            assert!(time <= to, "time: {who} got a message at {time}, having asked for {to}");
            clock.past = (time, false);
        }
        if let Wait::Event { .. } = wait {
            // The message fixes the time of the grant, even if a save comes between the two.
            clock.waiting = Some((wait, time));
        }
    }

    fn receive(&mut self, who: FederateHandle, message: u64, part: Part, in_order: Option<i64>) {
        if let Part::Value(instance, attribute) = part {
            let class = self.known(who, Some(instance)).class;
            let is_wanted = self.federates[&who].subscribed.contains_key(&(class, attribute));
            assert!(is_wanted, "routing: {who} does not subscribe to {part:?}");
        }
        let federate = self.federate(who);
        let is_it = |awaited: &super::reference::Awaited| {
            let may_be_promoted = awaited.optional && matches!(part, Part::Interaction(_));
            awaited.message == message && (awaited.part == part || may_be_promoted)
        };
        let position = federate.awaited.iter().position(is_it);
        let position =
            position.unwrap_or_else(|| panic!("routing: {who} should not get {part:?} of message {message}"));
        let awaited = federate.awaited.remove(position);
        if message != 0 && federate.clock.constrained {
            assert_eq!(in_order, awaited.time, "routing: the order of {awaited:?}");
        }
        if let Part::Removal(instance) = part {
            self.known(who, Some(instance));
            self.federate(who).forget(instance);
        }
    }

    fn grant(&mut self, who: FederateHandle, time: Option<EncodedTime>) {
        let time = self.ticks.decode(time);
        let federate = self.federate(who);
        let clock = &mut federate.clock;
        let (wait, to) = clock.waiting.take().unwrap_or_else(|| panic!("time: {who} did not ask for a grant"));
        let may_fall_short = match wait {
            Wait::Step { .. } => false,
            Wait::Event { .. } => clock.woken,
            Wait::Flush | Wait::Regulation => true,
        };
        let fits = (clock.time..=to).contains(&time) && (time == to || may_fall_short);
        assert!(fits, "time: {who} at {} asked for {wait:?} {to} and got {time}", clock.time);
        clock.time = time;
        clock.promise = clock.floor_from((time, false), wait.is_final());
        clock.past = clock.past.max((time, wait.is_final()));
        if wait != Wait::Regulation {
            federate.settle(|queued| wait == Wait::Flush || queued.is_none_or(|queued| queued <= time));
        }
    }
}
