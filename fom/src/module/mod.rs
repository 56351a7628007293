//! One FOM, SOM or MIM module, read but not yet merged.

mod archive;
mod directory;

use std::fmt;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::definition::Digest;
use crate::read::{self, Document};
use crate::{Definition, Diagnostic, Error};

/// An edition of IEEE 1516.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Edition {
    /// IEEE 1516-2010.
    Evolved,
    /// IEEE 1516-2025.
    Hla4,
}

impl fmt::Display for Edition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Evolved => "HLA Evolved",
            Self::Hla4 => "HLA 4",
        })
    }
}

/// The file format of a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// An HLA 1.3 `.fed` file.
    Fed,
    /// IEEE 1516-2000 XML.
    Xml2000,
    /// IEEE 1516-2010 XML.
    Xml2010,
    /// IEEE 1516-2025 XML.
    Xml2025,
    /// The object model definition of a SISO Base Object Model.
    BaseObjectModel,
}

/// A module with its designator and original bytes. Clones share their content.
#[derive(Clone)]
pub struct Module {
    content: Arc<Content>,
    supplier: Option<Arc<str>>,
}

struct Content {
    designator: String,
    source: Bytes,
    document: Document,
    elements: usize,
    digest: OnceLock<u64>,
}

impl Module {
    /// Reads a module in any [`Format`] and character encoding. The designator names it in messages.
    pub fn parse(designator: &str, bytes: impl Into<Bytes>) -> Result<Module, Error> {
        let source = bytes.into();
        let document = read::document(designator, &source)?;
        let mut elements = 0;
        for row in document.rows.iter().chain(&document.identification) {
            row.walk(&mut |row| elements += 1 + row.cells.len() + row.notes.len());
        }
        let content =
            Content { designator: designator.to_owned(), source, document, elements, digest: OnceLock::new() };
        Ok(Self { content: Arc::new(content), supplier: None })
    }

    /// The edition whose merge rules the module follows. Older formats count as [`Edition::Evolved`].
    pub fn edition(&self) -> Edition {
        if self.format() == Format::Xml2025 { Edition::Hla4 } else { Edition::Evolved }
    }

    /// The format that the module was read from.
    pub fn format(&self) -> Format {
        self.document().format
    }

    /// The name, path or URL that the module was given under.
    pub fn designator(&self) -> &str {
        &self.content.designator
    }

    /// The original bytes.
    pub fn source(&self) -> &Bytes {
        &self.content.source
    }

    /// The original text, whatever its character encoding.
    pub fn text(&self) -> std::borrow::Cow<'_, str> {
        read::text(self.source())
    }

    /// Who supplied a module of a [`Fom`](crate::Fom), as given in [`MergeOptions`](crate::MergeOptions).
    pub fn supplier(&self) -> Option<&str> {
        self.supplier.as_deref()
    }

    /// The identification table, with its references.
    pub fn identification(&self) -> Option<&Definition> {
        self.document().identification.as_ref()
    }

    pub(crate) fn document(&self) -> &Document {
        &self.content.document
    }

    /// The rows and cells that the module holds in memory.
    pub(crate) fn elements(&self) -> usize {
        self.content.elements
    }

    pub(crate) fn warnings(&self) -> &[Diagnostic] {
        &self.document().warnings
    }

    pub(crate) fn supplied_by(self, supplier: Option<Arc<str>>) -> Self {
        Self { supplier, ..self }
    }

    pub(crate) fn model_name(&self) -> &str {
        self.identification().map_or("", Definition::name)
    }

    /// A digest of the definitions, which does not depend on how the file was saved.
    pub(crate) fn digest(&self) -> u64 {
        *self.content.digest.get_or_init(|| {
            let mut digest = Digest::default();
            for row in &self.document().rows {
                row.walk(&mut |row| {
                    digest.add(&row.name);
                    row.cells.iter().for_each(|cell| digest.add(&cell.value));
                });
            }
            digest.0
        })
    }
}

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Module")
            .field("designator", &self.designator())
            .field("format", &self.format())
            .field("bytes", &self.source().len())
            .field("supplier", &self.supplier)
            .finish()
    }
}
