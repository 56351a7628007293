//! From an encoded call to its service, and from the service's result to a response.

mod lookups;
mod services;

use prost::Message;
use rti_proto::data::{Content, DataCall, Subject};
use rti_proto::fedpro::{self as wire, CallRequest, MessageRetractionReturn, Response, Service, service_name};
use rti_proto::wire::{open_envelope, put_empty_envelope};
use rti_proto::{Exception, FederateHandle, MessageRetractionHandle, exception};

use super::messages::Timing;
use super::{Federation, Mode, Outcome, SessionKey, encode_exception};

/// A response's message, or `None` if it is empty.
type Reply = Outcome<Option<Response>>;

/// The reply of a service that returns nothing.
fn done(outcome: Outcome) -> Reply {
    outcome.map(|()| None)
}

/// The reply of a service whose response has the one field `result`.
macro_rules! reply {
    ($response:ident, $result:expr) => {
        Ok(Some(wire::$response { result: $result }.into()))
    };
}
use reply;

/// C++ clients use the handle whatever the flag says, so an invalid one is left out.
fn retraction(handle: Option<MessageRetractionHandle>) -> Option<MessageRetractionReturn> {
    Some(MessageRetractionReturn { retraction_handle_is_valid: handle.is_some(), message_retraction_handle: handle })
}

fn malformed(fault: impl std::fmt::Display) -> Exception {
    exception!(RTIinternalError, "the call is not a valid CallRequest: {fault}")
}

/// Whether a save or a restore must end before this call can be made: all but the resign, the save and restore
/// services themselves, and the look-ups that do not concern regions or switches.
fn waits_for_save(service: u32) -> bool {
    const FIRST_SAVE_STEP: u32 = wire::FederateSaveBegunRequest::NUMBER;
    const LAST_RESTORE_STEP: u32 = wire::QueryFederationRestoreStatusRequest::NUMBER;
    const FIRST_LOOKUP: u32 = wire::GetFederateHandleRequest::NUMBER;
    const LAST_LOOKUP: u32 = wire::GetDimensionUpperBoundRequest::NUMBER;
    const FIRST_NORMALIZE: u32 = wire::NormalizeServiceGroupRequest::NUMBER;
    const LAST_NORMALIZE: u32 = wire::NormalizeObjectInstanceHandleRequest::NUMBER;
    !matches!(
        service,
        wire::ResignFederationExecutionRequest::NUMBER
            | FIRST_SAVE_STEP..=LAST_RESTORE_STEP
            | FIRST_LOOKUP..=LAST_LOOKUP
            | FIRST_NORMALIZE..=LAST_NORMALIZE
    )
}

impl Federation {
    #[inline]
    pub(super) fn call(&mut self, session: SessionKey, mode: Mode, request: &[u8]) {
        let (sequence, leased) = match mode {
            Mode::Request(sequence) => (Some(sequence), None),
            Mode::Posted { sequence, leased } => (Some(sequence), Some(leased).filter(|number| *number != 0)),
            Mode::Datagram => (None, None),
        };
        let Some(who) = self.out.federate_of(session) else {
            let exception = exception!(FederateNotExecutionMember, "the federate is no longer a member");
            return sequence
                .into_iter()
                .for_each(|sequence| self.out.refuse(session, super::Dialect::Hla4, sequence, exception.clone()));
        };
        self.finish_sweep(who);
        self.out.begin_call(who, sequence);
        let dialect = self.out.dialect(who);
        let envelope = open_envelope(request).map_err(malformed);
        let service = envelope.as_ref().map_or(0, |(service, _)| *service);
        let reply = envelope.and_then(|(_, message)| {
            leased.map_or(Ok(()), |number| self.spend_lease(who, number))?;
            if self.saving.is_under_way() && waits_for_save(service) && !self.is_exempt_from_save(who, service, message)
            {
                return done(self.defer_or_refuse(who, mode, request));
            }
            self.invoke(who, (service, message), request, mode)
        });
        self.note_call(who, request, &reply);
        let body = match (mode, reply) {
            (Mode::Request(_), Ok(None)) => Some(self.out.encode(|out| put_empty_envelope(out, service + 1))),
            (Mode::Request(_), Ok(Some(response))) => Some(self.out.encode(|out| response.encode(out))),
            (Mode::Request(_), Err(exception)) => {
                Some(self.out.encode(|out| encode_exception(out, dialect, exception)))
            }
            (Mode::Posted { .. }, Err(exception)) => Some(self.encode_refusal(service, exception)),
            _ => None,
        };
        self.out.end_call(sequence.zip(body));
    }

    /// The sender of a posted call has long gone on to other things, so its refusal names the service.
    pub(super) fn encode_refusal(&mut self, service: u32, exception: Exception) -> super::Body {
        let details = format!("{}: {}", service_name(service).unwrap_or("a posted call"), exception.details());
        self.out.encode(|out| encode_exception(out, super::Dialect::Sdk, Exception::new(exception.kind(), details)))
    }

    /// Makes a call that the MOM has been asked to make in a federate's name.
    pub(super) fn call_for(&mut self, who: FederateHandle, request: &[u8]) -> Outcome {
        let opened = open_envelope(request).map_err(malformed)?;
        if waits_for_save(opened.0) {
            self.saving.ensure_idle()?;
        }
        let reply = self.invoke_whole(who, opened, request, Mode::Request(Default::default()));
        self.note_call(who, request, &reply);
        reply.map(drop)
    }

    /// The MOM must be able to take a stuck federate through a save, or out of it. And Evolved's automatic resign
    /// directive knows nothing of saves.
    /// An observer changes nothing that is saved.
    fn is_exempt_from_save(&self, who: FederateHandle, service: u32, message: &[u8]) -> bool {
        if self.is_observer(who) {
            return service != wire::RequestAttributeValueUpdateWithRegionsRequest::NUMBER;
        }
        if let Some(Ok(DataCall { content: Content { subject: Subject::Interaction(class), .. }, time: None })) =
            DataCall::decode(service, message)
        {
            return self.mom.is_request(class);
        }
        let directive =
            [wire::GetAutomaticResignDirectiveRequest::NUMBER, wire::SetAutomaticResignDirectiveRequest::NUMBER];
        directive.contains(&service) && self.out.dialect(who) == super::Dialect::Evolved
    }

    /// Carries out all the slices of a call that no session is there to continue.
    pub(super) fn invoke_whole(
        &mut self,
        who: FederateHandle,
        opened: (u32, &[u8]),
        request: &[u8],
        mode: Mode,
    ) -> Reply {
        self.finish_sweep(who);
        let reply = self.invoke(who, opened, request, mode);
        self.finish_sweep(who);
        reply
    }

    /// Carries out a call whose envelope, `request`, has been opened.
    #[inline]
    fn invoke(&mut self, who: FederateHandle, (service, message): (u32, &[u8]), request: &[u8], mode: Mode) -> Reply {
        let leased = if let Mode::Posted { leased: number @ 1.., .. } = mode { Some(number) } else { None };
        let Some(data) = &DataCall::decode(service, message) else {
            if mode == Mode::Datagram {
                return Err(malformed("only an update or an interaction may be a datagram"));
            }
            if self.is_observer(who) {
                self.check_observers_call(who, service)?;
            }
            let call = CallRequest::decode(request).map_err(malformed)?.call_request;
            return self.dispatch(
                who,
                call.ok_or_else(|| malformed(format!("no service has the number {service}")))?,
                leased,
            );
        };
        let DataCall { content, time } = data.as_ref().map_err(malformed)?;
        let timing = Timing { time: *time, leased };
        let handle = match content.subject {
            Subject::Update(instance) if time.is_none() && self.update_plainly(who, instance, content).is_some() => {
                None
            }
            Subject::Update(instance) => {
                self.update_attribute_values(who, instance, content, timing, matches!(mode, Mode::Posted { .. }))?
            }
            Subject::Interaction(class) => self.send_interaction(who, class, content, None, timing)?,
            Subject::Directed(class, target) => {
                self.send_directed_interaction(who, (class, target), content, timing)?
            }
        };
        match content.subject {
            _ if time.is_none() => Ok(None),
            Subject::Update(_) => reply!(UpdateAttributeValuesWithTimeResponse, retraction(handle)),
            Subject::Interaction(_) => reply!(SendInteractionWithTimeResponse, retraction(handle)),
            Subject::Directed(..) => reply!(SendDirectedInteractionWithTimeResponse, retraction(handle)),
        }
    }
}
