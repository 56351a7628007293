//! The HLA rules, with no socket, file, clock or thread.
//!
//! A [`Federation`] takes an [`Input`] and leaves responses and callbacks in its outbox. Equal inputs give equal
//! outputs in equal order, and the whole value can be serialized between any two inputs. Each service is a method
//! named as the standard names it, which checks everything before it changes anything.

// The lists are in clippy.toml: clocks, randomly seeded maps and I/O.
#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

mod control;
mod ddm;
mod declaration;
mod dispatch;
mod federate;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod inspection;
mod membership;
mod messages;
mod model;
mod mom;
mod notices;
mod objects;
mod observers;
mod outbox;
mod ownership;
mod roster;
mod save;
mod support;
mod synchronization;
#[cfg(test)]
mod tests;
mod time;
mod watch;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use rti_proto::catalog::Catalog;
use rti_proto::frame::Sequence;
use rti_proto::{Exception, FederateHandle, ObjectClassHandle, ObjectInstanceHandle, TimeImplementation};
use serde::{Deserialize, Serialize};

pub(crate) use self::control::Password;
pub(crate) use self::inspection::{Cursor, FederateView, ObjectView, Overview, Selection};
pub(crate) use self::membership::Join;
pub(crate) use self::model::Model;
pub(crate) use self::observers::is_observer_type;
pub(crate) use self::outbox::{Body, Dialect, Effect, Output, SessionKey, encode_exception};
use self::roster::Roster;
use crate::limits::Limits;

/// A hash table that iterates in an order which depends only on the operations applied to it. Its keys must be ours,
/// since the hash is easy to attack.
type Table<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;

type Outcome<T = ()> = Result<T, Exception>;

/// How a call reached the server, which decides how it is answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Mode {
    /// The standard way: it gets a response.
    Request(Sequence),
    /// It gets a response only if it is refused. `leased` is 0, or the number for the handle that it makes.
    Posted { sequence: Sequence, leased: u64 },
    /// Best effort: it gets no response at all.
    Datagram,
}

/// Everything that can happen to a federation.
#[derive(Clone, Debug)]
pub(crate) enum Input<'a> {
    /// A federate asks to join.
    Join(Box<Join>),
    /// A member's encoded `CallRequest`.
    Call { session: SessionKey, mode: Mode, request: &'a [u8] },
    /// Asks for the next slice of a call that [has some left](Federation::is_mid_call).
    Continue { session: SessionKey },
    /// A member's session has ended without a resign.
    Lost { session: SessionKey, fault: &'a str },
    /// The federation, which has no member but observers, is being destroyed.
    Destroy,
    /// A console's user wants these instances' values from their owners.
    AskOwners(Vec<ObjectInstanceHandle>),
    /// The answer to [`Effect::TickAt`].
    Tick,
    /// The answer to [`Effect::WriteSave`].
    SaveWritten { ticket: u64, result: Result<(), String> },
    /// The answer to [`Effect::ReadSave`].
    SaveRead { ticket: u64, result: Result<Bytes, String> },
    /// The answer to [`Effect::CheckPassword`]: the hash, unless the password does not match the one that was given.
    PasswordChecked { ticket: u64, hash: Option<String> },
}

/// The whole state of one federation execution.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Federation {
    name: String,
    time_implementation: TimeImplementation,
    limits: Limits,
    /// The time of the current input, counted from the federation's creation.
    now: Duration,
    model: Model,
    /// The model's catalog, one pointer nearer for the hot path.
    catalog: Arc<Catalog>,
    switches: support::FederationSwitches,
    federates: Roster<federate::Federate>,
    last_federate: u32,
    /// The last handle that was given to a member other than an observer.
    #[serde(default)]
    last_participant: u32,
    #[serde(default)]
    observers: BTreeSet<FederateHandle>,
    /// The last number used for an instance, a retraction or a region, or leased for one.
    last_number: u64,
    synchronization_points: BTreeMap<String, synchronization::Point>,
    /// Who subscribes to attributes at each class.
    subscribers: BTreeMap<ObjectClassHandle, BTreeSet<FederateHandle>>,
    objects: objects::Objects,
    regions: ddm::Regions,
    schedule: time::Schedule,
    post: messages::Post,
    saving: save::Progress,
    mom: mom::Mom,
    /// Only in a federation that has the control protocol's module.
    #[serde(default)]
    control: Option<Box<control::Control>>,
    out: outbox::Outbox,
    #[serde(skip)]
    watch: watch::Watch,
}

impl Federation {
    pub(crate) fn new(name: String, model: Model, time_implementation: TimeImplementation, limits: Limits) -> Self {
        let mut federation = Self {
            name,
            time_implementation,
            limits,
            now: Duration::ZERO,
            catalog: model.catalog.clone(),
            switches: support::FederationSwitches::of(&model.fom),
            model,
            federates: Roster::default(),
            last_federate: 0,
            last_participant: 0,
            observers: BTreeSet::new(),
            last_number: 0,
            synchronization_points: BTreeMap::new(),
            subscribers: BTreeMap::new(),
            objects: Default::default(),
            regions: Default::default(),
            schedule: Default::default(),
            post: Default::default(),
            saving: Default::default(),
            mom: Default::default(),
            control: None,
            out: Default::default(),
            watch: Default::default(),
        };
        federation.start_mom();
        federation.index_control();
        federation
    }

    /// Carries out one input. `now` is the time since the federation was created.
    pub(crate) fn apply(&mut self, now: Duration, input: Input<'_>) {
        self.now = self.now.max(now);
        match input {
            Input::Join(join) => self.join(*join),
            Input::Call { session, mode, request } => self.call(session, mode, request),
            Input::Continue { session } => {
                self.out.federate_of(session).into_iter().for_each(|who| self.continue_sweep(who))
            }
            Input::Lost { session, fault } => self.lose(session, fault),
            Input::Destroy => self.dismiss_observers("the federation has been destroyed"),
            Input::AskOwners(objects) => objects.into_iter().for_each(|handle| self.ask_for_console(handle)),
            Input::Tick => self.tick(),
            Input::SaveWritten { ticket, result } => self.save_written(ticket, result),
            Input::SaveRead { ticket, result } => self.save_read(ticket, result),
            Input::PasswordChecked { ticket, hash } => self.password_checked(ticket, hash),
        }
        self.settle();
    }

    /// Does what the last change has made possible for other federates.
    fn settle(&mut self) {
        loop {
            self.grant_what_is_due();
            self.replay_deferred_calls();
            self.resume_control();
            self.initiate_save_if_ready();
            if !self.run_mom() {
                return;
            }
        }
    }

    /// Hands each session its outputs, in order, with the index of the first among all that it was ever given.
    pub(crate) fn drain_outputs(&mut self, deliver: impl FnMut(SessionKey, u64, &[Output], &[u8])) {
        self.out.drain(deliver);
    }

    /// Roughly how many bytes of output wait to be drained.
    pub(crate) fn output_bytes(&self) -> usize {
        self.out.pending_bytes()
    }

    /// Takes what the engine needs done outside it.
    pub(crate) fn take_effects(&mut self) -> Vec<Effect> {
        std::mem::take(&mut self.out.effects)
    }

    pub(crate) fn time_implementation(&self) -> TimeImplementation {
        self.time_implementation
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.limits
    }

    pub(crate) fn model(&self) -> &Model {
        &self.model
    }

    /// The name and type of each member but the observers.
    pub(crate) fn members(&self) -> impl Iterator<Item = (&str, &str)> {
        let participants = self.federates.iter().filter(|(who, _)| !self.is_observer(**who));
        participants.map(|(_, federate)| (federate.name.as_str(), federate.kind.as_str()))
    }

    /// The name of a session's federate, and those of the federates whose time requests it holds back.
    pub(crate) fn whom_it_holds_back(&self, session: SessionKey) -> Option<(String, Vec<String>)> {
        let who = self.out.federate_of(session)?;
        let waiting = self.federates.iter().filter(|(other, _)| self.holds_back(who, **other));
        Some((self.federates[&who].name.clone(), waiting.map(|(_, federate)| federate.name.clone()).collect()))
    }

    fn next_number(&mut self) -> u64 {
        self.last_number += 1;
        self.last_number
    }
}
