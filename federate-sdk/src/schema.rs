//! A model's classes with their inherited members, and the encoded values of some of those.

use std::sync::Arc;

use rti_fom::{Codec, Definition, Fom, Sharing};
use rti_proto::catalog::{quoted, suggestion};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// An attribute's or a parameter's number in its model, from 1. In a federation's FOM it is the handle's.
pub(crate) type Number = u32;
pub(crate) type Numbers = SmallVec<[Number; 4]>;

/// `HLAprivilegeToDeleteObject`, which has no value.
pub(crate) const PRIVILEGE: Number = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Tree {
    Objects,
    Interactions,
}

/// A class's tree, and its number there.
pub(crate) type ClassKey = (Tree, Number);

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub(crate) number: Number,
    pub(crate) name: Arc<str>,
    /// `None` if its values can only be passed on as bytes.
    pub(crate) codec: Option<Codec>,
    pub(crate) sharing: Option<Sharing>,
    pub(crate) may_be_divested: bool,
    pub(crate) is_taken_on_update: bool,
}

#[derive(Debug)]
pub(crate) struct Class {
    pub(crate) key: ClassKey,
    /// The dotted path, without the root.
    pub(crate) name: Arc<str>,
    pub(crate) parent: Option<Arc<Class>>,
    pub(crate) sharing: Option<Sharing>,
    /// Inherited ones too, in the order of their numbers.
    pub(crate) members: Vec<Member>,
    by_name: FxHashMap<Arc<str>, usize>,
    /// The names of its dimensions, inherited ones too.
    pub(crate) dimensions: Vec<Arc<str>>,
    /// Whether it is a root or part of the MOM.
    pub(crate) is_standard: bool,
}

impl Class {
    pub(crate) fn is_object_class(&self) -> bool {
        self.key.0 == Tree::Objects
    }

    #[inline]
    pub(crate) fn member(&self, number: Number) -> Option<&Member> {
        self.members.binary_search_by_key(&number, |member| member.number).ok().map(|at| &self.members[at])
    }

    pub(crate) fn member_name(&self, number: Number) -> &str {
        self.member(number).map_or("", |member| &member.name)
    }

    #[inline]
    pub(crate) fn find(&self, name: &str) -> Result<&Member, String> {
        self.find_quietly(name).ok_or_else(|| self.unknown(name))
    }

    #[inline]
    pub(crate) fn find_quietly(&self, name: &str) -> Option<&Member> {
        self.place(name).map(|at| &self.members[at])
    }

    /// A member's place among the class's.
    #[inline]
    pub(crate) fn place(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    #[cold]
    pub(crate) fn unknown(&self, name: &str) -> String {
        let what = if self.is_object_class() { "attribute" } else { "parameter" };
        let hint = suggestion(name, self.members.iter().map(|member| &*member.name));
        format!("{} has no {what} {}{hint}", self.name, quoted(name))
    }

    /// The members that can have values.
    pub(crate) fn valued(&self) -> impl Iterator<Item = &Member> {
        self.members.iter().filter(|member| !self.is_object_class() || member.number != PRIVILEGE)
    }

    /// The class itself, then each superclass.
    pub(crate) fn lineage(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |class| class.parent.as_deref())
    }

    pub(crate) fn is_within(&self, other: &Self) -> bool {
        self.lineage().any(|class| class.key == other.key)
    }

    pub(crate) fn leaf_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }
}

#[derive(Debug)]
pub(crate) struct Schema {
    pub(crate) fom: Fom,
    objects: Vec<Arc<Class>>,
    interactions: Vec<Arc<Class>>,
}

/// What the two kinds of class have in common.
struct Row<'a> {
    path: &'a str,
    definition: &'a Definition,
    parent: Option<usize>,
    sharing: Option<Sharing>,
    members: Vec<Member>,
    dimensions: &'a [rti_fom::DimensionId],
}

fn tree<'a>(fom: &Fom, tree: Tree, rows: impl Iterator<Item = Row<'a>>) -> Vec<Arc<Class>> {
    let mut classes = Vec::<Arc<Class>>::new();
    for (number, mut row) in (1..).zip(rows) {
        let parent = row.parent.map(|parent| classes[parent].clone());
        row.members.extend(parent.iter().flat_map(|parent| parent.members.iter().cloned()));
        row.members.sort_by_key(|member| member.number);
        let own = row.dimensions.iter().map(|id| Arc::from(fom.dimensions()[id.index()].name()));
        let mut dimensions: Vec<_> = parent.iter().flat_map(|it| it.dimensions.iter().cloned()).chain(own).collect();
        dimensions.sort();
        dimensions.dedup();
        let name = row.path.split_once('.').map_or(row.path, |(_, below)| below);
        classes.push(Arc::new(Class {
            key: (tree, number),
            name: name.into(),
            is_standard: parent.is_none()
                || fom.is_from_mim(row.definition)
                || name.split('.').next() == Some("HLAmanager"),
            parent,
            sharing: row.sharing,
            by_name: (0..).zip(&row.members).map(|(at, member)| (member.name.clone(), at)).collect(),
            members: row.members,
            dimensions,
        }));
    }
    classes
}

impl Schema {
    pub(crate) fn new(fom: &Fom) -> Self {
        let member = |index: usize, definition: &Definition, sharing| Member {
            number: index as Number + 1,
            name: definition.name().into(),
            codec: definition.property("dataType").and_then(|datatype| fom.codec(datatype).ok()),
            sharing,
            may_be_divested: !matches!(definition.property("ownership"), Some("NoTransfer" | "Acquire")),
            is_taken_on_update: definition.property("transportation") == Some("OwnershipOnUpdate"),
        };
        let attribute = |id: &rti_fom::AttributeId| {
            let attribute = &fom.attributes()[id.index()];
            member(id.index(), attribute.definition(), attribute.sharing())
        };
        let parameter = |id: &rti_fom::ParameterId| member(id.index(), fom.parameters()[id.index()].definition(), None);
        let objects = fom.object_classes().iter().map(|class| Row {
            path: class.path(),
            definition: class.definition(),
            parent: class.parent().map(|id| id.index()),
            sharing: class.sharing(),
            members: class.attributes().iter().map(attribute).collect(),
            dimensions: class.dimensions(),
        });
        let interactions = fom.interaction_classes().iter().map(|class| Row {
            path: class.path(),
            definition: class.definition(),
            parent: class.parent().map(|id| id.index()),
            sharing: class.sharing(),
            members: class.parameters().iter().map(parameter).collect(),
            dimensions: class.dimensions(),
        });
        let (objects, interactions) = (tree(fom, Tree::Objects, objects), tree(fom, Tree::Interactions, interactions));
        Self { fom: fom.clone(), objects, interactions }
    }

    pub(crate) fn tree(&self, tree: Tree) -> &[Arc<Class>] {
        if tree == Tree::Objects { &self.objects } else { &self.interactions }
    }

    pub(crate) fn classes(&self) -> impl DoubleEndedIterator<Item = &Arc<Class>> {
        self.objects.iter().chain(&self.interactions)
    }

    #[inline]
    pub(crate) fn class(&self, (tree, number): ClassKey) -> Option<&Arc<Class>> {
        self.tree(tree).get((number as usize).checked_sub(1)?)
    }

    /// The class with exactly this path, which may leave out the root.
    pub(crate) fn at_path(&self, tree: Tree, path: &str) -> Option<&Arc<Class>> {
        let index = match tree {
            Tree::Objects => self.fom.find_object_class(path)?.index(),
            Tree::Interactions => self.fom.find_interaction_class(path)?.index(),
        };
        self.tree(tree).get(index)
    }

    /// The class with this path, or the only one whose path ends in it.
    pub(crate) fn find(&self, tree: Tree, name: &str) -> Result<&Arc<Class>, String> {
        if let Some(class) = self.at_path(tree, name) {
            return Ok(class);
        }
        let (classes, what) = (self.tree(tree), if tree == Tree::Objects { "object" } else { "interaction" });
        let ends_so = |class: &&Arc<Class>| class.name.strip_suffix(name).is_some_and(|above| above.ends_with('.'));
        match classes.iter().filter(ends_so).take(2).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            [one, other] => Err(format!("{} could be {} or {}", quoted(name), one.name, other.name)),
            _ => {
                let hint = suggestion(name, classes.iter().flat_map(|class| [&*class.name, class.leaf_name()]));
                Err(format!("there is no {what} class {}{hint}", quoted(name)))
            }
        }
    }
}

/// Encoded values by their members' numbers. Most instances have values for few of their attributes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Values(Vec<(Number, Vec<u8>)>);

/// Gives whether that changed anything. Most values are a few words, for which calls to compare and to copy would be
/// most of the cost.
#[inline]
pub(crate) fn overwrite(old: &mut Vec<u8>, new: &[u8]) -> bool {
    if old.len() == new.len()
        && new.len() <= 64
        && let ((old, []), (new, _)) = (old.as_chunks_mut::<4>(), new.as_chunks::<4>())
    {
        return old
            .iter_mut()
            .zip(new)
            .fold(false, |is_changed, (old, new)| is_changed | (std::mem::replace(old, *new) != *new));
    }
    let is_changed = old != new;
    if is_changed {
        new.clone_into(old);
    }
    is_changed
}

impl Values {
    #[inline]
    fn position(&self, number: Number) -> Result<usize, usize> {
        self.0.binary_search_by_key(&number, |(known, _)| *known)
    }

    #[inline]
    pub(crate) fn get(&self, number: Number) -> Option<&[u8]> {
        self.position(number).ok().map(|at| &self.0[at].1[..])
    }

    /// Gives whether that changed anything.
    #[inline]
    pub(crate) fn put(&mut self, number: Number, bytes: &[u8]) -> bool {
        match self.position(number) {
            Ok(at) => return overwrite(&mut self.0[at].1, bytes),
            Err(at) => self.0.insert(at, (number, bytes.to_vec())),
        }
        true
    }

    /// Takes the defaults of the members that have no value.
    pub(crate) fn fill_from(&mut self, defaults: &Self) {
        for (number, bytes) in defaults.iter() {
            if let Err(at) = self.position(number) {
                self.0.insert(at, (number, bytes.to_vec()));
            }
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Number, &[u8])> {
        self.0.iter().map(|(number, bytes)| (*number, &bytes[..]))
    }

    pub(crate) fn numbers(&self) -> Numbers {
        self.0.iter().map(|(number, _)| *number).collect()
    }
}
