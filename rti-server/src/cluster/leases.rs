//! Which nodes are alive, and what becomes of the sessions of one that is not.
//!
//! A node renews its lease by writing its key. Others count a lease's age on their own clocks, and only while they hold one
//! themselves, so an outage of NATS makes nobody dead. No safety rests on a lease: the log alone decides what has happened.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tokio::time::{Instant, sleep, timeout_at};

use super::nats::{Fault, RETRY_PAUSE};
use super::tenancy::{self, Tenancy};
use super::{Cluster, Term, random};
use crate::rti::Rti;

const KIND: &str = "node";

/// The value of a lease that its node has given up.
const LEFT: &[u8] = b"left";

const RENEWAL_PERIOD: Duration = Duration::from_millis(300);
const LOOK_PERIOD: Duration = Duration::from_millis(600);
const ORPHAN_PERIOD: Duration = Duration::from_secs(300);

/// What this node has seen of the others.
#[derive(Default)]
pub(super) struct Sightings {
    /// Each lease's revision, and when it expires if it is not renewed.
    leases: HashMap<u64, (u64, Instant)>,
    /// Nodes that a log names, and whether a later look has found them to have no lease.
    asked_about: HashMap<u64, bool>,
    /// When the last look began. A lease has expired only if it had by then.
    looked: Option<Instant>,
}

fn key(node: u64) -> String {
    format!("{KIND}.{node:016x}")
}

async fn repeat<F: Future<Output = Result<(), Fault>>>(period: Duration, what: &str, work: impl Fn() -> F) {
    loop {
        sleep(period).await;
        work().await.err().into_iter().for_each(|fault| tracing::debug!("cannot {what}: {fault}"));
    }
}

impl Cluster {
    pub(super) fn is_dead(&self, node: u64) -> bool {
        let mut sightings = self.sightings.lock();
        match sightings.leases.get(&node) {
            Some((_, expiry)) => Some(*expiry) <= sightings.looked,
            None => *sightings.asked_about.entry(node).or_default(),
        }
    }

    /// Whether another node could take this one's sessions.
    pub(crate) async fn has_company(&self) -> bool {
        let Ok(term) = self.term() else { return true };
        _ = self.look_around().await;
        self.sightings.lock().leases.iter().any(|(node, (_, expiry))| *node != term.node && *expiry > Instant::now())
    }

    /// Takes a lease under a new name, since the sessions of the last one are gone from this node.
    pub(super) async fn begin_term(&self) -> Result<(Term, Instant), Fault> {
        let (term, start) = (Term { node: *self.next_node.lock(), over: self.left.child_token() }, Instant::now());
        self.nats.table.put(&key(term.node), Bytes::new()).await?;
        (*self.sightings.lock(), *self.next_node.lock()) = (Sightings::default(), random());
        *self.term.lock() = Some(term.clone());
        Ok((term, start))
    }

    pub(super) async fn give_up_lease(&self, term: &Term) {
        term.over.cancel();
        _ = self.nats.table.put(&key(term.node), Bytes::from_static(LEFT)).await;
    }

    /// Ends when the lease has run out.
    async fn renew(&self, term: &Term, mut renewed: Instant) {
        loop {
            let (start, write) = (Instant::now(), async {
                sleep(RENEWAL_PERIOD).await;
                self.nats.table.put(&key(term.node), Bytes::new()).await
            });
            match timeout_at(renewed + self.config.lease, write).await {
                Ok(Ok(_)) => renewed = start,
                Ok(Err(_)) => {}
                Err(_) => return,
            }
        }
    }

    async fn look_around(&self) -> Result<(), Fault> {
        let start = Instant::now();
        let (asked_about, mut found) = (Vec::from_iter(self.sightings.lock().asked_about.keys().copied()), Vec::new());
        for key in self.nats.table.keys(KIND).await? {
            let node = u64::from_str_radix(&key[KIND.len() + 1..], 16)?;
            found.extend(self.nats.table.get(&key).await?.map(|(value, revision)| (node, revision, value == LEFT)));
        }
        let (sightings, now) = (&mut *self.sightings.lock(), Instant::now());
        let lease = |(node, revision, has_left)| match sightings.leases.get(&node) {
            Some(known) if known.0 == revision => (node, *known),
            _ => (node, (revision, if has_left { start } else { now + self.config.lease })),
        };
        (sightings.leases, sightings.looked) = (found.into_iter().map(lease).collect(), Some(start));
        let is_absent = |node| !sightings.leases.contains_key(&node);
        let answered = |(node, was_told): (&u64, &bool)| {
            (!was_told).then(|| (*node, asked_about.contains(node) && is_absent(*node)))
        };
        sightings.asked_about =
            sightings.asked_about.iter().filter_map(answered).filter(|(node, _)| is_absent(*node)).collect();
        Ok(())
    }

    /// Resigns the federates of the nodes that have been dead for the resume window, and then forgets those nodes.
    async fn bury(self: &Arc<Self>, rti: &Arc<Rti>, term: &Term) -> Result<(), Fault> {
        let (window, looked) = (rti.config.resume_window, self.sightings.lock().looked);
        let is_due = |(node, (revision, expiry)): (&u64, &(u64, Instant))| {
            (Some(*expiry + window) <= looked).then_some((*node, *revision))
        };
        let dead: HashMap<_, _> = self.sightings.lock().leases.iter().filter_map(is_due).collect();
        if dead.is_empty() {
            return Ok(());
        }
        let (fault, mut is_complete) = (format!("its node was lost, and it did not resume within {window:?}"), true);
        for key in self.nats.table.keys(tenancy::KIND).await? {
            if let Some(tenancy) = Tenancy::read(self, term, &key).await?.filter(|it| dead.contains_key(&it.node())) {
                is_complete &= tenancy.try_end(rti, &fault).await.is_ok();
            }
        }
        for (node, revision) in dead.into_iter().filter(|_| is_complete) {
            self.nats.table.remove(&key(node), revision).await?;
        }
        Ok(())
    }

    /// Holds a lease whenever NATS lets it, until the node leaves.
    pub(super) async fn stay_alive(self: Arc<Self>, rti: Arc<Rti>, (mut term, mut start): (Term, Instant)) {
        loop {
            tokio::select! {
                () = self.renew(&term, start) => {}
                () = repeat(LOOK_PERIOD, "look at the other nodes", || self.look_around()) => {}
                () = repeat(LOOK_PERIOD, "resign a dead node's federates", || self.bury(&rti, &term)) => {}
                () = repeat(ORPHAN_PERIOD, "remove what dead nodes have left", || self.discard_orphans()) => {}
                () = term.over.cancelled() => return,
            }
            tracing::warn!("stopped serving: NATS has stored nothing for {:?}", self.config.lease);
            term.over.cancel();
            let former = term;
            (term, start) = loop {
                match self.begin_term().await {
                    Ok(begun) => break begun,
                    Err(_) => sleep(RETRY_PAUSE).await,
                }
            };
            self.give_up_lease(&former).await;
            tracing::info!("serving again");
        }
    }
}
