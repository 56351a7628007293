//! Runs one federation's engine: one writer at a time, outputs to the sessions, effects to the disk and the log.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rti_proto::TimeImplementation;
use rustc_hash::FxHashMap;
use tokio::sync::{Mutex, MutexGuard};
use tokio_util::task::AbortOnDropHandle;

use crate::engine::{Effect, Federation, Input, Overview, SessionKey};
use crate::rti::Rti;
use crate::session::Port;

pub(crate) const ENGINE_FAULT: &str = "a fault in the RTI has ended the federation";

pub(crate) struct Host {
    pub(crate) name: String,
    pub(crate) time_implementation: TimeImplementation,
    /// Held while a joiner's modules are merged, so that joiners do not redo each other's work.
    pub(crate) merging: Mutex<()>,
    created: Instant,
    first_age: Duration,
    /// An async lock, so that a long call makes only this federation's sessions wait, and no thread.
    state: Mutex<State>,
}

struct State {
    /// `None` once the federation is destroyed, or has failed.
    federation: Option<Federation>,
    ports: FxHashMap<SessionKey, Arc<Port>>,
    /// The task that gives the next tick. The engine asks for a later one again after each.
    ticker: Option<AbortOnDropHandle<Option<()>>>,
}

/// The right to drive a federation.
pub(crate) struct Running<'a> {
    host: &'a Arc<Host>,
    state: MutexGuard<'a, State>,
}

impl Host {
    pub(crate) fn new(name: String, federation: Federation) -> Arc<Self> {
        Self::aged(name, federation, Duration::ZERO)
    }

    /// For a federation that was created this long ago, on any node.
    pub(crate) fn aged(name: String, federation: Federation, first_age: Duration) -> Arc<Self> {
        let time_implementation = federation.time_implementation();
        let state = Mutex::new(State { federation: Some(federation), ports: FxHashMap::default(), ticker: None });
        Arc::new(Self { name, time_implementation, merging: Mutex::new(()), created: Instant::now(), first_age, state })
    }

    pub(crate) fn age(&self) -> Duration {
        self.first_age + self.created.elapsed()
    }

    pub(crate) async fn lock(self: &Arc<Self>) -> Running<'_> {
        Running { host: self, state: self.state.lock().await }
    }
}

impl Running<'_> {
    pub(crate) fn federation(&self) -> Option<&Federation> {
        self.state.federation.as_ref()
    }

    /// For the console, which changes nothing but what is watched. Inputs go through [`run`](Self::run).
    pub(crate) fn federation_mut(&mut self) -> Option<&mut Federation> {
        self.state.federation.as_mut()
    }

    /// For a replica, which gives the engine its inputs and the sessions their outputs by itself.
    pub(crate) fn parts(&mut self) -> (Option<&mut Federation>, &mut FxHashMap<SessionKey, Arc<Port>>) {
        let State { federation, ports, .. } = &mut *self.state;
        (federation.as_mut(), ports)
    }

    pub(crate) fn overview(&self) -> Option<Overview> {
        let mut overview = self.federation()?.overview(self.host.age());
        for federate in &mut overview.federates {
            if let Some(port) = federate.session.and_then(|session| self.state.ports.get(&session)) {
                (federate.unsent_bytes, federate.connected) = port.condition();
            }
        }
        Some(overview)
    }

    pub(crate) fn end(&mut self) {
        (self.state.federation, self.state.ticker) = (None, None);
    }

    /// Starts passing a session's outputs to it.
    pub(crate) fn admit(&mut self, port: &Arc<Port>, observes: bool) {
        port.take_seat(true, observes);
        self.state.ports.insert(port.key, port.clone());
    }

    pub(crate) fn dismiss(&mut self, port: &Port) {
        self.state.ports.remove(&port.key);
    }

    /// Lets `drive` give the engine its inputs, then sends the outputs on their way. Gives the sessions that got some
    /// and now have too much unsent.
    pub(crate) fn run(&mut self, rti: &Arc<Rti>, drive: impl FnOnce(&mut Federation, Duration)) -> Vec<Arc<Port>> {
        let State { federation: Some(federation), ports, ticker } = &mut *self.state else { return Vec::new() };
        let now = self.host.age();
        if catch_unwind(AssertUnwindSafe(|| drive(federation, now))).is_err() {
            tracing::error!(federation = self.host.name.as_str(), "{ENGINE_FAULT}");
            ports.values().for_each(|port| port.expel(ENGINE_FAULT));
            self.end();
            rti.forget(self.host);
            return Vec::new();
        }
        let mut congested = Vec::new();
        federation.drain_outputs(|session, _index, outputs, scratch| {
            congested.extend(ports.get(&session).filter(|port| port.deliver(outputs, scratch)).cloned());
        });
        federation.take_effects().into_iter().for_each(|effect| carry_out(rti, self.host, ticker, effect));
        congested
    }
}

/// Does slow work on a blocking thread, and gives its outcome to the engine.
fn on_disk(rti: &Arc<Rti>, host: &Arc<Host>, work: impl FnOnce(&Rti, &str) -> Input<'static> + Send + 'static) {
    let (shared, host) = (rti.clone(), host.clone());
    rti.disk_work.spawn_blocking(move || {
        let answer = work(&shared, &host.name);
        let mut running = Running { host: &host, state: host.state.blocking_lock() };
        running.run(&shared, |federation, now| federation.apply(now, answer));
    });
}

fn carry_out(rti: &Arc<Rti>, host: &Arc<Host>, ticker: &mut Option<AbortOnDropHandle<Option<()>>>, effect: Effect) {
    match effect {
        Effect::TickAt(age) => {
            let (rti, due, host) = (rti.clone(), host.created + age, Arc::downgrade(host));
            *ticker = Some(AbortOnDropHandle::new(tokio::spawn(async move {
                rti.stopping.run_until_cancelled(tokio::time::sleep_until(due.into())).await?;
                host.upgrade()?.lock().await.run(&rti, |federation, now| federation.apply(now, Input::Tick));
                Some(())
            })));
        }
        Effect::CheckPassword { ticket, password, hash } => {
            let (rti, host) = (rti.clone(), Arc::downgrade(host));
            tokio::spawn(async move {
                let checked = Input::PasswordChecked { ticket, hash: rti.gate.hash_or_verify(password.0, hash).await };
                Some(host.upgrade()?.lock().await.run(&rti, |federation, now| federation.apply(now, checked)))
            });
        }
        Effect::Log(line) => tracing::info!(federation = host.name.as_str(), "{line}"),
        Effect::WriteSave { ticket, label, state } => on_disk(rti, host, move |rti, federation| {
            let result = rti.storage.write_save(federation, &label, &state, rti.config.limits.max_saves);
            Input::SaveWritten { ticket, result }
        }),
        Effect::ReadSave { ticket, label } => {
            on_disk(rti, host, move |rti, federation| Input::SaveRead {
                ticket,
                result: rti.storage.read_save(federation, &label),
            });
        }
    }
}
