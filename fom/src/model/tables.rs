//! The merged rows. Tables only grow, so a row's index is its id for good.

use std::sync::Arc;

use foldhash::HashSet;
use smol_str::SmolStr;

use crate::limits::MAX_CLASSES;
use crate::schema::{BEST_EFFORT, Column, INTERACTION_ROOT, Kind, OBJECT_ROOT, PRIVILEGE_TO_DELETE, RELIABLE};
use crate::{Definition, Edition, IndexMap, Module};

/// Rows are shared between a model and those merged from it, until one of them changes.
pub(crate) type Table = IndexMap<SmolStr, Arc<Definition>>;
/// Rows by the index of their class and their name.
pub(crate) type Members = IndexMap<(usize, SmolStr), Arc<Definition>>;

#[derive(Clone)]
pub(crate) struct Class {
    pub path: Arc<str>,
    pub parent: Option<usize>,
    /// Without parts: members and subclasses are rows of the tree.
    pub definition: Arc<Definition>,
    pub members: Vec<usize>,
    /// How many members its first regular definition had; `None` while the class is scaffolding.
    pub members_as_defined: Option<usize>,
}

impl Class {
    pub fn new(path: Arc<str>, parent: Option<usize>, definition: Definition) -> Self {
        Self { path, parent, definition: Arc::new(definition), members: Vec::new(), members_as_defined: None }
    }
}

#[derive(Clone)]
pub(crate) struct Tree {
    pub classes: IndexMap<Arc<str>, Class>,
    pub members: Members,
    pub directed: Members,
}

impl Tree {
    fn new(kind: Kind, root: &str) -> Self {
        let classes = [(root.into(), Class::new(root.into(), None, Definition::new(kind, root, 0)))];
        Self { classes: classes.into_iter().collect(), members: Members::default(), directed: Members::default() }
    }

    /// The class with this path, which may leave out the root.
    pub fn find(&self, path: &str) -> Option<usize> {
        let below_root = || self.classes.get_index_of(format!("{}.{path}", self.classes[0].path).as_str());
        self.classes.get_index_of(path).or_else(below_root)
    }

    /// The class, then its ancestors.
    pub fn lineage(&self, class: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(class), |class| self.classes[*class].parent)
    }

    /// A member of the class, its own or inherited.
    pub fn member(&self, class: usize, name: &str) -> Option<usize> {
        let name = SmolStr::new(name);
        self.lineage(class).find_map(|class| self.members.get_index_of(&(class, name.clone())))
    }
}

#[derive(Clone)]
pub(crate) struct Tables {
    pub objects: Tree,
    pub interactions: Tree,
    pub datatypes: Table,
    pub dimensions: Table,
    pub transportations: Table,
    pub update_rates: Table,
    pub switches: Table,
    pub time: Table,
    pub tags: Table,
    pub synchronizations: Table,
    pub services: Table,
    pub notes: Table,
}

macro_rules! table_of {
    ($tables:ident, $kind:ident, $($borrow:tt)+) => {
        Some(match $kind {
            Kind::Dimension => $($borrow)+ $tables.dimensions,
            Kind::Transportation => $($borrow)+ $tables.transportations,
            Kind::UpdateRate => $($borrow)+ $tables.update_rates,
            Kind::Switch => $($borrow)+ $tables.switches,
            Kind::Time => $($borrow)+ $tables.time,
            Kind::Tag => $($borrow)+ $tables.tags,
            Kind::Synchronization => $($borrow)+ $tables.synchronizations,
            Kind::Service => $($borrow)+ $tables.services,
            Kind::Note => $($borrow)+ $tables.notes,
            kind if kind.is_datatype() => $($borrow)+ $tables.datatypes,
            _ => return None,
        })
    };
}

impl Tables {
    /// The rows that have the same ids in every model, whatever its MIM.
    pub fn seeded() -> Self {
        let mut objects = Tree::new(Kind::ObjectClass, OBJECT_ROOT);
        let privilege = Definition::new(Kind::Attribute, PRIVILEGE_TO_DELETE, 0);
        objects.members.insert((0, privilege.name.clone()), Arc::new(privilege));
        objects.classes[0].members.push(0);
        let transportations = [(RELIABLE, "Yes"), (BEST_EFFORT, "No")].map(|(name, reliable)| {
            (name.into(), Arc::new(Definition::new(Kind::Transportation, name, 0).with(Column::Reliable, reliable)))
        });
        Self {
            objects,
            interactions: Tree::new(Kind::InteractionClass, INTERACTION_ROOT),
            datatypes: Table::default(),
            dimensions: Table::default(),
            transportations: transportations.into_iter().collect(),
            update_rates: Table::default(),
            switches: Table::default(),
            time: Table::default(),
            tags: Table::default(),
            synchronizations: Table::default(),
            services: Table::default(),
            notes: Table::default(),
        }
    }

    pub fn table(&self, kind: Kind) -> Option<&Table> {
        table_of!(self, kind, &)
    }

    pub fn table_mut(&mut self, kind: Kind) -> Option<&mut Table> {
        table_of!(self, kind, &mut)
    }

    pub fn is_full(&self) -> bool {
        self.objects.classes.len().max(self.interactions.classes.len()) == MAX_CLASSES
    }
}

/// The standard MIMs that stand by beside a model's own. A model's sources are its MIM, these, and then its modules.
#[derive(Default)]
pub(crate) struct Standard {
    pub datatypes: Table,
    /// For each, the paths of its classes and members and the names of its other rows.
    names: Vec<HashSet<String>>,
}

impl Standard {
    pub fn of(mims: &[Module]) -> Self {
        let mut standard = Self::default();
        for (module, mim) in (1..).zip(mims) {
            let mut names = HashSet::default();
            for row in &mim.document().rows {
                add_paths(&mut names, row, row.name.to_string());
                if row.kind.is_datatype() {
                    standard.datatypes.entry(row.name.clone()).or_insert_with(|| Arc::new(relocated(row, module)));
                }
            }
            standard.names.push(names);
        }
        standard
    }

    /// The index of the first ordinary module among the sources.
    pub fn first_module(&self) -> usize {
        1 + self.names.len()
    }

    pub fn is_mim(&self, module: usize) -> bool {
        module < self.first_module()
    }

    pub fn datatype(&self, name: &str) -> Option<&Arc<Definition>> {
        self.datatypes.get(name)
    }

    /// Whether `module` is of another edition than the model's MIM, and its own edition's MIM defines `name`.
    pub fn is_in_other_mim(&self, sources: &[Module], module: usize, name: &str) -> bool {
        let edition = sources[module].edition();
        edition != sources[0].edition() && self.defines(sources, edition, name)
    }

    pub fn defines(&self, sources: &[Module], edition: Edition, name: &str) -> bool {
        self.names.iter().zip(&sources[1..]).any(|(names, mim)| mim.edition() == edition && names.contains(name))
    }
}

fn add_paths(names: &mut HashSet<String>, row: &Definition, path: String) {
    if matches!(row.kind, Kind::ObjectClass | Kind::InteractionClass) {
        row.parts.iter().for_each(|part| add_paths(names, part, format!("{path}.{}", part.name)));
    }
    names.insert(path);
}

fn relocated(row: &Definition, module: u32) -> Definition {
    let mut row = Definition {
        notes: Vec::new(),
        parts: row.parts.iter().map(|part| relocated(part, module)).collect(),
        ..row.clone()
    };
    row.place.module = module;
    row.cells.iter_mut().for_each(|cell| cell.place.module = module);
    row
}
