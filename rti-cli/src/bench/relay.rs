//! The floor: a workload's traffic through a relay that has the server's transports, but no sessions and no HLA.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::task::{Context, Poll};
use std::time::Instant;

use anyhow::{Context as _, Result, ensure};
use bytes::{Buf, Bytes, BytesMut};
use rti_link::{Address, Chunk, Link, read_frame, write_frame};
use rti_proto::frame::{Frame, FrameKind, Header};
use rti_server::{Config, Server};

use super::part::Part;
use super::workloads::{Pattern, STEP_PAYLOAD_BYTES};

/// How much a sender writes at once.
const BATCH_BYTES: usize = 64 << 10;

/// The relay stops reading while a receiver has this many batches unsent.
const QUEUED_BATCHES: usize = 16;

/// About the size of a discovery.
const DISCOVERY_BYTES: usize = 40;

fn frame(bytes: usize) -> Vec<u8> {
    let mut frame = Vec::new();
    let header = Header { kind: FrameKind::CallRequest, sequence: None, session: 0, last_received: None };
    header.put_frame(&mut frame, &[], &vec![0; bytes]);
    frame
}

struct Member {
    link: Box<dyn Link>,
    input: BytesMut,
    output: VecDeque<Chunk>,
}

impl Member {
    /// Takes the frames that have arrived whole, which some transports need to be given whole.
    fn take_frames(&mut self) -> Bytes {
        let mut length = 0;
        while let Ok(Some(frame)) = Frame::parse(&self.input[length..], usize::MAX) {
            length += frame.length;
        }
        self.input.split_to(length).freeze()
    }
}

/// Passes each member's frames to all the others: at once, or when every member has sent its own if they are `in_step`.
/// Ready when a member has left.
fn poll_relay(members: &mut [Member], in_step: bool, context: &mut Context<'_>) -> Poll<()> {
    loop {
        let mut has_read = false;
        for member in members.iter_mut().filter(|member| !member.output.is_empty()) {
            _ = member.link.poll_write(context, &mut member.output);
        }
        if members.iter().any(|member| member.output.len() >= QUEUED_BATCHES) {
            return Poll::Pending;
        }
        for member in members.iter_mut() {
            match member.link.poll_read(context, &mut member.input) {
                Poll::Ready(Ok(1..)) => has_read = true,
                Poll::Ready(_) => return Poll::Ready(()),
                Poll::Pending => {}
            }
        }
        if !has_read {
            return Poll::Pending;
        }
        if in_step && members.iter().any(|member| member.input.is_empty()) {
            continue;
        }
        let sent: Vec<_> = members.iter_mut().map(Member::take_frames).collect();
        for (index, member) in members.iter_mut().enumerate() {
            let others = sent.iter().enumerate().filter(|(sender, frames)| *sender != index && !frames.is_empty());
            match in_step {
                true => member.output.push_back(others.flat_map(|(_, it)| &it[..]).copied().collect::<Vec<_>>().into()),
                false => member.output.extend(others.map(|(_, frames)| frames.clone().into())),
            }
        }
    }
}

/// Starts a relay on loopback with the URL's transport, and gives its URL. It lasts as long as the process.
pub(super) fn start(url: &str, pattern: Pattern) -> Result<String> {
    let mut config = Config::embedded();
    config.listen = vec![format!("{}://127.0.0.1:0", url.parse::<Address>()?.scheme.name())];
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let (server, mut links) = runtime.block_on(Server::start_bare(config))?;
    let url = server.urls().first().context("the relay has no listener")?.clone();
    let relay = async move {
        let (_server, mut members) = (server, Vec::new());
        while members.len() < pattern.federates() as usize {
            let (mut link, mut input) = (links.recv().await?, BytesMut::new());
            read_frame(&mut *link, &mut input, usize::MAX).await.ok()?;
            write_frame(&mut *link, frame(0)).await.ok()?;
            members.push(Member { link, input, output: VecDeque::new() });
        }
        let in_step = matches!(pattern, Pattern::Step { .. });
        poll_fn(|context| poll_relay(&mut members, in_step, context)).await;
        Some(())
    };
    std::thread::spawn(move || runtime.block_on(runtime.spawn(relay)));
    Ok(url)
}

impl Member {
    async fn send(&mut self, frames: Bytes) -> Result<()> {
        self.output.push_back(frames.into());
        Ok(poll_fn(|context| self.link.poll_write(context, &mut self.output)).await?)
    }

    async fn receive(&mut self, mut bytes: usize) -> Result<()> {
        loop {
            let taken = bytes.min(self.input.len());
            self.input.advance(taken);
            bytes -= taken;
            if bytes == 0 {
                return Ok(());
            }
            ensure!(poll_fn(|context| self.link.poll_read(context, &mut self.input)).await? > 0, "the relay has gone");
        }
    }

    /// Sends frames from the first member to all the others.
    async fn stream(&mut self, part: &mut Part, frame: Vec<u8>, count: u64) -> Result<()> {
        if !part.is_first() {
            return self.receive(frame.len() * count as usize).await;
        }
        let per_batch = BATCH_BYTES.div_ceil(frame.len());
        let batch = Bytes::from(frame.repeat(per_batch));
        for sent in (0..count).step_by(per_batch) {
            self.send(batch.slice(..frame.len() * per_batch.min((count - sent) as usize))).await?;
            part.progress(sent, count)?;
        }
        Ok(())
    }

    /// Sends a frame and waits for every other member's, in each round.
    async fn exchange(&mut self, part: &mut Part, frame: Bytes, rounds: u64, others: u64, leads: bool) -> Result<()> {
        for round in 0..rounds {
            let start = Instant::now();
            if leads {
                self.send(frame.clone()).await?;
            }
            self.receive(frame.len() * others as usize).await?;
            if !leads {
                self.send(frame.clone()).await?;
            }
            part.lap(start, round, rounds)?;
        }
        Ok(())
    }
}

/// Runs a step that blocks on another thread, so that the transport's tasks go on meanwhile.
async fn aside(mut part: Part, step: fn(&mut Part) -> Result<()>) -> Result<Part> {
    tokio::task::spawn_blocking(move || step(&mut part).map(|()| part)).await?
}

pub(super) async fn take_part(mut part: Part, pattern: Pattern) -> Result<()> {
    if part.is_first() {
        part.meet()?;
    }
    let link = rti_link::connect(&part.url.parse()?).await?;
    let mut member = Member { link, input: BytesMut::new(), output: VecDeque::new() };
    member.send(frame(0).into()).await?;
    member.receive(frame(0).len()).await?;
    part = aside(part, |part| part.meet()).await?;
    let is_first = part.is_first();
    match pattern {
        Pattern::Latency { bytes, rounds } => {
            member.exchange(&mut part, frame(bytes).into(), rounds, 1, is_first).await
        }
        Pattern::Throughput { bytes, updates, .. } => member.stream(&mut part, frame(bytes), updates).await,
        Pattern::Step { federates, steps } => {
            member.exchange(&mut part, frame(STEP_PAYLOAD_BYTES).into(), steps, federates - 1, true).await
        }
        Pattern::Register { objects } => member.stream(&mut part, frame(DISCOVERY_BYTES), objects).await,
    }?;
    aside(part, Part::finish).await.map(drop)
}
