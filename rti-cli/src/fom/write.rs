//! `rti fom merge` and `rti fom convert`

use std::io::Write;
use std::path::PathBuf;

use rti_fom::{Edition, Format, Xml, printable};

use super::load::{self, EditionName, Model, Rules};
use crate::output::{deliver, note};

#[derive(clap::Args)]
struct Output {
    /// The format to write; by default that of the newest module, and 2010 for older formats.
    #[arg(long, value_enum, value_name = "EDITION")]
    to: Option<EditionName>,
    /// Write to this file instead of standard output.
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Output {
    fn edition(&self, default: Edition) -> Edition {
        self.to.map_or(default, Edition::from)
    }

    fn deliver(&self, xml: &Xml, out: &mut impl Write) -> anyhow::Result<()> {
        xml.losses.iter().for_each(|loss| note(format_args!("warning: {}", printable(loss))));
        deliver(&xml.text, self.output.as_deref(), out)
    }
}

#[derive(clap::Args)]
pub struct MergeArguments {
    #[command(flatten)]
    output: Output,
    /// Include the MIM's classes and datatypes, for a complete FDD.
    #[arg(long)]
    with_mim: bool,
    #[command(flatten)]
    model: Model,
}

pub fn merge(arguments: &MergeArguments, out: &mut impl Write) -> anyhow::Result<()> {
    let fom = arguments.model.load_and_count_warnings()?;
    let edition = arguments.output.edition(rti_mom::edition_of(fom.modules()).max(fom.mim().edition()));
    arguments.output.deliver(&if arguments.with_mim { fom.to_xml(edition) } else { fom.to_module_xml(edition) }, out)
}

#[derive(clap::Args)]
pub struct ConvertArguments {
    #[command(flatten)]
    output: Output,
    /// The file to convert.
    file: PathBuf,
}

pub fn convert(arguments: &ConvertArguments, out: &mut impl Write) -> anyhow::Result<()> {
    let modules = load::read(&[&arguments.file])?;
    if modules.iter().any(|module| module.format() == Format::Fed) {
        note("note: a .fed file has no datatypes, so values stay opaque until you add them");
    }
    let own = rti_mom::edition_of(&modules);
    let fom = Rules::default().merge(own, modules)?;
    fom.warnings().iter().for_each(|warning| note(format_args!("{warning}\n")));
    arguments.output.deliver(&fom.to_module_xml(arguments.output.edition(own)), out)
}
