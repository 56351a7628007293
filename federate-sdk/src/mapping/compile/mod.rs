//! From a mapping file and two models to a plan, or to every mistake in the file.

mod binding;
pub(super) mod clashes;
mod rule;
mod side;

use std::sync::Arc;

use toml::Spanned;

use self::binding::Draft;
pub(super) use self::rule::fits;
pub(super) use self::side::field_names;
use super::file::{Entry, Name};
use super::plan::{Binding, Join, Plan};
use super::{Error, Mapping, Problem};
use crate::schema::{Class, Schema, Tree};
use crate::toml_file::line_at;

/// After this many, the rest are likely to be more of the same.
const MAX_PROBLEMS: usize = 50;

pub(super) type Checked<T> = Result<T, Problem>;

pub(super) struct Compiler<'a> {
    mapping: &'a Mapping,
    pub(super) som: &'a Schema,
    pub(super) fom: &'a Schema,
    problems: Vec<Problem>,
    rules: usize,
}

/// Gives a message its line.
pub(super) fn on(line: u32) -> impl Fn(String) -> Problem {
    move |message| Problem { line, message }
}

impl Mapping {
    pub(crate) fn compile(&self, som: &Schema, fom: &Schema) -> Result<Plan, Error> {
        let (mut compiler, mut plan) =
            (Compiler { mapping: self, som, fom, problems: Vec::new(), rules: 0 }, Plan::default());
        let objects = self.file.object.iter().map(|entry| (Tree::Objects, entry));
        for (tree, entry) in objects.chain(self.file.interaction.iter().map(|entry| (Tree::Interactions, entry))) {
            let compiled = compiler.entry(tree, entry, &mut plan);
            compiler.note(compiled);
        }
        compiler.bind_namesakes(&mut plan);
        plan.index();
        compiler.check_hosts(&plan);
        plan.dimensions = compiler.dimensions(&self.file.dimension);
        let mut problems = compiler.problems;
        problems.sort_by_key(|problem| problem.line);
        if problems.is_empty() { Ok(plan) } else { Err(Error { file: self.name.clone(), problems }) }
    }
}

impl Plan {
    fn add(&mut self, binding: Binding) {
        let binding = Arc::new(binding);
        self.by_som.entry(binding.som.class.key).or_default().push(binding.clone());
        self.bindings.push(binding);
    }

    fn index(&mut self) {
        self.has_hosts = self.bindings.iter().any(|binding| binding.join != Join::Same);
        let of_objects = self.bindings.iter().filter(|binding| binding.som.class.is_object_class());
        self.deciders =
            of_objects.flat_map(|binding| &binding.som.conditions).map(|condition| condition.member).collect();
        for class in self.bindings.iter().map(|binding| &binding.fom.class) {
            // Attributes that are hosted at a class are hosted at its subclasses too.
            let applies = |it: &&Arc<Binding>| match it.join {
                Join::SomHost(_) => class.is_within(&it.fom.class),
                _ => class.key == it.fom.class.key,
            };
            self.by_fom.entry(class.key).or_insert_with(|| self.bindings.iter().filter(applies).cloned().collect());
        }
    }
}

impl Compiler<'_> {
    pub(super) fn line<T>(&self, spanned: &Spanned<T>) -> u32 {
        line_at(&self.mapping.text, spanned.span().start)
    }

    pub(super) fn note<T>(&mut self, outcome: Checked<T>) -> Option<T> {
        let is_new = |problem: &Problem| self.problems.len() < MAX_PROBLEMS && !self.problems.contains(problem);
        outcome.map_err(|problem| is_new(&problem).then_some(problem)).map_err(|new| self.problems.extend(new)).ok()
    }

    fn class(&self, (schema, model): (&Schema, &str), tree: Tree, name: &Name) -> Checked<Arc<Class>> {
        let found = schema.find(tree, name.get_ref().trim()).cloned();
        found.map_err(|fault| format!("in the {model}, {fault}")).map_err(on(self.line(name)))
    }

    fn entry(&mut self, tree: Tree, entry: &Entry, plan: &mut Plan) -> Checked<()> {
        let (line, som) = (self.line(&entry.som), self.class((self.som, "SOM"), tree, &entry.som)?);
        let named =
            [(tree, &entry.fom), (Tree::Objects, &entry.fom_object), (Tree::Interactions, &entry.fom_interaction)];
        let (fom_tree, name) =
            match named.iter().filter_map(|(tree, name)| Some((*tree, name.as_ref()?))).collect::<Vec<_>>()[..] {
                [one] => one,
                [] if entry.rule.is_empty() && entry.case.is_empty() => {
                    plan.by_som.entry(som.key).or_default();
                    return Ok(());
                }
                _ => return Err(on(line)("give one of `fom`, `fom_object` and `fom_interaction`".into())),
            };
        let fom = self.class((self.fom, "FOM"), fom_tree, name)?;
        for case in &entry.case {
            let (line, case) = (self.line(case), case.get_ref());
            let som_of_case =
                case.som.as_ref().map_or(Ok(som.clone()), |name| self.class((self.som, "SOM"), tree, name))?;
            let fom =
                case.fom.as_ref().map_or(Ok(fom.clone()), |name| self.class((self.fom, "FOM"), fom_tree, name))?;
            if entry.som_host.is_some() || entry.fom_host.is_some() {
                return Err(on(line)("an entry with a host has no cases".into()));
            }
            let draft =
                Draft { line, som: som_of_case, fom, declared_as: som.key, entry: Some(entry), case: Some(case) };
            plan.add(self.binding(&draft)?);
        }
        plan.add(self.binding(&Draft { line, declared_as: som.key, som, fom, entry: Some(entry), case: None })?);
        Ok(())
    }

    /// Classes that no entry covers are bound to those with the same path.
    fn bind_namesakes(&mut self, plan: &mut Plan) {
        let (som, fom, covered) = (self.som, self.fom, plan.by_som.clone());
        let has_entry = |class: &Class| {
            covered.get(&class.key).is_some_and(|all| all.is_empty() || all.iter().any(|it| !it.is_part()))
        };
        let is_same_model = std::ptr::eq(som, fom);
        for class in som.classes().filter(|class| is_same_model || !class.is_standard) {
            if let Some(namesake) = fom.at_path(class.key.0, &class.name).filter(|_| !class.lineage().any(has_entry)) {
                let draft = Draft {
                    line: 0,
                    som: class.clone(),
                    fom: namesake.clone(),
                    declared_as: class.key,
                    entry: None,
                    case: None,
                };
                let binding = self.binding(&draft);
                self.note(binding).into_iter().for_each(|binding| plan.add(binding));
            }
        }
    }

    fn check_hosts(&mut self, plan: &Plan) {
        for binding in &plan.bindings {
            let lacking = match binding.join {
                Join::FomHost(_) if plan.of_som(&binding.som.class).all(|it| it.is_part()) => &binding.som.class,
                _ => continue,
            };
            let message = format!("{} needs an entry without `fom_host` too, for the object itself", lacking.name);
            self.note::<()>(Err(on(binding.line)(message)));
        }
    }
}
