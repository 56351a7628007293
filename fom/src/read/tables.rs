//! From XML elements to rows. Elements are matched by local name, in any order and any namespace.

use super::Document;
use super::rows::{CellReader, describe};
use super::xml::{Element, Tree};
use crate::diagnostic::Report;
use crate::limits::MAX_PATH_BYTES;
use crate::schema::{self, Column, DATATYPE_TABLES, INTERACTION_ROOT, Kind, OBJECT_ROOT, PLAIN_TABLES, Slot};
use crate::text::{Speller, closest_name, did_you_mean, quote};
use crate::{Definition, Diagnostic, Edition, Format};

pub(super) fn read(file: &str, tree: &Tree<'_>, report: &mut Report) -> Document {
    let root = tree.root();
    let document = Document { format: format_of(tree), identification: None, rows: Vec::new(), warnings: Vec::new() };
    let mut reader = TableReader { cells: CellReader::new(file, report), document, speller: Speller::default() };
    if matches!(root.name(), "objectModel" | "BOM") {
        if reader.document.format == Format::Xml2000 {
            reader.identification_2000(root);
        }
        reader.tables(root);
    } else {
        let message = format!("the root element is {}, but a module's is `objectModel`", quote(root.name()));
        reader.cells.report.add(Diagnostic::error(message).on_line(file, root.line()));
    }
    reader.document
}

fn format_of(tree: &Tree<'_>) -> Format {
    let root = tree.root();
    let namespace = root.own_namespace().unwrap_or("");
    let names_by_attribute = |element: Element<'_>| element.attribute("name").is_some();
    let is_new = |element: Element<'_>| {
        schema::only_in(element.name()) == Some(Edition::Hla4) || element.attribute("noteReferences").is_some()
    };
    if root.name() == "BOM" {
        Format::BaseObjectModel
    } else if namespace.contains("1516-202") {
        Format::Xml2025
    } else if namespace.contains("1516-2010") {
        Format::Xml2010
    } else if root.attribute("DTDversion").is_some() || tree.elements().any(names_by_attribute) {
        Format::Xml2000
    } else if tree.elements().any(is_new) {
        Format::Xml2025
    } else {
        Format::Xml2010
    }
}

/// The 2025 name of an element or XML attribute that an earlier format named otherwise.
fn current_name(kind: Kind, name: &str) -> &str {
    match (kind, name) {
        (Kind::Dimension, "dataType") => "inputDataTypes",
        (Kind::Enumerator, "values") => "value",
        (Kind::Transportation, "description") => "semantics",
        (Kind::Note, "name") => "label",
        (Kind::Time, "timeStamp") => "logicalTime",
        (Kind::Time, "lookahead") => "logicalTimeInterval",
        (Kind::Synchronization, "synchronization") => "synchronizationPoint",
        (Kind::Identification, "date") => "modificationDate",
        (Kind::Identification, "appDomain") => "applicationDomain",
        (Kind::Contact, "pocPhone") => "pocTelephone",
        _ => name,
    }
}

fn slot(kind: Kind, name: &str) -> Option<Slot> {
    let name = current_name(kind, name);
    kind.layout().iter().copied().find(|slot| slot.element() == name)
}

struct TableReader<'a> {
    cells: CellReader<'a>,
    document: Document,
    speller: Speller,
}

impl TableReader<'_> {
    fn tables(&mut self, parent: Element<'_>) {
        const OTHERS: [&str; 4] = ["modelIdentification", "objects", "interactions", "dataTypes"];
        for table in parent.children() {
            match table.name() {
                "modelIdentification" => self.document.identification = Some(self.row(Kind::Identification, table)),
                "objects" => self.table(Kind::ObjectClass, table),
                "interactions" => self.table(Kind::InteractionClass, table),
                "dataTypes" => table.children().for_each(|inner| self.one_of(&DATATYPE_TABLES, &[], table, inner)),
                "objectModelDefinition" => self.tables(table),
                "conceptualModel" | "modelMapping" if self.document.format == Format::BaseObjectModel => {}
                // CERTI keeps HLA 1.3's routing spaces in its 1516-2000 files.
                "routingSpace" => self.table(Kind::Dimension, table),
                _ => self.one_of(&PLAIN_TABLES, &OTHERS, parent, table),
            }
        }
    }

    fn one_of(&mut self, tables: &[(&str, Kind)], others: &[&str], parent: Element<'_>, table: Element<'_>) {
        match tables.iter().find(|(name, _)| *name == table.name()) {
            Some((_, kind)) => self.table(*kind, table),
            None => self.unknown(parent, table, tables.iter().map(|(name, _)| *name).chain(others.iter().copied())),
        }
    }

    fn table(&mut self, kind: Kind, table: Element<'_>) {
        if kind == Kind::Switch {
            self.switches_2000(table);
        }
        let element = [kind.element()];
        let expected = kind.fixed_names().unwrap_or(&element);
        for child in table.children() {
            if kind == Kind::Service || expected.contains(&current_name(kind, child.name())) {
                let row = self.row(kind, child);
                self.document.rows.push(row);
            } else {
                self.unknown(table, child, expected.iter().copied());
            }
        }
    }

    fn row(&mut self, kind: Kind, element: Element<'_>) -> Definition {
        let mut row = Definition::new(kind, "", element.line());
        let mut has_name = kind.is_named_by_element();
        if has_name {
            self.cells.add(&mut row, Column::Name, current_name(kind, element.name()), element.line());
        }
        has_name |= self.attributes(&mut row, element);
        if kind == Kind::Glyph {
            let image: String = element.text().split_whitespace().collect();
            self.cells.add(&mut row, Column::Image, &image, element.line());
        }
        for child in element.children() {
            match slot(kind, child.name()) {
                Some(Slot::Parts(part)) => row.parts.push(self.row(part, child)),
                Some(Slot::Cell(column)) => {
                    has_name |= matches!(column, Column::Name | Column::Label) && !child.text().is_empty();
                    self.cell(&mut row, column, child);
                    if matches!(column, Column::Dimensions | Column::InputDataTypes) {
                        child.children().for_each(|entry| self.cell(&mut row, column, entry));
                    }
                }
                None => self.unknown(element, child, kind.layout().iter().map(|slot| slot.element())),
            }
        }
        if kind.needs_name() && !has_name {
            let problem = Diagnostic::error(format!("this {kind} has no name"));
            self.cells.report.add(problem.on_line(self.cells.file, element.line()));
        }
        self.cells.finish(&mut row);
        row
    }

    fn cell(&mut self, row: &mut Definition, column: Column, element: Element<'_>) {
        self.cells.add(row, column, element.text(), element.line());
        for (_, labels) in element.attributes().filter(|(name, _)| matches!(*name, "notes" | "noteReferences")) {
            self.cells.refer_to_notes(row, Some(column), labels);
        }
    }

    /// Reads XML attributes, which is where 1516-2000 keeps all values. Says whether they name the row.
    fn attributes(&mut self, row: &mut Definition, element: Element<'_>) -> bool {
        let mut has_name = false;
        for (name, text) in element.attributes() {
            if matches!(name, "notes" | "noteReferences") {
                self.cells.refer_to_notes(row, None, text);
            } else if let Some(Slot::Cell(column)) = name.strip_suffix("Notes").and_then(|name| slot(row.kind, name)) {
                self.cells.refer_to_notes(row, Some(column), text);
            } else if let Some(Slot::Cell(column)) = slot(row.kind, name) {
                has_name |= matches!(column, Column::Name | Column::Label) && !text.is_empty();
                if column == Column::Dimensions || name == "values" {
                    if self.cells.has_room(text.split([' ', ',']).count(), element.line()) {
                        text.split([' ', ',']).for_each(|entry| self.cells.add(row, column, entry, element.line()));
                    }
                } else {
                    self.cells.add(row, column, text, element.line());
                }
            }
        }
        has_name
    }

    fn identification_2000(&mut self, root: Element<'_>) {
        let mut identification = Definition::new(Kind::Identification, "", root.line());
        let mut contact = Definition::new(Kind::Contact, "", root.line());
        self.attributes(&mut identification, root);
        self.attributes(&mut contact, root);
        if !contact.cells.is_empty() {
            identification.parts.push(contact);
        }
        self.document.identification = Some(identification);
    }

    fn switches_2000(&mut self, table: Element<'_>) {
        let known = Kind::Switch.fixed_names().unwrap_or_default();
        for (name, text) in table.attributes().filter(|(name, _)| known.contains(name)) {
            let mut row = Definition::new(Kind::Switch, name, table.line());
            self.cells.add(&mut row, Column::IsEnabled, text, table.line());
            self.document.rows.push(row);
        }
    }

    fn unknown<'a>(&mut self, parent: Element<'_>, child: Element<'_>, expected: impl Iterator<Item = &'a str>) {
        // The schemas allow extensions from other namespaces anywhere.
        if child.prefix() != parent.prefix() || child.own_namespace().is_some() {
            return;
        }
        let message =
            format!("element {} does not belong in {}, and is ignored", quote(child.name()), quote(parent.name()));
        let near = self.speller.closest(child.name(), expected).map(did_you_mean);
        self.cells.report.add(Diagnostic::warning(message).on_line(self.cells.file, child.line()).maybe_help(near));
    }
}

/// Each tree starts at its standard root, and no path is too long.
pub(super) fn check_class_trees(file: &str, document: &Document, report: &mut Report) {
    for row in document.rows.iter().filter(|row| !row.name.is_empty()) {
        let root = match row.kind {
            Kind::ObjectClass => OBJECT_ROOT,
            Kind::InteractionClass => INTERACTION_ROOT,
            _ => continue,
        };
        if row.name != root {
            let near = closest_name(&row.name, [root]).map(did_you_mean);
            let problem = Diagnostic::error(format!("{} is not under `{root}`", describe(row)));
            let help = format!("nest it in an {} named `{root}`", row.kind);
            report.add(problem.on_line(file, row.place.line).help(help).maybe_help(near));
        }
        check_path(file, row, row.name.len(), report);
    }
}

fn check_path(file: &str, class: &Definition, length: usize, report: &mut Report) {
    if length > MAX_PATH_BYTES {
        let message = format!("the path of {} has more than {MAX_PATH_BYTES} bytes (MAX_PATH_BYTES)", describe(class));
        return report.add(Diagnostic::error(message).on_line(file, class.place.line));
    }
    class.parts_of(class.kind).for_each(|child| check_path(file, child, length + 1 + child.name.len(), report));
}
