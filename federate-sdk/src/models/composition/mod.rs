//! Composition data: packages say what is possible, and a scenario what is allowed.

mod blueprint;
mod file;
mod packages;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use rti_proto::catalog::quoted;

pub(super) use self::blueprint::{Blueprint, Configuration};
pub(super) use self::file::Level;
use self::file::{Allowance, Creation, Name, Source};
use self::packages::Packages;
use super::model::{Entity, Identity, Model, SavedModel};
use super::{Factory, NewModel, Outcome, State, unknown};
use crate::Result;

/// The types of model that may run, and the models to start with. Every host of a federation reads the same one.
#[derive(Clone)]
pub struct Scenario {
    pub(super) lookahead: f64,
    pub(super) blueprints: Arc<BTreeMap<String, Arc<Blueprint>>>,
    /// Each with its federate, if it names one.
    pub(super) first_models: Arc<[(Option<String>, NewModel)]>,
}

/// Checks what the types say of each other.
fn check_relations(packages: &Packages, blueprints: &BTreeMap<String, Blueprint>) -> Result<()> {
    for (name, draft) in &packages.drafts {
        draft.spawns.iter().chain(&draft.recovers).try_for_each(|other| packages.find(other).map(drop))?;
        for other in &draft.splits_into {
            packages.find(other)?;
            let (whole, part) = (&blueprints[name], &blueprints[&other.text]);
            if (whole.level, part.level) != (Level::Group, Level::Entity) {
                return Err(other.refuse(
                    "only a model of the level \"group\" splits, into models of the level \"entity\"; any other change of level would change the public objects",
                ));
            } else if whole.public_face != part.public_face {
                let (whole, part) = (blueprint::face(&whole.public_face), blueprint::face(&part.public_face));
                return Err(other.refuse(format!("{name} publishes {whole}, but {} publishes {part}", other.text)));
            }
        }
    }
    Ok(())
}

impl Blueprint {
    fn narrow(&mut self, source: &Source, name: &Name, allowance: &Allowance) -> Result<()> {
        let narrow = |known: &mut BTreeSet<String>, listed: &Option<Vec<Name>>, what: &str| {
            let Some(listed) = listed else { return Ok(()) };
            let listed: Vec<_> = listed.iter().map(|name| source.place(name)).collect();
            if let Some(extra) = listed.iter().find(|name| !known.contains(&name.text)) {
                return Err(extra.refuse(format!(
                    "in the packages, {}",
                    unknown(what, &extra.text, known.iter().map(String::as_str))
                )));
            }
            known.retain(|name| listed.iter().any(|it| it.text == *name));
            Ok(())
        };
        let mut configurations = self.configurations.keys().cloned().collect();
        narrow(&mut configurations, &allowance.configurations, "configuration")?;
        narrow(&mut self.splits_into, &allowance.splits_into, "split into")?;
        narrow(&mut self.spawns, &allowance.spawns, "spawning of")?;
        narrow(&mut self.recovers, &allowance.recovers, "recovery of")?;
        self.configurations.retain(|name, _| configurations.contains(name));
        self.transitions.retain(|(from, to)| configurations.contains(from) && configurations.contains(to));
        if let Some(listed) = &allowance.transitions {
            let check = |(from, to): &(Name, Name)| {
                let transition = (source.place(from).text, source.place(to).text);
                let fault = format!("no transition from {} to {} is allowed", transition.0, transition.1);
                self.transitions
                    .contains(&transition)
                    .then_some(transition)
                    .ok_or_else(|| source.place(from).refuse(fault))
            };
            self.transitions = listed.iter().map(check).collect::<Result<_>>()?;
        }
        self.initial = allowance.initial.as_ref().map_or(self.initial.clone(), |it| source.place(it).text);
        let place = source.place(allowance.initial.as_ref().unwrap_or(name));
        self.configuration(&self.initial).map(drop).map_err(|fault| place.refuse(format!("`initial`: {fault}")))
    }
}

impl Scenario {
    /// Reads a scenario and its packages, and checks them against the submodels. An error has its file and line.
    pub fn from_file(path: impl AsRef<Path>, factory: &Factory) -> Result<Self> {
        let ((source, file), mut packages) = (Source::read::<file::Scenario>(path.as_ref())?, Packages::default());
        let lookahead = *file.lookahead.get_ref();
        if !(lookahead > 0.0 && lookahead.is_finite()) {
            return Err(source.at(&file.lookahead).refuse("the lookahead must be more than 0"));
        }
        file.packages.iter().try_for_each(|package| packages.read(&source, package))?;
        let compile = |(name, draft): (&String, _)| Ok((name.clone(), Blueprint::compile(draft, factory)?));
        let mut possible = packages.drafts.iter().map(compile).collect::<Result<BTreeMap<_, _>>>()?;
        check_relations(&packages, &possible)?;
        let mut allowed = BTreeMap::new();
        for (name, allowance) in &file.allow {
            if let Some((text, mut blueprint)) = possible.remove_entry(&packages.find(&source.place(name))?.name.text) {
                blueprint.narrow(&source, name, allowance)?;
                allowed.insert(text, Arc::new(blueprint));
            }
        }
        let (scenario, mut names) =
            (Self { lookahead, blueprints: Arc::new(allowed), first_models: [].into() }, BTreeSet::new());
        if let Some(twin) = file.create.iter().find(|it| !names.insert(it.name.get_ref().trim())) {
            return Err(source
                .place(&twin.name)
                .refuse(format!("there are two models named {}", quoted(twin.name.get_ref()))));
        }
        let first_models = file.create.iter().map(|it| scenario.first_model(&source, it)).collect::<Result<_>>()?;
        Ok(Self { first_models, ..scenario })
    }

    fn first_model(&self, source: &Source, written: &Creation) -> Result<(Option<String>, NewModel)> {
        let (name, model_type) = (written.name.get_ref().trim(), written.model.get_ref().trim());
        let blueprint = self.blueprint(model_type).map_err(|fault| source.place(&written.model).refuse(fault))?;
        let mut new = NewModel::new(name, model_type).tag(written.tag.trim());
        if let Some(configuration) = written.configuration.as_ref().map(|name| source.place(name)) {
            new = blueprint.find(&configuration).map(|_| new.configuration(&configuration.text))?;
        }
        new = written.entities.iter().fold(new, |new, names| new.entities(names.iter().map(|name| name.trim())));
        new = written.collection.iter().fold(new, |new, collection| new.collection(collection.trim()));
        for (written, values) in &written.state {
            let (entity, known) =
                (written.get_ref().trim(), new.entities.iter().map(String::as_str).chain([State::SHARED]));
            if known.clone().all(|name| name != entity) {
                return Err(source.place(written).refuse(unknown("entity", entity, known)));
            }
            let outcome = values.iter().try_for_each(|(key, value)| new.state.put(entity, key, value));
            outcome.map_err(|fault| source.place(written).refuse(fault.to_string()))?;
        }
        self.identity(new.clone()).map_err(|fault| source.place(&written.name).refuse(fault.to_string()))?;
        Ok((written.federate.as_ref().map(|name| name.trim().to_owned()), new))
    }

    pub(super) fn blueprint(&self, name: &str) -> std::result::Result<&Arc<Blueprint>, String> {
        self.blueprints
            .get(name)
            .ok_or_else(|| unknown("allowed model type", name, self.blueprints.keys().map(String::as_str)))
    }

    pub(super) fn identity(&self, new: NewModel) -> Outcome<Identity> {
        let NewModel { name, model_type, configuration, entities, collection, tag, state } = new;
        let (blueprint, distinct) = (self.blueprint(&model_type)?, BTreeSet::from_iter(&entities));
        if entities.is_empty()
            || distinct.len() < entities.len()
            || entities.iter().any(|it| it.is_empty() || it == State::SHARED)
        {
            return Err(format!(
                "a model needs entities, each with a name of its own other than {}",
                quoted(State::SHARED)
            )
            .into());
        } else if entities.len() > 1 && blueprint.level != Level::Group {
            return Err(format!("{model_type} is not of the level \"group\", so it has one entity").into());
        }
        let collection = collection.or(blueprint.collection_class.as_ref().map(|_| name.clone())).unwrap_or_default();
        let entity = |name: &String| Entity {
            name: name.clone(),
            collection: collection.clone(),
            tag: tag.clone(),
            classes: None,
        };
        let group = blueprint.collection_class.clone().map(|class| (entity(&name), class));
        let (entities, configuration) =
            (entities.iter().map(entity).collect(), configuration.unwrap_or(blueprint.initial.clone()));
        Ok(Identity { name, model_type, configuration, entities, group, state, container: None, cargo: Vec::new() })
    }

    /// A model that has no code yet.
    pub(super) fn frame(&self, identity: Identity) -> Outcome<Model> {
        let blueprint = self.blueprint(&identity.model_type)?;
        let configuration = blueprint.configuration(&identity.configuration)?.clone();
        Ok(Model::empty(identity, blueprint.clone(), configuration))
    }

    /// A saved model with its submodels and objects, but without its timers and interests.
    pub(super) fn revive(&self, saved: &SavedModel) -> Outcome<Model> {
        let mut model = self.frame(saved.identity.clone())?;
        let has_same_objects = model.objects.iter().map(|it| it.name()).eq(saved.objects.iter().map(|it| it.name()));
        if !has_same_objects || !BTreeSet::from_iter(model.submodels()).into_iter().eq(saved.submodels.keys()) {
            return Err(format!(
                "{} had other submodels or objects than {} has here",
                model.name(),
                model.configuration()
            )
            .into());
        }
        for (at, part) in model.configuration.order.iter().map(|at| (*at, &model.blueprint.parts[*at])) {
            let code = (part.kind.revive)(&saved.submodels[&part.name].code);
            model.code[at] = Some(code.map_err(|fault| format!("{} of {}: {fault}", part.name, saved.identity.name))?);
        }
        model.objects.clone_from(&saved.objects);
        Ok(model)
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Scenario").field("types", &self.blueprints.keys()).finish_non_exhaustive()
    }
}
