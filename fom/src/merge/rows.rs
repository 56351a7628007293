//! Taking a row into the model, and merging a repeated one cell by cell.

use super::{Incoming, Merger};
use crate::definition::{Cell, NoteReference, SEPARATOR, join_list};
use crate::limits::MAX_LIST_ENTRIES;
use crate::schema::{Column, Kind, Weight};
use crate::text::quote;
use crate::{Definition, Diagnostic, Edition};

impl Merger<'_> {
    /// A copy of a row and its parts that knows its module.
    pub(super) fn adopt(&mut self, incoming: Incoming<'_>) -> Definition {
        let row = incoming.row;
        Definition {
            kind: row.kind,
            name: row.name.clone(),
            place: incoming.place(),
            cells: row.cells.iter().map(|cell| Cell { place: incoming.locate(cell.place), ..cell.clone() }).collect(),
            notes: self.notes_of(incoming),
            parts: row.parts.iter().map(|part| self.adopt(incoming.part(part))).collect(),
        }
    }

    fn notes_of(&mut self, incoming: Incoming<'_>) -> Vec<NoteReference> {
        let mut notes = Vec::new();
        for NoteReference { column, label } in &incoming.row.notes {
            if let Some(label) = self.relabelled.get(&(incoming.module, label.as_str())) {
                notes.push(NoteReference { column: *column, label: label.clone() });
            } else {
                let problem = Diagnostic::warning(format!("note {} is not defined in this module", quote(label)));
                self.report.add(problem.at(self.location(incoming.place(), "referred to here")));
            }
        }
        notes
    }

    /// Fills in what `kept` omits, and reports where both state something different. `path` names the row.
    pub(super) fn merge_cells(&mut self, kept: &mut Definition, incoming: Incoming<'_>, path: &str) {
        // The few rows that every model starts with stand on no line until a module defines them.
        if kept.place.line == 0 {
            kept.place = incoming.place();
            kept.cells.iter_mut().for_each(|cell| cell.place = incoming.place());
        }
        // Many modules repeat rows of the MIM with its prose, which is of no use twice.
        let repeats_mim =
            self.standard.is_mim(kept.place.module as usize) && !self.standard.is_mim(incoming.module as usize);
        for cell in incoming
            .row
            .cells
            .iter()
            .filter(|cell| !repeats_mim || incoming.row.kind.weight(cell.column) > Weight::Prose)
        {
            let new = Cell { place: incoming.locate(cell.place), ..cell.clone() };
            match kept.cells.iter_mut().find(|old| old.column == new.column) {
                None => kept.cells.push(new),
                Some(old) if old.value == new.value => {}
                Some(old) => {
                    // In these tables `NA` says that there is no such value, which is a statement like any other.
                    let means_none = matches!(kept.kind, Kind::Tag | Kind::Time) && new.column == Column::DataType;
                    if means_none || (old.is_stated() && new.is_stated()) {
                        self.reconcile(incoming, old, &new, path);
                    }
                    if !old.is_stated() {
                        *old = new;
                    }
                }
            }
        }
        for note in self.notes_of(incoming) {
            if !repeats_mim && kept.notes.len() < MAX_LIST_ENTRIES && !kept.notes.contains(&note) {
                kept.notes.push(note);
            }
        }
    }

    fn reconcile(&mut self, incoming: Incoming<'_>, old: &mut Cell, new: &Cell, path: &str) {
        let kind = incoming.row.kind;
        match (kind, new.column) {
            (Kind::Service, Column::IsUsed) => return old.value = "true".into(),
            (Kind::Service, _) => return,
            (_, Column::Dimensions) if incoming.rules == Edition::Hla4 => {
                return match join_list(new.column, old.entries().chain(new.entries()).collect()) {
                    Ok(union) => old.value = union,
                    Err(excess) => {
                        let problem = Diagnostic::error(format!("{kind} {} has {excess}", quote(path)));
                        self.report.add(problem.at(self.location(new.place, "")));
                    }
                };
            }
            _ => {}
        }
        let weight = kind.weight(new.column);
        if weight == Weight::Prose && words(&old.value).eq(words(&new.value)) {
            return;
        }
        let message = format!("{kind} {} is defined with different `{}`", quote(path), new.column.element());
        let problem = match weight {
            Weight::Binding => Diagnostic::error(message)
                .help("make both the same, or leave out the module that belongs to another version of the model"),
            Weight::Declared => self.breach(message).help("make both the same, or state it only once"),
            Weight::Prose => Diagnostic::warning(message),
        };
        let side = |cell: &Cell| {
            self.location(cell.place, quote(&crate::text::shorten(&cell.value, 200).replace(SEPARATOR, " ")))
        };
        self.report.add(problem.at(side(old)).at(side(new)));
    }
}

/// The start of a text without its white space. Only the start, so that a huge text costs little to compare.
fn words(text: &str) -> impl Iterator<Item = u8> {
    const COMPARED: usize = 4096;
    text.bytes().take(COMPARED).filter(|byte| !byte.is_ascii_whitespace())
}
