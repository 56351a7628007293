//! `rti map`: the mapping tools.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;

use federate_sdk::mapping::{self, Converter, Converters, Direction, Kind, Mapping};
use rti_fom::{Fom, Value};
use serde::de::IgnoredAny;
use serde_json::json;

use crate::fom::load::{Rules, read};
use crate::output::{deliver, note, print_json};

/// A mapping tool.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Check a mapping against both models, and say what is mapped, defaulted, lossy or left out.
    Check {
        /// The mapping.
        file: PathBuf,
        #[command(flatten)]
        models: Models,
        /// A converter of your own, which is taken to give the kinds of value that it gets.
        #[arg(long, value_name = "NAME")]
        assume: Vec<String>,
        /// Print JSON.
        #[arg(long)]
        json: bool,
    },
    /// Draft a mapping from the names, datatypes and units of two models.
    Suggest {
        #[command(flatten)]
        models: Models,
        /// Write the draft to this file, which must not exist.
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
    },
}

#[derive(clap::Args)]
pub struct Models {
    /// The modules of the federate's own model.
    #[arg(long, required = true, num_args = 1.., value_name = "FILE")]
    som: Vec<PathBuf>,
    /// The modules of the federation's.
    #[arg(long, required = true, num_args = 1.., value_name = "FILE")]
    fom: Vec<PathBuf>,
}

impl Models {
    fn load(&self) -> anyhow::Result<(Fom, Fom)> {
        let load = |files: &[PathBuf]| {
            let modules = read(files)?;
            Rules::default().merge(rti_mom::edition_of(&modules), modules)
        };
        Ok((load(&self.som)?, load(&self.fom)?))
    }
}

/// Stands in for a converter that only the user's program has.
struct Assumed;

impl Converter for Assumed {
    fn convert(&self, _: &mut Vec<Value>, _: Direction) -> Result<(), String> {
        Err("it is only assumed".to_owned())
    }

    fn check(&self, input: &[Kind], _: Direction) -> Result<Vec<Kind>, String> {
        Ok(input.to_vec())
    }
}

/// Runs a command. Gives `false` if the mapping is refused.
pub fn run(command: Command, out: &mut impl Write) -> anyhow::Result<bool> {
    match command {
        Command::Check { file, models, assume, json } => {
            let ((som, fom), assumed) = (models.load()?, |_: BTreeMap<String, IgnoredAny>| Ok(Assumed));
            let converters = assume.iter().fold(Converters::default(), |all, name| all.with(name, assumed));
            let outcome = Mapping::from_file(file).and_then(|it| it.converters(converters).check(&som, &fom));
            match (&outcome, json) {
                (Ok(report), true) => print_json(&json!({ "findings": report.findings, "problems": [] }), out)?,
                (Err(error), true) => print_json(&json!({ "findings": [], "problems": error.problems() }), out)?,
                (Ok(report), false) => writeln!(out, "{report}")?,
                (Err(error), false) => note(error),
            }
            Ok(outcome.is_ok())
        }
        Command::Suggest { models, output } => {
            let (som, fom) = models.load()?;
            if let Some(file) = output.as_ref().filter(|file| file.exists()) {
                anyhow::bail!("`{}` exists, and a draft is not to replace it", file.display());
            }
            deliver(&mapping::suggest(&som, &fom), output.as_deref(), out).map(|()| true)
        }
    }
}
