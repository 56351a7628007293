//! A model as 2010 or 2025 XML.

use std::fmt::Write;

use foldhash::HashSet;

use crate::definition::SEPARATOR;
use crate::model::Tree;
use crate::schema::{self, Column, DATATYPE_TABLES, Kind, PLAIN_TABLES, RELIABLE, RESIGN_SWITCH, Slot};
use crate::text::{quote, quote_some};
use crate::{Definition, Edition, Fom, IndexMap, Module, ObjectClass};

/// A model written as XML.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Xml {
    /// The document.
    pub text: String,
    /// What the edition's format cannot say, one sentence for each kind of thing.
    pub losses: Vec<String>,
}

impl Fom {
    /// The whole model with its MIM, as the MOM's `HLAcurrentFDD` holds it.
    pub fn to_xml(&self, edition: Edition) -> Xml {
        XmlWriter::write(self, edition, true)
    }

    /// What the modules add to the MIM, as one module that can take their place.
    pub fn to_module_xml(&self, edition: Edition) -> Xml {
        XmlWriter::write(self, edition, false)
    }
}

struct XmlWriter<'a> {
    fom: &'a Fom,
    edition: Edition,
    with_mim: bool,
    text: String,
    depth: usize,
    /// The names that each kind of loss befell.
    losses: IndexMap<&'static str, Vec<String>>,
}

impl<'a> XmlWriter<'a> {
    fn write(fom: &'a Fom, edition: Edition, with_mim: bool) -> Xml {
        let year = if edition == Edition::Evolved { 2010 } else { 2025 };
        let text = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<objectModel xmlns=\"http://standards.ieee.org/IEEE1516-{year}\">\n"
        );
        let mut writer = Self { fom, edition, with_mim, text, depth: 1, losses: IndexMap::default() };
        writer.row(&writer.identification());
        for (element, kind) in PLAIN_TABLES {
            match kind {
                Kind::Dimension => {
                    writer.tree("objects", &fom.tables().objects);
                    writer.tree("interactions", &fom.tables().interactions);
                }
                Kind::Note => writer.datatypes(),
                _ => {}
            }
            let rows = writer.plain_rows(kind);
            writer.table(element, &rows);
        }
        let losses = writer
            .losses
            .iter()
            .map(|(loss, names)| format!("{loss}: {}", quote_some(names.iter().map(String::as_str))));
        Xml { losses: losses.collect(), text: writer.text + "</objectModel>\n" }
    }

    fn lose(&mut self, loss: &'static str, name: &str) {
        self.losses.entry(loss).or_default().push(name.to_owned());
    }

    fn has(&self, element: &str) -> bool {
        schema::only_in(element).is_none_or(|edition| edition == self.edition)
    }

    /// Whether a row says anything that belongs in this document.
    fn wants(&self, row: &Definition) -> bool {
        self.with_mim || !self.fom.is_from_mim(row) || row.parts.iter().any(|part| !self.fom.is_from_mim(part))
    }

    /// A lone module's own; otherwise one that lists the parts. Notes are left out: their labels were the module's.
    fn identification(&self) -> Definition {
        if let ([module], false) = (self.fom.modules(), self.with_mim)
            && let Some(own) = module.identification()
        {
            let bare = |row: &Definition| Definition { notes: Vec::new(), ..row.clone() };
            return Definition { parts: own.parts.iter().map(bare).collect(), ..bare(own) };
        }
        let reference = |module: &Module| {
            let name = Some(module.model_name()).filter(|name| !name.is_empty()).unwrap_or(module.designator());
            // The schemas want a URI here.
            let name = name.replace(|c: char| "%#[]:".contains(c), "_");
            Definition::new(Kind::Reference, "", 0)
                .with(Column::Type, "Composed From")
                .with(Column::Identification, &name)
        };
        let parts =
            self.with_mim.then(|| self.fom.mim()).into_iter().chain(self.fom.modules()).map(reference).collect();
        Definition { parts, ..Definition::new(Kind::Identification, "Merged model", 0).with(Column::Type, "FOM") }
    }

    fn plain_rows(&mut self, kind: Kind) -> Vec<Definition> {
        let fom = self.fom;
        let mut rows: Vec<Definition> = fom.definitions(kind).filter(|row| self.wants(row)).cloned().collect();
        if let Some(names) = kind.fixed_names() {
            if kind == Kind::Switch && self.with_mim {
                // The FDD schema wants each switch; one without a value sets nothing.
                let unset = names.iter().filter(|name| self.has(name) && !fom.tables().switches.contains_key(**name));
                rows.extend(unset.map(|name| Definition::new(kind, name, 0)));
            }
            rows.sort_by_key(|row| names.iter().position(|name| *name == row.name));
        }
        rows.retain_mut(|row| match kind {
            Kind::Switch if !self.has(&row.name) => {
                if !row.cells.is_empty() {
                    self.lose("this edition lacks these switches", &row.name);
                }
                false
            }
            // Each edition's schema fixes the names and section numbers of its own services.
            Kind::Service if fom.module_of(row).edition() != self.edition || !is_xml_name(&row.name) => {
                self.lose("service utilization cannot be carried to the other edition", &row.name);
                false
            }
            Kind::Transportation if self.with_mim && row.get(Column::Reliable).is_none() => {
                row.set(Column::Reliable, "Yes");
                true
            }
            _ => true,
        });
        rows
    }

    fn datatypes(&mut self) {
        let fom = self.fom;
        let mut rows: Vec<&Definition> = fom.datatypes().filter(|row| self.wants(row)).collect();
        // A reader has only this edition's MIM, so it needs what the model takes from the other.
        let tables = fom.tables();
        let members = tables.objects.members.values().chain(tables.interactions.members.values());
        let others = [&tables.dimensions, &tables.time, &tables.tags, &tables.synchronizations]
            .into_iter()
            .flat_map(|table| table.values());
        let mut pending: Vec<&Definition> =
            members.chain(others).map(|row| &**row).filter(|row| self.wants(row)).chain(rows.clone()).collect();
        let mut seen: HashSet<&str> = rows.iter().map(|row| row.name()).collect();
        while let Some(user) = pending.pop() {
            pending.extend(&user.parts);
            for used in
                user.datatypes_used().filter(|(name, _)| seen.insert(name)).filter_map(|(name, _)| fom.datatype(name))
            {
                if self.with_mim || !fom.is_in_mim_of(self.edition, used) {
                    rows.push(used);
                    pending.push(used);
                }
            }
        }
        if rows.is_empty() {
            return;
        }
        let mut rows: Vec<Definition> = rows.into_iter().cloned().collect();
        if !self.has("referenceDataTypes") {
            for row in rows.iter_mut().filter(|row| row.kind == Kind::ReferenceData) {
                row.kind = Kind::SimpleData;
                self.lose("2010 has no reference datatypes, so these became simple ones", &row.name);
            }
        }
        self.open("dataTypes");
        DATATYPE_TABLES
            .iter()
            .for_each(|(element, kind)| self.table(element, rows.iter().filter(|row| row.kind == *kind)));
        self.close("dataTypes");
    }

    fn tree(&mut self, element: &str, tree: &Tree) {
        let mut classes: Vec<Definition> = (0..tree.classes.len()).map(|index| self.class(tree, index)).collect();
        for ((class, _), row) in &tree.directed {
            match self.edition {
                Edition::Evolved => self.lose("2010 has no directed interactions", &row.name),
                Edition::Hla4 if self.wants(row) => classes[*class].parts.push(Definition::clone(row)),
                Edition::Hla4 => {}
            }
        }
        // Subclasses have higher indices, so each is complete when it moves into its superclass.
        while let Some(mut class) = classes.pop() {
            let first_subclass =
                class.parts.iter().position(|part| part.kind == class.kind).unwrap_or(class.parts.len());
            class.parts[first_subclass..].reverse();
            match tree.classes[classes.len()].parent {
                _ if !self.with_mim
                    && class.parts.is_empty()
                    && (classes.is_empty() || self.fom.is_from_mim(&class)) => {}
                Some(parent) => classes[parent].parts.push(class),
                None => self.table(element, [&class]),
            }
        }
    }

    /// A class with its members, but not yet its subclasses.
    fn class(&mut self, tree: &Tree, index: usize) -> Definition {
        let class = &tree.classes[index];
        let mut row = Definition::clone(&class.definition);
        row.parts = class
            .members
            .iter()
            .map(|member| &*tree.members[*member])
            .filter(|member| self.wants(member))
            .cloned()
            .collect();
        if !self.with_mim && self.fom.is_from_mim(&row) {
            row.notes.clear();
            row.cells.retain(|cell| !self.fom.is_mim(cell.place));
            if self.edition == Edition::Evolved && !row.parts.is_empty() {
                self.lose("2010 lets only a MIM add members to these classes", &class.path);
            }
        }
        if row.kind == Kind::ObjectClass {
            self.place_dimensions(&mut row, &self.fom.object_classes()[index]);
        }
        if self.with_mim {
            state_delivery(&mut row);
        }
        row
    }

    /// Dimensions belong to attributes in 2010, and to their class in 2025.
    fn place_dimensions(&mut self, row: &mut Definition, class: &ObjectClass) {
        let own: Vec<String> = row.list(Column::Dimensions).map(str::to_owned).collect();
        let union = |rows: &[Definition]| {
            let mut names: Vec<&str> = rows
                .iter()
                .flat_map(|row| row.list(Column::Dimensions))
                .chain(own.iter().map(String::as_str))
                .collect();
            names.sort_unstable();
            names.dedup();
            names.join(SEPARATOR)
        };
        let all = union(&row.parts);
        if all.is_empty() {
            return;
        }
        if self.edition == Edition::Hla4 {
            if row.parts.chunks(1).any(|attribute| union(attribute) != all) {
                self.lose("2025 gives dimensions to a whole class, where only some attributes had them", class.path());
            }
            row.set(Column::Dimensions, &all);
            row.parts.iter_mut().for_each(|attribute| attribute.cells.retain(|cell| cell.column != Column::Dimensions));
        } else if !own.is_empty() {
            if row.parts.is_empty() {
                self.lose("2010 gives dimensions to attributes, and these classes declare none", class.path());
            }
            row.cells.retain(|cell| cell.column != Column::Dimensions);
            for attribute in &mut row.parts {
                attribute.set(Column::Dimensions, &union(std::slice::from_ref(attribute)));
            }
        }
    }

    fn table<'r>(&mut self, element: &str, rows: impl IntoIterator<Item = &'r Definition>) {
        let mut rows = rows.into_iter().peekable();
        if rows.peek().is_some() {
            self.open(element);
            rows.for_each(|row| self.row(row));
            self.close(element);
        }
    }

    fn row(&mut self, row: &Definition) {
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
            self.lose("XML cannot hold control characters, which were replaced in", &quote(text).replace('`', ""));
        }
        self.start(element, source);
        let _ = writeln!(self.text, ">{}</{element}>", escape(text));
    }

    fn open(&mut self, element: &str) {
        self.start(element, None);
        self.text.push_str(">\n");
        self.depth += 1;
    }

    fn close(&mut self, element: &str) {
        self.depth -= 1;
        let _ = writeln!(self.text, "{:1$}</{element}>", "", 2 * self.depth);
    }
}

/// The FDD schema wants the defaults written out.
fn state_delivery(row: &mut Definition) {
    if matches!(row.kind, Kind::Attribute | Kind::InteractionClass) {
        for (column, default) in [(Column::Transportation, RELIABLE), (Column::Order, "TimeStamp")] {
            if row.get(column).is_none() {
                row.set(column, default);
            }
        }
    }
    row.parts.iter_mut().for_each(state_delivery);
}

fn is_xml_name(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic()) && name.bytes().all(|byte| byte.is_ascii_alphanumeric())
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
