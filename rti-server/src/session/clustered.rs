//! A session on a node of a cluster. Its calls go to the log, and nothing is answered before NATS has stored it.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::Context;

use bytes::BytesMut;
use rti_link::Link;
use rti_proto::Exception;
use rti_proto::fedpro::FomModule;
use rti_proto::frame::{FrameKind, Sequence, status};
use tokio_util::sync::WaitForCancellationFutureOwned;

use super::calls::{ACKNOWLEDGE_BYTES, Responder, Work};
use super::wire::{Connection, Resume, status_frame};
use super::{Ending, Gain, Port, Session};
use crate::cluster::{Call, Calls, Cluster, Expectation, Record, Replica, Tenancy, Verdict, random};
use crate::engine::{Dialect, Join, SessionKey};
use crate::rti::Rti;

/// A record ends when its calls have this size.
const RECORD_BYTES: usize = 128 << 10;

/// How much of one session's may be on its way through the log. A receiver's backlog can overshoot by about this.
const WINDOW_BYTES: usize = 1 << 20;

pub(super) struct Clustered {
    tenancy: Tenancy,
    /// That of the federation which holds the session's progress.
    replica: Option<Arc<Replica>>,
    lapse: Pin<Box<WaitForCancellationFutureOwned>>,
    /// The last frame that the client has acknowledged.
    pub(super) acknowledged: Option<Sequence>,
    /// What the log has been told: the last frame taken, the last acknowledged, and whether the session is congested.
    told: (Option<Sequence>, Option<Sequence>, bool),
    /// Whether its next call must wait until the earlier ones have been applied.
    awaits_log: bool,
}

/// Where the session is after a slow step.
pub(super) struct Whereabouts(Tenancy, Option<Arc<Replica>>);

/// What a session's part in the cluster asks of it.
#[derive(PartialEq)]
pub(super) enum Readiness {
    Wait,
    Free,
    /// It has work to do even if no call has come, or it is held back. That work takes no further call.
    Due,
}

impl Clustered {
    fn new(tenancy: Tenancy, replica: Option<Arc<Replica>>) -> Box<Self> {
        let lapse = Box::pin(tenancy.lapse());
        Box::new(Self { tenancy, replica, lapse, acknowledged: None, told: Default::default(), awaits_log: false })
    }
}

/// A node that cannot serve a session closes the connection without a word. A refusal would be final, and this way the
/// client tries again, maybe on another node.
pub(super) async fn open(
    rti: &Arc<Rti>,
    cluster: &Arc<Cluster>,
    mut session: Session,
    link: Box<dyn Link>,
    buffer: BytesMut,
) {
    match Tenancy::open(cluster, session.id, session.port.key).await {
        Ok(tenancy) => {
            session.port.enter_cluster();
            session.clustered = Some(Clustered::new(tenancy, None));
            session.run(Connection::new(link), buffer).await;
        }
        Err(_) => _ = rti.sessions.remove(&session.id),
    }
}

pub(super) fn new_key() -> SessionKey {
    SessionKey(random())
}

/// Even a session that this node has starts afresh from what is stored, so that there is one way to resume.
pub(super) async fn resume(rti: &Arc<Rti>, cluster: &Arc<Cluster>, id: u64, resume: Resume) -> Result<(), Exception> {
    let Some((tenancy, replica)) = Tenancy::take(rti, cluster, id).await? else {
        super::refuse_resume(Some(resume)).await;
        return Ok(());
    };
    let port = Arc::new(Port::new(tenancy.claim().key, id, rti.config.limits.congested_bytes));
    port.enter_cluster();
    let has_seat = tenancy.resume(replica.as_deref(), &port, resume.last_received).await?;
    if port.is_outdated() {
        // The client has just lost the connection that it had, and will ask again.
        port.close();
        cluster.expire_later(rti, id);
        return Ok(());
    }
    let Resume { link, peer, buffer, oldest_kept, .. } = resume;
    let (taken, lacks_history) = port.stored_position();
    let may_resume =
        !lacks_history && (taken.is_none() || oldest_kept.is_none_or(|oldest| oldest.is_covered_by(taken)));
    let outcome = if may_resume { status::SUCCESS } else { status::HISTORY_INSUFFICIENT };
    let answer = status_frame(FrameKind::ResumeStatus, id, [outcome, Sequence::to_word(taken)]);
    if !may_resume {
        rti.connections.spawn(super::refuse(link, answer));
        return tenancy.end(rti, super::wire::CANNOT_RESUME).await;
    }
    tracing::info!(%peer, "a session has resumed");
    rti.counters.resumes.fetch_add(1, Ordering::Relaxed);
    let former = rti.sessions.insert(id, port.clone());
    let stalled = former.and_then(|former| former.hand_over()).map(|since| (since, resume.last_received));
    let (mut session, replica) = (Session::with_port(rti, id, port, peer), replica.filter(|_| has_seat));
    (session.login, session.host) = (tenancy.login(), replica.as_ref().map(|replica| replica.host.clone()));
    (session.intake.received, session.intake.taken, session.stalled_at_resume) = (taken, taken, stalled);
    session.clustered = Some(Clustered::new(tenancy, replica));

    let mut connection = Connection::new(link);
    connection.writing.push_back(answer.into());
    session.run(connection, buffer).await;
    Ok(())
}

/// The engine answers the call, unless this gives an exception.
async fn join(
    rti: &Arc<Rti>,
    tenancy: &mut Tenancy,
    federation: &str,
    mut join: Join,
    modules: Vec<FomModule>,
    port: &Arc<Port>,
) -> Result<Arc<Replica>, Exception> {
    let (listing, replica) = rti.visit(federation).await?;
    let _turn = if modules.is_empty() { None } else { Some(replica.host.merging.lock().await) };
    let progress = tenancy.enter(&listing, join.sequence).await.inspect_err(|_| port.evict())?;
    loop {
        let Some((model, base)) = replica.model().await else { return Err(rti.missing(federation).await) };
        if !modules.is_empty() {
            let (modules, supplier) = (modules.clone(), join.name.clone());
            (join.model, join.modules) = rti.load(move |loader| loader.extend(&model, modules, &supplier)).await?;
        }
        let record =
            Record::Join { claim: tenancy.claim(), progress: progress.clone(), join: Box::new(join.clone()), base };
        let expectation = Expectation { port: Some(port.clone()), taken: progress.taken, ..Default::default() };
        match replica.settle(&record, expectation).await? {
            Verdict::Applied => return Ok(replica.clone()),
            Verdict::Stale => {}
            _ => return Err(rti.missing(federation).await),
        }
    }
}

impl Session {
    /// Tells the log when the session's backlog has become too long, or no longer is.
    pub(super) fn tell_of_congestion(&mut self) {
        let Some(Clustered { replica: Some(replica), tenancy, told, .. }) = self.clustered.as_deref_mut() else {
            return;
        };
        let state = self.port.lock();
        let is_congested = self.port.is_congested(&state) && !state.observes;
        drop(state);
        if is_congested != std::mem::replace(&mut told.2, is_congested) {
            replica.tell(&Record::Congestion { claim: tenancy.claim(), is_congested });
        }
    }

    pub(super) fn cluster_readiness(&mut self, context: &mut Context<'_>) -> Result<Readiness, Ending> {
        let Some(clustered) = &mut self.clustered else { return Ok(Readiness::Free) };
        let mut state = self.port.lock();
        let seated = state.seated;
        let Some(side) = &mut state.cluster else { return Ok(Readiness::Free) };
        side.congested_since = self.congested_since.or(self.stalled_at_resume.map(|(since, _)| since));
        if side.is_evicted || clustered.lapse.as_mut().poll(context).is_ready() {
            return Err(Ending::Moved);
        }
        let (unapplied, is_held, has_answers) = (side.unapplied_bytes, side.is_held, !side.answers.is_empty());
        if side.applied_bytes >= ACKNOWLEDGE_BYTES
            && self.login.as_ref().is_some_and(|login| login.dialect == Dialect::Sdk)
        {
            side.applied_bytes = 0;
            state.log.push(FrameKind::Acknowledge, &[], &[]);
        }
        drop(state);
        if clustered.replica.is_none() {
            return Ok(if has_answers { Readiness::Due } else { Readiness::Free });
        }
        clustered.awaits_log &= unapplied > 0;
        Ok(match () {
            () if has_answers || (!seated && unapplied == 0) => Readiness::Due,
            () if !seated || is_held || clustered.awaits_log || unapplied > WINDOW_BYTES => Readiness::Wait,
            () => Readiness::Free,
        })
    }

    /// Runs a step that writes the session's entry. If that fails, the session is no longer this node's.
    fn relocate<F>(&mut self, step: impl FnOnce(Tenancy, Arc<Port>) -> F)
    where
        F: Future<Output = Result<Whereabouts, Exception>> + Send + 'static,
    {
        let Some(clustered) = &self.clustered else { return };
        let (step, port) = (step(clustered.tenancy.clone(), self.port.clone()), self.port.clone());
        self.slow_call = Some(tokio::spawn(async move {
            step.await.inspect_err(|_| port.evict()).ok().map(|it| Gain::Whereabouts(Box::new(it)))
        }));
    }

    pub(super) fn settle_at(&mut self, Whereabouts(tenancy, replica): Whereabouts) {
        self.host = replica.as_ref().map(|replica| replica.host.clone());
        if let Some(clustered) = &mut self.clustered {
            (clustered.tenancy, clustered.replica, clustered.told) =
                (tenancy, replica, (self.intake.taken, None, false));
        }
    }

    pub(super) fn join_in_cluster(
        &mut self,
        responder: Responder,
        federation: String,
        request: Join,
        modules: Vec<FomModule>,
    ) {
        let rti = self.rti.clone();
        self.relocate(|mut tenancy, port| async move {
            let from_cpp = crate::modules::are_from_cpp(&modules);
            let joined = join(&rti, &mut tenancy, &federation, request, modules, &port).await;
            Ok(Whereabouts(
                tenancy,
                joined.map_err(|exception| responder.finish_loading(Err(exception), from_cpp)).ok(),
            ))
        });
    }

    /// Does the next thing that the session's part in the cluster calls for. Gives `false` if that is a call which the
    /// node answers itself.
    pub(super) async fn make_clustered_calls(&mut self) -> bool {
        let Some(clustered) = &self.clustered else { return false };
        let (answers, unapplied, seated) = self.port.take_answers();
        let (taken, acknowledged) = (self.intake.taken, clustered.acknowledged);
        let Some(replica) = clustered.replica.clone() else {
            let login = self.login.clone();
            let has_answers = !answers.is_empty();
            if has_answers {
                self.relocate(|mut tenancy, port| async move {
                    tenancy.commit(login, taken, acknowledged, &answers).await?;
                    port.release(&answers, taken);
                    Ok(Whereabouts(tenancy, None))
                });
            }
            return has_answers;
        };
        if !seated && answers.is_empty() {
            if unapplied == 0 {
                self.relocate(|mut tenancy, port| async move {
                    tenancy.leave(&replica, &port).await.map(|()| Whereabouts(tenancy, None))
                });
            }
            return true;
        }
        let (calls, took_any) =
            if answers.is_empty() { self.take_member_calls(&replica).await } else { Default::default() };
        let Some(clustered) = &mut self.clustered else { return false };
        let (taken, has_answers) = (self.intake.taken, !answers.is_empty());
        if has_answers || calls.bytes() > 0 || (taken, acknowledged) != (clustered.told.0, clustered.told.1) {
            (clustered.told.0, clustered.told.1) = (taken, acknowledged);
            let record = Record::Calls { claim: clustered.tenancy.claim(), taken, acknowledged, answers, calls };
            replica.write(&record, Expectation { port: Some(self.port.clone()), taken, ..Default::default() });
            return true;
        }
        clustered.awaits_log = !took_any && unapplied > 0;
        took_any || clustered.awaits_log
    }

    async fn take_member_calls(&mut self, replica: &Replica) -> (Calls, bool) {
        let (running, dialect, key) = (replica.host.lock().await, self.dialect(), self.port.key);
        let (mut calls, mut took_any) = (Calls::default(), false);
        let Some(federation) = running.federation() else {
            self.port.evict();
            return (calls, true);
        };
        while calls.bytes() < RECORD_BYTES {
            let taken = self.intake.take(|item| {
                match Work::of(item, dialect) {
                    Work::Member(mode, request) => {
                        let concealed =
                            federation.conceal_password(request, |password| replica.stand_in_for(key, password));
                        calls.push(Call::Service(mode, concealed.as_deref().unwrap_or(request)));
                    }
                    Work::Sync(sequence) => calls.push(Call::Sync(sequence)),
                    Work::Nothing => {}
                    _ => return None,
                }
                Some(())
            });
            let Some(()) = taken else { break };
            took_any = true;
        }
        (calls, took_any)
    }

    /// Resigns the federate of a session that has ended.
    pub(super) async fn end_in_cluster(&mut self, fault: &str) {
        if let Some(clustered) = self.clustered.take() {
            self.host = None;
            _ = clustered.tenancy.end(&self.rti, fault).await;
        }
    }
}
