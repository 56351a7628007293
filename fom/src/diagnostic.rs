//! Errors and warnings, in the manner of a compiler.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::limits::MAX_DIAGNOSTICS;
use crate::text::{printable, shorten};

/// Why modules were refused. Each kind is one standard exception.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The designator cannot be found or opened.
    CouldNotOpen,
    /// The bytes are not a well-formed document, or exceed a limit.
    Unreadable,
    /// The document is well-formed, but unusable even alone.
    Invalid,
    /// Modules conflict, or a reference stays unresolved.
    Inconsistent,
}

/// Whether a diagnostic refuses the modules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// The modules are refused.
    Error,
    /// The modules load.
    Warning,
}

/// A line of a module, and what stands there.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Location {
    /// The module's designator.
    pub file: String,
    /// Counted from 1; 0 stands for the file as a whole.
    pub line: u32,
    /// This side of the matter. May be empty.
    pub label: String,
}

impl Location {
    pub(crate) fn new(file: &str, line: u32, label: impl Into<String>) -> Self {
        Self { file: shorten(file, 512).into_owned(), line, label: label.into() }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.file))?;
        if self.line > 0 {
            write!(f, ":{}", self.line)?;
        }
        if !self.label.is_empty() {
            write!(f, ": {}", printable(&self.label))?;
        }
        Ok(())
    }
}

/// One error or warning. It displays as several lines, safe for a terminal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether it refuses the modules.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// Where: one location, or both sides of a conflict.
    pub locations: Vec<Location>,
    /// What to do about it.
    pub help: Option<String>,
}

impl Diagnostic {
    pub(crate) fn new(severity: Severity, message: impl Into<String>) -> Self {
        Self { severity, message: message.into(), locations: Vec::new(), help: None }
    }

    pub(crate) fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message)
    }

    pub(crate) fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message)
    }

    pub(crate) fn at(mut self, location: Location) -> Self {
        self.locations.push(location);
        self
    }

    pub(crate) fn on_line(self, file: &str, line: u32) -> Self {
        self.at(Location::new(file, line, ""))
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        self.maybe_help(Some(help.into()))
    }

    pub(crate) fn maybe_help(mut self, help: Option<String>) -> Self {
        self.help = help.or(self.help);
        self
    }

    pub(crate) fn into_error(self, kind: ErrorKind) -> Error {
        Error { kind, report: Report { errors: vec![self], error_count: 1, ..Report::default() }.into() }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = match self.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
        };
        write!(f, "{severity}: {}", printable(&self.message))?;
        for location in &self.locations {
            write!(f, "\n  --> {location}")?;
        }
        if let Some(help) = &self.help {
            write!(f, "\n  = help: {}", printable(help))?;
        }
        Ok(())
    }
}

/// Collects diagnostics, keeping the first of each severity and counting the rest.
#[derive(Clone, Default)]
pub(crate) struct Report {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    error_count: usize,
    warning_count: usize,
}

impl Report {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        let (kept, count) = match diagnostic.severity {
            Severity::Error => (&mut self.errors, &mut self.error_count),
            Severity::Warning => (&mut self.warnings, &mut self.warning_count),
        };
        *count += 1;
        if kept.len() < MAX_DIAGNOSTICS {
            kept.push(diagnostic);
        }
    }

    pub fn has_errors(&self) -> bool {
        self.error_count > 0
    }

    /// The warnings, or a refusal of the given kind if there was any error.
    pub fn finish(mut self, kind: ErrorKind) -> Result<Vec<Diagnostic>, Error> {
        if self.error_count > 0 {
            return Err(Error { kind, report: self.into() });
        }
        let unlisted = self.warning_count - self.warnings.len();
        if unlisted > 0 {
            self.warnings.push(Diagnostic::warning(format!("{unlisted} more warnings are not listed")));
        }
        Ok(self.warnings)
    }
}

/// A refusal, with everything that was found wrong. It displays as the text for the modeller.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    report: Box<Report>,
}

impl Error {
    /// Which standard exception this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The errors, then the warnings.
    pub fn diagnostics(&self) -> impl Iterator<Item = &Diagnostic> {
        self.report.errors.iter().chain(&self.report.warnings)
    }

    /// Joins the refusals of two modules into one. The kind is that of `self`.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        let Report { errors, warnings, error_count, warning_count } = *other.report;
        self.report.error_count += error_count - errors.len();
        self.report.warning_count += warning_count - warnings.len();
        errors.into_iter().chain(warnings).for_each(|diagnostic| self.report.add(diagnostic));
        self
    }

    /// Names the file in errors that have no location.
    pub(crate) fn in_file(mut self, file: &str) -> Self {
        for error in self.report.errors.iter_mut().filter(|error| error.locations.is_empty()) {
            error.locations.push(Location::new(file, 0, ""));
        }
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A warning may explain an error, but a long list of them would bury it.
        const WARNINGS_SHOWN: usize = 5;
        let Report { errors, warnings, error_count, warning_count } = &*self.report;
        let shown = errors.len() + warnings.len().min(WARNINGS_SHOWN);
        for (index, diagnostic) in self.diagnostics().take(shown).enumerate() {
            write!(f, "{}{diagnostic}", if index == 0 { "" } else { "\n\n" })?;
        }
        match (error_count - errors.len(), warning_count.saturating_sub(WARNINGS_SHOWN)) {
            (0, 0) => Ok(()),
            (0, warnings) => write!(f, "\n\nnot shown: {warnings} more warnings"),
            (errors, warnings) => write!(f, "\n\nnot shown: {errors} more errors and {warnings} more warnings"),
        }
    }
}

/// The same text as `Display`, so that `unwrap` and `main` print something readable.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}:\n{self}", self.kind)
    }
}

impl std::error::Error for Error {}
