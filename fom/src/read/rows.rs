//! Putting text into rows, for every format.

use super::cells;
use crate::definition::{Cell, NoteReference, Place, join_list, too_many_entries};
use crate::diagnostic::Report;
use crate::limits::{MAX_ELEMENTS, MAX_LIST_ENTRIES, MAX_NAME_BYTES};
use crate::schema::{self, Column, Kind};
use crate::text::{quote, trim};
use crate::{Definition, Diagnostic, Location, Severity};

pub(super) struct CellReader<'a> {
    pub file: &'a str,
    pub report: &'a mut Report,
    /// List entries and references to notes so far. One element can hold many.
    entries: usize,
}

impl<'a> CellReader<'a> {
    pub fn new(file: &'a str, report: &'a mut Report) -> Self {
        Self { file, report, entries: 0 }
    }

    /// Whether there is room for `count` more entries. The first refusal is reported.
    pub fn has_room(&mut self, count: usize, line: u32) -> bool {
        if self.entries <= MAX_ELEMENTS && self.entries + count > MAX_ELEMENTS {
            let message = format!("the module's lists have more than {MAX_ELEMENTS} entries (MAX_ELEMENTS)");
            self.report.add(Diagnostic::error(message).on_line(self.file, line));
        }
        self.entries += count;
        self.entries <= MAX_ELEMENTS
    }

    pub fn refer_to_notes(&mut self, row: &mut Definition, column: Option<Column>, labels: &str) {
        let labels = labels.split_whitespace().filter(|label| label.len() <= MAX_NAME_BYTES);
        for label in labels.take(MAX_LIST_ENTRIES.saturating_sub(row.notes.len())) {
            if self.has_room(1, row.place.line) {
                row.notes.push(NoteReference { column, label: label.into() });
            }
        }
    }

    /// Joins the entries of each list, which have been cells of their own so far.
    pub fn finish(&mut self, row: &mut Definition) {
        let column = match row.kind {
            Kind::Enumerator => Column::Value,
            Kind::Dimension => Column::InputDataTypes,
            _ => Column::Dimensions,
        };
        let entries = || row.cells.iter().filter(|cell| cell.column == column).map(|cell| cell.value.as_str());
        if entries().nth(1).is_some() {
            match join_list(column, entries().collect()) {
                Ok(list) => row.set(column, &list),
                Err(excess) => self.refuse_excess(row, &excess, row.place.line),
            }
        }
        row.cells.shrink_to_fit();
    }

    fn refuse_excess(&mut self, row: &Definition, excess: &str, line: u32) {
        self.report.add(Diagnostic::error(format!("{} has {excess}", describe(row))).on_line(self.file, line));
    }

    pub fn add(&mut self, row: &mut Definition, column: Column, text: &str, line: u32) {
        use Column::*;
        let text = trim(text);
        if text.is_empty() || (column == Dimensions && text == "NA") {
            return;
        }
        if column == Enumerator && !self.has_room(text.split(',').count(), line) {
            return;
        }
        let value = match cells::canonical(row.kind, column, text) {
            Ok(value) => value,
            Err(expected) => {
                let severity = if cells::is_optional(column) { Severity::Warning } else { Severity::Error };
                let message = format!("{} is not a valid `{}` for {}", quote(text), column.element(), describe(row));
                let problem = Diagnostic::new(severity, message).on_line(self.file, line);
                return self.report.add(problem.help(format!("expected {expected}")));
            }
        };
        if matches!(column, Name | Label) {
            if row.name.is_empty() {
                row.name = value;
            } else if row.name != value {
                self.given_twice(row, column, (&row.name, row.place.line), (&value, line));
            }
            return;
        }
        let repeats = row.kind == Kind::Enumerator
            || matches!(
                column,
                Dimensions | InputDataTypes | ReleaseRestriction | UseHistory | PocTelephone | PocEmail
            );
        let mut earlier = row.cells.iter().filter(|cell| cell.column == column);
        match earlier.next() {
            Some(first) if !repeats && first.value == value => {}
            Some(first) if !repeats => self.given_twice(row, column, (&first.value, first.place.line), (&value, line)),
            Some(_) if !self.has_room(1, line) => {}
            Some(_) if earlier.count() + 1 == MAX_LIST_ENTRIES => {
                self.refuse_excess(row, &too_many_entries(column), line)
            }
            _ => row.cells.push(Cell { column, value, place: Place { module: 0, line } }),
        }
    }

    fn given_twice(&mut self, row: &Definition, column: Column, first: (&str, u32), second: (&str, u32)) {
        let matters = row.kind.needs_name()
            && (matches!(column, Column::Name | Column::Label) || row.kind.weight(column) == schema::Weight::Binding);
        let severity = if matters { Severity::Error } else { Severity::Warning };
        self.report.add(
            Diagnostic::new(severity, format!("{} gives `{}` twice", describe(row), column.element()))
                .at(Location::new(self.file, first.1, quote(first.0)))
                .at(Location::new(self.file, second.1, quote(second.0))),
        );
    }
}

pub(super) fn describe(row: &Definition) -> String {
    if row.name.is_empty() { format!("this {}", row.kind) } else { format!("{} {}", row.kind, quote(&row.name)) }
}
