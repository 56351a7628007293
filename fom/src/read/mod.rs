//! From a module's bytes to its definitions.

mod cells;
mod charset;
mod entities;
mod fed;
mod legacy;
mod rows;
mod tables;
mod xml;

use std::borrow::Cow;

pub(crate) use cells::{Cardinality, default_range, integer};

use crate::diagnostic::Report;
use crate::limits::MAX_MODULE_BYTES;
use crate::{Definition, Diagnostic, Error, ErrorKind, Format};

/// What one module says.
pub(crate) struct Document {
    pub format: Format,
    pub identification: Option<Definition>,
    /// The rows of all other tables. A class tree is one row, with members and subclasses as its parts.
    pub rows: Vec<Definition>,
    pub warnings: Vec<Diagnostic>,
}

/// Why text is not well-formed.
struct Malformed {
    line: u32,
    reason: String,
}

pub(crate) fn document(file: &str, bytes: &[u8]) -> Result<Document, Error> {
    let unreadable =
        |Malformed { line, reason }| Diagnostic::error(reason).on_line(file, line).into_error(ErrorKind::Unreadable);
    if bytes.len() > MAX_MODULE_BYTES {
        let reason = format!("the module is larger than {MAX_MODULE_BYTES} bytes (MAX_MODULE_BYTES)");
        return Err(unreadable(Malformed { line: 0, reason }));
    }
    let mut report = Report::default();
    let decoded = charset::decode(bytes).map_err(unreadable)?;
    if let Some(Malformed { line, reason }) = decoded.doubt {
        report.add(Diagnostic::warning(reason).on_line(file, line).help("save the file as UTF-8, and declare that"));
    }
    let text = charset::with_unix_line_ends(&decoded.text);
    let mut document = if text.trim_start().starts_with(['(', ';']) {
        fed::read(file, &text, &mut report).map_err(unreadable)?
    } else {
        tables::read(file, &xml::Tree::parse(&text).map_err(unreadable)?, &mut report)
    };
    legacy::modernize(&mut document);
    tables::check_class_trees(file, &document, &mut report);
    document.warnings = report.finish(ErrorKind::Invalid)?;
    Ok(document)
}

/// The text of a module that was read before.
pub(crate) fn text(bytes: &[u8]) -> Cow<'_, str> {
    charset::decode(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), |decoded| decoded.text)
}

/// The number of the line that follows `text`.
fn line_after(text: &[u8]) -> u32 {
    memchr::memchr_iter(b'\n', text).count() as u32 + 1
}
