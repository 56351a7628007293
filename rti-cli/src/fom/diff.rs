//! `rti fom diff`

use std::io::Write;
use std::path::PathBuf;

use super::load::{self, Rules, count};
use crate::output::print_json;

#[derive(clap::Args)]
#[command(
    override_usage = "rti fom diff [OPTIONS] <OLD> <NEW>\n       rti fom diff [OPTIONS] --old <FILE>... --new <FILE>..."
)]
pub struct Arguments {
    /// Print the differences as a JSON array.
    #[arg(long)]
    json: bool,
    /// List only what changes bytes or routing, or removes a name.
    #[arg(long)]
    breaking: bool,
    #[command(flatten)]
    rules: Rules,
    /// The old model's modules.
    #[arg(long, num_args = 1.., value_name = "FILE", requires = "new", conflicts_with = "old_file")]
    old: Vec<PathBuf>,
    /// The new model's modules.
    #[arg(long, num_args = 1.., value_name = "FILE", requires = "old")]
    new: Vec<PathBuf>,
    /// The old model, if it is one file.
    #[arg(value_name = "OLD", required_unless_present = "old")]
    old_file: Option<PathBuf>,
    /// The new model, if it is one file.
    #[arg(value_name = "NEW", required_unless_present = "old")]
    new_file: Option<PathBuf>,
}

/// Says whether the models are the same.
pub fn run(arguments: &Arguments, out: &mut impl Write) -> anyhow::Result<bool> {
    let old = load::read(&[&arguments.old, arguments.old_file.as_slice()].concat())?;
    let new = load::read(&[&arguments.new, arguments.new_file.as_slice()].concat())?;
    // One MIM for both, or the MIMs' differences would drown the models'.
    let edition = rti_mom::edition_of(&old).max(rti_mom::edition_of(&new));
    let mut differences = arguments.rules.merge(edition, old)?.diff(&arguments.rules.merge(edition, new)?);
    differences.retain(|difference| difference.breaking || !arguments.breaking);
    if arguments.json {
        print_json(&differences, out)?;
    } else {
        for difference in &differences {
            writeln!(out, "{difference}")?;
        }
        let breaking = differences.iter().filter(|difference| difference.breaking).count();
        writeln!(out, "{}, {breaking} breaking", count(differences.len(), "difference"))?;
    }
    Ok(differences.is_empty())
}
