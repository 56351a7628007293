//! The session layer, the same under every transport: one task for each session, which outlives its connections.

mod calls;
mod clustered;
mod connect;
mod intake;
mod port;
mod wire;

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::BytesMut;
use rti_link::{Link, read_frame, write_frame};
use rti_proto::fedpro::{Callback, ConnectionLost};
use rti_proto::frame::{FrameKind, HEADER_BYTES, PROTOCOL_VERSION, Sequence, status};
use tokio::task::JoinHandle;
use tokio::time::{Instant, Sleep, timeout};

use self::clustered::{Clustered, Readiness, Whereabouts};
use self::intake::Intake;
pub(crate) use self::port::Port;
use self::wire::{Connection, Resume, status_frame};
use crate::access::Rights;
use crate::engine::{Dialect, Input, SessionKey};
use crate::host::Host;
use crate::rti::{Rti, SHUTTING_DOWN};
use crate::transport::Peer;

/// How long a closing connection is given to take its last frames.
const FAREWELL_TIMEOUT: Duration = Duration::from_secs(2);

/// The longest frame that can start a connection.
const OPENING_FRAME_BYTES: usize = HEADER_BYTES + 8;

/// Answers a first frame that is neither of the two that can start a connection.
const STATUS_BAD_MESSAGE: u32 = 3;

/// Why a session ends.
#[derive(Debug)]
enum Ending {
    /// The client asked.
    Terminated,
    /// Anything else. The client is told this, if it can be reached.
    Fault(String),
    /// It is no longer on this node of a cluster. The client is told nothing, and resumes.
    Moved,
}

/// What a connect call has established.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Login {
    dialect: Dialect,
    rights: Arc<Rights>,
}

/// What a slow call has got for the session.
enum Gain {
    Login(Login),
    Membership(Arc<Host>),
    Whereabouts(Box<Whereabouts>),
}

struct Session {
    rti: Arc<Rti>,
    /// The secret that resumes the session.
    id: u64,
    port: Arc<Port>,
    peer: Peer,
    connection: Option<Connection>,
    intake: Intake,
    /// Set by the connect call.
    login: Option<Login>,
    /// When it began, or last disconnected.
    anonymous_since: Instant,
    /// The federation that it is a member of, or was until a moment ago.
    host: Option<Arc<Host>>,
    /// A call that takes time, such as a create. Later calls wait for it.
    slow_call: Option<JoinHandle<Option<Gain>>>,
    /// Whether the engine has slices left of its last call. Later calls wait for them.
    is_mid_call: bool,
    /// The sessions whose backlog must shrink before this one's calls go on.
    held_by: Vec<Arc<Port>>,
    /// When and why its connection ended.
    dropped: Option<(Instant, String)>,
    /// Since when it has had too much unsent, and taken none of it.
    congested_since: Option<Instant>,
    /// That time at its last resume, and the last frame that it had then, until it has a later one. A new socket takes
    /// some output although nobody reads, so a reader that kept resuming would otherwise never count as stalled.
    stalled_at_resume: Option<(Instant, Option<Sequence>)>,
    timer: Pin<Box<Sleep>>,
    /// Whether it has made calls since it last let other tasks run.
    had_turn: bool,
    clustered: Option<Box<Clustered>>,
}

/// Serves a new connection to its end, or hands it to the session that it resumes.
pub(crate) async fn serve(rti: Arc<Rti>, mut link: Box<dyn Link>, peer: Peer) {
    if let Some(bypass) = &rti.bypass {
        peer.set_dialect(Some(Dialect::Sdk));
        peer.admit();
        return drop(bypass.send(link));
    }
    let mut buffer = BytesMut::new();
    let opening = timeout(rti.config.handshake_timeout, read_frame(&mut *link, &mut buffer, OPENING_FRAME_BYTES));
    let refusal = |code| status_frame(FrameKind::NewSessionStatus, 0, [code, 0]);
    let fault = match rti.stopping.run_until_cancelled(opening).await {
        Some(Ok(Ok((header, words)))) => match header.kind {
            FrameKind::NewSession if words[0] != PROTOCOL_VERSION => {
                return refuse(link, refusal(status::UNSUPPORTED_VERSION)).await;
            }
            FrameKind::NewSession => match (Session::new(&rti, peer), &rti.cluster) {
                (Some(session), None) => return session.run(Connection::new(link), buffer).await,
                (Some(session), Some(cluster)) => {
                    return Box::pin(clustered::open(&rti, cluster, session, link, buffer)).await;
                }
                (None, _) => return refuse(link, refusal(status::OUT_OF_RESOURCES)).await,
            },
            FrameKind::ResumeRequest => {
                let [last_received, oldest_kept] = words.map(Sequence::from_word);
                let resume = Resume { link, peer, buffer, last_received, oldest_kept };
                if let Some(cluster) = &rti.cluster {
                    let resumed = Box::pin(clustered::resume(&rti, cluster, header.session, resume)).await;
                    return resumed.unwrap_or_else(|_| cluster.expire_later(&rti, header.session));
                }
                let port = rti.sessions.get(&header.session).map(|port| port.clone());
                return refuse_resume(if let Some(port) = port { port.offer(resume) } else { Some(resume) }).await;
            }
            other => format!("a connection must start with NewSession or ResumeRequest, not {other:?}"),
        },
        Some(Ok(Err(error))) if error.kind() == std::io::ErrorKind::InvalidData => error.to_string(),
        _ => return,
    };
    tracing::warn!(%peer, "refused a connection: {fault}");
    link.refuse(&fault);
    refuse(link, refusal(STATUS_BAD_MESSAGE)).await;
}

async fn refuse_resume(resume: Option<Resume>) {
    if let Some(resume) = resume {
        let words = [status::UNKNOWN_SESSION, Sequence::to_word(None)];
        refuse(resume.link, status_frame(FrameKind::ResumeStatus, 0, words)).await;
    }
}

async fn refuse(mut link: Box<dyn Link>, status: Vec<u8>) {
    let farewell = async {
        write_frame(&mut *link, status).await?;
        hang_up(&mut *link).await
    };
    _ = timeout(FAREWELL_TIMEOUT, farewell).await;
}

/// Ends the stream, then reads to the end of the peer's. Closing a socket with unread input would reset it, and the
/// peer could lose the last frames.
async fn hang_up(link: &mut dyn Link) -> std::io::Result<()> {
    poll_fn(|context| link.poll_finish(context)).await?;
    let mut ignored = BytesMut::new();
    while poll_fn(|context| link.poll_read(context, &mut ignored)).await? > 0 {
        ignored.clear();
    }
    Ok(())
}

impl Session {
    fn new(rti: &Arc<Rti>, peer: Peer) -> Option<Self> {
        let limits = rti.config.limits;
        if rti.sessions.len() >= limits.max_sessions {
            tracing::warn!(%peer, "refused a session: the limit max_sessions ({}) is reached", limits.max_sessions);
            return None;
        }
        let id = getrandom::u64().ok().filter(|id| *id != 0 && !rti.sessions.contains_key(id))?;
        let number = rti.counters.sessions.fetch_add(1, Ordering::Relaxed) + 1;
        let key = if rti.cluster.is_some() { clustered::new_key() } else { SessionKey(number) };
        let port = Arc::new(Port::new(key, id, limits.congested_bytes));
        port.lock().log.push(FrameKind::NewSessionStatus, &[status::SUCCESS], &[]);
        rti.sessions.insert(id, port.clone());
        Some(Self::with_port(rti, id, port, peer))
    }

    fn with_port(rti: &Arc<Rti>, id: u64, port: Arc<Port>, peer: Peer) -> Self {
        if rti.stopping.is_cancelled() {
            // A session that has resumed on a node which is leaving can resume on another.
            if port.lock().cluster.is_some() { port.evict() } else { port.expel(SHUTTING_DOWN) }
        }
        Self {
            rti: rti.clone(),
            id,
            port,
            peer,
            connection: None,
            intake: Intake::default(),
            login: None,
            anonymous_since: Instant::now(),
            host: None,
            slow_call: None,
            is_mid_call: false,
            held_by: Vec::new(),
            dropped: None,
            congested_since: None,
            stalled_at_resume: None,
            timer: Box::pin(tokio::time::sleep(Duration::ZERO)),
            had_turn: false,
            clustered: None,
        }
    }

    fn dialect(&self) -> Option<Dialect> {
        self.login.as_ref().map(|login| login.dialect)
    }

    fn must_log_in(&self) -> bool {
        self.login.is_none() && !self.peer.may_be_anonymous
    }

    fn take_gain(&mut self, gain: Option<Gain>) {
        match gain {
            Some(Gain::Login(login)) => self.login = Some(login),
            // An observer's join may have left slices of its subscriptions.
            Some(Gain::Membership(host)) => (self.host, self.is_mid_call) = (Some(host), self.port.lock().observes),
            Some(Gain::Whereabouts(whereabouts)) => self.settle_at(*whereabouts),
            None => {}
        }
        self.tell_transport();
    }

    /// Brings the connection up to date with the session's login.
    fn tell_transport(&self) {
        self.peer.set_dialect(self.dialect());
        if !self.must_log_in() {
            self.peer.admit();
        }
    }

    async fn run(mut self, connection: Connection, buffer: BytesMut) {
        (self.connection, self.intake.buffer) = (Some(connection), buffer);
        self.tell_transport();
        let mut going = self.scan();
        while going.is_ok() {
            going = poll_fn(|context| self.poll_ready(context)).await;
            if going.is_ok() {
                going = self.make_calls().await;
            }
        }
        if let Err(ending) = going {
            self.end(ending).await;
        }
    }

    /// Does all the input and output that can be done. Ready when there are calls to make, or the session must end.
    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Ending>> {
        self.port.waker.register(context.waker());
        let had_turn = std::mem::take(&mut self.had_turn);
        loop {
            self.take_orders()?;
            if let Some(Poll::Ready(joined)) = self.slow_call.as_mut().map(|call| Pin::new(call).poll(context)) {
                self.slow_call = None;
                self.take_gain(joined.map_err(|fault| Ending::Fault(format!("a fault in the RTI: {fault}")))?);
            }
            let readiness = self.cluster_readiness(context)?;
            let flushed = self.poll_output(context);
            self.held_by.retain(|port| port.holds_back(context));
            let is_due = self.is_mid_call || readiness == Readiness::Due;
            let is_free = readiness == Readiness::Due || (readiness == Readiness::Free && self.held_by.is_empty());
            let may_call = self.slow_call.is_none() && is_free;
            self.tell_of_congestion();
            if (self.is_mid_call || !(may_call && self.intake.has_work())) && self.poll_input(context)? {
                continue;
            }
            self.poll_deadlines(context)?;
            if may_call && (is_due || self.intake.has_work()) {
                if had_turn {
                    // The receivers of the last batch get to write before the next one is made.
                    context.waker().wake_by_ref();
                    return Poll::Pending;
                }
                self.had_turn = true;
                return Poll::Ready(Ok(()));
            }
            if flushed && self.slow_call.is_none() && !self.intake.has_work() {
                self.close_if_finished();
            }
            return Poll::Pending;
        }
    }

    /// Looks at what other tasks have left in the port.
    fn take_orders(&mut self) -> Result<(), Ending> {
        let mut state = self.port.lock();
        if let Some(reason) = state.expelled.take() {
            return Err(Ending::Fault(reason));
        }
        let (name, limit) = match state.observes {
            true => ("max_observer_backlog_bytes", self.rti.config.limits.max_observer_backlog_bytes),
            false => ("max_backlog_bytes", self.rti.config.limits.max_backlog_bytes),
        };
        if state.log.unsent_bytes() > limit {
            return Err(Ending::Fault(format!("its unsent callbacks passed the limit {name} ({limit})")));
        }
        if self.port.is_congested(&state) && self.held_by.is_empty() {
            // Its own calls could only add to the backlog.
            self.held_by.push(self.port.clone());
        }
        let resume = state.resume.take();
        drop(state);
        resume.map_or(Ok(()), |resume| self.resume(resume))
    }

    fn poll_deadlines(&mut self, context: &mut Context<'_>) -> Result<(), Ending> {
        if self.congested_since.is_none() && self.port.is_congested(&self.port.lock()) {
            self.congested_since = Some(self.stalled_at_resume.map_or_else(Instant::now, |(since, _)| since));
        }
        loop {
            let config = &self.rti.config;
            // Calls that arrived before the connection ended are still made.
            let dropped = self.dropped.as_ref().filter(|_| !self.intake.has_work() && self.slow_call.is_none());
            let heard = self.connection.as_ref().filter(|_| !config.silence_timeout.is_zero());
            let deadlines = [
                dropped.map(|(since, _)| *since + config.resume_window),
                self.congested_since.map(|since| since + config.stall_timeout),
                self.must_log_in().then(|| self.anonymous_since + config.handshake_timeout),
                heard.map(|connection| connection.last_heard + config.silence_timeout),
            ];
            let Some(next) = deadlines.into_iter().flatten().min() else { return Ok(()) };
            // The timer is moved only when it has fired or is too late, since deadlines move with every frame.
            if next < self.timer.deadline() {
                self.timer.as_mut().reset(next);
            }
            if self.timer.as_mut().poll(context).is_pending() {
                return Ok(());
            }
            match (deadlines.map(|deadline| deadline.is_some_and(|deadline| deadline <= Instant::now())), dropped) {
                ([true, ..], Some((_, cause))) => {
                    return Err(Ending::Fault(format!(
                        "{cause}, and it did not resume within {:?}",
                        config.resume_window
                    )));
                }
                ([_, _, true, _], _) => {
                    return Err(Ending::Fault(format!(
                        "it showed no credentials within {:?}",
                        config.handshake_timeout
                    )));
                }
                ([_, true, ..], _) => {
                    let waited = config.stall_timeout;
                    return Err(Ending::Fault(format!(
                        "it held back its senders by reading nothing for {waited:?} (stall_timeout)"
                    )));
                }
                ([.., true], _) => self.drop_connection(&format!("it sent nothing for {:?}", config.silence_timeout)),
                _ => self.timer.as_mut().reset(next),
            }
        }
    }

    async fn end(mut self, ending: Ending) {
        self.rti.sessions.remove_if(&self.id, |_, port| Arc::ptr_eq(port, &self.port));
        self.rti.connections.spawn(refuse_resume(self.port.close()));
        if let Some(call) = self.slow_call.take() {
            self.take_gain(call.await.ok().flatten());
        }
        let fault = match &ending {
            Ending::Terminated => "it ended its session without resigning",
            Ending::Fault(fault) => fault,
            Ending::Moved => {
                return self.rti.cluster.iter().for_each(|cluster| cluster.expire_later(&self.rti, self.id));
            }
        };
        Box::pin(self.end_in_cluster(fault)).await;
        // In a shutdown the others must not be granted time, or lose objects, on their way out.
        if let Some(host) = self.host.take().filter(|_| !self.rti.stopping.is_cancelled()) {
            let mut running = host.lock().await;
            running.dismiss(&self.port);
            running
                .run(&self.rti, |federation, now| federation.apply(now, Input::Lost { session: self.port.key, fault }));
        }
        match &ending {
            Ending::Terminated | Ending::Moved => self.port.lock().log.push(FrameKind::SessionTerminated, &[], &[]),
            Ending::Fault(fault) => {
                self.rti.counters.lost_sessions.fetch_add(1, Ordering::Relaxed);
                if self.connection.is_some() && !self.rti.stopping.is_cancelled() {
                    tracing::warn!(peer = %self.peer, "ended a session: {fault}");
                }
                let lost = Callback::from(ConnectionLost { fault_description: fault.clone() });
                self.port.lock().log.push_with(FrameKind::CallbackRequest, &[], |out| lost.encode(out))
            }
        };
        if self.connection.is_some() {
            _ = timeout(FAREWELL_TIMEOUT, self.say_farewell()).await;
        }
    }

    async fn say_farewell(&mut self) {
        poll_fn(|context| if self.poll_output(context) { Poll::Ready(()) } else { Poll::Pending }).await;
        if let Some(connection) = &mut self.connection {
            _ = hang_up(&mut *connection.link).await;
        }
    }
}
