//! Agile mapping: a federate that is written against its own SOM joins federations that have other FOMs.
//!
//! A [`Mapping`] is a TOML file that says how the two models relate, in both directions. `docs/mapping.md` is its
//! reference. Give it to a [`World`](crate::objects::World), which checks it against the federation's FOM and compiles
//! it as it joins.

mod compile;
mod converters;
pub(crate) mod dimensions;
mod file;
pub(crate) mod plan;
mod report;
mod suggest;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use rti_fom::{Fom, printable};
use rti_proto::exception;

pub use self::converters::{Converter, Converters, Direction, Kind};
pub use self::report::{Cost, Finding, Report, Status};
pub use self::suggest::suggest;
use crate::schema::Schema;

/// A mapping file that has been read, with the converters that it may name.
///
/// The default maps whatever has the same name in both models.
#[derive(Clone, Debug, Default)]
pub struct Mapping {
    name: String,
    text: Arc<str>,
    file: Arc<file::File>,
    converters: Converters,
}

impl Mapping {
    /// Reads a file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (name, text) = (path.as_ref().display().to_string(), rti_fom::read_settings(path.as_ref()));
        Self::parse(&name, &text.map_err(|message| Error::new(&name, 0, message))?)
    }

    /// Reads a mapping that is already in memory. Messages about it use the name.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        let file = crate::toml_file::parse(text).map_err(|(line, message)| Error::new(name, line, message))?;
        Ok(Self { name: name.to_owned(), text: text.into(), file: Arc::new(file), converters: Converters::default() })
    }

    /// The converters to use in place of just the standard ones.
    #[must_use]
    pub fn converters(self, converters: Converters) -> Self {
        Self { converters, ..self }
    }

    /// Checks the mapping against both models, and says what it does.
    pub fn check(&self, som: &Fom, fom: &Fom) -> Result<Report, Error> {
        let (som, fom) = (Schema::new(som), Schema::new(fom));
        Ok(Report::of(&self.compile(&som, &fom)?, &som))
    }
}

/// Why a mapping cannot be used. It displays one line for each problem.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    file: String,
    problems: Vec<Problem>,
}

/// One mistake in a mapping.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Problem {
    /// Counted from 1. It is 0 if no line is to blame.
    pub line: u32,
    /// What is wrong, and what might be meant.
    pub message: String,
}

impl Error {
    fn new(file: &str, line: u32, message: String) -> Self {
        Self { file: file.to_owned(), problems: vec![Problem { line, message }] }
    }

    /// The mistakes, in the order of their lines.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = if self.file.is_empty() { "the mapping" } else { &self.file };
        let line = |Problem { line, message }: &Problem| {
            printable(&crate::toml_file::located(file, *line, message)).into_owned()
        };
        formatter.write_str(&self.problems.iter().map(line).collect::<Vec<_>>().join("\n"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}

impl From<Error> for crate::Error {
    fn from(error: Error) -> Self {
        exception!(InconsistentFOM, "{error}").into()
    }
}
