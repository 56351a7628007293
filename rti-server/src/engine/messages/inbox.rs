//! Messages that wait for a constrained federate to advance.

use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;
use std::sync::Arc;

use bytes::Bytes;
use prost::Message;
use rti_proto::data::{DataCallback, Subject};
use rti_proto::fedpro::{Callback, CallbackRequest, OrderType};
use rti_proto::wire::open_envelope;
use rti_proto::{FederateHandle, ObjectInstanceHandle};
use serde::{Deserialize, Serialize};

use super::Tally;
use super::passel::View;
use crate::engine::ddm::SentRegions;
use crate::engine::objects::{Slot, Slots};
use crate::engine::time::{Bound, Time};
use crate::engine::{Body, Federation};

/// The version of a message that has not yet been compared with the receiver's subscriptions.
pub(super) const UNJUDGED: u64 = u64::MAX;

/// What a queued message costs besides its body.
const QUEUED_OVERHEAD_BYTES: usize = 160;

/// A place in timestamp order: the time, the sender, and the passel's serial number.
pub(in crate::engine) type Place = (Time, FederateHandle, u64);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum About {
    Update(ObjectInstanceHandle),
    Interaction(Option<Arc<SentRegions>>),
    Directed(ObjectInstanceHandle),
    Removal(ObjectInstanceHandle),
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Queued {
    pub(super) about: About,
    /// The callback, shared with the other receivers that have the same view.
    pub(super) body: Bytes,
    /// The version of the receiver's subscriptions that the body was cut to.
    pub(super) version: u64,
    pub(super) tally: Option<Tally>,
}

impl Queued {
    fn size(&self) -> usize {
        let regions = if let About::Interaction(Some(regions)) = &self.about { regions.bytes() } else { 0 };
        self.body.len() + regions + QUEUED_OVERHEAD_BYTES
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct Inbox {
    /// In receive order.
    held: VecDeque<Queued>,
    /// In timestamp order.
    ordered: BTreeMap<Place, Queued>,
    bytes: usize,
    /// For each attribute that is taken on update, how many messages were held when the federate last updated it.
    /// Their values of it are older than its own.
    superseded: BTreeMap<(ObjectInstanceHandle, Slot), usize>,
}

impl Inbox {
    /// The earliest timestamp.
    #[inline]
    pub(in crate::engine) fn head(&self) -> Option<Time> {
        self.ordered.first_key_value().map(|(place, _)| place.0)
    }

    /// How many messages wait in receive order, and in timestamp order.
    pub(in crate::engine) fn lengths(&self) -> [usize; 2] {
        [self.held.len(), self.ordered.len()]
    }

    #[inline]
    pub(super) fn holds_any(&self) -> bool {
        !self.held.is_empty()
    }

    /// Keeps the values of an attribute that are held now from being delivered.
    pub(super) fn supersede(&mut self, instance: ObjectInstanceHandle, slot: Slot) {
        self.superseded.insert((instance, slot), self.held.len());
    }

    /// The instances whose removal is waiting.
    pub(in crate::engine) fn removals(&self) -> impl Iterator<Item = ObjectInstanceHandle> {
        self.held.iter().chain(self.ordered.values()).filter_map(|queued| match queued.about {
            About::Removal(instance) => Some(instance),
            _ => None,
        })
    }

    /// The messages about an instance that wait in timestamp order.
    pub(super) fn ordered_by_instance(&self) -> impl Iterator<Item = (Place, ObjectInstanceHandle)> {
        self.ordered.iter().filter_map(|(place, queued)| match queued.about {
            About::Update(instance) | About::Directed(instance) => Some((*place, instance)),
            _ => None,
        })
    }
}

impl Federation {
    #[inline]
    pub(super) fn enqueue(&mut self, to: FederateHandle, place: Option<Place>, queued: Queued) {
        let federate = &mut self.federates[&to];
        let inbox = &mut federate.inbox;
        inbox.bytes += queued.size();
        if inbox.bytes > self.limits.max_queued_bytes {
            self.post.full.insert(to);
        }
        let Some(place) = place else { return inbox.held.push_back(queued) };
        let is_new_head = inbox.head().is_none_or(|head| place.0 < head);
        inbox.ordered.insert(place, queued);
        if is_new_head && federate.clock.request.is_some() {
            self.reschedule(to);
        }
    }

    #[inline]
    fn dequeue(&mut self, who: FederateHandle, take: impl FnOnce(&mut Inbox) -> Option<Queued>) -> Option<Queued> {
        let inbox = &mut self.federates[&who].inbox;
        let queued = take(inbox)?;
        let was_full = inbox.bytes > self.limits.max_queued_bytes;
        inbox.bytes -= queued.size();
        if was_full && inbox.bytes <= self.limits.max_queued_bytes {
            self.post.full.remove(&who);
        }
        Some(queued)
    }

    /// Judges every inbox again, after the limit may have changed.
    pub(in crate::engine) fn find_full_inboxes(&mut self) {
        let full = self.federates.iter().filter(|(_, federate)| federate.inbox.bytes > self.limits.max_queued_bytes);
        self.post.full = full.map(|(who, _)| *who).collect();
    }

    /// Takes a retracted message out of an inbox, and gives whether it was still there.
    pub(super) fn withdraw(&mut self, who: FederateHandle, places: &RangeInclusive<Place>) -> bool {
        let mut found = false;
        let take =
            |inbox: &mut Inbox| inbox.ordered.extract_if(places.clone(), |_, _| true).next().map(|(_, queued)| queued);
        while self.dequeue(who, take).is_some() {
            found = true;
        }
        self.reschedule(who);
        found
    }

    /// Delivers the receive-order messages, unless they must go on waiting.
    pub(in crate::engine) fn deliver_held(&mut self, who: FederateHandle) {
        let federate = &mut self.federates[&who];
        if federate.clock.holds_messages() || !federate.inbox.holds_any() {
            return;
        }
        let superseded = std::mem::take(&mut federate.inbox.superseded);
        for position in 0.. {
            let Some(queued) = self.dequeue(who, |inbox| inbox.held.pop_front()) else { return };
            let mut stale = Slots::default();
            if let About::Update(instance) = queued.about {
                let marks = superseded.range((instance, 0)..=(instance, Slot::MAX));
                marks.filter(|(_, held)| position < **held).for_each(|((_, slot), _)| stale.insert(*slot));
            }
            self.deliver(who, queued, false, &stale);
        }
    }

    /// Delivers the timestamp-ordered messages that come before a bound. Gives the time of the last one that the
    /// federate still wanted. A federate that is no longer constrained gets them in receive order.
    pub(in crate::engine) fn deliver_queued(&mut self, who: FederateHandle, before: Bound) -> Option<Time> {
        let (demoted, mut last) = (!self.federates[&who].clock.constrained, None);
        loop {
            let mut time = Time::INITIAL;
            let take = |inbox: &mut Inbox| {
                let first = inbox.ordered.first_entry().filter(|first| !before.allows(first.key().0))?;
                time = first.key().0;
                Some(first.remove())
            };
            let Some(queued) = self.dequeue(who, take) else { return last };
            if self.deliver(who, queued, demoted, &Slots::default()) {
                last = Some(time);
            }
        }
    }

    /// Gives whether the federate still wanted the message, without its `stale` attributes.
    #[inline]
    fn deliver(&mut self, who: FederateHandle, queued: Queued, demoted: bool, stale: &Slots) -> bool {
        if let About::Update(instance) | About::Directed(instance) | About::Removal(instance) = queued.about
            && self.objects.instances.get(&instance).is_none_or(|instance| instance.knower(who).is_none())
        {
            return false;
        }
        let is_as_sent = queued.version == self.federates[&who].declarations.version && !demoted && stale.is_empty();
        let body = match queued.about {
            About::Removal(_) if demoted => self.demote_removal(queued.body),
            About::Removal(_) => Body::Shared(queued.body),
            _ if is_as_sent => Body::Shared(queued.body),
            _ => match self.judge_again(who, &queued, demoted, stale) {
                Some(body) => body,
                None => return false,
            },
        };
        self.out.encoded_callback(who, body, false);
        if let Some(tally) = queued.tally {
            self.federates[&who].traffic.received.add(tally);
        }
        if let (About::Update(instance), UNJUDGED) = (&queued.about, queued.version) {
            self.objects.instances[instance].knower_mut(who).into_iter().for_each(|knower| knower.has_reflected = true);
        }
        if let About::Removal(instance) = queued.about {
            self.federates[&who].traffic.removed += 1;
            self.forget(who, instance);
        }
        true
    }

    fn demote_removal(&mut self, body: Bytes) -> Body {
        match CallbackRequest::decode(body.clone()).map(|request| request.callback_request) {
            Ok(Some(Callback::RemoveObjectInstanceWithTime(mut removal))) => {
                removal.set_received_order_type(OrderType::Receive);
                self.out.encode(|out| Callback::from(removal).encode(out))
            }
            _ => Body::Shared(body),
        }
    }

    /// Cuts a message down to what the federate subscribes to now, if that leaves anything.
    fn judge_again(&mut self, who: FederateHandle, queued: &Queued, demoted: bool, stale: &Slots) -> Option<Body> {
        let (variant, message) = open_envelope(&queued.body).ok()?;
        let callback = DataCallback::decode(variant, message)?.ok()?;
        let view = match (callback.content.subject, &queued.about) {
            (Subject::Update(handle), _) => {
                let (instance, knower) = self.objects.known(who, handle).ok()?;
                let subscribed = self.federates[&who].declarations.subscribed.get(&knower.class)?.iter();
                // Regions were judged when the message was sent, unless all judging was left until now.
                let slots = subscribed.filter_map(|(attribute, subscription)| {
                    let slot = self.catalog.slot(instance.class, *attribute)?;
                    (queued.version != UNJUDGED || subscription.regions.is_empty() || knower.scope.contains(slot))
                        .then_some(slot)
                });
                View::Attributes(instance.class, slots.filter(|slot| !stale.contains(*slot)).collect())
            }
            (Subject::Interaction(class), about) => {
                let regions = if let About::Interaction(regions) = about { regions.as_deref() } else { None };
                // Only the subscription that the message was sent to has had its regions judged.
                let subscribed = &self.federates[&who].declarations.subscribed_interactions;
                let stands = queued.version != UNJUDGED && subscribed.contains_key(&class);
                View::Promoted(if stands { class } else { self.promotion(who, class, regions)? })
            }
            (Subject::Directed(class, target), _) => {
                // Ownership was judged when the message was sent, and a later owner has not been sent it.
                let (knower, subscribed) =
                    (self.objects.known(who, target).ok()?.1, &self.federates[&who].declarations.subscribed_directed);
                let stands = queued.version != UNJUDGED
                    && self.catalog.object_ancestry(knower.class).any(|at| subscribed.contains_key(&(at, class)));
                View::Promoted(if stands { class } else { self.directed_promotion(knower, class)? })
            }
        };
        let DataCallback { transportation, producer, regions, stamp, .. } = callback;
        let content = Self::viewed(&self.catalog, (&callback.content).into(), &view);
        let mut callback = DataCallback { content, transportation, producer, regions, stamp };
        if let Some(stamp) = callback.stamp.as_mut().filter(|_| demoted) {
            stamp.received_order = OrderType::Receive;
        }
        let is_empty_update = matches!(view, View::Attributes(..)) && callback.content.values.clone().next().is_none();
        (!is_empty_update).then(|| self.out.encode(|out| callback.encode(out)))
    }
}
