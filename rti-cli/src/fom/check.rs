//! `rti fom check`

use std::io::Write;

use rti_fom::{Error, Fom};
use serde_json::json;

use super::load::{Model, count};
use crate::output::{note, print_json};

#[derive(clap::Args)]
pub struct Arguments {
    /// Print the verdict, the counts and the diagnostics as one JSON object.
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    model: Model,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> anyhow::Result<bool> {
    let verdict = match arguments.model.load() {
        Ok(fom) => Ok(fom),
        Err(error) => Err(error.downcast::<Error>()?),
    };
    let warnings = verdict.as_ref().map(|fom| [fom.warnings(), &fom.codec_warnings()].concat()).unwrap_or_default();
    match (&verdict, arguments.json) {
        (Ok(fom), true) => {
            let (edition, counts) = (fom.mim().edition(), fom.counts());
            print_json(
                &json!({ "accepted": true, "edition": edition, "counts": counts, "diagnostics": warnings }),
                out,
            )?;
        }
        (Err(error), true) => {
            let diagnostics: Vec<_> = error.diagnostics().collect();
            print_json(&json!({ "accepted": false, "kind": error.kind(), "diagnostics": diagnostics }), out)?;
        }
        (Ok(fom), false) => {
            warnings.iter().for_each(|warning| note(format_args!("{warning}\n")));
            writeln!(out, "{}", summary(fom))?;
        }
        (Err(error), false) => note(error),
    }
    Ok(verdict.is_ok())
}

fn summary(fom: &Fom) -> String {
    let counts = fom.counts();
    let parts = [
        count(counts.object_classes, "object class"),
        count(counts.attributes, "attribute"),
        count(counts.interaction_classes, "interaction class"),
        count(counts.parameters, "parameter"),
        count(counts.datatypes, "datatype"),
        count(counts.dimensions, "dimension"),
    ];
    format!("accepted {} for {}: {}", count(fom.modules().len(), "module"), fom.mim().edition(), parts.join(", "))
}
