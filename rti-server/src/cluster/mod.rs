//! Several servers as one RTI. NATS JetStream orders, replicates and stores; `docs/cluster.md` explains the design.

mod directory;
mod history;
mod leases;
mod ledger;
mod nats;
mod record;
mod replica;
mod services;
mod settings;
mod shared;
mod tenancy;

use std::fmt::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use bytes::Bytes;
use dashmap::DashMap;
use parking_lot::Mutex;
use rti_proto::{Exception, exception};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub(crate) use self::directory::Listing;
pub(crate) use self::history::Frames;
pub(crate) use self::ledger::Verdict;
pub(crate) use self::nats::Nats;
use self::nats::{Fault, RETRY_PAUSE};
pub(crate) use self::record::{Call, Calls, Progress, Record};
pub(crate) use self::replica::{Expectation, Replica};
pub use self::settings::ClusterConfig;
pub(crate) use self::tenancy::Tenancy;
use crate::Error;
use crate::rti::Rti;

/// How long NATS is asked again for something that it may be refusing for good, such as for lack of space.
const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(30);

/// How long a node that leaves waits for its snapshots to be stored.
const LEAVING_TIMEOUT: Duration = Duration::from_secs(20);

/// The time for which a node holds one lease. Its sessions and replicas end with it.
#[derive(Clone)]
pub(crate) struct Term {
    node: u64,
    over: CancellationToken,
}

type Slot = Arc<tokio::sync::Mutex<Weak<Replica>>>;

pub(crate) struct Cluster {
    pub(crate) config: ClusterConfig,
    pub(crate) nats: Arc<Nats>,
    term: Mutex<Option<Term>>,
    /// Kept through failed tries at a lease, which may have been stored all the same.
    next_node: Mutex<u64>,
    sightings: Mutex<leases::Sightings>,
    /// By their logs.
    replicas: DashMap<u64, Slot>,
    /// The sessions that it has let go of, each with a mark of the one timer that may end it.
    expiries: DashMap<u64, u64>,
    tasks: TaskTracker,
    is_leaving: AtomicBool,
    left: CancellationToken,
}

pub(crate) fn random() -> u64 {
    getrandom::u64().expect("the system has random numbers")
}

fn paused() -> Exception {
    exception!(RTIinternalError, "this node of the cluster has stopped serving")
}

/// Any text as a key that NATS takes.
fn digest(bytes: &[u8]) -> String {
    let mut text = String::new();
    ring::digest::digest(&ring::digest::SHA256, bytes).as_ref()[..20]
        .iter()
        .for_each(|byte| _ = write!(text, "{byte:02x}"));
    text
}

fn pack(value: &impl Serialize) -> Bytes {
    rmp_serde::to_vec_named(value).expect("an entry can be written to memory").into()
}

fn unpack<T: DeserializeOwned>(value: &[u8]) -> Result<T, Fault> {
    Ok(rmp_serde::from_slice(value)?)
}

impl Term {
    /// Repeats something until it succeeds or has failed for long. It is given up with the term.
    async fn attempt<T, F: Future<Output = Result<T, Fault>>>(
        &self,
        work: impl Fn() -> F,
    ) -> Result<Result<T, Fault>, Exception> {
        let deadline = Instant::now() + ATTEMPT_TIMEOUT;
        loop {
            match self.over.run_until_cancelled(work()).await.ok_or_else(paused)? {
                Err(fault) if Instant::now() < deadline => tracing::debug!("asking NATS again: {fault}"),
                outcome => return Ok(outcome),
            }
            tokio::time::sleep(RETRY_PAUSE).await;
        }
    }

    /// Repeats something until it succeeds, or the term ends.
    async fn persist<T, F: Future<Output = Result<T, Fault>>>(&self, work: impl Fn() -> F) -> Result<T, Exception> {
        loop {
            match self.attempt(&work).await? {
                Ok(result) => return Ok(result),
                Err(fault) => tracing::warn!("NATS has failed for {ATTEMPT_TIMEOUT:?}: {fault}"),
            }
        }
    }
}

impl Cluster {
    pub(crate) async fn connect(config: &ClusterConfig) -> Result<Arc<Self>, Error> {
        let (config, nats, next_node) = (config.clone(), Arc::new(Nats::connect(config).await?), Mutex::new(random()));
        let (term, sightings, replicas, expiries, tasks, is_leaving, left) = Default::default();
        Ok(Arc::new(Self { config, nats, term, next_node, sightings, replicas, expiries, tasks, is_leaving, left }))
    }

    /// Takes the first lease.
    pub(crate) async fn start(self: &Arc<Self>, rti: &Arc<Rti>) -> Result<(), Error> {
        let starting = Term { node: 0, over: self.left.clone() };
        let begun = starting.attempt(|| self.begin_term()).await.map_err(|fault| fault.to_string().into()).flatten();
        let begun =
            begun.map_err(|fault: Fault| Error::Cluster(format!("NATS does not store this node's lease: {fault}")))?;
        tokio::spawn(self.left.clone().run_until_cancelled_owned(self.clone().stay_alive(rti.clone(), begun)));
        Ok(())
    }

    fn term(&self) -> Result<Term, Exception> {
        self.term.lock().clone().filter(|term| !term.over.is_cancelled()).ok_or_else(paused)
    }

    pub(crate) fn is_serving(&self) -> bool {
        self.term().is_ok()
    }

    fn is_leaving(&self) -> bool {
        self.is_leaving.load(Ordering::Relaxed)
    }

    /// Stores a snapshot of each federation, and gives up the lease. The sessions must have gone.
    pub(crate) async fn leave(&self) {
        self.is_leaving.store(true, Ordering::Relaxed);
        self.tasks.close();
        if tokio::time::timeout(LEAVING_TIMEOUT, self.tasks.wait()).await.is_err() {
            tracing::warn!("some snapshots were not stored in time");
        }
        if let Ok(term) = self.term() {
            self.give_up_lease(&term).await;
        }
        self.stop();
    }

    /// Stops at once, as a crash would.
    pub(crate) fn stop(&self) {
        self.left.cancel();
    }

    /// This node's replica of a federation, which it keeps while anything holds it. `None` if the federation has gone.
    async fn replica(
        self: &Arc<Self>,
        rti: &Arc<Rti>,
        name: &str,
        log: u64,
    ) -> Result<Option<Arc<Replica>>, Exception> {
        loop {
            let slot = self.replicas.entry(log).or_default().clone();
            let mut held = slot.lock().await;
            if let Some(replica) = held.upgrade().filter(|replica| !replica.is_closed()) {
                return Ok(Some(replica));
            } else if self.replicas.get(&log).is_some_and(|listed| Arc::ptr_eq(&listed, &slot)) {
                let opened = async { Replica::open(rti, self, &self.term()?, name, log).await }.await;
                match &opened {
                    Ok(Some(replica)) => *held = Arc::downgrade(replica),
                    _ => _ = self.replicas.remove(&log),
                }
                return opened;
            }
        }
    }

    /// The replica of the federation with this name, which has applied all that was stored before this call.
    pub(crate) async fn visit(
        self: &Arc<Self>,
        rti: &Arc<Rti>,
        name: &str,
    ) -> Result<Option<(Listing, Arc<Replica>)>, Exception> {
        let deadline = Instant::now() + ATTEMPT_TIMEOUT;
        while let Some(listing) = self.find(name).await? {
            let Some(replica) = self.replica(rti, name, listing.log).await? else { continue };
            match replica.ask(&Record::Barrier).await {
                Ok(Verdict::Ended) => self.free_name(&listing).await?,
                Ok(_) => return Ok(Some((listing, replica))),
                Err(fault) if Instant::now() > deadline => return Err(fault),
                Err(_) => tokio::time::sleep(RETRY_PAUSE).await,
            }
        }
        Ok(None)
    }

    pub(crate) async fn free_name(&self, listing: &Listing) -> Result<(), Exception> {
        self.term()?.persist(|| self.delist(&listing.name, listing.log)).await
    }

    /// Keeps a replica from being handed out again, unless something besides its driver holds it.
    fn withdraw(&self, replica: &Arc<Replica>) -> bool {
        let is_unused = |slot: &Slot| {
            slot.try_lock()
                .is_ok_and(|mut held| Arc::strong_count(replica) == 1 && std::mem::take(&mut *held).strong_count() > 0)
        };
        self.replicas.remove_if(&replica.log, |_, slot| is_unused(slot)).is_some()
    }

    fn forget(&self, replica: &Arc<Replica>) {
        self.replicas
            .remove_if(&replica.log, |_, slot| slot.try_lock().is_ok_and(|held| held.as_ptr() == Arc::as_ptr(replica)));
    }
}
