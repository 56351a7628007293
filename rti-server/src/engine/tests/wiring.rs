//! What a session layer does around the engine: encoding calls and decoding outputs.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use bytes::Bytes;
use prost::Message;
use rti_proto::fedpro::{self as wire, Call, Callback, Response, Service, service_name};
use rti_proto::frame::Sequence;
use rti_proto::partita::{self, notice::Notice};
use rti_proto::wire::open_envelope;

use crate::engine::{Dialect, Federation, Join, Output, SessionKey};

/// A decoded output.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Heard {
    Response(Sequence, Response),
    Callback(Callback),
    /// A callback that may travel as a datagram.
    BestEffort(Callback),
    Notice(Notice),
    Unseated,
}

impl Heard {
    pub(super) fn callback(&self) -> Option<&Callback> {
        if let Self::Callback(callback) | Self::BestEffort(callback) = self { Some(callback) } else { None }
    }
}

pub(super) fn encoded(call: impl Into<Call>) -> Vec<u8> {
    let mut request = Vec::new();
    call.into().encode(&mut request);
    request
}

pub(super) fn drain(federation: &mut Federation) -> Vec<(SessionKey, Heard)> {
    let mut heard = Vec::new();
    federation.drain_outputs(|session, _, outputs, scratch| {
        let callback = |bytes: &[u8]| wire::CallbackRequest::decode(bytes).unwrap().callback_request.unwrap();
        let decode = |output: &Output| match output {
            Output::Response(sequence, body) => {
                let response = wire::CallResponse::decode(body.bytes(scratch)).unwrap();
                Heard::Response(*sequence, response.call_response.unwrap())
            }
            Output::Callback(body) => Heard::Callback(callback(body.bytes(scratch))),
            Output::BestEffort(body) => Heard::BestEffort(callback(body.bytes(scratch))),
            Output::Notice(body) => {
                Heard::Notice(partita::Notice::decode(body.bytes(scratch)).unwrap().notice.unwrap())
            }
            Output::Unseated => Heard::Unseated,
        };
        heard.extend(outputs.iter().map(|output| (session, decode(output))));
    });
    heard
}

pub(super) fn join_request(session: SessionKey, dialect: Dialect, name: &str, kind: &str) -> Join {
    Join {
        session,
        sequence: Sequence::new(0),
        service: wire::JoinFederationExecutionWithNameRequest::NUMBER,
        dialect,
        name: name.to_owned(),
        kind: kind.to_owned(),
        host: "quay".to_owned(),
        may_manage: true,
        model: None,
        modules: Vec::new(),
    }
}

/// The snapshot without the seats, whose counters even a refused call moves.
pub(super) fn state(federation: &mut Federation) -> Bytes {
    let seats = std::mem::take(&mut federation.out);
    let snapshot = federation.snapshot().unwrap();
    federation.out = seats;
    snapshot
}

/// Whether the standard lists an exception for a call. Every call may raise `RTIinternalError`, a malformed one too.
pub(super) fn may_raise(request: &[u8], exception: &str) -> bool {
    static LISTED: LazyLock<BTreeMap<&str, &str>> =
        LazyLock::new(|| include_str!("exceptions.tsv").lines().filter_map(|row| row.split_once('\t')).collect());
    let exception =
        if exception == "InvalidTransportationType" { "InvalidTransportationTypeHandle" } else { exception };
    let listed = open_envelope(request).ok().and_then(|(service, _)| LISTED.get(service_name(service)?));
    exception == "RTIinternalError" || listed.is_some_and(|listed| listed.split(',').any(|name| name == exception))
}
