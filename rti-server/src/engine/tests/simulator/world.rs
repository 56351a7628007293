//! One run: the engine, its disk and its sessions, and the record that is replayed at the end.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use rti_proto::fedpro::{self as wire, Call, Callback, ResignAction, Response};
use rti_proto::frame::Sequence;
use rti_proto::{FederateHandle, TimeImplementation};

use super::clock::Ticks;
use super::hearing::message;
use super::ledger::updated;
use super::reference::{Chart, Reference};
use super::{Dice, Tally};
use crate::engine::tests::wiring::{Heard, drain, encoded, join_request, may_raise, state};
use crate::engine::{Dialect, Effect, Federation, Input, Mode, Model, SessionKey};
use crate::limits::Limits;

const MOVES: std::ops::Range<usize> = 20..160;

/// An input that owns its bytes.
enum Event {
    Call(SessionKey, Mode, Vec<u8>),
    Other(Input<'static>),
}

type Outputs = Vec<(SessionKey, Heard)>;

fn feed(federation: &mut Federation, index: usize, event: &Event) -> (Outputs, Vec<Effect>) {
    let input = match event {
        Event::Call(session, mode, request) => Input::Call { session: *session, mode: *mode, request },
        Event::Other(input) => input.clone(),
    };
    // The clock ticks at every other input, so a refusal can be seen to change nothing.
    federation.apply(Duration::from_millis(index as u64 / 2 * 40), input);
    (drain(federation), federation.take_effects())
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Duty {
    BeginSave,
    CompleteSave,
    CompleteRestore,
}

pub(super) struct Seat {
    pub(super) handle: FederateHandle,
    pub(super) dialect: Dialect,
    pub(super) duty: Option<Duty>,
    restored_as: FederateHandle,
}

pub(super) struct World<'a> {
    pub(super) dice: Dice,
    pub(super) reference: Reference,
    pub(super) seats: BTreeMap<SessionKey, Seat>,
    pub(super) disk_work: Vec<Effect>,
    /// Whether a save or a restore has begun and not ended.
    pub(super) frozen: bool,
    save_requested: bool,
    model: &'a Model,
    federation: Federation,
    pub(super) saves: BTreeMap<String, (Bytes, Reference)>,
    /// The reference as it was when the engine last took a snapshot to save, and the one that it last read back.
    saving: Option<Reference>,
    restoring: Option<Reference>,
    record: Vec<(Event, (Outputs, Vec<Effect>))>,
    tally: &'a mut Tally,
    is_traced: bool,
}

impl<'a> World<'a> {
    pub(super) fn new(seed: u64, model: &'a Model, tally: &'a mut Tally, is_traced: bool) -> Self {
        let mut dice = Dice(seed);
        let time = dice.pick([TimeImplementation::Float64, TimeImplementation::Integer64]);
        let (federates, classes, live, regions) = Default::default();
        let (chart, ticks) = (Chart::of(&model.catalog), Ticks(time));
        let grants_unregulated = model.fom.switch("nonRegulatedGrant") != Some(false);
        Self {
            dice,
            reference: Reference { chart, ticks, grants_unregulated, federates, classes, live, regions },
            seats: BTreeMap::new(),
            disk_work: Vec::new(),
            frozen: false,
            save_requested: false,
            model,
            federation: Federation::new("Harbour".to_owned(), model.clone(), time, Limits::default()),
            saves: BTreeMap::new(),
            saving: None,
            restoring: None,
            record: Vec::new(),
            tally,
            is_traced,
        }
    }

    pub(super) fn run(mut self) {
        let moves = self.dice.pick(MOVES);
        let (weights, midway) = (self.choose_weights(), self.dice.below(moves));
        (0..midway).for_each(|_| self.make_a_move(&weights));
        let (snapshot, taken_at) = (self.federation.snapshot().unwrap(), self.record.len());
        (midway..moves).for_each(|_| self.make_a_move(&weights));
        self.run_to_the_end();
        if self.dice.one_in(4) {
            let time = self.reference.ticks.0;
            self.replay(Federation::new("Harbour".to_owned(), self.model.clone(), time, Limits::default()), 0);
        }
        self.replay(Federation::from_snapshot(&snapshot).unwrap(), taken_at);
        *self.tally.entry("inputs").or_default() += self.record.len() as u64;
    }

    fn replay(&self, mut federation: Federation, start: usize) {
        for (index, (event, outcome)) in self.record.iter().enumerate().skip(start) {
            assert!(feed(&mut federation, index, event) == *outcome, "replay: from {start}, input {index} differs");
        }
        assert!(federation.snapshot() == self.federation.snapshot(), "replay: from {start}, the final state differs");
    }

    fn count(&mut self, what: &'static str) {
        *self.tally.entry(what).or_default() += 1;
    }

    /// A number that no other message has.
    pub(super) fn tag(&self) -> Bytes {
        Bytes::copy_from_slice(&(self.record.len() as u64).to_be_bytes())
    }

    fn apply(&mut self, event: Event) -> Outputs {
        let (outputs, effects) = feed(&mut self.federation, self.record.len(), &event);
        if self.is_traced {
            outputs.iter().for_each(|(session, heard)| println!("    {session:?} hears {heard:?}"));
        }
        for effect in effects.iter().filter(|effect| !matches!(effect, Effect::Log(_))) {
            if matches!(effect, Effect::WriteSave { .. }) {
                self.saving = Some(self.reference.clone());
            }
            self.disk_work.push(effect.clone());
        }
        self.record.push((event, (outputs.clone(), effects)));
        outputs
    }

    fn apply_other(&mut self, input: Input<'static>) -> Outputs {
        if self.is_traced {
            println!("{:.200}", format!("{input:?}"));
        }
        self.apply(Event::Other(input))
    }

    pub(super) fn join(&mut self) -> Option<SessionKey> {
        let session = SessionKey(self.record.len() as u64 + 1);
        let dialect = [Dialect::Evolved, Dialect::Hla4, Dialect::Sdk][self.dice.below(3)];
        let outputs = self.apply_other(Input::Join(Box::new(join_request(session, dialect, "", "crew"))));
        let handle = outputs.iter().find_map(|(_, heard)| match heard {
            Heard::Response(_, Response::JoinFederationExecutionWithNameResponse(it)) => {
                it.result.as_ref()?.federate_handle
            }
            _ => None,
        })?;
        self.seats.insert(session, Seat { handle, dialect, duty: None, restored_as: handle });
        assert!(self.reference.federates.insert(handle, Default::default()).is_none());
        self.digest(outputs);
        Some(session)
    }

    pub(super) fn crash(&mut self, session: SessionKey) {
        self.count("crashes");
        let outputs = self.apply_other(Input::Lost { session, fault: "crashed" });
        self.reference.leave(self.seats[&session].handle, ResignAction::CancelThenDeleteThenDivest);
        self.digest(outputs);
    }

    pub(super) fn finish_disk_work(&mut self) {
        let input = match self.disk_work.remove(0) {
            Effect::WriteSave { ticket, .. } if self.dice.one_in(8) => {
                Input::SaveWritten { ticket, result: Err("the disk is full".to_owned()) }
            }
            Effect::WriteSave { ticket, label, state } => {
                self.count("saves");
                self.saves.insert(label, (state, self.saving.take().unwrap()));
                Input::SaveWritten { ticket, result: Ok(()) }
            }
            Effect::ReadSave { ticket, label } => {
                let (state, reference) = self.saves.get(&label).cloned().unzip();
                self.restoring = reference;
                Input::SaveRead { ticket, result: state.ok_or_else(String::new) }
            }
            other => panic!("{other:?} is not work for the disk"),
        };
        let outputs = self.apply_other(input);
        self.digest(outputs);
    }

    /// Makes a call, checks all that follows from it, and gives its response if it was accepted.
    pub(super) fn call(&mut self, session: SessionKey, call: impl Into<Call>) -> Option<Response> {
        let (call, who, sequence) = (call.into(), self.seats[&session].handle, Sequence::new(self.record.len() as u32));
        if self.is_traced {
            println!("{session:?} as {who}: {call:?}");
        }
        let mut request = encoded(call.clone());
        let is_cut_short = self.dice.one_in(150);
        request.truncate(request.len() - usize::from(is_cut_short));
        let may_post = self.seats[&session].dialect == Dialect::Sdk && !self.frozen;
        let is_posted =
            may_post && matches!(call, Call::UpdateAttributeValuesRequest(_) | Call::SendInteractionRequest(_));
        let mode = if is_posted { Mode::Posted { sequence, leased: 0 } } else { Mode::Request(sequence) };
        let before = (self.record.len() % 2 == 1 && self.dice.one_in(16)).then(|| state(&mut self.federation));
        let mut outputs = self.apply(Event::Call(session, mode, request.clone()));

        let response = outputs.iter().find_map(|(to, heard)| match heard {
            Heard::Response(number, response) if (*to, *number) == (session, sequence) => Some(response.clone()),
            _ => None,
        });
        let update = updated(&call).filter(|_| !is_cut_short);
        let may_update = update.as_ref().map(|(instance, all)| self.reference.may_update(who, *instance, all));
        if let Some(Response::ExceptionData(wire::ExceptionData { exception_name: name, details })) = &response {
            self.count("refusals");
            assert!(may_raise(&request, name), "refusal: the standard does not list {name} for {call:?}");
            assert_eq!(outputs.len(), 1, "refusal: {name} came with other outputs");
            assert!(
                before.is_none_or(|before| before == state(&mut self.federation)),
                "refusal: {name} changed things"
            );
            assert!(name != "AttributeNotOwned" || may_update != Some(true), "ownership: {details}");
            return None;
        }
        assert!(!is_cut_short && response.is_some() != is_posted, "refusal: {call:?} got {response:?}");
        assert_ne!(may_update, Some(false), "ownership: {who} has updated what it does not own");
        if let Some((instance, attributes)) = update {
            // A take-over comes first, and the discoveries that it causes decide who gets the update.
            self.reference.known(who, Some(instance)).owned.extend(attributes);
            let mut is_past = BTreeMap::new();
            let early = outputs.extract_if(.., |(to, heard)| {
                let is_past: &mut bool = is_past.entry(*to).or_default();
                let is_grant = matches!(heard.callback(), Some(Callback::TimeAdvanceGrant(_)));
                *is_past |= is_grant || heard.callback().and_then(message).is_some();
                !*is_past
            });
            self.hear(&early.collect());
        }
        self.save_requested |=
            matches!(call, Call::RequestFederationSaveRequest(_) | Call::RequestFederationSaveWithTimeRequest(_));
        self.reference.enter(who, call, response.clone());
        self.digest(outputs);
        response
    }

    fn hear(&mut self, outputs: &Outputs) {
        for (session, heard) in outputs {
            let seat = self.seats.get_mut(session).unwrap();
            let Some(callback) = heard.callback() else {
                self.seats.retain(|other, _| other != session || *heard != Heard::Unseated);
                continue;
            };
            match callback {
                Callback::InitiateFederateSave(_) | Callback::InitiateFederateSaveWithTime(_) => {
                    (seat.duty, self.frozen, self.save_requested) = (Some(Duty::BeginSave), true, false);
                }
                Callback::InitiateFederateRestore(it) => {
                    (seat.duty, self.frozen) = (Some(Duty::CompleteRestore), true);
                    seat.restored_as = it.post_restore_federate_handle.unwrap();
                }
                Callback::FederationSaved(_) | Callback::FederationNotSaved(_) => {
                    (seat.duty, self.frozen) = (None, false)
                }
                Callback::FederationRestored(_) | Callback::FederationNotRestored(_) => {
                    (seat.duty, self.frozen) = (None, false);
                }
                other => self.reference.hear(seat.handle, other, self.tally),
            }
        }
    }

    fn digest(&mut self, outputs: Outputs) {
        if outputs.iter().any(|(_, heard)| matches!(heard.callback(), Some(Callback::FederationRestored(_)))) {
            self.count("restores");
            (self.reference, self.save_requested) = (self.restoring.take().unwrap(), false);
            self.seats.values_mut().for_each(|seat| seat.handle = seat.restored_as);
        }
        self.hear(&outputs);
        for (session, heard) in &outputs {
            if let Some(Callback::DiscoverObjectInstance(it)) = heard.callback() {
                let expected = self.reference.discoverable(self.seats[session].handle, it.object_instance.unwrap());
                assert_eq!(it.object_class, expected, "discovery: {session:?} has discovered {:?}", it.object_instance);
            }
        }
        if self.seats.is_empty() {
            self.frozen = self.disk_work.iter().any(|work| matches!(work, Effect::WriteSave { .. }));
        }
        self.reference.check_at_rest();
        if !self.frozen && !self.save_requested {
            self.reference.check_progress();
        }
    }
}
