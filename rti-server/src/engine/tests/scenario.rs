//! A federation with scripted federates.
//!
//! Federates, instances, regions and the model's things all go by name, and a list is one string of words. The name
//! `unknown` stands for a handle that was never issued. A call must succeed unless [`Scenario::refuses`] comes first.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use rti_fom::Edition;
use rti_proto::fedpro::{Callback, Response, Service};
use rti_proto::frame::Sequence;
use rti_proto::partita::notice::Notice;
use rti_proto::{EncodedTime, ExceptionKind, FederateHandle, ObjectInstanceHandle, RegionHandle, TimeImplementation};

use super::harbour::harbour;
use super::wiring::{Heard, drain, encoded, join_request, may_raise, state};
use crate::engine::{Dialect, Effect, Federation, Input, Join, Mode, Model, SessionKey};
use crate::limits::Limits;

pub(super) struct Member {
    pub(super) session: SessionKey,
    pub(super) handle: FederateHandle,
    sequence: Sequence,
    /// Everything that the test has not looked at yet.
    pub(super) heard: Vec<Heard>,
}

/// What applies to the next call only.
#[derive(Default)]
pub(super) struct Next {
    pub(super) time: Option<EncodedTime>,
    pub(super) tag: Bytes,
    refusal: Option<&'static str>,
    mode: Option<Mode>,
}

pub(super) struct Scenario {
    pub(super) federation: Federation,
    pub(super) now: Duration,
    /// The kind of client that later joiners are.
    pub(super) dialect: Dialect,
    pub(super) saves: BTreeMap<String, Bytes>,
    /// While this is set, reads and writes wait in `disk_work`.
    pub(super) disk_is_busy: bool,
    pub(super) disk_work: Vec<Effect>,
    pub(super) log: Vec<String>,
    /// The details of the last exception.
    pub(super) details: String,
    pub(super) members: BTreeMap<&'static str, Member>,
    pub(super) instances: BTreeMap<&'static str, ObjectInstanceHandle>,
    pub(super) regions: BTreeMap<&'static str, RegionHandle>,
    pub(super) next: Next,
    last_session: u64,
}

impl Scenario {
    /// The 2025 harbour with float time, and these federates as HLA 4 clients.
    pub(super) fn new(federates: &'static str) -> Self {
        Self::with_switches("", federates)
    }

    pub(super) fn with_switches(switches: &str, federates: &'static str) -> Self {
        Self::of(harbour(Edition::Hla4, switches), TimeImplementation::Float64, Limits::default()).joined(federates)
    }

    pub(super) fn with_limits(limits: Limits, federates: &'static str) -> Self {
        Self::of(harbour(Edition::Hla4, ""), TimeImplementation::Float64, limits).joined(federates)
    }

    pub(super) fn with_time(time: TimeImplementation, federates: &'static str) -> Self {
        Self::of(harbour(Edition::Hla4, ""), time, Limits::default()).joined(federates)
    }

    /// A federation without members, whose joiners are standard clients of the model's edition.
    pub(super) fn of(model: Model, time: TimeImplementation, limits: Limits) -> Self {
        Self {
            dialect: if model.edition == Edition::Hla4 { Dialect::Hla4 } else { Dialect::Evolved },
            federation: Federation::new("Harbour".to_owned(), model, time, limits),
            now: Duration::ZERO,
            saves: BTreeMap::new(),
            disk_is_busy: false,
            disk_work: Vec::new(),
            log: Vec::new(),
            details: String::new(),
            members: BTreeMap::new(),
            instances: BTreeMap::new(),
            regions: BTreeMap::new(),
            next: Next::default(),
            last_session: 0,
        }
    }

    pub(super) fn joined(mut self, federates: &'static str) -> Self {
        federates.split_whitespace().for_each(|name| _ = self.join(name));
        self
    }

    /// The next call must raise this exception, cause nothing else, and change nothing.
    pub(super) fn refuses(&mut self, kind: ExceptionKind) -> &mut Self {
        self.refuses_as(kind.name())
    }

    pub(super) fn refuses_as(&mut self, name: &'static str) -> &mut Self {
        self.next.refusal = Some(name);
        self
    }

    /// The next call has a timestamp.
    pub(super) fn at(&mut self, time: impl Into<f64>) -> &mut Self {
        self.next.time = self.time(time);
        self
    }

    pub(super) fn tagged(&mut self, tag: &str) -> &mut Self {
        self.next.tag = Bytes::copy_from_slice(tag.as_bytes());
        self
    }

    /// The next call is posted, with a leased number or 0.
    pub(super) fn posted(&mut self, leased: u64) -> &mut Self {
        self.next.mode = Some(Mode::Posted { sequence: Sequence::new(0), leased });
        self
    }

    pub(super) fn as_datagram(&mut self) -> &mut Self {
        self.next.mode = Some(Mode::Datagram);
        self
    }

    #[track_caller]
    pub(super) fn join(&mut self, name: &'static str) -> FederateHandle {
        self.join_with(name, |_| {})
    }

    /// Joins with a request that `edit` has changed. The test knows the federate as `who`, whatever its name.
    #[track_caller]
    pub(super) fn join_with(&mut self, who: &'static str, edit: impl FnOnce(&mut Join)) -> FederateHandle {
        self.last_session += 1;
        let session = SessionKey(self.last_session);
        let mut join = join_request(session, self.dialect, who, "crew");
        edit(&mut join);
        let (sequence, request) =
            (join.sequence, encoded(rti_proto::fedpro::JoinFederationExecutionWithNameRequest::default()));
        let member = Member { session, handle: FederateHandle::default(), sequence, heard: Vec::new() };
        self.members.insert(who, member);
        let response = self.exchange(who, Input::Join(Box::new(join)), &request, true);
        if let Some(Response::JoinFederationExecutionWithNameResponse(response)) = response {
            self.member(who).handle = response.result.unwrap().federate_handle.unwrap();
        }
        self.member(who).handle
    }

    /// The federate's session ends without a resign.
    pub(super) fn crash(&mut self, who: &str) {
        let session = self.member(who).session;
        self.apply(Input::Lost { session, fault: "the cable was cut" });
    }

    /// Makes a call and gives its response, which is empty if the call was refused or has none.
    #[track_caller]
    pub(super) fn call<S: Service<Response: Default>>(&mut self, who: &str, request: S) -> S::Response {
        let response = self.call_encoded(who, &encoded(request));
        response.map(|response| S::response(response).expect("the response is another call's")).unwrap_or_default()
    }

    #[track_caller]
    pub(super) fn call_encoded(&mut self, who: &str, request: &[u8]) -> Option<Response> {
        let member = self.member(who);
        member.sequence = member.sequence.next();
        let (session, sequence) = (member.session, member.sequence);
        let mode = match self.next.mode {
            Some(Mode::Posted { leased, .. }) => Mode::Posted { sequence, leased },
            other => other.unwrap_or(Mode::Request(sequence)),
        };
        self.exchange(who, Input::Call { session, mode, request }, request, matches!(mode, Mode::Request(_)))
    }

    #[track_caller]
    fn exchange(&mut self, who: &str, input: Input<'_>, request: &[u8], is_answered: bool) -> Option<Response> {
        let refusal = std::mem::take(&mut self.next).refusal;
        if refusal.is_some() {
            // Lets the engine see the current time, so that it is no part of the difference.
            self.apply(Input::Lost { session: SessionKey(0), fault: "" });
        }
        let before = refusal.map(|_| (state(&mut self.federation), self.unheard_callbacks()));
        let earlier = self.member(who).heard.len();
        self.apply(input);
        let Member { heard, sequence, .. } = self.member(who);
        let is_answer = |heard: &Heard| matches!(heard, Heard::Response(number, _) if number == sequence);
        let response = match heard[earlier..].iter().position(is_answer).map(|index| heard.remove(earlier + index)) {
            Some(Heard::Response(_, response)) => Some(response),
            _ => None,
        };
        let Some(Response::ExceptionData(exception)) = response else {
            assert_eq!(refusal, None, "{who}'s call was not refused");
            assert_eq!(response.is_some(), is_answered, "whether {who}'s call has a response");
            return response;
        };
        let name = exception.exception_name.as_str();
        assert_eq!(Some(name), refusal, "{who}'s call was refused: {}", exception.details);
        assert!(may_raise(request, name), "the standard does not list {name} for this call");
        let after = (state(&mut self.federation), self.unheard_callbacks());
        assert!(before == Some(after), "a call that raised {name} has changed something or caused a callback");
        self.details = exception.details;
        None
    }

    fn unheard_callbacks(&self) -> usize {
        self.members.values().flat_map(|member| &member.heard).filter_map(Heard::callback).count()
    }

    pub(super) fn apply(&mut self, input: Input<'_>) {
        self.federation.apply(self.now, input);
        for (session, heard) in drain(&mut self.federation) {
            let member = self.members.values_mut().find(|member| member.session == session);
            member.expect("an output is for a session that has left").heard.push(heard);
        }
        for effect in self.federation.take_effects() {
            match effect {
                Effect::Log(line) => self.log.push(line),
                work => self.disk_work.push(work),
            }
        }
        if !self.disk_is_busy {
            self.finish_disk_work();
        }
    }

    pub(super) fn finish_disk_work(&mut self) {
        for work in std::mem::take(&mut self.disk_work) {
            match work {
                Effect::WriteSave { ticket, label, state } => {
                    self.saves.insert(label, state);
                    self.apply(Input::SaveWritten { ticket, result: Ok(()) });
                }
                Effect::ReadSave { ticket, label } => {
                    let result = self.saves.get(&label).cloned().ok_or_else(|| "there is no such save".to_owned());
                    self.apply(Input::SaveRead { ticket, result });
                }
                other => panic!("{other:?} is not work for the disk"),
            }
        }
    }

    #[track_caller]
    pub(super) fn member(&mut self, who: &str) -> &mut Member {
        self.members.get_mut(who).unwrap_or_else(|| panic!("{who} never joined"))
    }

    /// Takes a federate's callbacks.
    pub(super) fn callbacks(&mut self, who: &str) -> Vec<Callback> {
        let taken = self.member(who).heard.extract_if(.., |heard| heard.callback().is_some());
        taken.filter_map(|heard| heard.callback().cloned()).collect()
    }

    /// Takes a federate's notices.
    pub(super) fn notices(&mut self, who: &str) -> Vec<Notice> {
        let taken = self.member(who).heard.extract_if(.., |heard| matches!(heard, Heard::Notice(_)));
        taken.filter_map(|heard| if let Heard::Notice(notice) = heard { Some(notice) } else { None }).collect()
    }

    /// Checks all that each of these federates has heard since it was last asked, in the words of `story`.
    #[track_caller]
    pub(super) fn hears(&mut self, federates: &str, expected: &[&str]) {
        for who in federates.split_whitespace() {
            let told: Vec<_> = self.callbacks(who).iter().map(|callback| self.tell(callback)).collect();
            assert_eq!(told, expected, "what {who} heard");
        }
    }

    /// Drops the callbacks that setting the scene has caused.
    pub(super) fn skip_callbacks(&mut self) {
        self.members.values_mut().for_each(|member| member.heard.retain(|heard| heard.callback().is_none()));
    }
}
