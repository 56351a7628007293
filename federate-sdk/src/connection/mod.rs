//! One session with a server: the state that the federate's tasks share with the connection's own thread.

mod custody;
mod driver;
mod inbox;
mod mirror;
mod receive;

use std::collections::VecDeque;
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use parking_lot::{Condvar, Mutex, MutexGuard};
use rti_link::{Address, SendLog};
use rti_proto::extensions::Terms;
use rti_proto::fedpro::{self as wire, Call, Response, Service, service_name};
use rti_proto::frame::{FrameKind, HEADER_BYTES, Sequence};
use rti_proto::{Exception, exception};
use rustc_hash::FxHashMap;
use tokio::sync::oneshot;

use self::custody::Custody;
pub(crate) use self::custody::Urgency;
use self::inbox::Inbox;
pub(crate) use self::mirror::{Mirror, Sending};
use crate::{Error, Result};

/// Pipelined calls wait while this much has not been carried out by the server.
const WINDOW_BYTES: usize = 4 << 20;

/// Deferred refusals beyond this many are only counted.
const KEPT_REFUSALS: usize = 1024;

/// How long dropping a joined federate waits for the server to hear of it. The process may be about to exit.
const DROP_WAIT: Duration = Duration::from_millis(250);

type Answer = std::result::Result<Option<Response>, Exception>;

pub(crate) struct Shared {
    state: Mutex<State>,
    custody_changed: Condvar,
}

pub(crate) struct State {
    pub(crate) log: SendLog,
    pub(crate) mirror: Mirror,
    pub(crate) inbox: Inbox,
    pub(crate) terms: Terms,
    custody: Custody,
    /// The calls that wait for a response, and for a report.
    calls: FxHashMap<Sequence, oneshot::Sender<Answer>>,
    reports: VecDeque<oneshot::Sender<wire::Callback>>,
    refusals: VecDeque<Exception>,
    unkept_refusals: u64,
    /// The tasks that wait for the window to open.
    senders: Vec<Waker>,
    /// Whether the federate wants the session ended.
    closing: bool,
    /// Why the session has ended, if it has.
    ended: Option<String>,
}

/// The federate's hold on a session. Dropping the last one ends the session.
pub(crate) struct Connection {
    pub(crate) shared: Arc<Shared>,
    /// Disconnects when the thread has finished.
    finished: Mutex<mpsc::Receiver<()>>,
}

fn wait_here(wakers: &mut Vec<Waker>, context: &Context<'_>) {
    if !wakers.iter().any(|waker| waker.will_wake(context.waker())) {
        wakers.push(context.waker().clone());
    }
}

impl Shared {
    fn new(session: u64) -> Self {
        let state = State {
            // The frame that asked for the session was number 0.
            log: SendLog::new(session, Sequence::new(1)),
            mirror: Mirror::default(),
            inbox: Inbox::default(),
            terms: Terms { max_frame_bytes: usize::MAX, ..Terms::default() },
            custody: Custody::default(),
            calls: FxHashMap::default(),
            reports: VecDeque::new(),
            refusals: VecDeque::new(),
            unkept_refusals: 0,
            senders: Vec::new(),
            closing: false,
            ended: None,
        };
        Self { state: Mutex::new(state), custody_changed: Condvar::new() }
    }
}

impl State {
    #[inline]
    pub(crate) fn ensure_connected(&self) -> Result<()> {
        if self.ended.is_none() && !self.closing { Ok(()) } else { Err(self.disconnection()) }
    }

    #[cold]
    fn disconnection(&self) -> Error {
        match &self.ended {
            Some(reason) => exception!(NotConnected, "the session has ended: {reason}").into(),
            None => exception!(NotConnected, "the federate has disconnected").into(),
        }
    }

    /// Gives the oldest deferred refusal that has not been given yet.
    #[inline]
    pub(crate) fn take_refusal(&mut self) -> Result<()> {
        self.refusals.pop_front().map_or(Ok(()), |refusal| Err(self.deferred(refusal)))
    }

    #[cold]
    fn deferred(&mut self, refusal: Exception) -> Error {
        if self.refusals.is_empty() && self.unkept_refusals > 0 {
            let count = std::mem::take(&mut self.unkept_refusals);
            self.refusals.push_back(exception!(RTIinternalError, "{count} more calls were refused, too many to keep"));
        }
        Error::deferred(refusal)
    }

    fn keep_refusal(&mut self, refusal: Exception) {
        tracing::warn!("the server refused a pipelined call: {refusal}");
        if self.refusals.len() < KEPT_REFUSALS {
            self.refusals.push_back(refusal);
        } else {
            self.unkept_refusals += 1;
        }
    }

    /// Refuses a call that the server would end the session for.
    #[inline]
    pub(crate) fn check_size(&self, body_bytes: usize) -> Result<()> {
        let (bytes, limit) = (body_bytes + HEADER_BYTES, self.terms.max_frame_bytes);
        match bytes <= limit {
            true => Ok(()),
            false => Err(exception!(
                RTIinternalError,
                "a call of {bytes} bytes is over the server's limit max_frame_bytes ({limit})"
            )
            .into()),
        }
    }

    #[inline]
    pub(crate) fn is_window_open(&self) -> bool {
        self.log.unacknowledged_bytes() + self.log.datagram_bytes() < WINDOW_BYTES
    }

    /// Whether something waits for the server, so that reading must go on however many callbacks are waiting.
    fn awaits_server(&self) -> bool {
        !self.calls.is_empty() || !self.reports.is_empty() || !self.senders.is_empty() || self.closing
    }

    /// Whether the federate has asked for something, and is not just listening.
    fn awaits_answer(&self) -> bool {
        !self.calls.is_empty() || self.mirror.time.is_requesting()
    }

    /// Has whoever drives read again, if reading has paused and there is room now.
    #[inline]
    pub(crate) fn resume_reading(&mut self) {
        if self.inbox.take_room_to_read() {
            self.custody.driver.take().into_iter().for_each(Waker::wake);
        }
    }

    /// Ends the session: waiting calls return, and the federate hears why.
    fn end(&mut self, reason: String) {
        if self.ended.is_none() {
            self.inbox.lost = Some(reason.clone()).filter(|_| !self.closing);
            self.ended = Some(reason);
        }
        self.calls.clear();
        self.reports.clear();
        self.senders.drain(..).chain(self.inbox.readers.drain(..)).for_each(Waker::wake);
    }
}

impl Connection {
    /// Starts the connection's thread, and a session on it.
    pub(crate) async fn open(addresses: Vec<Address>, timeout: Duration, spin: Duration) -> Result<Self> {
        let (opened, opening) = oneshot::channel();
        let (running, finished) = mpsc::channel();

        let thread = std::thread::Builder::new().name("partita-io".into()).spawn(move || {
            driver::run(addresses, timeout, opened);
            drop(running);
        });
        let opened = match thread {
            Ok(_) => opening.await.unwrap_or_else(|_| Err("the connection's thread has stopped".into())),
            Err(error) => Err(error.to_string()),
        };
        let shared = opened.map_err(|fault| exception!(ConnectionFailed, "{fault}"))?;
        shared.state.lock().custody.spin = spin;
        Ok(Self { shared, finished: Mutex::new(finished) })
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, State> {
        self.shared.state.lock()
    }

    pub(crate) fn poll_window(&self, context: &Context<'_>) -> Poll<()> {
        let mut state = self.lock();
        if state.is_window_open() || state.ended.is_some() {
            return Poll::Ready(());
        }
        wait_here(&mut state.senders, context);
        self.shared.await_server(state);
        Poll::Pending
    }

    fn ended(&self) -> Error {
        self.lock().ensure_connected().err().unwrap_or_else(|| exception!(NotConnected, "the session has ended").into())
    }

    /// Sends a frame, and waits for its response. `prepare` may refuse it, or note that it is on its way.
    pub(crate) async fn exchange(
        &self,
        kind: FrameKind,
        body: &[u8],
        prepare: impl FnOnce(&mut State) -> Result<()>,
    ) -> Result<Option<Response>> {
        let (answer, answered) = oneshot::channel();
        {
            let mut state = self.lock();
            state.ensure_connected()?;
            state.check_size(body.len())?;
            prepare(&mut state)?;
            let sequence = state.log.push(kind, &[], body);
            state.calls.insert(sequence, answer);
            self.shared.await_server(state);
        }
        Ok(answered.await.map_err(|_| self.ended())??)
    }

    pub(crate) async fn call_with<S: Service>(
        &self,
        request: S,
        prepare: impl FnOnce(&mut State) -> Result<()>,
    ) -> Result<S::Response> {
        let mut body = Vec::new();
        Into::<Call>::into(request).encode(&mut body);
        let response = self.exchange(FrameKind::CallRequest, &body, prepare).await?;
        response.and_then(S::response).ok_or_else(|| wrong_response(service_name(S::NUMBER).unwrap_or_default()))
    }

    pub(crate) async fn call<S: Service>(&self, request: S) -> Result<S::Response> {
        self.call_with(request, |_| Ok(())).await
    }

    /// Makes a call whose answer is a report, and waits for the report.
    pub(crate) async fn report<S: Service>(&self, request: S) -> Result<wire::Callback> {
        let (report, reported) = oneshot::channel();
        let expect = |state: &mut State| {
            state.reports.push_back(report);
            Ok(())
        };
        self.call_with(request, expect).await?;
        reported.await.map_err(|_| self.ended())
    }

    /// Asks for the session's end, after everything that is queued.
    pub(crate) fn close(&self) {
        let mut state = self.lock();
        if !std::mem::replace(&mut state.closing, true) {
            state.log.push(FrameKind::TerminateSession, &[], &[]);
        }
        drop(state);
        self.shared.call_keeper();
    }

    /// Waits until the session has ended.
    pub(crate) async fn closed(&self) {
        std::future::poll_fn(|context| {
            let mut state = self.lock();
            if state.ended.is_some() {
                return Poll::Ready(());
            }
            wait_here(&mut state.inbox.readers, context);
            Poll::Pending
        })
        .await;
    }

    pub(crate) fn wait_for_callback(&self, mut state: MutexGuard<'_, State>, context: &Context<'_>) {
        wait_here(&mut state.inbox.readers, context);
        self.shared.await_input(state);
    }
}

pub(crate) fn wrong_response(service: &str) -> Error {
    exception!(RTIinternalError, "the server's answer to {service} is not the one that the protocol defines").into()
}

impl Drop for Connection {
    fn drop(&mut self) {
        let joined = self.lock().mirror.is_joined();
        self.close();
        if joined {
            _ = self.finished.get_mut().recv_timeout(DROP_WAIT);
        }
    }
}
