//! A model as 2010 or 2025 XML: which rows go into the document, and what each edition cannot say.

mod elements;

use foldhash::HashSet;

use crate::definition::SEPARATOR;
use crate::limits::MAX_ELEMENTS;
use crate::model::Tree;
use crate::schema::{self, Column, DATATYPE_TABLES, Kind, PLAIN_TABLES, RELIABLE};
use crate::text::quote_some;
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
    /// How many dimensions may still be copied from classes to their attributes.
    copies_left: usize,
    /// The names that each kind of loss befell.
    losses: IndexMap<&'static str, Vec<String>>,
}

impl<'a> XmlWriter<'a> {
    fn write(fom: &'a Fom, edition: Edition, with_mim: bool) -> Xml {
        let year = if edition == Edition::Evolved { 2010 } else { 2025 };
        let text = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<objectModel xmlns=\"http://standards.ieee.org/IEEE1516-{year}\">\n"
        );
        let mut writer =
            Self { fom, edition, with_mim, text, depth: 1, copies_left: MAX_ELEMENTS, losses: IndexMap::default() };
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
        let cells = row.cells.iter().filter(|cell| cell.is_stated()).map(|cell| cell.place);
        let mut places = cells.chain(row.parts.iter().chain([row]).map(|row| row.place));
        self.with_mim || places.any(|place| !self.fom.is_mim(place))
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
            Definition::new(Kind::Reference, "", 0)
                .with(Column::Type, "Composed From")
                .with(Column::Identification, name)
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
            if self.edition == Edition::Evolved && row.parts.iter().any(|member| !self.fom.is_from_mim(member)) {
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
            let Some(left) = self.copies_left.checked_sub(own.len() * row.parts.len()) else {
                return self.lose(
                    "these classes' dimensions are too many to give to each attribute (MAX_ELEMENTS)",
                    class.path(),
                );
            };
            self.copies_left = left;
            for attribute in &mut row.parts {
                attribute.set(Column::Dimensions, &union(std::slice::from_ref(attribute)));
            }
        }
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
