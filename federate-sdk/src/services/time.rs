//! Time management.

use rti_proto::fedpro::{self as wire, Call, OrderType, Service, TimeQueryReturn};
use rti_proto::frame::FrameKind;
use rti_proto::{
    AttributeHandle, EncodedTime, InteractionClassHandle, LogicalTime, LogicalTimeInterval, MessageRetractionHandle,
    ObjectClassHandle, ObjectInstanceHandle, TimeImplementation, exception,
};

use crate::connection::{State, Urgency};
use crate::designator::{key, keys};
use crate::{Designator, Federate, Result};

fn wrong_kind(expected: TimeImplementation) -> String {
    let wanted = if expected == TimeImplementation::Float64 { "an f64" } else { "an i64" };
    format!("the federation uses {}, so give {wanted}", expected.name())
}

fn bits(time: Option<EncodedTime>) -> i64 {
    time.and_then(EncodedTime::bits).unwrap_or_default()
}

/// Time management. A time or a lookahead is an `f64` or an `i64`, whichever the federation uses.
impl Federate {
    #[inline]
    pub(crate) fn encode_time(&self, time: LogicalTime) -> Result<EncodedTime> {
        match self.time_implementation() {
            expected if expected == time.implementation() => Ok(EncodedTime::from_bits(time.to_bits())),
            expected => Err(exception!(InvalidLogicalTime, "{}", wrong_kind(expected)).into()),
        }
    }

    fn encode_lookahead(&self, lookahead: LogicalTimeInterval) -> Result<Option<EncodedTime>> {
        match self.time_implementation() {
            expected if expected == lookahead.implementation() => Ok(Some(EncodedTime::from_bits(lookahead.to_bits()))),
            expected => Err(exception!(InvalidLookahead, "{}", wrong_kind(expected)).into()),
        }
    }

    fn queried(&self, result: Option<TimeQueryReturn>) -> Option<LogicalTime> {
        let valid = result.filter(|result| result.logical_time_is_valid)?;
        Some(LogicalTime::from_bits(self.time_implementation(), bits(valid.logical_time)))
    }

    /// Enable Time Regulation. [`TimeRegulationEnabled`](crate::Callback::TimeRegulationEnabled) gives the time that
    /// the federate starts from.
    pub async fn enable_time_regulation(&self, lookahead: impl Into<LogicalTimeInterval>) -> Result<()> {
        self.tell(wire::EnableTimeRegulationRequest { lookahead: self.encode_lookahead(lookahead.into())? }).await
    }

    /// Disable Time Regulation.
    pub async fn disable_time_regulation(&self) -> Result<()> {
        self.tell(wire::DisableTimeRegulationRequest {}).await
    }

    /// Enable Time Constrained. It holds from [`TimeConstrainedEnabled`](crate::Callback::TimeConstrainedEnabled) on.
    pub async fn enable_time_constrained(&self) -> Result<()> {
        self.tell(wire::EnableTimeConstrainedRequest {}).await
    }

    /// Disable Time Constrained.
    pub async fn disable_time_constrained(&self) -> Result<()> {
        self.tell(wire::DisableTimeConstrainedRequest {}).await
    }

    async fn advance<S: Service>(&self, to: LogicalTime, request: fn(Option<EncodedTime>) -> S) -> Result<()> {
        let time = Some(self.encode_time(to)?);
        let post = |state: &mut State| {
            let is_sure = !state.mirror.is_frozen && state.mirror.time.vouches_for_request(to.to_bits());
            Ok(is_sure.then(|| {
                let call: Call = request(time).into();
                let sequence = state.log.push_with(FrameKind::PostedCall, &[0, 0], |out| call.encode(out));
                state.mirror.time.note_request(sequence, to.to_bits());
                ((), Urgency::Now)
            }))
        };
        if self.post(post).await?.is_none() {
            let note = |state: &mut State| {
                self.ensure_member(state)
                    .map(|()| state.mirror.time.note_request(state.log.next_sequence(), to.to_bits()))
            };
            self.connection.call_with(request(time), note).await?;
        }
        Ok(())
    }

    /// Time Advance Request: everything up to and at this time, then a grant of it. It is pipelined.
    pub async fn time_advance_request(&self, time: impl Into<LogicalTime>) -> Result<()> {
        self.advance(time.into(), |time| wire::TimeAdvanceRequestRequest { time }).await
    }

    /// Time Advance Request Available: the same, but more may still come at the granted time. It is pipelined.
    pub async fn time_advance_request_available(&self, time: impl Into<LogicalTime>) -> Result<()> {
        self.advance(time.into(), |time| wire::TimeAdvanceRequestAvailableRequest { time }).await
    }

    /// Next Message Request: a grant of this time, or of the next message's if that is earlier. It is pipelined.
    pub async fn next_message_request(&self, time: impl Into<LogicalTime>) -> Result<()> {
        self.advance(time.into(), |time| wire::NextMessageRequestRequest { time }).await
    }

    /// Next Message Request Available: the same, but more may still come at the granted time. It is pipelined.
    pub async fn next_message_request_available(&self, time: impl Into<LogicalTime>) -> Result<()> {
        self.advance(time.into(), |time| wire::NextMessageRequestAvailableRequest { time }).await
    }

    /// Flush Queue Request: every queued message at once, whatever its time. It is pipelined.
    pub async fn flush_queue_request(&self, time: impl Into<LogicalTime>) -> Result<()> {
        self.advance(time.into(), |time| wire::FlushQueueRequestRequest { time }).await
    }

    /// Enable Asynchronous Delivery: receive-order messages no longer wait for an advance.
    pub async fn enable_asynchronous_delivery(&self) -> Result<()> {
        self.tell(wire::EnableAsynchronousDeliveryRequest {}).await
    }

    /// Disable Asynchronous Delivery.
    pub async fn disable_asynchronous_delivery(&self) -> Result<()> {
        self.tell(wire::DisableAsynchronousDeliveryRequest {}).await
    }

    /// Query GALT. It is undefined while no other federate regulates.
    pub async fn query_galt(&self) -> Result<Option<LogicalTime>> {
        Ok(self.queried(self.call(wire::QueryGaltRequest {}).await?.result))
    }

    /// Query LITS: the earliest timestamp that the federate may yet get.
    pub async fn query_lits(&self) -> Result<Option<LogicalTime>> {
        Ok(self.queried(self.call(wire::QueryLitsRequest {}).await?.result))
    }

    /// Query Logical Time.
    pub async fn query_logical_time(&self) -> Result<LogicalTime> {
        Ok(LogicalTime::from_bits(
            self.time_implementation(),
            bits(self.call(wire::QueryLogicalTimeRequest {}).await?.result),
        ))
    }

    /// Modify Lookahead. A smaller one takes effect only as time advances.
    pub async fn modify_lookahead(&self, lookahead: impl Into<LogicalTimeInterval>) -> Result<()> {
        self.tell(wire::ModifyLookaheadRequest { lookahead: self.encode_lookahead(lookahead.into())? }).await
    }

    /// Query Lookahead.
    pub async fn query_lookahead(&self) -> Result<LogicalTimeInterval> {
        Ok(LogicalTimeInterval::from_bits(
            self.time_implementation(),
            bits(self.call(wire::QueryLookaheadRequest {}).await?.result),
        ))
    }

    /// Retract a message whose timestamp is still beyond the federate's time plus lookahead.
    pub async fn retract(&self, message: MessageRetractionHandle) -> Result<()> {
        self.tell(wire::RetractRequest { retraction: Some(message) }).await
    }

    /// Change Attribute Order Type, for the federate's later updates.
    pub async fn change_attribute_order_type(
        &self,
        object: ObjectInstanceHandle,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
        order: OrderType,
    ) -> Result<()> {
        let attributes = self.attributes_of(object, keys(attributes)).await?;
        self.tell(wire::ChangeAttributeOrderTypeRequest {
            object_instance: Some(object),
            attributes,
            order_type: order.into(),
        })
        .await
    }

    /// Change Default Attribute Order Type, for attributes that the federate comes to own later.
    pub async fn change_default_attribute_order_type(
        &self,
        class: impl Designator<ObjectClassHandle>,
        attributes: impl IntoIterator<Item = impl Designator<AttributeHandle>>,
        order: OrderType,
    ) -> Result<()> {
        let (the_object_class, attributes) = self.class_attributes(key(class), keys(attributes)).await?;
        self.tell(wire::ChangeDefaultAttributeOrderTypeRequest {
            the_object_class,
            attributes,
            order_type: order.into(),
        })
        .await
    }

    /// Change Interaction Order Type, for the federate's later interactions.
    pub async fn change_interaction_order_type(
        &self,
        class: impl Designator<InteractionClassHandle>,
        order: OrderType,
    ) -> Result<()> {
        let interaction_class = self.handle_of(key(class)).await?;
        self.tell(wire::ChangeInteractionOrderTypeRequest { interaction_class, order_type: order.into() }).await
    }
}
