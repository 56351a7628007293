//! The options by which every command loads a model.

use std::path::{Path, PathBuf};

use rti_fom::{Edition, Error, Fom, MergeOptions, Module};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum EditionName {
    /// IEEE 1516-2010.
    #[value(alias = "2010")]
    Evolved,
    /// IEEE 1516-2025.
    #[value(alias = "2025")]
    Hla4,
}

impl From<EditionName> for Edition {
    fn from(name: EditionName) -> Self {
        match name {
            EditionName::Evolved => Self::Evolved,
            EditionName::Hla4 => Self::Hla4,
        }
    }
}

#[derive(Default, clap::Args)]
pub struct Rules {
    /// Also refuse what the standard forbids although it cannot change bytes or routing.
    #[arg(long)]
    strict: bool,
    /// Hold every module to these merge rules, instead of those of its own format.
    #[arg(long, value_enum)]
    rules: Option<EditionName>,
    /// Use this MIM instead of the standard one.
    #[arg(long, value_name = "FILE")]
    mim: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct Model {
    #[command(flatten)]
    rules: Rules,
    /// Modules, or ZIP archives of modules, in any order.
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// Reads all the files, so that one refusal names every unreadable one.
pub fn read(files: &[impl AsRef<Path>]) -> Result<Vec<Module>, Error> {
    let (mut modules, mut errors) = (Vec::new(), Vec::new());
    for file in files {
        match Module::open(file) {
            Ok(found) => modules.extend(found),
            Err(error) => errors.push(error),
        }
    }
    errors.into_iter().reduce(Error::and).map_or(Ok(modules), Err)
}

impl Rules {
    /// Merges onto the MIM of `edition`, unless the user gave one.
    pub fn merge(&self, edition: Edition, modules: Vec<Module>) -> anyhow::Result<Fom> {
        let mut options = MergeOptions::default().strict(self.strict);
        if let Some(rules) = self.rules {
            options = options.rules(rules.into());
        }
        let mut mims = read(self.mim.as_slice())?;
        anyhow::ensure!(mims.len() <= 1, "the archive given to --mim holds {} modules, not one", mims.len());
        let mim = mims.pop();
        Ok(rti_mom::create_fom(mim.as_ref().map_or(edition, Module::edition), mim, modules, &options)?)
    }
}

impl Model {
    pub fn load(&self) -> anyhow::Result<Fom> {
        let modules = read(&self.files)?;
        self.rules.merge(rti_mom::edition_of(&modules), modules)
    }

    /// For commands whose subject is not the model's health.
    pub fn load_and_count_warnings(&self) -> anyhow::Result<Fom> {
        let fom = self.load()?;
        if !fom.warnings().is_empty() {
            crate::output::note(format_args!(
                "note: merging gave {}; see `rti fom check`",
                count(fom.warnings().len(), "warning")
            ));
        }
        Ok(fom)
    }
}

/// "1 class", "2 classes".
pub fn count(number: usize, noun: &str) -> String {
    let ending = match number {
        1 => "",
        _ if noun.ends_with('s') => "es",
        _ => "s",
    };
    format!("{number} {noun}{ending}")
}
