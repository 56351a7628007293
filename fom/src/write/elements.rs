//! Rows as XML elements, in the order of the schemas.

use std::fmt::Write;

use super::XmlWriter;
use crate::schema::{Column, Kind, RESIGN_SWITCH, Slot};
use crate::text::shorten;
use crate::{Definition, Edition};

impl XmlWriter<'_> {
    pub(super) fn table<'r>(&mut self, element: &str, rows: impl IntoIterator<Item = &'r Definition>) {
        let mut rows = rows.into_iter().peekable();
        if rows.peek().is_some() {
            self.open(element);
            rows.for_each(|row| self.row(row));
            self.close(element);
        }
    }

    pub(super) fn row(&mut self, row: &Definition) {
        let element = match (row.kind, row.name(), self.edition) {
            (Kind::Time, "logicalTime", Edition::Evolved) => "timeStamp",
            (Kind::Time, _, Edition::Evolved) => "lookahead",
            (kind, name, _) if kind.is_named_by_element() => name,
            (kind, ..) => kind.element(),
        };
        self.start(element, Some((row, None)));
        if matches!(row.kind, Kind::Service | Kind::Switch | Kind::Glyph) {
            return self.cells_as_attributes(row, element);
        }
        self.text.push_str(">\n");
        self.depth += 1;
        for slot in row.kind.layout() {
            match *slot {
                Slot::Parts(kind) => row.parts_of(kind).for_each(|part| self.row(part)),
                Slot::Cell(column) => self.cell(row, column),
            }
        }
        self.close(element);
    }

    fn cells_as_attributes(&mut self, row: &Definition, element: &str) {
        for cell in &row.cells {
            let is_fit = match cell.column {
                Column::Image => false,
                Column::Type | Column::Height | Column::Width => self.edition == Edition::Evolved,
                Column::IsEnabled | Column::ResignAction => {
                    (cell.column == Column::ResignAction) == (row.name == RESIGN_SWITCH)
                }
                _ => true,
            };
            if is_fit {
                let _ =
                    write!(self.text, " {}=\"{}\"", cell.column.element(), escape(&cell.value).replace('\n', "&#10;"));
            }
        }
        let _ = match row.get(Column::Image) {
            Some(image) => writeln!(self.text, ">{}</{element}>", escape(image)),
            None => writeln!(self.text, "/>"),
        };
    }

    fn cell(&mut self, row: &Definition, column: Column) {
        use Column::*;
        let (element, source) = (column.element(), Some((row, Some(column))));
        let mut cells = row.cells.iter().filter(|cell| cell.column == column).peekable();
        match column {
            Name | Label if !row.name.is_empty() => self.leaf(element, source, &row.name),
            InputDataTypes if self.edition == Edition::Evolved => {
                if row.list(column).count() > 1 {
                    self.lose("2010 gives a dimension one datatype, so these keep their first", &row.name);
                }
                row.list(column).take(1).for_each(|datatype| self.leaf("dataType", source, datatype));
            }
            _ if !self.has(element) => {
                if row.cell(column).is_some() {
                    self.lose(
                        "2010 has no `valueRequired`, `copyright` or descriptions of a dimension's data",
                        &row.name,
                    );
                }
            }
            Dimensions if cells.peek().is_none() => {}
            Dimensions | InputDataTypes => {
                self.start(element, source);
                self.text.push_str(">\n");
                self.depth += 1;
                row.list(column).for_each(|entry| {
                    self.leaf(if column == Dimensions { "dimension" } else { "dataType" }, None, entry)
                });
                self.close(element);
            }
            InputDataDescription | Normalization | OutputDataSemantics if self.edition == Edition::Hla4 => {
                self.leaf(element, source, row.get(column).unwrap_or("NA"));
            }
            Value if row.kind == Kind::Enumerator => {
                for (index, value) in row.list(column).enumerate() {
                    self.leaf(element, source.filter(|_| index == 0), value);
                }
            }
            Identification => cells.for_each(|cell| self.leaf(element, source, &as_uri(&cell.value))),
            // The schemas know no `NA` for these.
            Sharing | Order | Ownership | ValueRequired | Endian | Reliable | Size | UpperBound | Rate | Value
            | Cardinality => {
                cells.filter(|cell| cell.is_stated()).for_each(|cell| self.leaf(element, source, &cell.value));
            }
            _ => cells.for_each(|cell| self.leaf(element, source, &cell.value)),
        }
    }

    /// Writes a start tag up to its `>`, with the notes of a row or of one of its columns.
    fn start(&mut self, element: &str, source: Option<(&Definition, Option<Column>)>) {
        let _ = write!(self.text, "{:1$}<{element}", "", 2 * self.depth);
        let Some((row, column)) = source else { return };
        let is_written = |label: &str| self.fom.tables().notes.get(label).is_some_and(|note| self.wants(note));
        let labels: Vec<&str> = row
            .notes
            .iter()
            .filter(|note| note.column == column && is_written(&note.label))
            .map(|note| &*note.label)
            .collect();
        if !labels.is_empty() {
            let attribute = if self.edition == Edition::Evolved { "notes" } else { "noteReferences" };
            let _ = write!(self.text, " {attribute}=\"{}\"", escape(&labels.join(" ")));
        }
    }

    fn leaf(&mut self, element: &str, source: Option<(&Definition, Option<Column>)>, text: &str) {
        if text.contains(is_forbidden) {
            self.lose("XML cannot hold control characters, which were replaced in", &shorten(text, 40));
        }
        self.start(element, source);
        let _ = writeln!(self.text, ">{}</{element}>", escape(text));
    }

    pub(super) fn open(&mut self, element: &str) {
        self.start(element, None);
        self.text.push_str(">\n");
        self.depth += 1;
    }

    pub(super) fn close(&mut self, element: &str) {
        self.depth -= 1;
        let _ = writeln!(self.text, "{:1$}</{element}>", "", 2 * self.depth);
    }
}

/// The schemas want a reference to be a URI, where models write titles. Only what a validator refuses is escaped.
fn as_uri(text: &str) -> String {
    let is_scheme = |start: &str| {
        start.starts_with(|c: char| c.is_ascii_alphabetic())
            && start.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
    };
    let has_scheme = text.split_once(':').is_some_and(|(start, _)| is_scheme(start));
    let mut has_fragment = false;
    let mut uri = String::new();
    for (at, character) in text.char_indices() {
        let is_refused = match character {
            ':' => !has_scheme,
            '[' | ']' => true,
            '#' => std::mem::replace(&mut has_fragment, true),
            '%' => !text.as_bytes().get(at + 1..at + 3).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit)),
            _ => false,
        };
        let _ = if is_refused { write!(uri, "%{:02X}", character as u8) } else { uri.write_char(character) };
    }
    uri
}

fn is_forbidden(character: char) -> bool {
    matches!(character, '\0'..='\u{8}' | '\u{b}' | '\u{c}' | '\u{e}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}')
}

/// Other controls become character references, so that the document is also safe to print.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\n' | '\t' => escaped.push(character),
            _ if is_forbidden(character) => escaped.push('\u{fffd}'),
            _ if crate::text::is_unprintable(character) => escaped.push_str(&format!("&#{};", u32::from(character))),
            _ => escaped.push(character),
        }
    }
    escaped
}
