//! A type of model that has been checked, with its links made.

use std::any::TypeId;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::file::{Level, Placed};
use super::packages::{Draft, PartDraft};
use crate::Result;
use crate::models::factory::{Kind, Maker, Service};
use crate::models::{Factory, unknown};

pub(in crate::models) struct Part {
    pub(in crate::models) name: String,
    pub(in crate::models) kind: Arc<Kind>,
    pub(in crate::models) make: Maker,
}

pub(in crate::models) struct Configuration {
    /// Its parts, each after those that it requires unless they require each other.
    pub(in crate::models) order: Vec<usize>,
    /// For each of the blueprint's parts, the provider of each service that it requires.
    pub(in crate::models) links: Vec<Vec<(TypeId, usize)>>,
    /// For each class, its part and whether it is an extended one.
    pub(in crate::models) publishers: BTreeMap<String, (usize, bool)>,
}

pub(in crate::models) struct Blueprint {
    pub(in crate::models) level: Level,
    pub(in crate::models) collection_class: Option<String>,
    pub(in crate::models) parts: Vec<Part>,
    pub(in crate::models) configurations: BTreeMap<String, Arc<Configuration>>,
    pub(in crate::models) initial: String,
    /// The classes that every configuration publishes for each entity.
    pub(in crate::models) public_face: BTreeSet<String>,
    pub(in crate::models) transitions: BTreeSet<(String, String)>,
    pub(in crate::models) splits_into: BTreeSet<String>,
    pub(in crate::models) spawns: BTreeSet<String>,
    pub(in crate::models) recovers: BTreeSet<String>,
}

pub(super) fn face(classes: &BTreeSet<String>) -> String {
    if classes.is_empty() { "nothing".to_owned() } else { Vec::from_iter(classes.iter().cloned()).join(" and ") }
}

/// The path of the submodel that holds this one, which is empty for the model itself.
fn parent(path: &str) -> &str {
    path.rsplit_once('.').map_or("", |(parent, _)| parent)
}

impl Part {
    fn compile(draft: &PartDraft, factory: &Factory) -> Result<Self> {
        let (name, known) = (draft.name.text.clone(), factory.0.keys().map(String::as_str));
        let used = draft
            .kind
            .as_ref()
            .ok_or_else(|| draft.name.refuse(format!("{name} needs `use`, the name of its type")))?;
        let kind = factory.0.get(&used.text).ok_or_else(|| used.refuse(unknown("submodel type", &used.text, known)))?;
        let keys = draft.parameters.iter().map(|(key, (_, value))| (key.clone(), value.clone())).collect();
        let make = (kind.prepare)(keys).map_err(|fault| {
            let mut words = fault.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
            let culprit = words.find_map(|word| draft.parameters.get(word)).map_or(used, |(place, _)| place);
            culprit.refuse(format!("{name}: {}", crate::toml_file::with_nearest_key(&fault)))
        })?;
        if let Some((service, _)) =
            draft.links.values().find(|(it, _)| kind.required.iter().all(|known| known.name != it.text))
        {
            let required = kind.required.iter().map(|service| service.name);
            return Err(service.refuse(format!("{name}: {}", unknown("required service", &service.text, required))));
        }
        Ok(Self { name, kind: kind.clone(), make })
    }

    pub(in crate::models) fn provides(&self, service: Service) -> bool {
        self.kind.provided.iter().any(|(provided, _)| *provided == service)
    }
}

/// One configuration while its links are made.
struct Linker<'a> {
    name: &'a Placed,
    parts: &'a [Part],
    active: Vec<usize>,
}

impl Linker<'_> {
    /// The named provider if it is active. Otherwise the only one among the part's children, else among its siblings
    /// and its parent, and so on outwards.
    fn provider(&self, part: usize, service: Service, named: Option<&Placed>) -> Result<usize> {
        let (own, configuration) = (&self.parts[part].name, &self.name.text);
        if let Some(named) = named {
            let other = find_part(self.parts, named)?;
            if other == part || !self.parts[other].provides(service) {
                return Err(named.refuse(format!("{} does not provide {} to {own}", named.text, service.name)));
            } else if self.active.contains(&other) {
                return Ok(other);
            }
        }
        for scope in std::iter::successors(Some(&**own), |scope| (!scope.is_empty()).then(|| parent(scope))) {
            let is_near =
                |other: &Part| (parent(&other.name) == scope || other.name == scope) && other.provides(service);
            match self
                .active
                .iter()
                .filter(|other| **other != part && is_near(&self.parts[**other]))
                .collect::<Vec<_>>()[..]
            {
                [] => {}
                [only] => return Ok(*only),
                [one, other, ..] => {
                    let (service, one, other) = (service.name, &self.parts[*one].name, &self.parts[*other].name);
                    return Err(self.name.refuse(format!(
                        "in {configuration}, {one} and {other} both provide {service} to {own}; give it `links = {{ {service} = \"{one}\" }}`"
                    )));
                }
            }
        }
        Err(self.name.refuse(format!("in {configuration}, nothing provides {} to {own}", service.name)))
    }

    fn link(&self, draft: &Draft) -> Result<Configuration> {
        let (mut links, mut publishers) = (vec![Vec::new(); self.parts.len()], BTreeMap::new());
        for (at, part) in self.active.iter().map(|at| (*at, &self.parts[*at])) {
            for service in &part.kind.required {
                let named = draft.parts[&part.name].links.get(service.name).map(|(_, provider)| provider);
                links[at].push((service.id, self.provider(at, *service, named)?));
            }
            for (class, is_extended) in &part.kind.published {
                if let Some((other, _)) = publishers.insert(class.clone(), (at, *is_extended)) {
                    let (configuration, other) = (&self.name.text, &self.parts[other].name);
                    return Err(self
                        .name
                        .refuse(format!("in {configuration}, {other} and {} both publish {class}", part.name)));
                }
            }
        }
        let (mut order, mut waiting) = (Vec::new(), self.active.clone());
        while !waiting.is_empty() {
            let ready = waiting.iter().position(|at| links[*at].iter().all(|(_, provider)| order.contains(provider)));
            // Following the providers that wait leads into a circle, whose first member then goes ahead.
            let in_circle = || {
                let provider = |at: &usize| links[*at].iter().map(|(_, it)| *it).find(|it| !order.contains(it));
                let walk = std::iter::successors(Some(waiting[0]), provider);
                let circle = Vec::from_iter(walk.skip(waiting.len()).take(waiting.len()));
                waiting.iter().position(|at| circle.contains(at))
            };
            let next = ready.or_else(in_circle).unwrap_or_default();
            order.push(waiting.remove(next));
        }
        Ok(Configuration { order, links, publishers })
    }
}

fn find_part(parts: &[Part], name: &Placed) -> Result<usize> {
    let known = parts.iter().map(|part| &*part.name);
    parts
        .iter()
        .position(|part| part.name == name.text)
        .ok_or_else(|| name.refuse(unknown("submodel", &name.text, known)))
}

impl Configuration {
    fn compile(draft: &Draft, parts: &[Part], (name, listed): &(Placed, Vec<Placed>)) -> Result<Self> {
        let mut active = Vec::new();
        for member in listed {
            let (part, holder) = (find_part(parts, member)?, parent(&member.text));
            if active.contains(&part) {
                return Err(member.refuse(format!("{} is listed twice", member.text)));
            } else if !holder.is_empty() && listed.iter().all(|other| other.text != holder) {
                return Err(member.refuse(format!("{} runs only within {holder}, which is not listed", member.text)));
            }
            active.push(part);
        }
        match active.is_empty() {
            true => Err(name.refuse(format!("{} needs at least one submodel", name.text))),
            false => Linker { name, parts, active }.link(draft),
        }
    }

    fn public_face(&self) -> BTreeSet<String> {
        self.publishers.iter().filter(|(_, (_, is_extended))| !is_extended).map(|(class, _)| class.clone()).collect()
    }
}

impl Blueprint {
    pub(super) fn compile(draft: &Draft, factory: &Factory) -> Result<Self> {
        let parts = draft.parts.values().map(|part| Part::compile(part, factory)).collect::<Result<Vec<_>>>()?;
        let compile = |(name, written): (&String, _)| {
            Ok((name.clone(), Arc::new(Configuration::compile(draft, &parts, written)?)))
        };
        let configurations = draft.configurations.iter().map(compile).collect::<Result<BTreeMap<_, _>>>()?;
        let initial = match (&draft.initial, draft.configurations.values().collect::<Vec<_>>().as_slice()) {
            (Some(initial), _) | (None, [(initial, _)]) => initial.clone(),
            _ => {
                return Err(draft
                    .name
                    .refuse(format!("{} needs `configurations`, and `initial` if it has several", draft.name.text)));
            }
        };
        let names = |list: &[Placed]| list.iter().map(|name| name.text.clone()).collect();
        let mut blueprint = Self {
            level: draft.level,
            collection_class: draft.collection_class.as_ref().map(|class| class.text.clone()),
            parts,
            configurations,
            initial: initial.text.clone(),
            public_face: BTreeSet::new(),
            transitions: draft.transitions.iter().map(|(from, to)| (from.text.clone(), to.text.clone())).collect(),
            splits_into: names(&draft.splits_into),
            spawns: names(&draft.spawns),
            recovers: names(&draft.recovers),
        };
        blueprint.public_face = blueprint.find(&initial)?.public_face();
        draft.transitions.iter().flat_map(|(from, to)| [from, to]).try_for_each(|end| blueprint.find(end).map(drop))?;
        for (name, _) in draft.configurations.values() {
            let own = blueprint.find(name)?.public_face();
            if own != blueprint.public_face {
                let (own, other) = (face(&own), face(&blueprint.public_face));
                return Err(name.refuse(format!(
                    "{} publishes {own}, but {} publishes {other}; only extended objects may come and go",
                    name.text, initial.text
                )));
            }
        }
        Ok(blueprint)
    }

    pub(super) fn find(&self, name: &Placed) -> Result<&Arc<Configuration>> {
        self.configuration(&name.text).map_err(|fault| name.refuse(fault))
    }

    pub(in crate::models) fn configuration(&self, name: &str) -> std::result::Result<&Arc<Configuration>, String> {
        let known = self.configurations.keys().map(String::as_str);
        self.configurations.get(name).ok_or_else(|| unknown("allowed configuration", name, known))
    }
}
