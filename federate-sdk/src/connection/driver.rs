//! Moves a session's frames, sends its heartbeats, and resumes it when its link is lost.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::io;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use rti_link::{Address, Chunk, Link, describe, read_frame, write_frame};
use rti_proto::frame::{FrameKind, Header, PROTOCOL_VERSION, Sequence, status};
use tokio::sync::oneshot;
use tokio::time::{Instant, Interval, MissedTickBehavior, timeout, timeout_at};

use super::Shared;
use super::custody::Motor;
use super::receive::Receiver;

/// Heartbeats are more frequent than this only if the server would otherwise think the link silent.
const HEARTBEAT_PERIOD: Duration = Duration::from_secs(5);

/// A link that has brought nothing for this long is given up, and the session is resumed on another.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(60);

/// The first try at a resume is at once. The pause before each further one doubles, up to the longest.
const FIRST_RESUME_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_RESUME_PAUSE: Duration = Duration::from_secs(1);

/// How long a link that is no longer needed is given to close in good order.
const FAREWELL_TIMEOUT: Duration = Duration::from_secs(1);

/// The longest frame that can answer the first one on a link.
const STATUS_FRAME_BYTES: usize = 32;

/// Why the driver has stopped using a link.
pub(super) enum Stop {
    /// The session may go on over another.
    LinkLost(String),
    SessionEnded(String),
}

struct Driver {
    shared: Arc<Shared>,
    link: Box<dyn Link>,
    writing: VecDeque<Chunk>,
    datagrams: VecDeque<Bytes>,
    receiver: Receiver,
    heartbeats: Interval,
    /// How long the link has brought nothing, counted in heartbeats so that a stopped process does not blame it.
    silence: Duration,
}

/// The body of the connection's own thread.
pub(super) fn run(
    mut addresses: Vec<Address>,
    patience: Duration,
    opened: oneshot::Sender<Result<Arc<Shared>, String>>,
) {
    let runtime = match tokio::runtime::Builder::new_current_thread().enable_all().build() {
        Ok(runtime) => runtime,
        Err(error) => return drop(opened.send(Err(error.to_string()))),
    };
    let (link, buffer, session) = match runtime.block_on(start_anywhere(&mut addresses, patience)) {
        Ok(started) => started,
        Err(fault) => {
            _ = opened.send(Err(fault));
            // A name look-up that has been given up on may still be running.
            return runtime.shutdown_background();
        }
    };
    let (shared, has_tasks) =
        (Arc::new(Shared::new(session)), addresses.iter().any(|address| address.scheme.has_own_tasks()));
    let for_driver = shared.clone();
    let serve = async move {
        if opened.send(Ok(for_driver.clone())).is_ok() {
            let _guard = EndOnPanic(for_driver.clone());
            Driver::new(for_driver, link, buffer).serve(&mut addresses, session, patience).await;
        }
    };
    shared.keep(Motor::new(runtime, serve, has_tasks));
}

/// Whichever thread a panic is on, nothing is left waiting for the session.
struct EndOnPanic(Arc<Shared>);

impl Drop for EndOnPanic {
    fn drop(&mut self) {
        self.0.state.lock().end("the connection has stopped".into());
    }
}

/// Opens a link, sends its first frame, and reads the answer.
async fn greet(
    address: &Address,
    header: Header,
    words: &[u32],
) -> io::Result<(Box<dyn Link>, BytesMut, Header, [u32; 2])> {
    let mut link = rti_link::connect(address).await?;
    let (mut frame, mut buffer) = (Vec::new(), BytesMut::new());
    header.put_frame(&mut frame, words, &[]);
    write_frame(&mut *link, frame).await?;
    let (answer, words) = read_frame(&mut *link, &mut buffer, STATUS_FRAME_BYTES).await?;
    Ok((link, buffer, answer, words))
}

/// Tries each address in turn, and leaves the one that answers in front.
async fn start_anywhere(
    addresses: &mut [Address],
    patience: Duration,
) -> Result<(Box<dyn Link>, BytesMut, u64), String> {
    let mut faults = Vec::new();
    for _ in 0..addresses.len() {
        match start(&addresses[0], patience).await {
            Ok(started) => return Ok(started),
            Err(fault) => faults
                .push(format!("cannot connect to {}: {fault}", Address { fingerprint: None, ..addresses[0].clone() })),
        }
        addresses.rotate_left(1);
    }
    Err(faults.join("; and "))
}

async fn start(address: &Address, patience: Duration) -> Result<(Box<dyn Link>, BytesMut, u64), String> {
    let header =
        Header { kind: FrameKind::NewSession, sequence: Some(Sequence::new(0)), session: 0, last_received: None };
    let question = match address.scheme.is_http() {
        true => "federates use grpc, quic, tcp or ws".to_owned(),
        false => format!("is an rti-server listening for {} there?", address.scheme.name()),
    };
    let (link, buffer, answer, [status, _]) = timeout(patience, greet(address, header, &[PROTOCOL_VERSION]))
        .await
        .map_err(|_| format!("there was no answer within {patience:?}; {question}"))?
        .map_err(|error| match describe(&error) {
            fault if fault.contains("UnknownIssuer") => {
                format!(
                    "{fault}; for a server with its own certificate, use the URL that it prints, with the fingerprint"
                )
            }
            fault if fault.contains("certificate") => fault,
            fault => format!("{fault}; {question}"),
        })?;
    match (answer.kind, status) {
        (FrameKind::NewSessionStatus, status::SUCCESS) => Ok((link, buffer, answer.session)),
        (FrameKind::NewSessionStatus, status::OUT_OF_RESOURCES) => {
            Err("the server has as many sessions as it allows".into())
        }
        _ => Err(format!("the server refused the session with status {status}")),
    }
}

fn heartbeats(period: Duration) -> Interval {
    let mut heartbeats = tokio::time::interval_at(Instant::now() + period, period);
    heartbeats.set_missed_tick_behavior(MissedTickBehavior::Delay);
    heartbeats
}

impl Driver {
    fn new(shared: Arc<Shared>, link: Box<dyn Link>, buffer: BytesMut) -> Self {
        let heartbeats = heartbeats(HEARTBEAT_PERIOD);
        let (writing, datagrams) = Default::default();
        Self { shared, link, writing, datagrams, receiver: Receiver::new(buffer), heartbeats, silence: Duration::ZERO }
    }

    async fn serve(mut self, addresses: &mut [Address], session: u64, patience: Duration) {
        let reason = loop {
            match poll_fn(|context| self.poll(context)).await {
                Stop::SessionEnded(reason) => break reason,
                Stop::LinkLost(cause) => {
                    tracing::warn!("resuming the session: {cause}");
                    if let Err(fault) = self.resume(addresses, session, patience).await {
                        return self.shared.state.lock().end(format!("{cause}, and {fault}"));
                    }
                }
            }
        };
        self.shared.state.lock().end(reason);
        _ = timeout(FAREWELL_TIMEOUT, poll_fn(|context| self.link.poll_finish(context))).await;
    }

    async fn resume(&mut self, addresses: &mut [Address], session: u64, patience: Duration) -> Result<(), String> {
        let (window, last_received) = {
            let state = self.shared.state.lock();
            (state.terms.resume_window, state.log.last_received)
        };
        let header = Header { kind: FrameKind::ResumeRequest, sequence: None, session, last_received };
        let (words, deadline) = ([last_received, None].map(Sequence::to_word), Instant::now() + window);
        let mut pause = FIRST_RESUME_PAUSE;
        let (link, buffer, _, [outcome, received]) = loop {
            // The node that has just been lost is the least likely to answer.
            addresses.rotate_left(1);
            let attempt =
                timeout_at(deadline.min(Instant::now() + patience), greet(&addresses[0], header, &words)).await;
            match attempt {
                Ok(Ok(greeted)) => break greeted,
                _ if self.shared.state.lock().closing || Instant::now() + pause >= deadline => {
                    return Err(format!("the server could not be reached again within {window:?}"));
                }
                _ => tokio::time::sleep(pause).await,
            }
            pause = LONGEST_RESUME_PAUSE.min(pause * 2);
        };
        let mut state = self.shared.state.lock();
        match outcome {
            status::SUCCESS => state.log.rewind(Sequence::from_word(received)).map_err(|fault| fault.to_string())?,
            status::UNKNOWN_SESSION => return Err("the server no longer has the session".into()),
            _ => return Err("the server no longer has the messages that were missed".into()),
        }
        if state.closing {
            state.log.push(FrameKind::TerminateSession, &[], &[]);
        }
        // What the server turns out to have had may have opened the window.
        state.senders.drain(..).for_each(Waker::wake);
        drop(state);
        *self = Self::new(self.shared.clone(), link, buffer);
        Ok(())
    }

    fn poll(&mut self, context: &mut Context<'_>) -> Poll<Stop> {
        let allowed = Some(self.shared.state.lock().terms.silence_timeout).filter(|allowed| !allowed.is_zero());
        let period = allowed.map_or(HEARTBEAT_PERIOD, |allowed| HEARTBEAT_PERIOD.min(allowed / 5));
        if period != self.heartbeats.period() {
            self.heartbeats = heartbeats(period);
        }
        if self.heartbeats.poll_tick(context).is_ready() {
            self.silence += period;
            if self.silence > SILENCE_TIMEOUT {
                return Poll::Ready(Stop::LinkLost(format!("the server sent nothing for {SILENCE_TIMEOUT:?}")));
            }
            let log = &mut self.shared.state.lock().log;
            log.trim();
            log.push(FrameKind::Heartbeat, &[], &[]);
            context.waker().wake_by_ref();
        }
        let mut has_read = false;
        loop {
            // A write that fails leaves it to the reading, which may yet bring the server's reason.
            let written = self.poll_output(context);
            if has_read && self.shared.state.lock().is_blocking_thread_served() {
                // It takes its callbacks while they are in the cache, and the buffer can be used again.
                context.waker().wake_by_ref();
                return Poll::Pending;
            }
            match self.poll_input(context) {
                Ok(true) => has_read = true,
                Ok(false) => return written.map_or_else(|error| Poll::Ready(lost(&error)), |()| Poll::Pending),
                Err(stop) => return Poll::Ready(stop),
            }
        }
    }

    fn poll_output(&mut self, context: &mut Context<'_>) -> io::Result<()> {
        let max_datagram_bytes = self.link.max_datagram_bytes();
        loop {
            if self.writing.is_empty() {
                let mut state = self.shared.state.lock();
                state.log.max_datagram_bytes = max_datagram_bytes;
                let bytes = state.log.unsent_bytes() + state.log.datagram_bytes();
                state.custody.note_write(bytes);
                state.log.take(&mut self.writing);
                if self.datagrams.is_empty() && state.log.datagram_bytes() > 0 {
                    self.datagrams = state.log.take_datagrams();
                    state.senders.drain(..).for_each(Waker::wake);
                }
            }
            let had_datagrams = !self.datagrams.is_empty();
            self.link.send_datagrams(context, &mut self.datagrams);
            let is_idle = self.writing.is_empty() && !(had_datagrams && self.datagrams.is_empty());
            let is_pending = self.link.poll_write(context, &mut self.writing)?.is_pending();
            if is_pending || is_idle {
                self.shared.state.lock().custody.is_writing = is_pending || !self.datagrams.is_empty();
                return Ok(());
            }
        }
    }

    /// Reads once, unless too many callbacks are waiting. Gives whether there may be more to read.
    fn poll_input(&mut self, context: &mut Context<'_>) -> Result<bool, Stop> {
        if !self.shared.state.lock().should_read()? {
            self.silence = Duration::ZERO;
            return Ok(false);
        }
        let read = self.link.poll_read(context, &mut self.receiver.buffer);
        while self.receiver.has_room_for_datagram()
            && let Poll::Ready(datagram) = self.link.poll_datagram(context)
        {
            self.receiver.add_datagram(datagram);
        }
        let was_full = !self.receiver.has_room_for_datagram();
        self.receiver.pass_on(&self.shared)?;
        match read {
            Poll::Pending => Ok(was_full && self.receiver.has_room_for_datagram()),
            Poll::Ready(Ok(0)) => Err(Stop::LinkLost("the connection was closed".into())),
            Poll::Ready(Ok(_)) => {
                self.silence = Duration::ZERO;
                Ok(true)
            }
            Poll::Ready(Err(error)) => Err(lost(&error)),
        }
    }
}

fn lost(error: &io::Error) -> Stop {
    Stop::LinkLost(format!("the connection failed: {}", describe(error)))
}
