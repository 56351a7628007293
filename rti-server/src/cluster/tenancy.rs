//! A session's entry in the key-value store, by which any node can resume it.
//!
//! Outside a federation the entry holds the session's whole progress, and is written before each answer. Inside one it
//! only names the log, which holds the rest. Whoever changes the entry first has the session: a node that resumes it, or
//! one that gives it up for lost.

use std::sync::Arc;
use std::time::Duration;

use rti_proto::Exception;
use rti_proto::frame::Sequence;
use serde::{Deserialize, Serialize};

use super::directory::Listing;
use super::history::Frames;
use super::ledger::Verdict;
use super::nats::Fault;
use super::record::{Claim, Progress, Record};
use super::replica::{Expectation, Replica};
use super::{Cluster, Term, digest, pack, paused, random, unpack};
use crate::engine::SessionKey;
use crate::rti::Rti;
use crate::session::{Login, Port};

pub(super) const KIND: &str = "session";

/// How much unacknowledged output an entry holds, so that it fits in a NATS message.
const ENTRY_HISTORY_BYTES: usize = 128 << 10;

const RESIGN_PAUSE: Duration = Duration::from_secs(1);

#[derive(Clone, Serialize, Deserialize)]
struct Stay {
    federation: String,
    log: u64,
    /// The epoch in which the session asked to join.
    joined: u32,
}

#[derive(Clone, Serialize, Deserialize)]
struct Entry {
    claim: Claim,
    node: u64,
    /// Tells apart two resumes on one node, which would otherwise each take the other's write for its own.
    #[serde(default)]
    attempt: u64,
    login: Option<Login>,
    progress: Progress,
    stay: Option<Stay>,
    /// It can no longer be resumed, and its federate is being resigned.
    is_doomed: bool,
}

/// A node's hold on a session.
#[derive(Clone)]
pub(crate) struct Tenancy {
    cluster: Arc<Cluster>,
    pub(super) term: Term,
    /// The key is a digest of the session's id, which is a secret.
    key: String,
    revision: u64,
    entry: Entry,
}

pub(super) fn key_of(id: u64) -> String {
    format!("{KIND}.{}", digest(&id.to_be_bytes()))
}

impl Tenancy {
    pub(crate) async fn open(cluster: &Arc<Cluster>, id: u64, key: SessionKey) -> Result<Self, Exception> {
        let (term, claim) = (cluster.term()?, Claim { key, epoch: 1 });
        let entry = Entry {
            claim,
            node: term.node,
            attempt: 0,
            login: None,
            progress: Progress::default(),
            stay: None,
            is_doomed: false,
        };
        let mut tenancy = Self { cluster: cluster.clone(), term, key: key_of(id), revision: 0, entry };
        tenancy.store().await.map(|()| tenancy)
    }

    pub(super) async fn read(cluster: &Arc<Cluster>, term: &Term, key: &str) -> Result<Option<Self>, Fault> {
        let Some((value, revision)) = cluster.nats.table.get(key).await? else { return Ok(None) };
        Ok(Some(Self {
            cluster: cluster.clone(),
            term: term.clone(),
            key: key.to_owned(),
            revision,
            entry: unpack(&value)?,
        }))
    }

    /// Takes a session from whichever node has it, with the replica of its federation if it has asked to join one. Gives
    /// `None` if the session has ended.
    pub(crate) async fn take(
        rti: &Arc<Rti>,
        cluster: &Arc<Cluster>,
        id: u64,
    ) -> Result<Option<(Self, Option<Arc<Replica>>)>, Exception> {
        let (term, key) = (cluster.term()?, key_of(id));
        cluster.expiries.remove(&id);
        let found = term.persist(|| Self::read(cluster, &term, &key)).await?;
        let Some(mut tenancy) = found.filter(|it| !it.entry.is_doomed) else { return Ok(None) };
        // First, so that a node which cannot serve the federation leaves the session where it is.
        let replica = tenancy.replica(rti).await?;
        if tenancy.entry.stay.is_some() && replica.is_none() {
            return tenancy.end(rti, "its federation has gone").await.map(|()| None);
        }
        (tenancy.entry.node, tenancy.entry.claim.epoch) = (term.node, tenancy.entry.claim.epoch + 1);
        tenancy.entry.attempt = random();
        tenancy.store().await.map(|()| Some((tenancy, replica)))
    }

    async fn replica(&self, rti: &Arc<Rti>) -> Result<Option<Arc<Replica>>, Exception> {
        let Some(stay) = &self.entry.stay else { return Ok(None) };
        self.cluster.replica(rti, &stay.federation, stay.log).await
    }

    /// Fails if another node has the session by now.
    async fn store(&mut self) -> Result<(), Exception> {
        self.entry.progress.history.limit(ENTRY_HISTORY_BYTES);
        let value = pack(&self.entry);
        self.revision = self
            .term
            .persist(|| self.cluster.nats.table.swap(&self.key, &value, self.revision))
            .await?
            .ok_or_else(paused)?;
        Ok(())
    }

    pub(crate) fn claim(&self) -> Claim {
        self.entry.claim
    }

    pub(crate) fn login(&self) -> Option<Login> {
        self.entry.login.clone()
    }

    pub(super) fn node(&self) -> u64 {
        self.entry.node
    }

    /// Ends when this node stops serving.
    pub(crate) fn lapse(&self) -> tokio_util::sync::WaitForCancellationFutureOwned {
        self.term.over.clone().cancelled_owned()
    }

    /// Fills a new port with what a resuming client has missed. Gives whether the session has a seat in the replica.
    pub(crate) async fn resume(
        &self,
        replica: Option<&Replica>,
        port: &Arc<Port>,
        received: Option<Sequence>,
    ) -> Result<bool, Exception> {
        if let Some((replica, stay)) = replica.zip(self.entry.stay.as_ref()) {
            let expectation =
                Expectation { port: Some(port.clone()), resumes_after: Some(received), ..Default::default() };
            if replica.settle(&Record::Takeover { claim: self.claim(), joined: stay.joined }, expectation).await?
                == Verdict::Applied
            {
                return Ok(true);
            }
        }
        port.go_on_from(&self.entry.progress, received);
        Ok(false)
    }

    /// Stores the answers to a call outside any federation, before they are sent.
    pub(crate) async fn commit(
        &mut self,
        login: Option<Login>,
        taken: Option<Sequence>,
        acknowledged: Option<Sequence>,
        answers: &Frames,
    ) -> Result<(), Exception> {
        let Entry { progress, .. } = &mut self.entry;
        progress.history.acknowledge(acknowledged);
        progress.history.extend(answers);
        (progress.taken, self.entry.login, self.entry.stay) = (taken, login, None);
        self.store().await
    }

    /// Notes where the session's progress is to be looked for from now on. Gives what its join must bring there.
    pub(crate) async fn enter(&mut self, listing: &Listing, call: Sequence) -> Result<Progress, Exception> {
        self.entry.claim.epoch += 1;
        self.entry.stay =
            Some(Stay { federation: listing.name.clone(), log: listing.log, joined: self.entry.claim.epoch });
        self.store().await.map(|()| Progress { taken: Some(call), ..self.entry.progress.clone() })
    }

    /// Takes the progress of a session that is no longer a member out of the federation.
    pub(crate) async fn leave(&mut self, replica: &Replica, port: &Arc<Port>) -> Result<(), Exception> {
        (self.entry.progress, self.entry.stay) =
            (replica.progress_of(self.claim().key).await.ok_or_else(paused)?, None);
        self.store().await?;
        // If the replica has closed meanwhile, the seat goes by itself.
        _ = replica
            .settle(
                &Record::Release { claim: self.claim() },
                Expectation { port: Some(port.clone()), ..Default::default() },
            )
            .await;
        Ok(())
    }

    /// Ends the session, and resigns its federate. What cannot be done now, it goes on trying; if this node dies
    /// meanwhile, another does the rest.
    pub(crate) async fn end(mut self, rti: &Arc<Rti>, fault: &str) -> Result<(), Exception> {
        self.doom().await?;
        if self.resign(rti, fault).await.is_err() {
            let (rti, fault) = (rti.clone(), fault.to_owned());
            tokio::spawn(self.term.over.clone().run_until_cancelled_owned(async move {
                while self.resign(&rti, &fault).await.is_err() {
                    tokio::time::sleep(RESIGN_PAUSE).await;
                }
            }));
        }
        Ok(())
    }

    /// The same, tried once.
    pub(super) async fn try_end(mut self, rti: &Arc<Rti>, fault: &str) -> Result<(), Exception> {
        self.doom().await?;
        self.resign(rti, fault).await
    }

    async fn doom(&mut self) -> Result<(), Exception> {
        if std::mem::replace(&mut self.entry.is_doomed, true) { Ok(()) } else { self.store().await }
    }

    async fn resign(&self, rti: &Arc<Rti>, fault: &str) -> Result<(), Exception> {
        if let Some(replica) = self.replica(rti).await? {
            replica.ask(&Record::Lost { key: self.claim().key, fault: fault.to_owned() }).await?;
        }
        self.term.persist(|| self.cluster.nats.table.remove(&self.key, self.revision)).await
    }
}
