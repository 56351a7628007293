//! A replica's task: it publishes, consumes, and mends either when a message goes missing.
//!
//! A publish is not acknowledged. Its writer knows that it is stored when its own consumer brings it back.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use async_nats::jetstream::Message;
use async_nats::jetstream::consumer::{DeliverPolicy, push};
use bytes::Bytes;
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, StreamExt};
use tokio::time::{Instant, MissedTickBehavior};

use super::local::{Local, Tasks};
use super::{Replica, chores};
use crate::cluster::directory::take_snapshot;
use crate::cluster::nats::Fault;
use crate::cluster::record::{Envelope, Record};
use crate::cluster::{Cluster, Term};
use crate::rti::Rti;

const MESSAGE_BYTES: usize = 256 << 10;

/// How much may be published and not yet applied. All of it is published again after a loss.
const WINDOW_BYTES: usize = 4 << 20;

/// Messages that are applied before the driver looks at its other work.
const BATCH_MESSAGES: usize = 64;

const WATCH_PERIOD: Duration = Duration::from_millis(100);

/// When nothing has come for this long, the driver asks whether something should have.
const PATIENCE: Duration = Duration::from_millis(700);

/// A replica that nothing has used for this long is closed. A destroyed federation's log is kept as long, for the other
/// replicas to read its end.
const LINGER: Duration = Duration::from_secs(3);

const KEPT_CHECKSUMS: usize = 16;

/// Why a replica is closed. Its sessions then resume, here or elsewhere, on a new one.
enum Closing {
    /// Nothing is wrong with its state.
    Done,
    Broken(&'static str),
    /// The engine has failed on an input, as it will on every replica.
    Fatal,
}

struct Driver {
    rti: Arc<Rti>,
    cluster: Arc<Cluster>,
    term: Term,
    replica: Arc<Replica>,
    subject: async_nats::Subject,
    consumer: Option<BoxStream<'static, Option<Message>>>,
    /// The last message that has been applied, and the last that its first snapshot took in.
    applied: u64,
    covered: u64,
    last_number: u64,
    unapplied: VecDeque<Bytes>,
    unapplied_bytes: usize,
    /// When the consumer last brought a message, and when this writer last got further.
    heard: Instant,
    progressed: Instant,
    used: Instant,
    ended: Option<Instant>,
    tasks: Tasks,
}

pub(super) async fn drive(rti: Arc<Rti>, cluster: Arc<Cluster>, term: Term, replica: Arc<Replica>, applied: u64) {
    let (subject, now, closed) = (cluster.stream_name(replica.log).into(), Instant::now(), replica.closed.clone());
    let mut tasks = Tasks::default();
    tasks.wake_at = replica.host.lock().await.federation().and_then(|federation| federation.next_tick());
    let mut driver = Driver {
        rti,
        cluster,
        term,
        replica,
        subject,
        consumer: None,
        applied,
        covered: applied,
        last_number: 0,
        unapplied: VecDeque::new(),
        unapplied_bytes: 0,
        heard: now,
        progressed: now,
        used: now,
        ended: None,
        tasks,
    };
    let closing = closed.run_until_cancelled_owned(driver.run()).await;
    driver.close(closing).await;
}

impl Driver {
    async fn run(&mut self) -> Closing {
        let mut watch = tokio::time::interval(WATCH_PERIOD);
        watch.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            self.publish().await;
            let next = async { Some(self.consumer.as_mut()?.next().await.flatten()) };
            let going = tokio::select! {
                () = self.replica.has_output.notified() => Ok(()),
                Some(message) = next => self.consume(message).await,
                _ = watch.tick() => self.watch().await,
            };
            if let Err(closing) = going {
                return closing;
            }
        }
    }

    async fn publish(&mut self) {
        if self.unapplied_bytes >= WINDOW_BYTES {
            return;
        }
        let stream = std::mem::take(&mut self.replica.outgoing.lock().unpublished);
        if self.unapplied.is_empty() {
            self.progressed = Instant::now();
        }
        let (engine, node, writer) = (self.cluster.config.engine_version, self.term.node, self.replica.writer);
        let size = self.cluster.nats.client.max_payload().clamp(1024, MESSAGE_BYTES) - Envelope::BYTES;
        for content in stream.chunks(size) {
            self.last_number += 1;
            let message = Envelope { engine, node, writer, number: self.last_number }.wrap(content);
            self.unapplied_bytes += message.len();
            self.unapplied.push_back(message.clone());
            _ = self.cluster.nats.client.publish(self.subject.clone(), message).await;
        }
    }

    async fn subscribe(&mut self) -> Result<(), Fault> {
        self.consumer = None;
        let config = push::OrderedConfig {
            deliver_subject: self.cluster.nats.client.new_inbox(),
            deliver_policy: DeliverPolicy::ByStartSequence { start_sequence: self.applied + 1 },
            ..Default::default()
        };
        let consumer = self.cluster.stream(self.replica.log).await?.create_consumer(config).await?;
        self.consumer = Some(consumer.messages().await?.map(Result::ok).boxed());
        self.heard = Instant::now();
        Ok(())
    }

    /// Applies a message and those that have arrived behind it. `None` is a fault of the consumer.
    async fn consume(&mut self, first: Option<Message>) -> Result<(), Closing> {
        let (replica, mut next) = (self.replica.clone(), Some(first));
        let mut running = replica.host.lock().await;
        let (Some(federation), ports) = running.parts() else { return Err(Closing::Fatal) };
        let ledger = &mut *replica.ledger.lock();
        for turn in 1.. {
            let Some(message) = next else { break };
            let info = message.as_ref().and_then(|message| message.info().ok());
            let Some((info, message)) =
                info.zip(message.as_ref()).filter(|(info, _)| info.stream_sequence <= self.applied + 1)
            else {
                self.consumer = None;
                break;
            };
            if info.stream_sequence > self.applied {
                self.applied += 1;
                if Envelope::open(&message.payload)
                    .is_some_and(|(it, _)| it.engine > self.cluster.config.engine_version)
                {
                    return Err(Closing::Broken("a node of a later version has taken it over"));
                }
                let stored = Duration::from_nanos(info.published.unix_timestamp_nanos() as u64);
                let mut local = Local { replica: &replica, ports, tasks: &mut self.tasks };
                let outcome =
                    catch_unwind(AssertUnwindSafe(|| ledger.apply(federation, (stored, &message.payload), &mut local)));
                let Ok(Ok(envelope)) = outcome else { return Err(Closing::Fatal) };
                let is_own = envelope.is_some_and(|envelope| envelope.writer == replica.writer);
                if is_own {
                    self.unapplied_bytes -= self.unapplied.pop_front().map_or(0, |message| message.len());
                    self.progressed = Instant::now();
                }
                if envelope.is_some() && ledger.reach_checkpoint() {
                    let (snapshot, checksum) = take_snapshot(ledger, federation);
                    ledger.note_snapshot(snapshot.len());
                    self.checkpoint(is_own, snapshot, checksum);
                }
            }
            next = self
                .consumer
                .as_mut()
                .filter(|_| turn < BATCH_MESSAGES)
                .and_then(|it| it.next().now_or_never())
                .map(Option::flatten);
        }
        // A tick that came early by the clock of NATS leaves the engine still waiting.
        (self.heard, self.tasks.wake_at) = (Instant::now(), federation.next_tick());
        if ledger.has_ended && self.ended.is_none() {
            self.ended = Some(Instant::now());
            self.rti.forget(&replica.host);
        }
        for chore in self.tasks.chores.drain(..) {
            tokio::spawn(chores::carry_out(
                self.rti.clone(),
                self.cluster.clone(),
                self.term.clone(),
                replica.clone(),
                chore,
            ));
        }
        match self.tasks.has_diverged {
            true => Err(Closing::Broken("its state differs from another node's, which is a fault in the RTI")),
            false => Ok(()),
        }
    }

    fn checkpoint(&mut self, is_own: bool, snapshot: Vec<u8>, checksum: u32) {
        let (checksums, sequence) = (&mut self.tasks.checksums, self.applied);
        checksums.drain(..checksums.len().saturating_sub(KEPT_CHECKSUMS));
        checksums.push((sequence, checksum));
        self.rti.counters.checkpoints.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        if is_own {
            self.replica.tell(&Record::Checksum { sequence, checksum });
            self.cluster.tasks.spawn(self.store(snapshot));
        }
    }

    fn store(&self, snapshot: Vec<u8>) -> impl Future<Output = ()> + use<> {
        let (cluster, term, name) = (self.cluster.clone(), self.term.clone(), self.replica.host.name.clone());
        let (log, sequence) = (self.replica.log, self.applied);
        async move {
            if let Ok(Err(fault)) = term.attempt(|| cluster.store_snapshot(&name, log, sequence, &snapshot)).await {
                tracing::warn!(federation = name, "cannot store a snapshot, so its log grows: {fault}");
            }
        }
    }

    async fn watch(&mut self) -> Result<(), Closing> {
        self.tasks.tick_if_due(&self.replica);
        self.replica.passwords.lock().forget_old();
        let is_unused = Arc::strong_count(&self.replica) == 1 && self.replica.outgoing.lock().expected.is_empty();
        if !is_unused {
            self.used = Instant::now();
        } else if self.cluster.is_leaving() || self.used.elapsed() > LINGER {
            return if self.cluster.withdraw(&self.replica) { Err(Closing::Done) } else { Ok(()) };
        }
        if self.ended.is_some_and(|since| since.elapsed() > LINGER) {
            return Err(Closing::Done);
        }
        let is_stuck = !self.unapplied.is_empty() && self.progressed.elapsed() > PATIENCE;
        if self.consumer.is_none() || is_stuck || self.heard.elapsed() > PATIENCE {
            match self.mend(is_stuck).await {
                Ok(going) => going?,
                Err(fault) => {
                    tracing::debug!(federation = self.replica.host.name.as_str(), "waiting for NATS: {fault}");
                    let listing = self.cluster.listing(&self.replica.host.name).await;
                    if listing.is_ok_and(|listing| listing.is_none_or(|(listing, _)| listing.log != self.replica.log)) {
                        return Err(Closing::Broken("it has been destroyed"));
                    }
                }
            }
        }
        self.dismiss_writers().await
    }

    /// Makes a new consumer if the present one lacks messages, and otherwise publishes again what has not come back.
    async fn mend(&mut self, is_stuck: bool) -> Result<Result<(), Closing>, Fault> {
        let is_silent = self.heard.elapsed() > PATIENCE;
        let state = self.cluster.stream(self.replica.log).await?.get_info().await?.state;
        if state.first_sequence > self.applied + 1 {
            return Ok(Err(Closing::Broken("it has fallen behind the start of the log")));
        }
        let is_behind = state.last_sequence > self.applied;
        let arrived = self.consumer.as_mut().and_then(|consumer| consumer.next().now_or_never());
        if let Some(message) = arrived {
            if let Err(closing) = self.consume(message.flatten()).await {
                return Ok(Err(closing));
            }
        } else if self.consumer.is_none() || (is_silent && is_behind) {
            self.subscribe().await?;
            self.progressed = Instant::now();
            return Ok(Ok(()));
        }
        self.heard = Instant::now();
        if is_stuck && let Some(first) = self.unapplied.front() {
            self.progressed = Instant::now();
            // This one is acknowledged, so that the log tells of a stream that is full.
            let stored = self.cluster.nats.jetstream.publish(self.subject.clone(), first.clone()).await?.await;
            stored.inspect_err(|fault| {
                tracing::warn!(federation = self.replica.host.name.as_str(), "NATS does not store its log: {fault}")
            })?;
            for message in self.unapplied.iter().skip(1) {
                self.cluster.nats.client.publish(self.subject.clone(), message.clone()).await?;
            }
        }
        Ok(Ok(()))
    }

    /// Takes over the chores of the writers whose nodes have died, and of this node's former replicas.
    async fn dismiss_writers(&mut self) -> Result<(), Closing> {
        let (replica, _running) = (&self.replica, self.replica.host.lock().await);
        let ledger = replica.ledger.lock();
        if ledger.gone.contains(&replica.writer) {
            return Err(Closing::Broken("the other nodes have taken this one for dead"));
        }
        // Until one of its own messages has come back, this replica may be reading the past.
        if ledger.writers.contains_key(&replica.writer) && self.unapplied.is_empty() {
            let others = ledger.writers.iter().filter(|(writer, _)| **writer != replica.writer);
            let gone = others.filter(|(_, it)| it.node == self.term.node || self.cluster.is_dead(it.node));
            gone.for_each(|(writer, _)| replica.tell(&Record::Gone { writer: *writer }));
        }
        Ok(())
    }

    /// `None` is the end of the node's term.
    async fn close(mut self, closing: Option<Closing>) {
        let (replica, cluster, name) = (self.replica.clone(), self.cluster.clone(), self.replica.host.name.clone());
        replica.closed.cancel();
        self.consumer = None;
        self.rti.forget(&replica.host);
        let is_fatal = matches!(closing, Some(Closing::Fatal));
        let (mut running, mut snapshot) = (replica.host.lock().await, None);
        let (federation, ports) = running.parts();
        let outgoing =
            std::mem::replace(&mut *replica.outgoing.lock(), super::Outgoing { is_closed: true, ..Default::default() });
        for port in
            ports.drain().map(|(_, port)| port).chain(outgoing.expected.into_iter().filter_map(|(it, _)| it.port))
        {
            if is_fatal { port.expel(crate::host::ENGINE_FAULT) } else { port.evict() }
        }
        match closing {
            Some(Closing::Broken(why)) => tracing::warn!(federation = name, "gave up its replica: {why}"),
            Some(Closing::Fatal) => tracing::error!(federation = name, "{}", crate::host::ENGINE_FAULT),
            // The next replica has nothing to catch up on, and may be of a later version.
            Some(Closing::Done) if self.ended.is_none() && self.applied > self.covered => {
                snapshot = federation.map(|federation| take_snapshot(&replica.ledger.lock(), federation).0);
            }
            _ => {}
        }
        running.end();
        drop(running);
        cluster.forget(&replica);
        if let Some(snapshot) = snapshot {
            self.store(snapshot).await;
        } else if (is_fatal || self.ended.is_some())
            && self.term.persist(|| cluster.delist(&name, replica.log)).await.is_ok()
        {
            // Another replica may have been quicker.
            _ = cluster.discard(replica.log).await;
        }
    }
}
