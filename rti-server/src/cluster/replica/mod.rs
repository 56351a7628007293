//! A node's replica of one federation: it writes its sessions' inputs to the log, and applies the log to its engine.

mod chores;
mod driver;
mod local;

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;
use rti_proto::catalog::quoted;
use rti_proto::frame::Sequence;
use rti_proto::{Exception, exception};
use tokio::sync::{Notify, oneshot};
use tokio_util::sync::CancellationToken;

use super::directory::{other_engine, read_snapshot, since_1970};
use super::ledger::{Ledger, Verdict};
use super::record::{Progress, Record};
use super::{Cluster, Term, paused, random};
use crate::engine::SessionKey;
use crate::host::Host;
use crate::rti::Rti;
use crate::session::Port;

/// What to do on this node when one of its own records has been applied.
#[derive(Default)]
pub(crate) struct Expectation {
    /// The session that wrote it.
    pub(crate) port: Option<Arc<Port>>,
    /// The last of that session's frames that it carries out, if it carries out any.
    pub(crate) taken: Option<Sequence>,
    /// For a takeover: the last frame that the client has received.
    pub(crate) resumes_after: Option<Option<Sequence>>,
    pub(crate) verdict: Option<oneshot::Sender<Verdict>>,
}

/// This node's records that have not been applied yet.
#[derive(Default)]
struct Outgoing {
    unpublished: Vec<u8>,
    /// One for each record, with its size.
    expected: VecDeque<(Expectation, usize)>,
    is_closed: bool,
}

pub(crate) struct Replica {
    pub(super) log: u64,
    pub(crate) host: Arc<Host>,
    /// Locked only while the host is.
    ledger: Mutex<Ledger>,
    writer: u64,
    outgoing: Mutex<Outgoing>,
    has_output: Notify,
    passwords: Mutex<chores::Passwords>,
    /// It is cancelled when the replica is given up, and with the node's term.
    closed: CancellationToken,
}

impl Replica {
    /// Starts from the last snapshot, and catches up in the background. Gives `None` if the federation has gone.
    pub(super) async fn open(
        rti: &Arc<Rti>,
        cluster: &Arc<Cluster>,
        term: &Term,
        name: &str,
        log: u64,
    ) -> Result<Option<Arc<Self>>, Exception> {
        let refusal = |fault: &str| {
            tracing::warn!(federation = name, "cannot serve it: {fault}");
            exception!(RTIinternalError, "this node cannot serve {}: {fault}", quoted(name))
        };
        let fetched = term.attempt(|| cluster.fetch_snapshot(name, log)).await?;
        let Some((snapshot, applied)) = fetched.map_err(|fault| refusal(&fault.to_string()))? else { return Ok(None) };
        let engine = cluster.config.engine_version;
        let read = tokio::task::spawn_blocking(move || read_snapshot(&snapshot, engine)).await;
        let (ledger, federation) =
            read.map_err(|fault| fault.to_string()).flatten().map_err(|fault| refusal(&fault))?;
        match term.attempt(|| cluster.settle_engine(term, log, (ledger.engine, applied))).await? {
            Ok(found) if found == engine => {}
            Ok(found) => return Err(refusal(&other_engine(found, engine))),
            Err(fault) => return Err(refusal(&fault.to_string())),
        }
        let host = Host::aged(name.to_owned(), federation, since_1970().saturating_sub(ledger.created));
        let (outgoing, has_output, passwords) = Default::default();
        let (ledger, writer, closed) = (Mutex::new(ledger), random(), term.over.child_token());
        let replica = Arc::new(Self { log, host, ledger, writer, outgoing, has_output, passwords, closed });
        rti.list(&replica.host);
        cluster.tasks.spawn(driver::drive(rti.clone(), cluster.clone(), term.clone(), replica.clone(), applied));
        Ok(Some(replica))
    }

    pub(super) fn is_closed(&self) -> bool {
        self.closed.is_cancelled()
    }

    /// Queues a record for the log.
    pub(crate) fn write(&self, record: &Record, expectation: Expectation) {
        let mut outgoing = self.outgoing.lock();
        if outgoing.is_closed {
            return expectation.port.iter().for_each(|port| port.evict());
        }
        let start = outgoing.unpublished.len();
        record.encode(&mut outgoing.unpublished);
        let bytes = outgoing.unpublished.len() - start;
        expectation.port.iter().for_each(|port| port.note_written(bytes));
        outgoing.expected.push_back((expectation, bytes));
        drop(outgoing);
        self.has_output.notify_one();
    }

    pub(crate) fn tell(&self, record: &Record) {
        self.write(record, Expectation::default());
    }

    /// Writes a record, and waits until it has been applied.
    pub(crate) async fn settle(&self, record: &Record, expectation: Expectation) -> Result<Verdict, Exception> {
        let (verdict, outcome) = oneshot::channel();
        self.write(record, Expectation { verdict: Some(verdict), ..expectation });
        outcome.await.map_err(|_| paused())
    }

    pub(crate) async fn ask(&self, record: &Record) -> Result<Verdict, Exception> {
        self.settle(record, Expectation::default()).await
    }

    /// The current model, and the version that a join with modules must name.
    pub(crate) async fn model(&self) -> Option<(crate::engine::Model, u64)> {
        let running = self.host.lock().await;
        Some((running.federation()?.model().clone(), self.ledger.lock().model_version))
    }

    pub(super) async fn progress_of(&self, key: SessionKey) -> Option<Progress> {
        let _running = self.host.lock().await;
        self.ledger.lock().seats.get(&key).map(|seat| seat.progress.clone())
    }
}
