//! Merging modules into the tables of a model.
//!
//! All definitions of one thing in a call are gathered and taken fullest first, so the order of modules never matters.

mod classes;
mod datatypes;
mod dependencies;
mod references;
mod rows;

use std::cmp::Reverse;
use std::sync::Arc;

use foldhash::HashMap;
use smol_str::{SmolStr, format_smolstr};

use crate::definition::Place;
use crate::diagnostic::Report;
use crate::model::{Standard, Tables};
use crate::schema::{Column, Kind};
use crate::text::{Speller, quote};
use crate::{Definition, Diagnostic, Edition, Error, ErrorKind, IndexMap, Location, Module, Severity};

/// How to merge.
#[derive(Clone, Debug, Default)]
pub struct MergeOptions {
    pub(crate) strict: bool,
    pub(crate) rules: Option<Edition>,
    pub(crate) supplier: Option<Arc<str>>,
}

impl MergeOptions {
    /// Refuses what the standard forbids even when it cannot change bytes or routing.
    #[must_use]
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Holds every module to this edition's rules, instead of those of its own format.
    #[must_use]
    pub fn rules(self, edition: Edition) -> Self {
        Self { rules: Some(edition), ..self }
    }

    /// Records who supplied the modules.
    #[must_use]
    pub fn supplier(self, supplier: &str) -> Self {
        Self { supplier: Some(supplier.into()), ..self }
    }

    fn rules_for(&self, module: &Module) -> Edition {
        self.rules.unwrap_or(module.edition())
    }
}

/// Sorts by content, so that neither the caller's order nor the way a file was saved decides any id.
pub(crate) fn sort_canonically(modules: &mut [Module]) {
    modules.sort_by(|a, b| {
        (a.edition(), a.model_name())
            .cmp(&(b.edition(), b.model_name()))
            .then_with(|| a.digest().cmp(&b.digest()))
            .then_with(|| (a.source(), a.designator()).cmp(&(b.source(), b.designator())))
    });
}

/// Merges `sources[first..]` and returns the warnings. After a refusal the tables are only fit to be dropped.
pub(crate) fn merge(
    tables: &mut Tables,
    standard: &Standard,
    sources: &[Module],
    first: usize,
    options: &MergeOptions,
) -> Result<Vec<Diagnostic>, Error> {
    let mut merger = Merger {
        standard,
        sources,
        first,
        options,
        report: Report::default(),
        speller: Speller::default(),
        relabelled: HashMap::default(),
    };
    sources[first..].iter().flat_map(Module::warnings).for_each(|warning| merger.report.add(warning.clone()));
    merger.merge_notes(tables);
    merger.merge_tree(&mut tables.objects, Kind::ObjectClass);
    merger.merge_tree(&mut tables.interactions, Kind::InteractionClass);
    merger.merge_rows(tables);
    merger.check_references(tables);
    merger.check_dependencies(tables);
    merger.report.finish(ErrorKind::Inconsistent)
}

/// A row of one of the modules being merged.
#[derive(Clone, Copy)]
struct Incoming<'a> {
    row: &'a Definition,
    module: u32,
    rules: Edition,
}

impl<'a> Incoming<'a> {
    fn place(self) -> Place {
        self.locate(self.row.place)
    }

    fn locate(self, place: Place) -> Place {
        Place { module: self.module, ..place }
    }

    fn part(self, row: &'a Definition) -> Self {
        Self { row, ..self }
    }

    fn parts_of(self, kind: Kind) -> impl Iterator<Item = Self> {
        self.row.parts_of(kind).map(move |row| self.part(row))
    }
}

struct Merger<'a> {
    standard: &'a Standard,
    sources: &'a [Module],
    first: usize,
    options: &'a MergeOptions,
    report: Report,
    speller: Speller,
    /// The label in the model of each module's notes.
    relabelled: HashMap<(u32, &'a str), SmolStr>,
}

impl<'a> Merger<'a> {
    fn incoming(&self) -> impl Iterator<Item = Incoming<'a>> + use<'a> {
        let options = self.options;
        (0..).zip(self.sources).skip(self.first).flat_map(move |(module, source)| {
            let rules = options.rules_for(source);
            source.document().rows.iter().map(move |row| Incoming { row, module, rules })
        })
    }

    fn location(&self, place: Place, label: impl Into<String>) -> Location {
        Location::new(self.sources[place.module as usize].designator(), place.line, label)
    }

    /// A breach of the standard that cannot change bytes or routing.
    fn breach(&self, message: String) -> Diagnostic {
        Diagnostic::new(if self.options.strict { Severity::Error } else { Severity::Warning }, message)
    }

    /// Whether a module repeats, under this name, the MIM of its own edition, where the federation has the other.
    fn repeats_other_mim(&self, incoming: Incoming<'_>, name: &str) -> bool {
        self.standard.is_in_other_mim(self.sources, incoming.module as usize, name)
    }

    /// Labels are local to a module, so a note whose label is taken by another text gets a new one.
    fn merge_notes(&mut self, tables: &mut Tables) {
        let mut added = Vec::new();
        for note in self.incoming().filter(|incoming| incoming.row.kind == Kind::Note) {
            if self.relabelled.contains_key(&(note.module, note.row.name())) {
                let problem = Diagnostic::warning(format!("note {} is given twice", quote(&note.row.name)));
                self.report.add(problem.at(self.location(note.place(), "ignored")));
                continue;
            }
            let mut label = note.row.name.clone();
            let mut attempts = 0..;
            while tables.notes.get(&label).is_some_and(|n| n.get(Column::Semantics) != note.row.get(Column::Semantics))
            {
                label = match attempts.next() {
                    Some(attempt @ 1..) => format_smolstr!("{}_{}_{attempt}", note.row.name, note.module),
                    _ => format_smolstr!("{}_{}", note.row.name, note.module),
                };
            }
            if !tables.notes.contains_key(&label) {
                tables.notes.insert(label.clone(), Arc::new(note.row.clone()));
                added.push((label.clone(), note));
            }
            self.relabelled.insert((note.module, note.row.name()), label);
        }
        // Notes refer to notes, so they are adopted once all labels are known.
        for (label, note) in added {
            tables.notes.insert(label.clone(), Arc::new(Definition { name: label, ..self.adopt(note) }));
        }
    }

    fn merge_rows(&mut self, tables: &mut Tables) {
        let mut groups: IndexMap<(Kind, &str), Vec<Incoming<'a>>> = IndexMap::default();
        for incoming in self.incoming() {
            let Definition { kind, name, .. } = incoming.row;
            // All datatypes share one name space.
            let table = if kind.is_datatype() { Kind::BasicData } else { *kind };
            let is_standard = tables.table(table).is_some_and(|table| table.contains_key(name))
                && self.repeats_other_mim(incoming, name);
            if !is_standard && !matches!(kind, Kind::ObjectClass | Kind::InteractionClass | Kind::Note) {
                groups.entry((table, name)).or_default().push(incoming);
            }
        }
        for ((kind, name), mut group) in groups {
            let Some(table) = tables.table_mut(kind) else { continue };
            if kind.is_datatype() {
                group.sort_by_key(|one| (one.rules, Reverse((one.row.binding_cells(), one.row.parts.len()))));
            }
            let mut group = &group[..];
            let kept = table.entry(name.into()).or_insert_with(|| {
                let first = group[0];
                group = &group[1..];
                self.check_new_datatype(first);
                Arc::new(self.adopt(first))
            });
            if group.is_empty() {
                continue;
            }
            let kept = Arc::make_mut(kept);
            if kind.is_datatype() {
                self.merge_datatype(kept, group);
            } else {
                group.iter().for_each(|incoming| self.merge_cells(kept, *incoming, name));
            }
        }
    }
}
