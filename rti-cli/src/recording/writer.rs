//! Writes a recording so that a crash costs only the record that was being written.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::File;
use std::io::BufWriter;
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use bytes::Bytes;
use mcap::records::{MessageHeader, Metadata};
use mcap::{Attachment, WriteOptions};
use rti_fom::{Edition, Module};

use super::{Event, HEADING, Heading, MESSAGE_ENCODING, VERSION};

const BUFFER_BYTES: usize = 256 << 10;

pub(super) struct Writer {
    mcap: mcap::Writer<BufWriter<File>>,
    file: File,
    channels: HashMap<String, u16>,
    modules: HashSet<Bytes>,
    /// The start, since 1970 and on a clock that is never set.
    start: (Duration, Instant),
    pub(super) events: u64,
}

impl Writer {
    pub(super) fn new(file: File, heading: &Heading) -> Result<Self> {
        // A chunk can be read only when it is whole, and a record on its own at once.
        let options = WriteOptions::new().use_chunks(false).library(concat!("Partita ", env!("CARGO_PKG_VERSION")));
        let mut mcap =
            options.disable_seeking(true).create(BufWriter::with_capacity(BUFFER_BYTES, file.try_clone()?))?;
        let entries = [
            ("version", VERSION),
            ("federation", &heading.federation),
            ("time_implementation", heading.time_implementation.name()),
            ("edition", if heading.edition == Edition::Evolved { "evolved" } else { "hla4" }),
        ];
        let entries = entries.into_iter().chain(heading.mim.as_deref().map(|mim| ("mim", mim)));
        let metadata = entries.map(|(key, value)| (key.to_owned(), value.to_owned())).collect();
        mcap.write_metadata(&Metadata { name: HEADING.to_owned(), metadata })?;
        let start = (SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(), Instant::now());
        Ok(Self { mcap, file, channels: HashMap::new(), modules: HashSet::new(), start, events: 0 })
    }

    fn now(&self) -> u64 {
        (self.start.0 + self.start.1.elapsed()).as_nanos() as u64
    }

    /// Attaches a module, unless the recording has it.
    pub(super) fn attach(&mut self, module: &Module) -> Result<()> {
        if self.modules.insert(module.source().clone()) {
            let (name, media_type, now) = (module.designator().to_owned(), "application/xml".to_owned(), self.now());
            let data = module.source()[..].into();
            self.mcap.attach(&Attachment { log_time: now, create_time: now, name, media_type, data })?;
        }
        Ok(())
    }

    /// The topic is only for other tools' sake: an event says all that the reader needs.
    pub(super) fn write(&mut self, topic: &str, event: &Event) -> Result<()> {
        let channel_id = match self.channels.get(topic) {
            Some(channel) => *channel,
            None => {
                let channel = self.mcap.add_channel(0, topic, MESSAGE_ENCODING, &BTreeMap::new())?;
                *self.channels.entry(topic.to_owned()).or_insert(channel)
            }
        };
        let now = self.now();
        let header = MessageHeader { channel_id, sequence: self.events as u32, log_time: now, publish_time: now };
        self.events += 1;
        Ok(self.mcap.write_to_known_channel(&header, &rmp_serde::to_vec_named(event)?)?)
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        Ok(self.mcap.flush()?)
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.mcap.finish()?;
        self.mcap.into_inner().into_inner().map_err(|error| error.into_error())?;
        // A pipe or a device has nothing to sync.
        if self.file.metadata()?.is_file() { Ok(self.file.sync_all()?) } else { Ok(()) }
    }
}
