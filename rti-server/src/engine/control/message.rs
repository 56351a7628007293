//! The protocol's interactions: reading them, and sorting them to their handlers.

use std::collections::BTreeMap;

use prost::Message as _;
use rti_proto::data::{Content, DataCall, Subject};
use rti_proto::fedpro::{Call, CallRequest, service_name};
use rti_proto::wire::open_envelope;
use rti_proto::{FederateHandle, InteractionClassHandle, ParameterHandle, exception};

use super::tree::Access;
use super::{Password, Verb};
use crate::engine::{Federation, Outcome};

pub(super) fn encode_text(text: &str) -> Vec<u8> {
    let units: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    [&(units.len() as u32 / 2).to_be_bytes()[..], &units].concat()
}

/// An `HLAunicodeString`, and what follows it and its padding.
fn split_text(bytes: &[u8]) -> Option<(String, &[u8])> {
    let (count, rest) = bytes.split_first_chunk()?;
    let (units, rest) = rest.split_at_checked((u32::from_be_bytes(*count) as usize).checked_mul(2)?)?;
    let text =
        char::decode_utf16(units.as_chunks().0.iter().map(|unit| u16::from_be_bytes(*unit))).collect::<Result<_, _>>();
    Some((text.ok()?, rest.get(units.len() % 4..).unwrap_or_default()))
}

pub(super) fn decode_text(bytes: &[u8]) -> Option<String> {
    split_text(bytes).map(|(text, _)| text)
}

pub(super) fn decode_texts(bytes: &[u8]) -> Option<Vec<String>> {
    let (count, mut rest) = bytes.split_first_chunk()?;
    (0..u32::from_be_bytes(*count)).map(|_| split_text(rest).map(|(text, after)| (rest = after, text).1)).collect()
}

pub(super) fn decode_number(bytes: &[u8]) -> Option<u32> {
    bytes.try_into().ok().map(u32::from_be_bytes)
}

/// An interaction with one value for each parameter, so that its receiver reads just what was checked.
pub(super) struct Message<'a> {
    pub(super) sender: FederateHandle,
    pub(super) class: InteractionClassHandle,
    pub(super) id: u32,
    pub(super) values: BTreeMap<&'a str, &'a [u8]>,
}

impl Message<'_> {
    /// A parameter that is absent is empty.
    pub(super) fn text(&self, name: &str) -> Result<String, String> {
        self.values
            .get(name)
            .map_or(Some(String::new()), |bytes| decode_text(bytes))
            .ok_or_else(|| format!("{name} is no HLAunicodeString"))
    }
}

/// A request's result, or why it is refused.
pub(super) type Verdict = Result<String, String>;

impl Federation {
    /// Gives whether the interaction was the protocol's, and has been dealt with.
    pub(in crate::engine) fn take_control_interaction(
        &mut self,
        sender: FederateHandle,
        class: InteractionClassHandle,
        content: &Content<'_>,
    ) -> Outcome<bool> {
        let Some(verb) = self.rules().verbs.get(&class).copied() else {
            return match content.subject {
                Subject::Directed(_, target)
                    if self.is_controlled(target) && self.rules().access(sender, target) < Access::Write =>
                {
                    Err(exception!(InteractionClassNotPublished, "{}", self.denial_of(sender, target)))
                }
                _ => Ok(false),
            };
        };
        let catalog = self.catalog.clone();
        let values = content
            .values
            .iter()
            .map(|(number, value)| (catalog.parameter_name(ParameterHandle::new(*number)), *value));
        let values: BTreeMap<_, _> = values.collect();
        let id = values.get("RequestId").and_then(|bytes| decode_number(bytes)).unwrap_or_default();
        let message = Message { sender, class, id, values };
        let outcome = match verb {
            Verb::Answer => return self.relay_answer(&message).map(|()| true),
            Verb::TakeRole | Verb::CreateNode | Verb::DeleteNode | Verb::SetPassword => {
                self.take_node_request(verb, &message)
            }
            Verb::CreateUnit | Verb::MoveUnit | Verb::AdoptUnit | Verb::Command => {
                self.forward(verb, &message).map(|()| None)
            }
            Verb::Unknown => Err(format!("{} is no request", catalog.interaction_class_name(class))),
        };
        outcome.transpose().into_iter().for_each(|verdict| self.answer(sender, id, verdict));
        Ok(true)
    }

    /// Gives whether the federate will get it.
    pub(super) fn send_control(
        &mut self,
        to: FederateHandle,
        class: InteractionClassHandle,
        values: &BTreeMap<&str, &[u8]>,
    ) -> bool {
        let numbered =
            |(name, value): (&&str, _)| Some((self.catalog.parameter_handle(class, name).ok()?.get(), value));
        let values = values.iter().map(|(name, value)| (name, *value)).filter_map(numbered).collect();
        self.send_as_rti_to(&Content::new(Subject::Interaction(class), values, &[]), to)
    }

    pub(super) fn answer(&mut self, to: FederateHandle, id: u32, verdict: Verdict) {
        let Ok(class) = self.catalog.interaction_class_handle("PartitaControl.Answer") else { return };
        let [result, refusal] = [verdict.as_deref().ok(), verdict.as_ref().err().map(String::as_str)]
            .map(|it| encode_text(it.unwrap_or_default()));
        self.send_control(
            to,
            class,
            &[("RequestId", &id.to_be_bytes()[..]), ("Refusal", &refusal), ("Result", &result)].into(),
        );
    }

    /// The encoded call with other text in place of its password, if it has one. A cluster logs calls in this form.
    #[inline]
    pub(crate) fn conceal_password(
        &self,
        request: &[u8],
        stand_in: impl FnOnce(Password) -> String,
    ) -> Option<Vec<u8>> {
        self.control.as_ref()?;
        open_envelope(request)
            .ok()
            .filter(|(service, _)| service_name(*service).is_some_and(|name| name.starts_with("send")))?;
        let mut call = CallRequest::decode(request).ok()?.call_request?;
        let (class, values) = match &mut call {
            Call::SendInteractionRequest(it) => (it.interaction_class, &mut it.parameter_values),
            Call::SendInteractionWithTimeRequest(it) => (it.interaction_class, &mut it.parameter_values),
            Call::SendDirectedInteractionRequest(it) => (it.interaction_class, &mut it.parameter_values),
            Call::SendDirectedInteractionWithTimeRequest(it) => (it.interaction_class, &mut it.parameter_values),
            Call::SendInteractionWithRegionsRequest(it) => (it.interaction_class, &mut it.parameter_values),
            Call::SendInteractionWithRegionsAndTimeRequest(it) => (it.interaction_class, &mut it.parameter_values),
            _ => return None,
        };
        let class = class.filter(|class| self.rules().verbs.contains_key(class))?;
        let parameter = Some(self.catalog.parameter_handle(class, "Password").ok()?);
        let (entries, mut stand_in) = (&mut values.as_mut()?.parameter_handle_value, Some(stand_in));
        // Of several, the engine takes the last.
        for entry in entries.iter_mut().rev().filter(|entry| entry.parameter_handle == parameter) {
            // What the engine refuses must still be refused.
            entry.value = match decode_text(&entry.value) {
                None => vec![0],
                Some(text) if text.is_empty() || text.len() > self.limits.max_name_bytes => {
                    encode_text(&"*".repeat(text.len()))
                }
                Some(text) => encode_text(&stand_in.take().map(|it| it(Password(text))).unwrap_or_default()),
            }
            .into();
        }
        let mut concealed = Vec::new();
        call.encode(&mut concealed);
        Some(concealed)
    }

    /// Whether an encoded call may be a request about nodes.
    pub(in crate::engine) fn may_hold_password(&self, request: &[u8]) -> bool {
        let Some(control) = &self.control else { return false };
        match open_envelope(request).ok().and_then(|(service, message)| DataCall::decode(service, message)?.ok()) {
            Some(DataCall {
                content: Content { subject: Subject::Interaction(class) | Subject::Directed(class, _), .. },
                ..
            }) => control.verbs.contains_key(&class) && self.catalog.parameter_handle(class, "Password").is_ok(),
            _ => false,
        }
    }
}
