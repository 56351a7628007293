//! A passel on its way out: encoded once for each distinct view, then delivered or queued.

use std::sync::Arc;

use prost::Message;
use rti_link::SHARED_BODY_BYTES;
use rti_proto::catalog::{Catalog, quoted};
use rti_proto::data::{Content, DataCallback, Stamp, Subject};
use rti_proto::fedpro::OrderType;
use rti_proto::{
    AttributeHandle, FederateHandle, InteractionClassHandle, MessageRetractionHandle, ObjectClassHandle,
    ParameterHandle, TransportationTypeHandle,
};
use smallvec::SmallVec;

use super::inbox::{About, Queued, UNJUDGED};
use super::{Flow, Tally};
use crate::engine::ddm::SentRegions;
use crate::engine::mom::RTI;
use crate::engine::objects::Slots;
use crate::engine::time::Time;
use crate::engine::{Body, Federation};

/// The part of a message that one receiver sees.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum View {
    /// All that was sent.
    Whole,
    /// These attributes of an instance with this registered class.
    Attributes(ObjectClassHandle, Slots),
    /// The interaction, promoted to this class.
    Promoted(InteractionClassHandle),
}

/// Everything that can make one receiver's callback differ from another's.
#[derive(Debug, PartialEq)]
struct Variant {
    view: View,
    in_order: bool,
    with_regions: bool,
    transportation: TransportationTypeHandle,
}

/// Values of one send that share a transportation, an order and a set of regions.
pub(super) struct Passel<'a> {
    pub(super) content: ContentRef<'a>,
    pub(super) sender: FederateHandle,
    pub(super) transportation: TransportationTypeHandle,
    pub(super) time: Option<Time>,
    /// Present if it is sent in timestamp order.
    pub(super) retraction: Option<MessageRetractionHandle>,
    pub(super) regions: Option<Arc<SentRegions>>,
    pub(super) serial: u64,
    pub(super) encoded: Encodings,
}

/// A send's whole content, which its passels share.
#[derive(Clone, Copy)]
pub(super) struct ContentRef<'a> {
    subject: Subject,
    values: &'a [(u32, &'a [u8])],
    tag: &'a [u8],
    encoded: Option<&'a [u8]>,
    /// The size of all the values.
    bytes: usize,
}

impl<'a> From<&'a Content<'_>> for ContentRef<'a> {
    #[inline]
    fn from(content: &'a Content<'_>) -> Self {
        let Content { subject, ref values, tag, encoded } = *content;
        let size = || values.iter().map(|(_, value)| value.len()).sum::<usize>() + tag.len();
        Self { subject, values, tag, encoded, bytes: encoded.map_or_else(size, <[u8]>::len) }
    }
}

#[derive(Default)]
pub(super) struct Encodings(SmallVec<[(Variant, Body); 2]>);

pub(super) fn order(in_timestamp_order: bool) -> OrderType {
    if in_timestamp_order { OrderType::Timestamp } else { OrderType::Receive }
}

impl Federation {
    #[inline]
    pub(super) fn next_passel(&mut self) -> u64 {
        self.post.last_passel += 1;
        self.post.last_passel
    }

    /// All MOM traffic is reliable, and in receive order.
    pub(super) fn rti_passel<'a>(&mut self, content: &'a Content<'_>, regions: Option<Arc<SentRegions>>) -> Passel<'a> {
        let (transportation, serial, encoded) =
            (TransportationTypeHandle::RELIABLE, self.next_passel(), Encodings::default());
        Passel {
            content: content.into(),
            sender: RTI,
            transportation,
            time: None,
            retraction: None,
            regions,
            serial,
            encoded,
        }
    }

    /// What is left of a message's content in a view.
    #[inline(always)]
    pub(super) fn viewed<'a>(
        catalog: &Catalog,
        content: ContentRef<'a>,
        view: &View,
    ) -> Content<'a, impl Iterator<Item = (u32, &'a [u8])> + Clone> {
        let subject = match (content.subject, view) {
            (Subject::Interaction(_), View::Promoted(class)) => Subject::Interaction(*class),
            (Subject::Directed(_, target), View::Promoted(class)) => Subject::Directed(*class, target),
            (subject, _) => subject,
        };
        let is_seen = move |(member, _): &(u32, &[u8])| match view {
            View::Whole => true,
            View::Attributes(class, slots) => {
                catalog.slot(*class, AttributeHandle::new(*member)).is_some_and(|slot| slots.contains(slot))
            }
            View::Promoted(class) => catalog.has_parameter(*class, ParameterHandle::new(*member)),
        };
        let encoded = content.encoded.filter(|_| matches!(view, View::Whole));
        Content { subject, values: content.values.iter().copied().filter(is_seen), tag: content.tag, encoded }
    }

    #[inline]
    fn encode_variant(&mut self, passel: &Passel<'_>, variant: &Variant) -> Body {
        let regions = variant.with_regions.then(|| SentRegions::conveyed(passel.regions.as_deref()).encode_to_vec());
        let callback = DataCallback {
            content: Self::viewed(&self.catalog, passel.content, &variant.view),
            transportation: variant.transportation,
            producer: passel.sender,
            regions: regions.as_deref(),
            stamp: passel.time.map(|time| Stamp {
                time: time.encoded(),
                sent_order: order(passel.retraction.is_some()),
                received_order: order(variant.in_order),
                retraction: passel.retraction,
            }),
        };
        if passel.content.bytes < SHARED_BODY_BYTES {
            return self.out.encode(|out| callback.encode(out));
        }
        let mut own = Vec::new();
        callback.encode(&mut own);
        Body::Shared(own.into())
    }

    /// These are never refused for a full inbox: the RTI has nobody to tell, and a request may be the cure.
    fn is_the_moms(&self, passel: &Passel<'_>) -> bool {
        passel.sender == RTI
            || matches!(passel.content.subject, Subject::Interaction(class) if self.mom.is_request(class))
    }

    /// Whether a federate's callback for this passel would have to wait in its inbox.
    pub(super) fn must_wait(&self, to: FederateHandle, passel: &Passel<'_>) -> bool {
        let clock = &self.federates[&to].clock;
        (clock.constrained && passel.retraction.is_some()) || clock.holds_messages()
    }

    /// Gives one receiver its view of a passel, now or when its time comes. `class` is what the traffic counts under.
    /// A view that is not `judged` is narrowed to the receiver's subscriptions when it is delivered.
    #[inline]
    pub(super) fn post(&mut self, passel: &mut Passel<'_>, to: FederateHandle, view: View, class: u32, judged: bool) {
        let transportation = self.shown_transportation(to, passel.transportation);
        let receiver = &mut self.federates[&to];
        let flow = match passel.content.subject {
            Subject::Update(_) => Flow::Updates,
            Subject::Interaction(_) => Flow::Interactions,
            Subject::Directed(..) => Flow::DirectedInteractions,
        };
        let in_order = passel.retraction.is_some() && receiver.clock.constrained;
        let waits = in_order || receiver.clock.holds_messages();
        // A datagram could arrive after the grant that it belongs before.
        let may_be_late = passel.time.is_none() && (!receiver.clock.constrained || receiver.clock.asynchronous);
        let version = if judged { receiver.declarations.version } else { UNJUDGED };
        let with_regions = receiver.switches.convey_regions && flow != Flow::DirectedInteractions;
        let tally = Tally { flow, class, transportation: passel.transportation };
        if !waits {
            receiver.traffic.received.add(tally);
        } else if self.post.full.contains(&to) && self.is_the_moms(passel) {
            let name = quoted(&self.federates[&to].name);
            return self.out.log(format!("a MOM message for {name} is dropped: the limit max_queued_bytes is reached"));
        }

        let variant = Variant { view, in_order, with_regions, transportation };
        let position = passel.encoded.0.iter().position(|(known, _)| *known == variant).unwrap_or_else(|| {
            let body = self.encode_variant(passel, &variant);
            passel.encoded.0.push((variant, body));
            passel.encoded.0.len() - 1
        });
        let body = &mut passel.encoded.0[position].1;
        if waits {
            let about = match passel.content.subject {
                Subject::Update(instance) => About::Update(instance),
                Subject::Interaction(_) => About::Interaction(passel.regions.clone()),
                Subject::Directed(_, target) => About::Directed(target),
            };
            let queued = Queued { about, body: self.out.keep(body), version, tally: Some(tally) };
            self.enqueue(to, passel.time.filter(|_| in_order).map(|time| (time, passel.sender, passel.serial)), queued);
        } else {
            let best_effort = may_be_late && self.catalog.is_best_effort(passel.transportation);
            self.out.encoded_callback(to, body.clone(), best_effort);
        }
    }

    /// The federates that get a passel unjudged, because their subscriptions count only when it is delivered.
    #[inline]
    pub(super) fn late_judges(&self, passel: &Passel<'_>) -> Vec<FederateHandle> {
        if !self.switches.delay_subscription_evaluation || self.is_the_moms(passel) {
            return Vec::new();
        }
        let others = self.federates.keys().copied().filter(|who| *who != passel.sender);
        let mut judges: Vec<_> = others.filter(|who| self.must_wait(*who, passel)).collect();
        judges.sort_unstable();
        judges
    }
}
