//! Reads packages, each on top of those that it extends.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use toml::Spanned;

use super::file::{self, Level, Name, Placed, Source};
use crate::Result;
use crate::models::unknown;

#[derive(Clone)]
pub(super) struct PartDraft {
    /// Its dotted path.
    pub(super) name: Placed,
    pub(super) kind: Option<Placed>,
    pub(super) parameters: BTreeMap<String, (Placed, toml::Value)>,
    pub(super) links: BTreeMap<String, (Placed, Placed)>,
}

/// A type of model, as all the packages together have it.
#[derive(Clone)]
pub(super) struct Draft {
    pub(super) name: Placed,
    pub(super) level: Level,
    pub(super) collection_class: Option<Placed>,
    pub(super) initial: Option<Placed>,
    pub(super) parts: BTreeMap<String, PartDraft>,
    pub(super) configurations: BTreeMap<String, (Placed, Vec<Placed>)>,
    pub(super) transitions: Vec<(Placed, Placed)>,
    pub(super) splits_into: Vec<Placed>,
    pub(super) spawns: Vec<Placed>,
    pub(super) recovers: Vec<Placed>,
}

impl Draft {
    fn new(name: Placed) -> Self {
        Self {
            name,
            level: Level::default(),
            collection_class: None,
            initial: None,
            parts: BTreeMap::new(),
            configurations: BTreeMap::new(),
            transitions: Vec::new(),
            splits_into: Vec::new(),
            spawns: Vec::new(),
            recovers: Vec::new(),
        }
    }

    fn add_parts(&mut self, source: &Source, parent: &str, submodels: BTreeMap<Name, file::Submodel>) -> Result<()> {
        for (name, written) in submodels {
            let mut name = source.place(&name);
            if name.text.is_empty() || name.text.contains('.') {
                return Err(name.refuse("a submodel's name cannot be empty or have a dot; nest it under `submodels`"));
            }
            name.text = format!("{parent}{}", name.text);
            let (path, parameters, links) = (name.text.clone(), BTreeMap::new(), BTreeMap::new());
            let part = self.parts.entry(path.clone()).or_insert(PartDraft { name, kind: None, parameters, links });
            if let Some(kind) = written.kind.map(|kind| source.place(&kind)) {
                // Another type has other parameters and needs.
                if part.kind.as_ref().is_some_and(|old| old.text != kind.text) {
                    part.parameters.clear();
                    part.links.clear();
                }
                part.kind = Some(kind);
            }
            for (key, value) in written.parameters {
                part.parameters.insert(source.place(&key).text, (source.place(&key), value));
            }
            for (service, provider) in &written.links {
                part.links.insert(source.place(service).text, (source.place(service), source.place(provider)));
            }
            self.add_parts(source, &format!("{path}."), written.submodels)?;
        }
        Ok(())
    }

    fn extend(&mut self, source: &Source, written: file::ModelType) -> Result<()> {
        let place = |name: &Name| source.place(name);
        self.level = written.level.unwrap_or(self.level);
        self.collection_class = written.collection_class.as_ref().map(place).or(self.collection_class.take());
        self.initial = written.initial.as_ref().map(place).or(self.initial.take());
        for (name, parts) in &written.configurations {
            self.configurations.insert(place(name).text, (place(name), parts.iter().map(place).collect()));
        }
        self.transitions.extend(written.transitions.iter().map(|(from, to)| (place(from), place(to))));
        self.splits_into.extend(written.splits_into.iter().map(place));
        self.spawns.extend(written.spawns.iter().map(place));
        self.recovers.extend(written.recovers.iter().map(place));
        self.add_parts(source, "", written.submodels)
    }
}

#[derive(Default)]
pub(super) struct Packages {
    pub(super) drafts: BTreeMap<String, Draft>,
    begun: BTreeSet<PathBuf>,
    ended: BTreeSet<PathBuf>,
}

impl Packages {
    /// Reads the package that another file names, unless it has been read already.
    pub(super) fn read(&mut self, referrer: &Source, reference: &Spanned<PathBuf>) -> Result<()> {
        let (path, place) = (referrer.beside(reference.get_ref()), referrer.at(reference));
        let file = path.canonicalize().map_err(|fault| place.refuse(format!("{}: {fault}", path.display())))?;
        if self.ended.contains(&file) {
            return Ok(());
        } else if !self.begun.insert(file.clone()) {
            return Err(place.refuse(format!("{} extends itself", path.display())));
        }
        let (source, package) = Source::read::<file::Package>(&path)?;
        package.extends.iter().try_for_each(|base| self.read(&source, base))?;
        let mut models: Vec<_> = package.models.into_iter().collect();
        models.sort_by_key(|(name, _)| name.span().start);
        for (name, written) in models {
            let name = source.place(&name);
            let mut draft =
                match (written.based_on.as_ref().map(|base| source.place(base)), self.drafts.get(&name.text)) {
                    (None, known) => known.cloned().unwrap_or_else(|| Draft::new(name.clone())),
                    (Some(base), Some(_)) => {
                        return Err(base.refuse(format!("{} exists already, so it has its base", name.text)));
                    }
                    (Some(base), None) => Draft { name: name.clone(), ..self.find(&base)?.clone() },
                };
            draft.extend(&source, written)?;
            self.drafts.insert(name.text, draft);
        }
        self.ended.insert(file);
        Ok(())
    }

    pub(super) fn find(&self, name: &Placed) -> Result<&Draft> {
        let known = self.drafts.keys().map(String::as_str);
        self.drafts.get(&name.text).ok_or_else(|| name.refuse(unknown("model type", &name.text, known)))
    }
}
