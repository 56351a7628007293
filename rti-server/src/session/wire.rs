//! Moves a session's frames over whichever connection it has now.

use std::collections::VecDeque;
use std::io;
use std::sync::atomic::Ordering;
use std::task::{Context, Poll};

use bytes::{Bytes, BytesMut};
use rti_link::{Chunk, Link};
use rti_proto::frame::{FrameKind, Header, Sequence, status};
use tokio::time::Instant;

use super::{Ending, Session};
use crate::transport::Peer;

/// The longest frame that a client may send before it has shown its credentials.
const LOGIN_FRAME_BYTES: usize = 64 << 10;

pub(super) const CANNOT_RESUME: &str = "it could not resume: messages that one side missed are no longer kept";

/// A connection whose first frame asked to resume a session.
pub(super) struct Resume {
    pub(super) link: Box<dyn Link>,
    pub(super) peer: Peer,
    /// What followed that frame.
    pub(super) buffer: BytesMut,
    pub(super) last_received: Option<Sequence>,
    pub(super) oldest_kept: Option<Sequence>,
}

pub(super) struct Connection {
    pub(super) link: Box<dyn Link>,
    pub(super) writing: VecDeque<Chunk>,
    datagrams: VecDeque<Bytes>,
    /// The peer has sent its last. It may still read the answers.
    finished: bool,
    pub(super) last_heard: Instant,
}

impl Connection {
    pub(super) fn new(link: Box<dyn Link>) -> Self {
        Self { link, writing: VecDeque::new(), datagrams: VecDeque::new(), finished: false, last_heard: Instant::now() }
    }
}

/// A status frame that belongs to no session's numbering.
pub(super) fn status_frame(kind: FrameKind, session: u64, words: [u32; 2]) -> Vec<u8> {
    let (mut frame, sequence) = (Vec::new(), Some(Sequence::new(1)));
    Header { kind, sequence, session, last_received: None }.put_frame(&mut frame, &words[..kind.words()], &[]);
    frame
}

impl Session {
    /// Writes what is queued. Gives whether everything has left.
    pub(super) fn poll_output(&mut self, context: &mut Context<'_>) -> bool {
        let Some(connection) = &mut self.connection else { return false };
        // In a cluster every callback has a number, by which another node can go on from it.
        let max_datagram_bytes = if self.clustered.is_some() { 0 } else { connection.link.max_datagram_bytes() };
        loop {
            if connection.writing.is_empty() {
                let mut state = self.port.lock();
                if self.clustered.is_none() {
                    state.log.last_received = self.intake.taken;
                }
                state.log.max_datagram_bytes = max_datagram_bytes;
                state.log.take(&mut connection.writing);
                if let taken @ 1.. = connection.writing.iter().map(Chunk::len).sum::<usize>() {
                    self.rti.counters.sent_bytes.fetch_add(taken as u64, Ordering::Relaxed);
                }
                state.log.limit_history(self.rti.config.limits.max_history_bytes);
                if connection.datagrams.is_empty() {
                    connection.datagrams = state.log.take_datagrams();
                }
                self.port.wake_senders_if_relieved(&mut state);
                self.congested_since = None;
            }
            let had_datagrams = !connection.datagrams.is_empty();
            connection.link.send_datagrams(context, &mut connection.datagrams);
            let is_idle = connection.writing.is_empty() && !(had_datagrams && connection.datagrams.is_empty());
            let unwritten = |connection: &Connection| connection.writing.iter().map(Chunk::len).sum::<usize>();
            let before = self.congested_since.map(|_| unwritten(connection));
            let written = connection.link.poll_write(context, &mut connection.writing);
            // One large message may take longer than `stall_timeout`.
            self.congested_since.take_if(|_| Some(unwritten(connection)) < before);
            match written {
                Poll::Ready(Ok(())) if is_idle => return true,
                Poll::Ready(Ok(())) => {}
                Poll::Ready(Err(_)) => {
                    // Reading will find the same end, but only after the calls that arrived before it.
                    return false;
                }
                Poll::Pending => return false,
            }
        }
    }

    /// Reads once, if there is room. Gives whether anything happened.
    pub(super) fn poll_input(&mut self, context: &mut Context<'_>) -> Result<bool, Ending> {
        let Some(connection) = self.connection.as_mut().filter(|connection| !connection.finished) else {
            return Ok(false);
        };
        if !self.intake.has_room() {
            connection.last_heard = Instant::now();
            return Ok(false);
        }
        let read = connection.link.poll_read(context, &mut self.intake.buffer);
        // After the stream, so that no datagram is missed which was sent before the frames just read.
        while self.intake.has_room_for_datagram()
            && let Poll::Ready(datagram) = connection.link.poll_datagram(context)
        {
            self.intake.add_datagram(datagram);
        }
        match read {
            Poll::Pending => return Ok(false),
            Poll::Ready(Ok(0)) => {
                connection.finished = true;
                self.note_drop("the connection was closed");
            }
            Poll::Ready(Ok(read)) => {
                self.rti.counters.received_bytes.fetch_add(read as u64, Ordering::Relaxed);
                connection.last_heard = Instant::now();
                self.scan()?;
            }
            Poll::Ready(Err(error)) if error.kind() == io::ErrorKind::InvalidData => {
                return Err(Ending::Fault(error.to_string()));
            }
            Poll::Ready(Err(error)) => {
                self.drop_connection(&format!("the connection failed: {}", rti_link::describe(&error)))
            }
        }
        Ok(true)
    }

    /// Deals with the part of newly arrived frames that must never wait.
    pub(super) fn scan(&mut self) -> Result<(), Ending> {
        let mut acknowledged = None;
        let limit = if self.must_log_in() { LOGIN_FRAME_BYTES } else { self.rti.config.limits.max_frame_bytes };
        let scanned = self.intake.scan(limit, |frame| {
            acknowledged = frame.header.last_received;
            if frame.header.kind == FrameKind::Heartbeat {
                let log = &mut self.port.lock().log;
                log.trim();
                log.push(FrameKind::HeartbeatResponse, &[Sequence::to_word(frame.header.sequence)], &[]);
            }
        });
        self.port.lock().log.acknowledge(acknowledged);
        self.clustered
            .iter_mut()
            .for_each(|clustered| clustered.acknowledged = acknowledged.or(clustered.acknowledged));
        self.stalled_at_resume.take_if(|(_, had)| acknowledged.is_some_and(|it| !it.is_covered_by(*had)));
        scanned.map_err(|error| Ending::Fault(error.to_string()))
    }

    /// Starts the resume window.
    fn note_drop(&mut self, cause: &str) {
        self.intake.drop_partial_frame();
        if self.dropped.is_none() {
            self.log_absence(cause);
            self.port.lock().absent = true;
            self.dropped = Some((Instant::now(), cause.to_owned()));
        }
    }

    /// Says who is being waited for, and who waits.
    fn log_absence(&self, cause: &str) {
        let Some(host) = self.host.clone() else { return tracing::debug!(peer = %self.peer, "{cause}") };
        let (session, cause, window) = (self.port.key, cause.to_owned(), self.rti.config.resume_window);
        tokio::spawn(async move {
            let (name, held_back) = host.lock().await.federation()?.whom_it_holds_back(session)?;
            tracing::warn!(
                federation = host.name.as_str(),
                ?held_back,
                "waiting up to {window:?} for {name:?} to resume: {cause}"
            );
            Some(())
        });
    }

    pub(super) fn drop_connection(&mut self, cause: &str) {
        self.note_drop(cause);
        self.connection = None;
        self.port.lock().log.max_datagram_bytes = 0;
    }

    /// Closes a connection whose peer has sent its last, once it has had every answer.
    pub(super) fn close_if_finished(&mut self) {
        if self.connection.as_ref().is_some_and(|connection| connection.finished) && self.port.is_settled() {
            self.drop_connection("the connection was closed");
        }
    }

    /// Moves the session to a new connection. The old one may not have been seen to end.
    pub(super) fn resume(&mut self, resume: Resume) -> Result<(), Ending> {
        let received = self.intake.received;
        // A standard client searches its history for the very message that the answer names. The SDK drops only what
        // has been acknowledged, and names no oldest message.
        let client_has_enough =
            received.is_none() || resume.oldest_kept.is_none_or(|oldest| oldest.is_covered_by(received));
        let resumed = client_has_enough && self.port.lock().log.rewind(resume.last_received).is_ok();
        let outcome = if resumed { status::SUCCESS } else { status::HISTORY_INSUFFICIENT };
        let answer = status_frame(FrameKind::ResumeStatus, self.id, [outcome, Sequence::to_word(received)]);
        if !resumed {
            self.rti.connections.spawn(super::refuse(resume.link, answer));
            return Err(Ending::Fault(CANNOT_RESUME.to_owned()));
        }
        tracing::info!(peer = %resume.peer, "a session has resumed");
        self.rti.counters.resumes.fetch_add(1, Ordering::Relaxed);
        self.port.lock().absent = false;
        self.stalled_at_resume = self.congested_since.map(|since| (since, resume.last_received));
        self.intake.drop_partial_frame();
        self.intake.buffer.extend_from_slice(&resume.buffer);
        let mut connection = Connection::new(resume.link);
        connection.writing.push_back(answer.into());
        (self.connection, self.peer, self.dropped) = (Some(connection), resume.peer, None);
        self.tell_transport();
        self.scan()
    }
}
