//! The directory of federations, and each one's stream and snapshots.

use std::time::{Duration, SystemTime};

use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{self, RawMessageErrorKind, Stream};
use bytes::Bytes;
use futures_util::TryStreamExt;
use rti_proto::catalog::quoted;
use rti_proto::{Exception, TimeImplementation, exception};
use serde::{Deserialize, Serialize};

use super::ledger::Ledger;
use super::nats::Fault;
use super::record::Envelope;
use super::{Cluster, Term, digest, pack, random, unpack};
use crate::engine::{Federation, SessionKey};

const KIND: &str = "federation";

/// A snapshot is this text, the engine's version and the CRC-32 of the rest, and the state as MessagePack.
const MAGIC: &[u8] = b"Partita snapshot\n";

/// A stream that no listing names is removed when it is this old. A younger one's listing may be on its way.
const ORPHAN_AGE: Duration = Duration::from_secs(120);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Listing {
    pub(crate) name: String,
    pub(crate) time: TimeImplementation,
    /// Names its stream and its snapshots. A later federation of the same name has another.
    pub(super) log: u64,
    /// The session and the call that created it, so that the call can be repeated after a node's death.
    creator: (SessionKey, u32),
    /// The last message that its snapshot takes in.
    snapshot: u64,
}

pub(super) fn since_1970() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

fn key(name: &str) -> String {
    format!("{KIND}.{}", digest(name.as_bytes()))
}

fn snapshot_name(log: u64, sequence: u64) -> String {
    format!("{log:016x}-{sequence}")
}

/// A snapshot, and its checksum.
pub(super) fn take_snapshot(ledger: &Ledger, federation: &Federation) -> (Vec<u8>, u32) {
    let mut snapshot = [MAGIC, &ledger.engine.to_be_bytes(), &[0; 4]].concat();
    rmp_serde::encode::write_named(&mut snapshot, &(ledger, federation)).expect("the state can be written to memory");
    let (head, state) = snapshot.split_at_mut(MAGIC.len() + 8);
    let checksum = crc32fast::hash(state);
    head[MAGIC.len() + 4..].copy_from_slice(&checksum.to_be_bytes());
    (snapshot, checksum)
}

pub(super) fn read_snapshot(snapshot: &[u8], engine: u32) -> Result<(Ledger, Federation), String> {
    let (&[a, b, c, d, checksum @ ..], state) =
        snapshot.strip_prefix(MAGIC).and_then(|rest| rest.split_first_chunk::<8>()).ok_or("its snapshot is none")?;
    match u32::from_be_bytes([a, b, c, d]) {
        later if later > engine => Err(other_engine(later, engine)),
        _ if checksum != crc32fast::hash(state).to_be_bytes() => Err("its snapshot is damaged".to_owned()),
        _ => {
            let read = rmp_serde::from_slice::<(Ledger, Federation)>(state);
            let (mut ledger, federation) = read.map_err(|fault| format!("its snapshot cannot be read: {fault}"))?;
            ledger.note_snapshot(snapshot.len());
            Ok((ledger, federation))
        }
    }
}

impl Cluster {
    pub(super) fn stream_name(&self, log: u64) -> String {
        format!("{}-log-{log:016x}", self.config.name)
    }

    /// A log's one subject is its stream's name.
    pub(super) async fn stream(&self, log: u64) -> Result<Stream<()>, Fault> {
        Ok(self.nats.jetstream.get_stream_no_info(self.stream_name(log)).await?)
    }

    pub(super) async fn listing(&self, name: &str) -> Result<Option<(Listing, u64)>, Fault> {
        self.nats.table.get(&key(name)).await?.map(|(value, revision)| Ok((unpack(&value)?, revision))).transpose()
    }

    pub(crate) async fn find(&self, name: &str) -> Result<Option<Listing>, Exception> {
        Ok(self.term()?.persist(|| self.listing(name)).await?.map(|(listing, _)| listing))
    }

    async fn try_listings(&self) -> Result<Vec<Listing>, Fault> {
        let mut listings = Vec::<Listing>::new();
        for key in self.nats.table.keys(KIND).await? {
            listings.extend(self.nats.table.get(&key).await?.map(|(value, _)| unpack(&value)).transpose()?);
        }
        listings.sort_by(|left, right| left.name.cmp(&right.name));
        Ok(listings)
    }

    /// Every federation, by name.
    pub(crate) async fn listings(&self) -> Result<Vec<Listing>, Exception> {
        self.term()?.persist(|| self.try_listings()).await
    }

    pub(crate) async fn count_federations(&self) -> Result<usize, Exception> {
        Ok(self.term()?.persist(|| self.nats.table.keys(KIND)).await?.len())
    }

    /// Whether a federation exists that another call than this one has created; `None` if none exists.
    pub(crate) async fn is_anothers(&self, name: &str, creator: (SessionKey, u32)) -> Result<Option<bool>, Exception> {
        Ok(self.find(name).await?.map(|listing| listing.creator != creator))
    }

    /// Gives `false` if the name has been taken meanwhile.
    pub(crate) async fn create(
        &self,
        name: &str,
        federation: Federation,
        creator: (SessionKey, u32),
    ) -> Result<bool, Exception> {
        let (term, log, time) = (self.term()?, random(), federation.time_implementation());
        let (snapshot, _) = take_snapshot(
            &Ledger::new(self.config.engine_version, since_1970(), self.config.snapshot_bytes),
            &federation,
        );
        let config =
            stream::Config { name: self.stream_name(log), num_replicas: self.nats.replicas, ..Default::default() };
        let (listing, key) = (pack(&Listing { name: name.to_owned(), time, log, creator, snapshot: 0 }), key(name));
        let store = || async {
            self.nats.jetstream.create_stream(config.clone()).await?;
            self.nats.snapshots.put(&snapshot_name(log, 0), &snapshot).await
        };
        term.attempt(store)
            .await?
            .map_err(|fault| exception!(RTIinternalError, "NATS cannot hold a log for {}: {fault}", quoted(name)))?;
        let is_listed = term.persist(|| self.nats.table.swap(&key, &listing, 0)).await?.is_some();
        if !is_listed {
            _ = self.discard(log).await;
        }
        Ok(is_listed)
    }

    /// Frees a destroyed federation's name.
    pub(super) async fn delist(&self, name: &str, log: u64) -> Result<(), Fault> {
        while let Some((_, revision)) = self.listing(name).await?.filter(|(listing, _)| listing.log == log) {
            self.nats.table.remove(&key(name), revision).await?;
        }
        Ok(())
    }

    /// Removes a log that no listing names, and its snapshots.
    pub(super) async fn discard(&self, log: u64) -> Result<(), Fault> {
        let start = format!("{log:016x}-");
        for name in self.nats.snapshots.names().await?.iter().filter(|name| name.starts_with(&start)) {
            self.nats.snapshots.remove(name).await?;
        }
        Ok(self.nats.jetstream.delete_stream(self.stream_name(log)).await.map(drop)?)
    }

    /// Removes what a node has left behind by dying in a creation, a destruction or the storing of an object.
    pub(super) async fn discard_orphans(&self) -> Result<(), Fault> {
        let (start, now) = (format!("{}-log-", self.config.name), since_1970());
        let streams: Vec<_> = self.nats.jetstream.streams().try_collect().await?;
        let old = streams
            .iter()
            .filter(|it| now.as_secs() as i64 - it.created.unix_timestamp() > ORPHAN_AGE.as_secs() as i64);
        let logs: Vec<_> =
            old.filter_map(|it| u64::from_str_radix(it.config.name.strip_prefix(&start)?, 16).ok()).collect();
        let listings = self.try_listings().await?;
        for log in logs.into_iter().filter(|log| listings.iter().all(|listing| listing.log != *log)) {
            self.discard(log).await?;
        }
        self.nats.snapshots.sweep(ORPHAN_AGE).await?;
        self.nats.saves.sweep(ORPHAN_AGE).await
    }

    /// The last snapshot, with the last message that it takes in. `None` if the federation has gone.
    pub(super) async fn fetch_snapshot(&self, name: &str, log: u64) -> Result<Option<(Bytes, u64)>, Fault> {
        let Some((listing, _)) = self.listing(name).await?.filter(|(listing, _)| listing.log == log) else {
            return Ok(None);
        };
        let snapshot = self.nats.snapshots.get(&snapshot_name(log, listing.snapshot)).await?;
        Ok(Some((snapshot.ok_or("the snapshot has just been replaced")?, listing.snapshot)))
    }

    /// Makes a snapshot the one that replicas start from. The log is kept back to the one before, for those that lag.
    pub(super) async fn store_snapshot(
        &self,
        name: &str,
        log: u64,
        sequence: u64,
        snapshot: &[u8],
    ) -> Result<(), Fault> {
        let is_behind = |(listing, _): &(Listing, u64)| listing.log == log && listing.snapshot < sequence;
        if self.listing(name).await?.filter(is_behind).is_none() {
            return Ok(());
        }
        self.nats.snapshots.put(&snapshot_name(log, sequence), snapshot).await?;
        while let Some((listing, revision)) = self.listing(name).await?.filter(is_behind) {
            let previous = listing.snapshot;
            if self
                .nats
                .table
                .swap(&key(name), &pack(&Listing { snapshot: sequence, ..listing }), revision)
                .await?
                .is_some()
            {
                // NATS takes a bound of 1 to mean the whole stream.
                if previous > 0 {
                    self.stream(log).await?.purge().sequence(previous + 1).await?;
                }
                let start = format!("{log:016x}-");
                let is_older = |name: &&String| {
                    name.strip_prefix(&start).and_then(|it| it.parse().ok()).is_some_and(|it: u64| it < sequence)
                };
                for older in self.nats.snapshots.names().await?.iter().filter(is_older) {
                    self.nats.snapshots.remove(older).await?;
                }
            }
        }
        Ok(())
    }

    /// The version of the engine whose log it is, given that of a snapshot and the last message that it takes in.
    ///
    /// What an older engine wrote after its last snapshot only it can apply. If there is nothing, this claims the log.
    pub(super) async fn settle_engine(
        &self,
        term: &Term,
        log: u64,
        (older, snapshot): (u32, u64),
    ) -> Result<u32, Fault> {
        let engine = self.config.engine_version;
        match self.stream(log).await?.get_raw_message(snapshot + 1).await {
            Err(fault) if fault.kind() == RawMessageErrorKind::NoMessageFound => {}
            next => return Ok(Envelope::open(&next?.payload).map_or(older, |(envelope, _)| envelope.engine.max(older))),
        }
        if older < engine {
            let claim = Envelope { engine, node: term.node, writer: 0, number: 0 }.wrap(&[]);
            let message = PublishMessage::build().payload(claim).expected_last_sequence(snapshot);
            self.nats.jetstream.send_publish(self.stream_name(log), message).await?.await?;
        }
        Ok(engine)
    }
}

/// Why a node cannot serve a federation that runs on another version of the engine.
pub(super) fn other_engine(found: u32, own: u32) -> String {
    let advice = if found > own { "upgrade the node" } else { "stop the older nodes with SIGTERM" };
    format!("it runs on engine version {found}, and this node has {own}: {advice}")
}
