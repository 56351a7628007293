//! The differences between two models.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use crate::definition::SEPARATOR;
use crate::model::Tree;
use crate::schema::{Column, Kind, PLAIN_TABLES, RELIABLE, Weight};
use crate::text::quote;
use crate::{Definition, Fom, IndexMap};

/// One thing that differs between two models.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// The standard's term for what differs, such as "object class".
    pub kind: String,
    /// Its dotted path.
    pub name: String,
    /// How it differs.
    #[serde(flatten)]
    pub change: Change,
    /// Whether federates built for the old model may fail with the new: bytes or routing change, or a name is gone.
    pub breaking: bool,
}

/// How something differs between two models.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "change", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Change {
    /// Only the new model has it.
    Added,
    /// Only the old model has it.
    Removed,
    /// One property differs.
    Changed {
        /// The property's XML name.
        property: &'static str,
        /// Its value in the old model.
        old: Option<String>,
        /// Its value in the new model.
        new: Option<String>,
    },
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (kind, name) = (&self.kind, quote(&self.name));
        match &self.change {
            Change::Added => write!(f, "+ {kind} {name}")?,
            Change::Removed => write!(f, "- {kind} {name}")?,
            Change::Changed { property, old, new } => {
                let [old, new] = [old, new].map(|value| value.as_deref().map_or("nothing".to_owned(), quote));
                write!(f, "~ {kind} {name}: {property} {old} -> {new}")?;
            }
        }
        if self.breaking { f.write_str(" (breaking)") } else { Ok(()) }
    }
}

type Key = (Kind, String);

struct Entry {
    kind: Kind,
    /// What it is part of. When that is added or removed, its parts go without saying.
    owner: Option<Key>,
    properties: BTreeMap<&'static str, (String, Weight)>,
}

#[derive(Default)]
struct Entries(IndexMap<Key, Entry>);

fn key(row: &Definition, path: &str) -> Key {
    (if row.kind.is_datatype() { Kind::BasicData } else { row.kind }, path.to_owned())
}

fn dimensions<'a>(rows: impl IntoIterator<Item = &'a Definition>) -> String {
    let mut names: Vec<&str> = rows.into_iter().flat_map(|row| row.list(Column::Dimensions)).collect();
    names.sort_unstable();
    names.dedup();
    names.join(", ")
}

impl Entries {
    /// The entries of `fom`, with those datatypes of `other` that `fom` can take from a standard MIM.
    fn of(fom: &Fom, other: &Fom) -> Self {
        let mut entries = Self::default();
        entries.add_tree(&fom.tables().objects);
        entries.add_tree(&fom.tables().interactions);
        let borrowed =
            other.datatypes().map(Definition::name).filter(|name| !fom.tables().datatypes.contains_key(*name));
        fom.datatypes().chain(borrowed.filter_map(|name| fom.datatype(name))).for_each(|row| entries.add_datatype(row));
        for row in PLAIN_TABLES.iter().flat_map(|(_, kind)| fom.definitions(*kind)) {
            if !row.kind.is_named_by_element() || row.properties().next().is_some() {
                entries.add(row, &row.name, None);
            }
        }
        entries
    }

    fn add(&mut self, row: &Definition, path: &str, owner: Option<Key>) -> &mut Entry {
        let defaults = match row.kind {
            Kind::Attribute | Kind::InteractionClass => &[("transportation", RELIABLE), ("order", "TimeStamp")][..],
            Kind::Transportation => &[("reliable", "Yes")],
            _ => &[],
        };
        let mut properties: BTreeMap<_, _> =
            defaults.iter().map(|(name, value)| (*name, (value.to_string(), Weight::Binding))).collect();
        for cell in row.cells.iter().filter(|cell| cell.is_stated()) {
            let weight = row.kind.weight(cell.column);
            let value = if weight == Weight::Prose {
                cell.value.split_whitespace().collect::<Vec<_>>().join(" ")
            } else {
                cell.value.replace(SEPARATOR, ", ")
            };
            properties.insert(cell.column.element(), (value, weight));
        }
        let mut notes: Vec<&str> = row.notes().collect();
        notes.sort_unstable();
        notes.dedup();
        let entry = self.0.entry(key(row, path)).insert_entry(Entry { kind: row.kind, owner, properties }).into_mut();
        entry.set("notes", notes.join(" "), Weight::Prose);
        entry
    }

    /// Dimensions are compared by their effect, whether the class or its attributes state them.
    fn add_tree(&mut self, tree: &Tree) {
        for class in tree.classes.values() {
            let (row, members) = (&*class.definition, class.members.iter().map(|member| &*tree.members[*member]));
            self.add(row, &class.path, None).set(
                "dimensions",
                dimensions(members.clone().chain([row])),
                Weight::Binding,
            );
            for member in members {
                let entry = self.add(member, &format!("{}.{}", class.path, member.name), Some(key(row, &class.path)));
                if member.kind == Kind::Attribute {
                    entry.set("dimensions", dimensions([member, row]), Weight::Binding);
                }
            }
        }
        for ((class, name), row) in &tree.directed {
            let class = &tree.classes[*class];
            self.add(row, &format!("{}: {name}", class.path), Some(key(&class.definition, &class.path)));
        }
    }

    fn add_datatype(&mut self, row: &Definition) {
        let entry = self.add(row, &row.name, None);
        entry.set("kind", row.kind.to_string(), Weight::Binding);
        if row.kind == Kind::FixedRecordData {
            entry.set("fields", row.parts.iter().map(Definition::name).collect::<Vec<_>>().join(", "), Weight::Binding);
        }
        for (position, part) in row.parts.iter().enumerate() {
            let mut path = format!("{}.{}", row.name, part.name);
            if self.0.contains_key(&key(part, &path)) {
                path += &format!(" ({})", part.get(Column::Value).map_or_else(|| position.to_string(), str::to_owned));
            }
            self.add(part, &path, Some(key(row, &row.name)));
        }
    }
}

impl Entry {
    fn set(&mut self, property: &'static str, value: String, weight: Weight) {
        if !value.is_empty() {
            self.properties.insert(property, (value, weight));
        }
    }
}

impl Fom {
    /// What changes from this model to `new`, in every table but the identification.
    pub fn diff(&self, new: &Fom) -> Vec<Difference> {
        let (Entries(old), Entries(new)) = (Entries::of(self, new), Entries::of(new, self));
        let mut differences = Vec::new();
        let mut report = |(_, name): &Key, entry: &Entry, change, breaking| {
            differences.push(Difference { kind: entry.kind.to_string(), name: name.clone(), change, breaking });
        };
        for (key, before) in &old {
            let Some(after) = new.get(key) else {
                if before.owner.as_ref().is_none_or(|owner| new.contains_key(owner)) {
                    let is_remark =
                        before.kind.is_named_by_element() || matches!(before.kind, Kind::Note | Kind::Synchronization);
                    report(key, before, Change::Removed, !is_remark);
                }
                continue;
            };
            let properties: BTreeMap<_, _> =
                before.properties.iter().chain(&after.properties).map(|(name, (_, weight))| (*name, *weight)).collect();
            for (property, weight) in properties {
                let [old, new] = [before, after].map(|entry| entry.properties.get(property).map(|(value, _)| value));
                if old != new {
                    report(
                        key,
                        before,
                        Change::Changed { property, old: old.cloned(), new: new.cloned() },
                        weight == Weight::Binding,
                    );
                }
            }
        }
        for (key, after) in new.iter().filter(|(key, _)| !old.contains_key(*key)) {
            if after.owner.as_ref().is_none_or(|owner| old.contains_key(owner)) {
                report(key, after, Change::Added, false);
            }
        }
        differences
    }
}
