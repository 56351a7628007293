//! Updates, interactions and deletions.

use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use rti_proto::catalog::Catalog;
use rti_proto::data::{Content, DataCall, Subject};
use rti_proto::fedpro::{self as wire, Call, Response, set_of};
use rti_proto::frame::{FrameKind, leased_words};
use rti_proto::{
    AttributeHandle, EncodedTime, Exception, InteractionClassHandle, LogicalTime, MessageRetractionHandle,
    ObjectInstanceHandle, ParameterHandle, RegionHandle, exception,
};
use smallvec::SmallVec;

use super::Pending;
use crate::connection::{Sending, State, Urgency};
use crate::designator::{Designation, Named};
use crate::federate::{Attempt, Posting};
use crate::{Designator, Federate, Result};

/// More than a call's encoding adds to the size of its content.
const ENVELOPE_BYTES: usize = 96;

type Retraction = Option<MessageRetractionHandle>;
type Values<V> = SmallVec<[(u32, V); 3]>;

/// The builder of [`Federate::update`], [`Federate::send`] and [`Federate::send_directed`].
///
/// Awaiting it gives a retraction handle if the message was sent in timestamp order.
#[derive(Debug)]
#[must_use = "nothing happens until this is awaited"]
pub struct Message<'a, V> {
    federate: &'a Federate,
    content: Result<(Subject, Values<V>)>,
    tag: Vec<u8>,
    time: Option<LogicalTime>,
    regions: Option<wire::RegionHandleSet>,
}

/// Decides whether a timestamp is sure to be accepted, and gives the message's retraction handle if so.
#[inline]
fn vouch_for_time(state: &mut State, sending: Sending, time: Option<EncodedTime>) -> Option<Retraction> {
    let Some(time) = time else { return Some(None) };
    match state.mirror.time.vouch_for_timestamp(time.bits()?, sending.timestamp_ordered)? {
        true => Some(Some(MessageRetractionHandle::new(state.mirror.federate, state.mirror.take_leased_number()?))),
        false => Some(None),
    }
}

#[inline]
fn with_urgency(retraction: Retraction) -> (Retraction, Urgency) {
    (retraction, if retraction.is_some() { Urgency::WithTimeRequest } else { Urgency::Soon })
}

fn retraction_of(response: Option<Response>) -> Retraction {
    let result = match response? {
        Response::UpdateAttributeValuesWithTimeResponse(response) => response.result,
        Response::SendInteractionWithTimeResponse(response) => response.result,
        Response::SendDirectedInteractionWithTimeResponse(response) => response.result,
        Response::SendInteractionWithRegionsAndTimeResponse(response) => response.result,
        Response::DeleteObjectInstanceWithTimeResponse(response) => response.result,
        _ => None,
    };
    result?.message_retraction_handle
}

impl<'a, V: AsRef<[u8]>> Message<'a, V> {
    #[inline]
    fn new(federate: &'a Federate, content: Result<(Subject, Values<V>)>) -> Self {
        Self { federate, content, tag: Vec::new(), time: None, regions: None }
    }

    /// A timestamp. The message goes in timestamp order if the federate regulates and its order is `TimeStamp`.
    #[inline]
    pub fn at(mut self, time: impl Into<LogicalTime>) -> Self {
        self.time = Some(time.into());
        self
    }

    /// A tag for the receivers.
    pub fn tag(mut self, tag: impl AsRef<[u8]>) -> Self {
        self.tag = tag.as_ref().to_vec();
        self
    }

    /// Sends an interaction in these regions. It is then not pipelined. An update's regions are
    /// [associated](Federate::associate_regions_for_updates) instead, and a directed interaction has none.
    pub fn in_regions(mut self, regions: impl IntoIterator<Item = RegionHandle>) -> Self {
        self.regions = set_of(regions);
        self
    }

    #[inline(always)]
    fn call(&self) -> Result<DataCall<'_, impl Iterator<Item = (u32, &[u8])> + Clone>> {
        let (subject, values) = self.content.as_ref().map_err(Clone::clone)?;
        let values = values.iter().map(|(member, value)| (*member, value.as_ref()));
        let time = self.time.map(|time| self.federate.encode_time(time)).transpose()?;
        Ok(DataCall { content: Content::new(*subject, values, &self.tag), time })
    }

    #[inline]
    fn post(&self, state: &mut State) -> Posting<Retraction> {
        let call = self.call()?;
        let size = call.content.size() + ENVELOPE_BYTES;
        state.check_size(size)?;
        let Some(sending) = state
            .mirror
            .vouch_for(call.content.subject, call.content.values.clone().map(|(member, _)| member))
            .filter(|_| self.regions.is_none())
        else {
            return Ok(None);
        };
        let Some(retraction) = vouch_for_time(state, sending, call.time) else { return Ok(None) };
        if sending.best_effort && call.time.is_none() && size < state.log.max_datagram_bytes + ENVELOPE_BYTES {
            let mut body = Vec::new();
            call.encode(&mut body);
            if state.log.push_datagram(&body) {
                return Ok(Some((None, Urgency::Soon)));
            }
        }
        let leased = leased_words(retraction.map_or(0, MessageRetractionHandle::number));
        state.log.push_with(FrameKind::PostedCall, &leased, |out| call.encode(out));
        Ok(Some(with_urgency(retraction)))
    }

    async fn send_when_it_can(self) -> Result<Retraction> {
        let federate = self.federate;
        if let Some(retraction) = federate.post(|state| self.post(state)).await? {
            return Ok(retraction);
        }
        let (body, is_member) = (self.encode()?, |state: &mut State| federate.ensure_member(state));
        federate.connection.exchange(FrameKind::CallRequest, &body, is_member).await.map(retraction_of)
    }

    fn encode(&self) -> Result<Vec<u8>> {
        let (call, mut body) = (self.call()?, Vec::new());
        match (call.content.subject, self.regions.clone()) {
            (_, None) => call.encode(&mut body),
            (Subject::Interaction(class), regions) => {
                let entry = |(parameter, value): (u32, &[u8])| wire::ParameterHandleValue {
                    parameter_handle: Some(ParameterHandle::new(parameter)),
                    value: Bytes::copy_from_slice(value),
                };
                let parameter_values = Some(wire::ParameterHandleValueMap {
                    parameter_handle_value: call.content.values.clone().map(entry).collect(),
                });
                let (interaction_class, user_supplied_tag) = (Some(class), self.tag.clone().into());
                let regional: Call = match call.time {
                    None => wire::SendInteractionWithRegionsRequest {
                        interaction_class,
                        parameter_values,
                        regions,
                        user_supplied_tag,
                    }
                    .into(),
                    time => wire::SendInteractionWithRegionsAndTimeRequest {
                        interaction_class,
                        parameter_values,
                        regions,
                        user_supplied_tag,
                        time,
                    }
                    .into(),
                };
                regional.encode(&mut body);
            }
            _ => {
                return Err(exception!(
                    InvalidRegionContext,
                    "only an interaction that is not directed is sent with regions"
                )
                .into());
            }
        }
        Ok(body)
    }
}

impl<'a, V: AsRef<[u8]> + Send + Sync + 'a> IntoFuture for Message<'a, V> {
    type Output = Result<Retraction>;
    type IntoFuture = PendingMessage<'a, V>;

    /// This must not send yet: `select!` makes the future of every branch, and polls only some.
    #[inline]
    fn into_future(self) -> Self::IntoFuture {
        PendingMessage { message: Some(self), waiting: None }
    }
}

/// The future of an awaited [`Message`]. One that is pipelined at once costs no allocation.
#[derive(Debug)]
#[must_use = "nothing happens until this is awaited"]
pub struct PendingMessage<'a, V> {
    message: Option<Message<'a, V>>,
    waiting: Option<Pending<'a, Retraction>>,
}

impl<V> Unpin for PendingMessage<'_, V> {}

impl<'a, V: AsRef<[u8]> + Send + Sync + 'a> Future for PendingMessage<'a, V> {
    type Output = Result<Retraction>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        if let Some(message) = &self.message {
            if let Attempt::Posted(retraction) = message.federate.attempt(|state| message.post(state))? {
                self.message = None;
                return Poll::Ready(Ok(retraction));
            }
            self.waiting = self.message.take().map(|message| Pending::new(message.send_when_it_can()));
        }
        self.waiting.as_mut().map_or(Poll::Pending, |waiting| Pin::new(waiting).poll(context))
    }
}

/// The builder of [`Federate::delete`].
///
/// Awaiting it gives a retraction handle if the deletion was sent in timestamp order.
#[derive(Debug)]
#[must_use = "nothing happens until this is awaited"]
pub struct Delete<'a> {
    federate: &'a Federate,
    object: ObjectInstanceHandle,
    tag: Bytes,
    time: Option<LogicalTime>,
}

impl Delete<'_> {
    /// A timestamp. The deletion goes in timestamp order if the federate regulates and the delete privilege's order is
    /// `TimeStamp`.
    pub fn at(self, time: impl Into<LogicalTime>) -> Self {
        Self { time: Some(time.into()), ..self }
    }

    /// A tag for the receivers.
    pub fn tag(self, tag: impl AsRef<[u8]>) -> Self {
        Self { tag: Bytes::copy_from_slice(tag.as_ref()), ..self }
    }

    async fn send(self) -> Result<Retraction> {
        let Self { federate, object, tag: user_supplied_tag, .. } = self;
        let (object_instance, time) = (Some(object), self.time.map(|time| federate.encode_time(time)).transpose()?);
        let mut body = Vec::new();
        match time {
            None => {
                Call::from(wire::DeleteObjectInstanceRequest { object_instance, user_supplied_tag }).encode(&mut body)
            }
            time => Call::from(wire::DeleteObjectInstanceWithTimeRequest { object_instance, user_supplied_tag, time })
                .encode(&mut body),
        }
        let post = |state: &mut State| {
            state.check_size(body.len() + ENVELOPE_BYTES)?;
            let sending =
                state.mirror.vouch_for_attributes(object, [AttributeHandle::PRIVILEGE_TO_DELETE.get()].into_iter());
            Ok(sending
                .and_then(|sending| vouch_for_time(state, sending, time))
                .inspect(|retraction| {
                    state.log.push(
                        FrameKind::PostedCall,
                        &leased_words(retraction.map_or(0, MessageRetractionHandle::number)),
                        &body,
                    );
                })
                .map(with_urgency))
        };
        let retraction = match federate.post(post).await? {
            Some(retraction) => retraction,
            None => retraction_of(
                federate
                    .connection
                    .exchange(FrameKind::CallRequest, &body, |state| federate.ensure_member(state))
                    .await?,
            ),
        };
        let mut state = federate.connection.lock();
        state.mirror.forget(object);
        state.inbox.known.remove(&object);
        Ok(retraction)
    }
}

impl<'a> IntoFuture for Delete<'a> {
    type Output = Result<Retraction>;
    type IntoFuture = Pending<'a, Retraction>;

    fn into_future(self) -> Self::IntoFuture {
        Pending::new(self.send())
    }
}

/// Sending.
impl Federate {
    /// Gives each value its member's number. The state is locked only if a member is given by name.
    #[inline]
    fn numbered<H: Named, V>(
        &self,
        values: impl IntoIterator<Item = (impl Designator<H>, V)>,
        number: fn(H) -> u32,
        scope: impl Fn(&State) -> std::result::Result<H::Scope, Exception>,
    ) -> Result<Values<V>> {
        let mut numbered = Values::new();
        for (member, value) in values {
            let handle = match member.designation() {
                Designation::Handle(handle) => handle,
                Designation::Name(name) => {
                    self.with_catalog(|state, catalog| H::look_up(catalog, scope(state)?, name))?
                }
            };
            numbered.push((number(handle), value));
        }
        Ok(numbered)
    }

    /// What a federate sends it has published, so its names are in the catalog already.
    fn with_catalog<T>(&self, find: impl FnOnce(&State, &Catalog) -> std::result::Result<T, Exception>) -> Result<T> {
        let state = self.connection.lock();
        Ok(find(&state, &state.mirror.catalog)?)
    }

    /// Update Attribute Values: pairs of an attribute and its encoded value. It is pipelined.
    #[inline]
    pub fn update<V: AsRef<[u8]>>(
        &self,
        object: ObjectInstanceHandle,
        values: impl IntoIterator<Item = (impl Designator<AttributeHandle>, V)>,
    ) -> Message<'_, V> {
        let class = |state: &State| {
            state.known_class(object).ok_or_else(|| {
                exception!(ObjectInstanceNotKnown, "the federate knows no instance with the handle {object}")
            })
        };
        Message::new(
            self,
            self.numbered(values, AttributeHandle::get, class).map(|values| (Subject::Update(object), values)),
        )
    }

    /// Send Interaction: pairs of a parameter and its encoded value. It is pipelined.
    ///
    /// An interaction without parameters takes [`NO_VALUES`](crate::NO_VALUES).
    #[inline]
    pub fn send<V: AsRef<[u8]>>(
        &self,
        class: impl Designator<InteractionClassHandle>,
        values: impl IntoIterator<Item = (impl Designator<ParameterHandle>, V)>,
    ) -> Message<'_, V> {
        Message::new(self, self.parameters(class, values).map(|(class, values)| (Subject::Interaction(class), values)))
    }

    /// Send Directed Interaction, at an instance that the federate knows.
    pub fn send_directed<V: AsRef<[u8]>>(
        &self,
        class: impl Designator<InteractionClassHandle>,
        target: ObjectInstanceHandle,
        values: impl IntoIterator<Item = (impl Designator<ParameterHandle>, V)>,
    ) -> Message<'_, V> {
        Message::new(
            self,
            self.parameters(class, values).map(|(class, values)| (Subject::Directed(class, target), values)),
        )
    }

    #[inline]
    fn parameters<V>(
        &self,
        class: impl Designator<InteractionClassHandle>,
        values: impl IntoIterator<Item = (impl Designator<ParameterHandle>, V)>,
    ) -> Result<(InteractionClassHandle, Values<V>)> {
        let class = match class.designation() {
            Designation::Handle(class) => class,
            Designation::Name(name) => self.with_catalog(|_, catalog| catalog.interaction_class_handle(name))?,
        };
        Ok((class, self.numbered(values, ParameterHandle::get, |_| Ok(class))?))
    }

    /// Delete Object Instance. It is pipelined.
    pub fn delete(&self, object: ObjectInstanceHandle) -> Delete<'_> {
        Delete { federate: self, object, tag: Bytes::new(), time: None }
    }
}
