//! One row of any table. Reading, merging, comparing and writing all work on this one shape.

use smol_str::SmolStr;

use crate::limits::{MAX_LIST_BYTES, MAX_LIST_ENTRIES};
use crate::schema::{Column, Kind, Weight};

/// Joins the entries of a list in one cell. No name can hold it.
pub(crate) const SEPARATOR: &str = "\n";

/// A list as one cell's value, or the limit that it exceeds. Dimensions are a set.
pub(crate) fn join_list(column: Column, mut entries: Vec<&str>) -> Result<SmolStr, String> {
    if column == Column::Dimensions {
        entries.sort_unstable();
        entries.dedup();
    }
    match entries.join(SEPARATOR) {
        _ if entries.len() > MAX_LIST_ENTRIES => Err(too_many_entries(column)),
        list if list.len() > MAX_LIST_BYTES => {
            Err(format!("more than {MAX_LIST_BYTES} bytes of `{}` (MAX_LIST_BYTES)", column.element()))
        }
        list => Ok(list.into()),
    }
}

pub(crate) fn too_many_entries(column: Column) -> String {
    format!("more than {MAX_LIST_ENTRIES} of `{}` (MAX_LIST_ENTRIES)", column.element())
}

/// A line of one of a model's modules. Until a module is merged, its index is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    pub module: u32,
    pub line: u32,
}

/// A value, in its canonical spelling. It has its own place because a later module may fill it in.
#[derive(Clone, Debug)]
pub(crate) struct Cell {
    pub column: Column,
    pub value: SmolStr,
    pub place: Place,
}

impl Cell {
    /// `NA` says as little as an empty cell does.
    pub fn is_stated(&self) -> bool {
        self.value != "NA"
    }

    pub fn entries(&self) -> impl Iterator<Item = &str> {
        self.value.split(SEPARATOR)
    }
}

/// A reference to a note from a row or one of its cells.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct NoteReference {
    pub column: Option<Column>,
    pub label: SmolStr,
}

/// Everything that the modules say about one thing: a class, a member, a datatype or a row of another table.
#[derive(Clone, Debug)]
pub struct Definition {
    pub(crate) kind: Kind,
    pub(crate) name: SmolStr,
    pub(crate) place: Place,
    pub(crate) cells: Vec<Cell>,
    pub(crate) notes: Vec<NoteReference>,
    pub(crate) parts: Vec<Definition>,
}

impl Definition {
    /// What is defined.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The name or label; empty for a row that has none.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text of a child element, by its 2025 XML name: `"ownership"`, `"units"`, `"semantics"`.
    /// `NA` counts as absent, and a list has one entry on each line.
    pub fn property(&self, element: &str) -> Option<&str> {
        self.properties().find(|(name, _)| *name == element).map(|(_, value)| value)
    }

    /// All properties, as pairs of XML name and text.
    pub fn properties(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.cells.iter().filter(|cell| cell.is_stated()).map(|cell| (cell.column.element(), cell.value.as_str()))
    }

    /// A datatype's enumerators, fields or alternatives; an identification's keywords, contacts and references.
    pub fn parts(&self) -> &[Definition] {
        &self.parts
    }

    /// The labels of the notes that the row or any of its properties refers to.
    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.notes.iter().map(|note| note.label.as_str())
    }

    pub(crate) fn new(kind: Kind, name: &str, line: u32) -> Self {
        let place = Place { module: 0, line };
        Self { kind, name: name.into(), place, cells: Vec::new(), notes: Vec::new(), parts: Vec::new() }
    }

    pub(crate) fn with(mut self, column: Column, value: &str) -> Self {
        self.set(column, value);
        self
    }

    pub(crate) fn set(&mut self, column: Column, value: &str) {
        self.cells.retain(|cell| cell.column != column);
        self.cells.push(Cell { column, value: value.into(), place: self.place });
    }

    pub(crate) fn cell(&self, column: Column) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.column == column && cell.is_stated())
    }

    pub(crate) fn get(&self, column: Column) -> Option<&str> {
        self.cell(column).map(|cell| cell.value.as_str())
    }

    pub(crate) fn list(&self, column: Column) -> impl Iterator<Item = &str> {
        self.cell(column).into_iter().flat_map(Cell::entries)
    }

    pub(crate) fn parts_of(&self, kind: Kind) -> impl Iterator<Item = &Definition> {
        self.parts.iter().filter(move |part| part.kind == kind)
    }

    /// How many of the columns that decide bytes and routing are stated.
    pub(crate) fn binding_cells(&self) -> usize {
        self.cells.iter().filter(|cell| cell.is_stated() && self.kind.weight(cell.column) == Weight::Binding).count()
    }

    /// Whether this class says no more than where its subclasses go.
    pub(crate) fn is_scaffolding(&self) -> bool {
        self.get(Column::Sharing).is_none() && self.parts.iter().all(|part| part.kind == self.kind)
    }

    /// Calls `visit` with this row and all rows below it.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Definition)) {
        visit(self);
        self.parts.iter().for_each(|part| part.walk(visit));
    }

    /// The datatypes that this row itself names.
    pub(crate) fn datatypes_used(&self) -> impl Iterator<Item = (&str, Place)> {
        self.cells
            .iter()
            .filter(|cell| matches!(cell.column, Column::DataType | Column::Representation | Column::InputDataTypes))
            .flat_map(|cell| cell.entries().map(|name| (name, cell.place)))
            .filter(|(name, _)| *name != "NA")
    }
}

/// FNV-1a: a digest that is the same on every platform and in every release.
pub(crate) struct Digest(pub u64);

impl Default for Digest {
    fn default() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }
}

impl Digest {
    pub fn add(&mut self, text: &str) {
        for byte in text.bytes().chain([0xff]) {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }
}
