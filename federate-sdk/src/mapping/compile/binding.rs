//! Compiles the rules, defaults and conditions between two classes.

use std::sync::Arc;

use rti_fom::Shape;

use super::side::{blank, parts_at};
use super::{Checked, Compiler, on};
use crate::mapping::Direction;
use crate::mapping::file::{Assignments, Case, Entry, Name, Only};
use crate::mapping::plan::{Binding, Condition, End, Join, Method, Rule, Side};
use crate::schema::{Class, ClassKey, Number, Tree, Values};

/// What a binding is made from. Two classes with the same path need no entry.
pub(super) struct Draft<'a> {
    pub(super) line: u32,
    pub(super) som: Arc<Class>,
    pub(super) fom: Arc<Class>,
    pub(super) declared_as: ClassKey,
    pub(super) entry: Option<&'a Entry>,
    pub(super) case: Option<&'a Case>,
}

fn end(class: &Arc<Class>) -> End {
    End {
        class: class.clone(),
        defaults: Values::default(),
        conditions: Vec::new(),
        readers: Default::default(),
        read: 0,
    }
}

/// Whether both sides would write the same part of a member.
fn collide((one, one_is_whole): (&Side, bool), (other, other_is_whole): (&Side, bool)) -> bool {
    if one_is_whole || other_is_whole {
        return one.members.iter().any(|member| other.members.contains(member));
    }
    one.leaves.iter().any(|left| {
        let mut rivals = other.leaves.iter().filter(|right| other.members[right.member] == one.members[left.member]);
        rivals.any(|right| left.parts[0].overlaps(&right.parts[0]))
    })
}

impl Binding {
    fn add(&mut self, rule: Rule) -> Result<(), String> {
        for direction in [Direction::Forward, Direction::Backward] {
            let runs = |rule: &Rule| direction.choose(rule.sends, rule.receives);
            fn target(rule: &Rule, direction: Direction) -> (&Side, bool) {
                (direction.choose(&rule.fom, &rule.som), matches!(rule.method, Method::Copy))
            }
            let mut rivals = self.rules.iter().filter(|other| runs(&rule) && runs(other));
            if let Some(rival) = rivals.find(|other| collide(target(&rule, direction), target(other, direction))) {
                let (text, only) = (&target(&rule, direction).0.text, direction.choose("receive", "send"));
                return Err(format!(
                    "the rule on line {} writes {text} too; give one of them `only = \"{only}\"`",
                    rival.line
                ));
            }
        }
        for (runs, end, side) in [(rule.sends, &mut self.som, &rule.som), (rule.receives, &mut self.fom, &rule.fom)] {
            side.members
                .iter()
                .filter(|_| runs)
                .for_each(|it| end.readers.entry(*it).or_default().push(self.rules.len()));
            end.read |= if runs { End::digest(&side.members) } else { 0 };
        }
        self.rules.push(rule);
        Ok(())
    }
}

impl Compiler<'_> {
    fn host(&self, class: &Class, name: &Name) -> Checked<Number> {
        let member = class.find(name.get_ref().trim()).map_err(on(self.line(name)))?;
        match member.codec.as_ref().map(|codec| codec.shape()) {
            Some(Shape::Text(_)) => Ok(member.number),
            _ => Err(on(self.line(name))(format!("{} must be text, to hold an object's name", member.name))),
        }
    }

    fn join(&self, draft: &Draft<'_>) -> Checked<Join> {
        let hosts = draft.entry.map_or((None, None), |entry| (entry.som_host.as_ref(), entry.fom_host.as_ref()));
        let advice = match (hosts, draft.som.key.0, draft.fom.key.0) {
            ((None, None), som, fom) if som == fom => return Ok(Join::Same),
            ((Some(host), None), _, Tree::Objects) => return self.host(&draft.som, host).map(Join::SomHost),
            ((None, Some(host)), Tree::Objects, _) => return self.host(&draft.fom, host).map(Join::FomHost),
            (_, Tree::Objects, Tree::Objects) => "give `som_host` or `fom_host`, but not both",
            (_, Tree::Objects, _) => "give just `fom_host`, the parameter that holds the object's name",
            (_, _, Tree::Objects) => "give just `som_host`, the parameter that holds the object's name",
            _ => "two interactions have no host",
        };
        Err(on(draft.line)(advice.to_owned()))
    }

    /// Sets defaults, and requires the same values if they are `conditions`.
    fn assign(&mut self, end: &mut End, assignments: &Assignments, are_conditions: bool) {
        let mut in_order: Vec<_> = assignments.iter().collect();
        in_order.sort_by_key(|(path, _)| path.span().start);
        for (path, value) in in_order {
            let mut assign = || {
                let (member, parts) = parts_at(&end.class, path.get_ref())?;
                let mut bytes = end.defaults.get(member.number).map_or_else(|| blank(member), |it| Ok(it.to_vec()))?;
                let part = &parts[0];
                let value =
                    part.write(&mut bytes, value).and_then(|()| part.read(&bytes)).map_err(|it| it.to_string())?;
                end.defaults.put(member.number, &bytes);
                end.conditions.extend(value.filter(|_| are_conditions).map(|value| Condition {
                    member: member.number,
                    parts,
                    value,
                }));
                Ok(())
            };
            let outcome = assign().map_err(on(self.line(path)));
            self.note(outcome);
        }
    }

    pub(super) fn binding(&mut self, draft: &Draft<'_>) -> Checked<Binding> {
        let only = draft.entry.and_then(|entry| entry.only);
        let mut binding = Binding {
            line: draft.line,
            som: end(&draft.som),
            fom: end(&draft.fom),
            join: self.join(draft)?,
            declared_as: draft.declared_as,
            sends: only != Some(Only::Receive),
            receives: only != Some(Only::Send),
            is_verbatim: Arc::ptr_eq(&draft.som, &draft.fom) && draft.entry.is_none(),
            rules: Vec::new(),
        };
        if let Some(entry) = draft.entry {
            self.assign(&mut binding.som, &entry.som_defaults, false);
            self.assign(&mut binding.fom, &entry.fom_defaults, false);
        }
        if let Some(case) = draft.case {
            self.assign(&mut binding.som, &case.som_defaults, false);
            self.assign(&mut binding.fom, &case.fom_defaults, false);
            self.assign(&mut binding.som, &case.when_som, true);
            self.assign(&mut binding.fom, &case.when_fom, true);
        }
        let rules = draft.entry.iter().flat_map(|it| &it.rule).chain(draft.case.iter().flat_map(|it| &it.rule));
        for written in rules {
            let outcome =
                self.rule(&binding, written).and_then(|rule| binding.add(rule).map_err(on(self.line(&written.som))));
            self.note(outcome);
        }
        if !binding.is_part() {
            self.add_namesakes(draft, &mut binding)?;
        }
        Ok(binding)
    }

    /// The names of the SOM's members that the file says something about, for a class and its superclasses.
    fn spoken_for<'a>(&self, draft: &Draft<'a>) -> Checked<Vec<String>> {
        let is_own = |entry: &&Entry| {
            let class = self.som.find(Tree::Objects, entry.som.get_ref().trim());
            entry.fom_host.is_some() && class.is_ok_and(|class| draft.som.is_within(class))
        };
        let entries = || self.mapping.file.object.iter().filter(is_own).chain(draft.entry);
        let rules = entries().flat_map(|entry| &entry.rule).chain(draft.case.iter().flat_map(|case| &case.rule));
        let mut paths: Vec<_> = rules.flat_map(|rule| rule.som.get_ref().as_slice()).collect();
        for name in draft.entry.iter().flat_map(|entry| &entry.ignore) {
            draft.som.find(name.get_ref().trim()).map_err(on(self.line(name)))?;
            paths.push(name.get_ref());
        }
        paths.extend(draft.entry.and_then(|entry| entry.som_host.as_ref()).map(|host| host.get_ref()));
        Ok(paths.iter().map(|path| path.split('.').next().unwrap_or_default().trim().to_owned()).collect())
    }

    /// Members that the file says nothing about are mapped to those with the same name.
    fn add_namesakes(&mut self, draft: &Draft<'_>, binding: &mut Binding) -> Checked<()> {
        let spoken_for = self.spoken_for(draft)?;
        let taken: Vec<_> = binding.rules.iter().flat_map(|rule| rule.fom.members.clone()).collect();
        for own in draft.som.valued().filter(|own| !spoken_for.iter().any(|name| **name == *own.name)) {
            let Some(other) = draft.fom.find_quietly(&own.name).filter(|other| !taken.contains(&other.number)) else {
                continue;
            };
            let outcome = self.namesake_rule(binding, own, other).map_err(|problem| {
                let message = format!(
                    "{}.{}: {}; write a rule for it, or `ignore` it",
                    draft.som.name, own.name, problem.message
                );
                on(draft.line)(message)
            });
            if let Some(rule) = self.note(outcome) {
                binding.add(rule).map_err(on(draft.line))?;
            }
        }
        Ok(())
    }
}
