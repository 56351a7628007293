//! Merging the two class trees.

use std::cmp::Reverse;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{Incoming, Merger};
use crate::limits::{MAX_CLASSES, MAX_MEMBERS};
use crate::model::{Class, Tree};
use crate::schema::{Column, Kind};
use crate::text::{did_you_mean, quote, quote_some};
use crate::{Definition, Diagnostic, Edition, IndexMap};

impl<'a> Merger<'a> {
    pub(super) fn merge_tree(&mut self, tree: &mut Tree, kind: Kind) {
        let known_members = tree.members.len();
        let roots = self.incoming().filter(|incoming| incoming.row.kind == kind).collect();
        match self.merge_class(tree, 0, roots) {
            Ok(()) => self.check_inheritance(tree, known_members),
            Err(over_limit) => self.report.add(over_limit),
        }
    }

    fn merge_class(&mut self, tree: &mut Tree, index: usize, mut group: Vec<Incoming<'a>>) -> Result<(), Diagnostic> {
        let path = tree.classes[index].path.clone();
        let kind = tree.classes[index].definition.kind;
        let mut subclasses: IndexMap<&str, Vec<Incoming<'a>>> = IndexMap::default();
        for subclass in group.iter().flat_map(|incoming| incoming.parts_of(kind)) {
            subclasses.entry(subclass.row.name()).or_default().push(subclass);
        }
        group.sort_by_cached_key(|one| {
            let members = one.row.parts.iter().filter(|part| part.kind != kind).count();
            (one.rules, Reverse((members, one.row.cell(Column::Sharing).is_some(), one.row.binding_cells())))
        });
        for incoming in group {
            self.merge_definition(tree, index, incoming)?;
        }
        for (name, group) in subclasses {
            let path: Arc<str> = format!("{path}.{name}").into();
            let subclass = match tree.classes.get_index_of(&path) {
                Some(subclass) => subclass,
                None if tree.classes.len() == MAX_CLASSES => {
                    let message = format!("the model has more than {MAX_CLASSES} classes of one kind (MAX_CLASSES)");
                    return Err(Diagnostic::error(message).at(self.location(group[0].place(), "")));
                }
                None => {
                    let definition = Definition { place: group[0].place(), ..Definition::new(kind, name, 0) };
                    tree.classes.insert_full(path.clone(), Class::new(path, Some(index), definition)).0
                }
            };
            self.merge_class(tree, subclass, group)?;
        }
        Ok(())
    }

    fn merge_definition(&mut self, tree: &mut Tree, index: usize, incoming: Incoming<'a>) -> Result<(), Diagnostic> {
        let class = &mut tree.classes[index];
        let (path, kind) = (class.path.clone(), incoming.row.kind);
        let is_repeat = class.members_as_defined.is_some();
        let is_foreign = is_repeat && self.repeats_other_mim(incoming, &path);
        if !is_foreign && (!incoming.row.cells.is_empty() || !incoming.row.is_scaffolding()) {
            let definition = Arc::make_mut(&mut class.definition);
            if !is_repeat && !incoming.row.is_scaffolding() {
                definition.place = incoming.place();
            }
            self.merge_cells(definition, incoming, &path);
        }
        if incoming.row.is_scaffolding() {
            return Ok(());
        }

        let mut seen = HashMap::default();
        let mut added = Vec::new();
        for part in incoming.row.parts.iter().filter(|part| part.kind != kind).map(|part| incoming.part(part)) {
            let Definition { kind: part_kind, name, .. } = part.row;
            if let Some(earlier) = seen.insert((*part_kind, name.as_str()), part.place()) {
                let problem =
                    Diagnostic::error(format!("{kind} {} has {part_kind} {} twice", quote(&path), quote(name)));
                self.report.add(problem.at(self.location(earlier, "first")).at(self.location(part.place(), "again")));
                continue;
            }
            if is_foreign && self.repeats_other_mim(incoming, &format!("{path}.{name}")) {
                continue;
            }
            let table = if *part_kind == Kind::DirectedInteraction { &mut tree.directed } else { &mut tree.members };
            if let Some(kept) = table.get_mut(&(index, name.clone())) {
                self.merge_cells(Arc::make_mut(kept), part, &format!("{path}.{name}"));
                continue;
            }
            if table.len() == MAX_MEMBERS {
                let message = format!("the model has more than {MAX_MEMBERS} of {part_kind} (MAX_MEMBERS)");
                return Err(Diagnostic::error(message).at(self.location(part.place(), "")));
            }
            let (member, _) = table.insert_full((index, name.clone()), Arc::new(self.adopt(part)));
            if *part_kind != Kind::DirectedInteraction {
                tree.classes[index].members.push(member);
            }
            added.push(part);
        }

        match tree.classes[index].members_as_defined {
            None => tree.classes[index].members_as_defined = Some(tree.classes[index].members.len()),
            Some(_) if incoming.rules == Edition::Hla4 => {}
            Some(_) if !added.is_empty() => self.refuse_new_members(tree, index, &added),
            // A user's MIM may have more members than the standard one that modules repeat.
            Some(_) if self.standard.is_mim(tree.classes[index].definition.place.module as usize) => {}
            Some(count) => self.check_repeat_is_whole(tree, index, count, incoming),
        }
        Ok(())
    }

    fn refuse_new_members(&mut self, tree: &Tree, index: usize, added: &[Incoming<'_>]) {
        let class = &tree.classes[index];
        let names = quote_some(added.iter().map(|part| part.row.name()));
        let (kind, path) = (class.definition.kind, quote(&class.path));
        let first = added[0].row.kind;
        let member =
            if added.iter().all(|part| part.row.kind == first) { first.to_string() } else { "member".to_owned() };
        let old_names = class.members.iter().map(|member| tree.members[*member].name());
        let near = self.speller.closest(added[0].row.name(), old_names).filter(|_| added.len() == 1).map(did_you_mean);
        self.report.add(
            Diagnostic::error(format!("HLA Evolved rules allow no new {member} in the existing {kind} {path}"))
                .at(self.location(class.definition.place, "defined here"))
                .at(self.location(added[0].place(), format!("adds {names}")))
                .help("put new members in a subclass, or merge under HLA 4 rules, which allow this")
                .maybe_help(near),
        );
    }

    fn check_repeat_is_whole(&mut self, tree: &Tree, index: usize, count: usize, incoming: Incoming<'_>) {
        let class = &tree.classes[index];
        let stated: HashSet<&str> =
            incoming.row.parts.iter().filter(|part| part.kind != incoming.row.kind).map(Definition::name).collect();
        let names = class.members[..count].iter().map(|member| tree.members[*member].name());
        let missing: Vec<&str> = names.filter(|name| !stated.contains(name)).take(6).collect();
        if missing.is_empty() {
            return;
        }
        let more = if missing.len() > 5 { " and more" } else { "" };
        let message = format!("{} {} is repeated without all its members", incoming.row.kind, quote(&class.path));
        self.report.add(
            self.breach(message)
                .at(self.location(class.definition.place, "defined here"))
                .at(self.location(incoming.place(), format!("lacks {}{more}", quote_some(missing.into_iter().take(5)))))
                .help("repeat the whole class, or give only its name, as scaffolding"),
        );
    }

    /// No member may share its name with an inherited one, whichever of the two is new.
    fn check_inheritance(&mut self, tree: &Tree, known_members: usize) {
        if tree.members.len() == known_members {
            return;
        }
        for ((class, name), member) in &tree.members {
            let mut ancestors = std::iter::successors(tree.classes[*class].parent, |class| tree.classes[*class].parent)
                .filter(|ancestor| !tree.classes[*ancestor].members.is_empty());
            let Some(((ancestor, _), inherited)) =
                ancestors.find_map(|ancestor| tree.members.get_key_value(&(ancestor, name.clone())))
            else {
                continue;
            };
            let (path, ancestor) = (quote(&tree.classes[*class].path), quote(&tree.classes[*ancestor].path));
            self.report.add(
                Diagnostic::error(format!(
                    "{} {} of {path} has the name of an inherited one",
                    member.kind,
                    quote(name)
                ))
                .at(self.location(inherited.place, format!("declared in {ancestor}")))
                .at(self.location(member.place, format!("declared again in {path}")))
                .help("remove or rename one of them"),
            );
        }
    }
}
