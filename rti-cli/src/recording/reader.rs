//! Reads a recording, up to its last whole record if it was cut short.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use federate_sdk::TimeImplementation;
use mcap::McapError;
use mcap::records::Record;
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};
use rti_fom::{Edition, Module};

use super::{Event, HEADING, Heading, VERSION};
use crate::output::note;

/// A longer record is damage: it is four times the longest frame that a server takes by default.
const MAX_RECORD_BYTES: usize = 256 << 20;

enum Item {
    Heading(BTreeMap<String, String>),
    Module(String, Vec<u8>),
    Event(Duration, Event),
}

/// The records of an MCAP file that matter here.
struct Items {
    file: BufReader<File>,
    mcap: LinearReader,
    offset: usize,
    is_cut: bool,
}

impl Items {
    fn next(&mut self) -> Result<Option<Item>> {
        let outcome = self.read();
        // After a power cut a file may end in zeros, from any place on.
        if outcome.is_err() && self.offset > mcap::MAGIC.len() && self.ends_in_zeros() {
            self.is_cut = true;
            return Ok(None);
        }
        outcome
    }

    fn ends_in_zeros(&mut self) -> bool {
        let mut rest = (&mut self.file).bytes().peekable();
        rest.peek().is_some() && rest.all(|byte| byte.is_ok_and(|byte| byte == 0))
    }

    fn read(&mut self) -> Result<Option<Item>> {
        while !self.is_cut
            && let Some(event) = self.mcap.next_event()
        {
            match event {
                Ok(LinearReadEvent::ReadRequest(wanted)) => {
                    let read = self.file.read(self.mcap.insert(wanted))?;
                    self.mcap.notify_read(read);
                    self.offset += read;
                }
                // No record starts with a zero.
                Err(McapError::UnexpectedEof) | Ok(LinearReadEvent::Record { opcode: 0, .. }) => self.is_cut = true,
                Err(McapError::BadMagic) if self.offset <= mcap::MAGIC.len() => bail!("it is no MCAP file"),
                Err(fault) => bail!("it is damaged before byte {}: {fault}", self.offset),
                Ok(LinearReadEvent::Record { opcode, data }) => {
                    let offset = self.offset;
                    let damaged = |fault: &dyn std::fmt::Display| {
                        anyhow!("the record that ends at byte {offset} is damaged: {fault}")
                    };
                    return Ok(Some(match mcap::parse_record(opcode, data).map_err(|fault| damaged(&fault))? {
                        Record::Metadata(it) if it.name == HEADING => Item::Heading(it.metadata),
                        Record::Attachment { header, data, .. } => Item::Module(header.name, data.into_owned()),
                        Record::Message { header, data } => {
                            let event = rmp_serde::from_slice(&data).map_err(|fault| damaged(&fault))?;
                            Item::Event(Duration::from_nanos(header.log_time), event)
                        }
                        _ => continue,
                    }));
                }
            }
        }
        Ok(None)
    }

    fn heading(&mut self) -> Result<Heading> {
        let Some(Item::Heading(entries)) = self.next()? else {
            bail!("it does not start as a recording of `rti record` does")
        };
        let entry = |key| entries.get(key).with_context(|| format!("its metadata lack the key {key}"));
        let version = entry("version")?;
        ensure!(
            version == VERSION,
            "it has the format version {version:?}, and this release reads {VERSION}: use a later one"
        );
        Ok(Heading {
            federation: entry("federation")?.clone(),
            time_implementation: TimeImplementation::from_name(entry("time_implementation")?)
                .context("its time implementation is unknown")?,
            edition: if entry("edition")? == "evolved" { Edition::Evolved } else { Edition::Hla4 },
            mim: entries.get("mim").cloned(),
        })
    }
}

pub(super) struct Reader {
    path: PathBuf,
    items: Items,
    pub(super) heading: Heading,
    pub(super) mim: Option<Module>,
    /// Those that have been read so far. Each precedes the first event that needs it.
    pub(super) modules: Vec<Module>,
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read the recording {}", path.display())
}

impl Reader {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let file = BufReader::new(File::open(path).with_context(|| cannot_read(path))?);
        let options = LinearReaderOptions::default().with_validate_data_section_crc(true);
        let mcap = LinearReader::new_with_options(options.with_record_length_limit(MAX_RECORD_BYTES));
        let mut items = Items { file, mcap, offset: 0, is_cut: false };
        let heading = items.heading().with_context(|| cannot_read(path))?;
        Ok(Self { path: path.to_owned(), items, heading, mim: None, modules: Vec::new() })
    }

    /// The next event, with its time since 1970.
    pub(super) fn next(&mut self) -> Result<Option<(Duration, Event)>> {
        while let Some(item) = self.items.next().with_context(|| cannot_read(&self.path))? {
            match item {
                Item::Event(at, event) => return Ok(Some((at, event))),
                Item::Module(name, source) => {
                    let module = Module::parse(&name, source).with_context(|| cannot_read(&self.path))?;
                    match self.mim.is_none() && self.heading.mim == Some(name) {
                        true => self.mim = Some(module),
                        false => self.modules.push(module),
                    }
                }
                Item::Heading(_) => {}
            }
        }
        Ok(None)
    }

    pub(super) fn warn_if_cut(&self) {
        if self.items.is_cut {
            let path = self.path.display().to_string();
            note(format!(
                "warning: {} was not closed; it is read up to its last whole record",
                rti_fom::printable(&path)
            ));
        }
    }
}
