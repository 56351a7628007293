//! Every name that the new modules use must be defined by some module, once all are merged.

use std::fmt;

use super::{Incoming, Merger};
use crate::definition::Place;
use crate::model::{Table, Tables, Tree};
use crate::read::default_range;
use crate::schema::{Column, Kind};
use crate::text::{did_you_mean, quote};
use crate::{Definition, Diagnostic, IndexMap};

/// A name space that one module can fill and another can use.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Concept {
    Datatype,
    Dimension,
    Transportation,
    ObjectClass,
    InteractionClass,
}

impl fmt::Display for Concept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Datatype => "datatype",
            Self::Dimension => "dimension",
            Self::Transportation => "transportation",
            Self::ObjectClass => "object class",
            Self::InteractionClass => "interaction class",
        })
    }
}

/// Calls `visit` with each name that a row or its parts use.
pub(super) fn each_use<'a>(row: &'a Definition, visit: &mut impl FnMut(Concept, &'a str, &'a Definition, Place)) {
    row.walk(&mut |row| {
        if row.kind == Kind::Enumerator {
            return;
        }
        if row.kind == Kind::DirectedInteraction {
            visit(Concept::InteractionClass, &row.name, row, row.place);
        }
        row.datatypes_used().for_each(|(name, place)| visit(Concept::Datatype, name, row, place));
        for cell in row.cells.iter().filter(|cell| cell.is_stated()) {
            let concept = match cell.column {
                Column::Dimensions => Concept::Dimension,
                Column::Transportation => Concept::Transportation,
                Column::ReferenceClass => Concept::ObjectClass,
                _ => continue,
            };
            cell.entries().for_each(|name| visit(concept, name, row, cell.place));
        }
    });
}

/// The first use of an undefined name, and how many there are.
struct Uses<'a> {
    user: &'a Definition,
    place: Place,
    count: usize,
}

fn names(table: &Table) -> Box<dyn Iterator<Item = &str> + '_> {
    Box::new(table.keys().map(|name| name.as_str()))
}

fn paths(tree: &Tree) -> Box<dyn Iterator<Item = &str> + '_> {
    Box::new(tree.classes.keys().map(|path| &**path))
}

impl Merger<'_> {
    pub(super) fn check_references(&mut self, tables: &Tables) {
        let mut undefined: IndexMap<(Concept, &str), Uses<'_>> = IndexMap::default();
        for incoming in self.incoming() {
            each_use(incoming.row, &mut |concept, name, user, place| {
                let is_defined = match concept {
                    Concept::Datatype => tables.datatypes.contains_key(name) || self.standard.datatype(name).is_some(),
                    Concept::Dimension => tables.dimensions.contains_key(name),
                    Concept::Transportation => tables.transportations.contains_key(name),
                    Concept::ObjectClass => tables.objects.find(name).is_some(),
                    Concept::InteractionClass => tables.interactions.find(name).is_some(),
                };
                if !is_defined {
                    let first = Uses { user, place: incoming.locate(place), count: 0 };
                    undefined.entry((concept, name)).or_insert(first).count += 1;
                }
            });
            match incoming.row.kind {
                Kind::Dimension => self.check_default_range(tables, incoming),
                Kind::ReferenceData => self.check_referenced_attribute(&tables.objects, incoming),
                _ => {}
            }
        }
        for ((concept, name), uses) in undefined {
            self.report_undefined(tables, concept, name, &uses);
        }
        self.check_scaffolding(&tables.objects);
        self.check_scaffolding(&tables.interactions);
    }

    fn report_undefined(&mut self, tables: &Tables, concept: Concept, name: &str, uses: &Uses<'_>) {
        let message = format!("{concept} {} is not defined", quote(name));
        let (problem, candidates) = match concept {
            Concept::Datatype => (self.breach(message), names(&tables.datatypes)),
            Concept::ObjectClass => (self.breach(message), paths(&tables.objects)),
            Concept::Dimension => (Diagnostic::error(message), names(&tables.dimensions)),
            Concept::Transportation => (Diagnostic::error(message), names(&tables.transportations)),
            Concept::InteractionClass => (Diagnostic::error(message), paths(&tables.interactions)),
        };
        let near = self.speller.closest(name, candidates).map(did_you_mean);
        let mut label = format!("used by {} {}", uses.user.kind, quote(&uses.user.name));
        if uses.count > 1 {
            label += &format!(" and {} more", uses.count - 1);
        }
        let meanwhile = if concept == Concept::Datatype { "; until then its values are opaque bytes" } else { "" };
        let help = format!("add the module that defines it{meanwhile}");
        self.report.add(problem.at(self.location(uses.place, label)).help(help).maybe_help(near));
    }

    fn check_default_range(&mut self, tables: &Tables, incoming: Incoming<'_>) {
        let Some(dimension) = tables.dimensions.get(&incoming.row.name) else { return };
        let (Some(bound), Some(value)) = (dimension.cell(Column::UpperBound), dimension.cell(Column::Value)) else {
            return;
        };
        if default_range(&value.value).zip(bound.value.parse().ok()).is_some_and(|(range, bound)| range.end > bound) {
            let message = format!("the default range of dimension {} exceeds its upper bound", quote(&dimension.name));
            let [bound, value] = [bound, value].map(|cell| self.location(cell.place, quote(&cell.value)));
            self.report.add(self.breach(message).at(bound).at(value).help("the range is cut at the bound"));
        }
    }

    fn check_referenced_attribute(&mut self, objects: &Tree, incoming: Incoming<'_>) {
        let class = incoming.row.get(Column::ReferenceClass).and_then(|path| objects.find(path));
        let (Some(class), Some(name)) = (class, incoming.row.get(Column::ReferencedAttribute)) else { return };
        // These two stand for the instance itself.
        if matches!(name, "HLAobjectInstanceName" | "HLAobjectInstanceHandle") || objects.member(class, name).is_some()
        {
            return;
        }
        let members = objects.lineage(class).flat_map(|class| &objects.classes[class].members);
        let near = self.speller.closest(name, members.map(|member| objects.members[*member].name())).map(did_you_mean);
        let message = format!("object class {} has no attribute {}", quote(&objects.classes[class].path), quote(name));
        let label = format!("used by reference datatype {}", quote(&incoming.row.name));
        self.report.add(self.breach(message).at(self.location(incoming.place(), label)).maybe_help(near));
    }

    fn check_scaffolding(&mut self, tree: &Tree) {
        for class in tree.classes.values().filter(|class| class.members_as_defined.is_none()) {
            let Definition { kind, name, place, .. } = &*class.definition;
            if (place.module as usize) < self.first || class.parent.is_none() {
                continue;
            }
            let siblings = tree.classes.values().map(|other| {
                if other.parent == class.parent && other.members_as_defined.is_some() {
                    other.definition.name()
                } else {
                    ""
                }
            });
            let near = self.speller.closest(name, siblings).filter(|name| !name.is_empty()).map(did_you_mean);
            self.report.add(
                self.breach(format!("{kind} {} is only scaffolding: no module defines it", quote(&class.path)))
                    .at(self.location(*place, ""))
                    .help("add the module that defines it, or give it `sharing`")
                    .maybe_help(near),
            );
        }
    }
}
