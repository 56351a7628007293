//! `rti export`: a recording as JSON Lines, with its values decoded.

use std::collections::HashMap;
use std::fmt::Write as _;
use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use rti_fom::{Codec, Fom, MergeOptions, Value};
use serde::Serialize;

use super::reader::Reader;
use super::{Event, Values};
use crate::output::print_json_line;
use crate::time::Time;

#[derive(clap::Args)]
pub struct Arguments {
    /// A file of `rti record`
    file: PathBuf,
}

#[derive(Default, Serialize)]
struct Line<'a> {
    /// Seconds since 1970.
    at: f64,
    event: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    federate: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    class: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    object: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    retraction: Option<u64>,
    #[serde(skip_serializing_if = "String::is_empty")]
    tag: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    values: Option<Value>,
    /// The values that the FOM does not explain.
    #[serde(skip_serializing_if = "Option::is_none")]
    undecoded: Option<Value>,
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::new(), |mut text, byte| {
        _ = write!(text, "{byte:02x}");
        text
    })
}

/// Decodes by the modules that have been read so far.
#[derive(Default)]
struct Decoder {
    fom: Option<Fom>,
    merged: usize,
    codecs: HashMap<String, Result<Codec, String>>,
}

impl Decoder {
    fn catch_up(&mut self, reader: &Reader) -> Result<()> {
        if self.fom.is_none() || self.merged < reader.modules.len() {
            let (modules, options) = (reader.modules[self.merged..].to_vec(), MergeOptions::default());
            self.fom = Some(match &self.fom {
                None => rti_mom::create_fom(reader.heading.edition, reader.mim.clone(), modules, &options)?,
                Some(fom) => fom.merge(modules, &options)?,
            });
            (self.merged, self.codecs) = (reader.modules.len(), HashMap::new());
        }
        Ok(())
    }

    /// Fills in a line's values. `datatype` finds that of a member by its name.
    fn decode(
        &mut self,
        line: &mut Line<'_>,
        values: &Values,
        datatype: impl for<'f> Fn(&'f Fom, &str) -> Option<&'f str>,
    ) {
        let (mut decoded, mut undecoded) = (Vec::new(), Vec::new());
        for (name, bytes) in values {
            let value = match self.fom.as_ref().and_then(|fom| Some((fom, datatype(fom, name)?))) {
                None => Err("the FOM gives it no datatype".to_owned()),
                Some((fom, datatype)) => {
                    let compile = || fom.codec(datatype).map_err(|fault| fault.to_string());
                    let codec = self.codecs.entry(datatype.to_owned()).or_insert_with(compile).as_ref();
                    codec
                        .map_err(String::clone)
                        .and_then(|codec| codec.decode(bytes).map_err(|fault| fault.to_string()))
                }
            };
            match value {
                Ok(value) => decoded.push((name.as_str().into(), value)),
                Err(fault) => {
                    let fields = vec![("hex".into(), Value::Text(hex(bytes))), ("reason".into(), Value::Text(fault))];
                    undecoded.push((name.as_str().into(), Value::Record(fields)));
                }
            }
        }
        line.values = Some(Value::Record(decoded));
        line.undecoded = (!undecoded.is_empty()).then_some(Value::Record(undecoded));
    }
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<()> {
    let (mut reader, mut decoder) = (Reader::open(&arguments.file)?, Decoder::default());
    let (mut federates, mut objects) = (HashMap::<u32, String>::new(), HashMap::<u64, (String, String)>::new());
    while let Some((at, event)) = reader.next()? {
        decoder.catch_up(&reader)?;
        let named =
            |federate| Some(federates.get(&federate).cloned().unwrap_or_else(|| format!("federate {federate}")));
        let known = |object| objects.get(object).map(|(name, class)| (name.as_str(), class.as_str())).unzip();
        let mut line = Line { at: at.as_micros() as f64 / 1e6, ..Line::default() };
        if let Some(sent) = event.sent() {
            (line.federate, line.time, line.retraction) = (named(sent.federate), sent.time, sent.retraction);
            line.tag = hex(&sent.tag);
        }
        match &event {
            Event::Federate { federate, name } => {
                federates.insert(*federate, name.clone());
                continue;
            }
            Event::Register { name, class, federate, .. } => {
                (line.event, line.object, line.class, line.federate) =
                    ("register", Some(&**name), Some(&**class), named(*federate));
            }
            Event::Update { object, values, .. } => {
                let (name, class) = known(object);
                (line.event, line.object, line.class) = ("update", name, class);
                decoder.decode(&mut line, values, |fom, name| {
                    fom.attributes()[fom.find_attribute(fom.find_object_class(class?)?, name)?.index()].datatype()
                });
            }
            Event::Interaction { class, target, values, .. } => {
                (line.event, line.object, line.class) =
                    ("interaction", target.as_ref().and_then(|it| known(it).0), Some(&**class));
                decoder.decode(&mut line, values, |fom, name| {
                    fom.parameters()[fom.find_parameter(fom.find_interaction_class(class)?, name)?.index()].datatype()
                });
            }
            Event::Delete { object, .. } => (line.event, (line.object, line.class)) = ("delete", known(object)),
            Event::Retract { retraction } => (line.event, line.retraction) = ("retract", Some(*retraction)),
            Event::Restore {} => line.event = "restore",
        }
        print_json_line(&line, out)?;
        match event {
            Event::Register { object, name, class, .. } => _ = objects.insert(object, (name, class)),
            Event::Delete { object, .. } => _ = objects.remove(&object),
            Event::Restore {} => (federates, objects) = Default::default(),
            _ => {}
        }
    }
    reader.warn_if_cut();
    Ok(())
}
