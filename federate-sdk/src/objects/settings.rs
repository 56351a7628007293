//! A federate's connection, modules, declarations and time, from a TOML file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rti_fom::{Fom, MergeOptions, Module, printable};
use rti_proto::{Exception, LogicalTimeInterval, TimeImplementation, exception};
use serde::Deserialize;
use toml::Spanned;

use super::declarations::Role;
use super::{ALL, World};
use crate::mapping::{Converters, Mapping};
use crate::schema::Tree;
use crate::time::{EventDriven, TimeStepped};
use crate::toml_file::{self, VersionOne, line_at, located};
use crate::{Error, Result, Rti};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: VersionOne,
    url: Option<String>,
    /// The environment variable that holds the token, which has no place in a file that is passed around.
    token_variable: Option<Spanned<String>>,
    federation: String,
    name: String,
    #[serde(rename = "type")]
    federate_type: Option<String>,
    #[serde(default)]
    modules: Vec<PathBuf>,
    create: Option<bool>,
    #[serde(default)]
    som: Vec<PathBuf>,
    mapping: Option<Spanned<PathBuf>>,
    save_dir: Option<PathBuf>,
    #[serde(default)]
    declare_by_sharing: bool,
    #[serde(default)]
    publish: Declared,
    #[serde(default)]
    subscribe: Declared,
    #[serde(default)]
    time: Time,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Declared {
    everything: bool,
    /// No attributes stand for all.
    objects: BTreeMap<Spanned<String>, Vec<String>>,
    interactions: Vec<Spanned<String>>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum TimeKind {
    #[default]
    Float,
    Integer,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Time {
    kind: TimeKind,
    lookahead: Option<Spanned<f64>>,
    constrained: bool,
    step: Option<Spanned<f64>>,
    pace: Option<Spanned<f64>>,
}

/// What a federate needs to take its place in a federation. `docs/objects.md` lists the file's keys.
#[derive(Clone, Debug)]
pub struct Settings {
    path: PathBuf,
    text: String,
    file: File,
    converters: Converters,
}

impl Settings {
    /// Reads a file. Relative paths in it start at its directory.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref().to_owned();
        let refuse = |line, fault: &str| {
            exception!(FederateInternalError, "{}", printable(&located(&path.display().to_string(), line, fault)))
        };
        let text = rti_fom::read_settings(&path).map_err(|fault| refuse(0, &fault))?;
        let file = toml_file::parse(&text).map_err(|(line, fault)| refuse(line, &fault))?;
        let settings = Self { path, text, file, converters: Converters::default() };
        let Time { lookahead, step, pace, .. } = &settings.file.time;
        for (number, may_be_zero) in [(lookahead, true), (step, false), (pace, false)] {
            if let Some(bad) = number
                .as_ref()
                .filter(|it| !it.get_ref().is_finite() || *it.get_ref() < 0.0 || (*it.get_ref() == 0.0 && !may_be_zero))
            {
                return Err(
                    settings.refusal(bad, if may_be_zero { "it must be 0 or more" } else { "it must be more than 0" })
                );
            }
        }
        match &settings.file.mapping {
            Some(mapping) if settings.file.som.is_empty() => Err(settings.refusal(mapping, "a mapping needs a `som`")),
            _ => Ok(settings),
        }
    }

    /// Another server than the file's.
    #[must_use]
    pub fn url(mut self, url: impl Into<String>) -> Self {
        self.file.url = Some(url.into());
        self
    }

    /// Another federate name than the file's.
    #[must_use]
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.file.federate_type.get_or_insert_with(|| self.file.name.clone());
        self.file.name = name.into();
        self
    }

    /// The converters that the mapping may name, in place of just the standard ones.
    #[must_use]
    pub fn converters(self, converters: Converters) -> Self {
        Self { converters, ..self }
    }

    /// Connects, joins, makes the declarations, and becomes regulating and constrained, as far as the file asks.
    pub async fn join(&self) -> Result<World> {
        let File { federation, name, time, .. } = &self.file;
        let som = self.som()?;
        let mut connect = Rti::connect(self.file.url.as_deref().unwrap_or("localhost"));
        if let Some(variable) = &self.file.token_variable {
            connect = connect
                .token(&std::env::var(variable.get_ref()).map_err(|fault| self.refusal(variable, &fault.to_string()))?);
        }
        let (rti, modules) = (connect.await?, self.beside(&self.file.modules));
        let kind = if matches!(time.kind, TimeKind::Integer) {
            TimeImplementation::Integer64
        } else {
            TimeImplementation::Float64
        };
        let join =
            rti.join(federation, name).federate_type(self.file.federate_type.as_ref().unwrap_or(name)).time(kind);
        let creates = self.file.create.unwrap_or(!modules.is_empty());
        let federate = if creates { join.create_with(modules) } else { join.modules(modules) }.await?;
        let mut world = match som {
            Some((som, mapping)) => World::with_som(federate, &som, mapping).await?,
            None => World::new(federate).await?,
        };
        self.beside(self.file.save_dir.as_slice()).into_iter().for_each(|directory| world.save_in(directory));
        if let Some(lookahead) = &time.lookahead {
            world.regulate(self.interval(&world, lookahead)?).await?;
        }
        if time.constrained {
            world.constrain().await?;
        }
        self.note_declarations(&mut world)?;
        world.declare().await.map(|()| world)
    }

    /// The time manager for the file's `step` and `pace`.
    pub fn time_stepped(&self, world: &World) -> Result<TimeStepped> {
        let step = self
            .file
            .time
            .step
            .as_ref()
            .ok_or_else(|| self.refusal(&Spanned::new(0..0, ()), "[time] has no `step`"))?;
        let manager = TimeStepped::new(self.interval(world, step)?);
        Ok(self.file.time.pace.iter().fold(manager, |manager, pace| manager.paced(*pace.get_ref())))
    }

    /// An event-driven time manager with the file's `pace`.
    pub fn event_driven<E>(&self) -> EventDriven<E> {
        self.file.time.pace.iter().fold(EventDriven::new(), |manager, pace| manager.paced(*pace.get_ref()))
    }

    fn place<T>(&self, at: &Spanned<T>, fault: &str) -> String {
        let line = if at.span().is_empty() { 0 } else { line_at(&self.text, at.span().start) };
        printable(&located(&self.path.display().to_string(), line, fault)).into_owned()
    }

    fn refusal<T>(&self, at: &Spanned<T>, fault: &str) -> Error {
        exception!(FederateInternalError, "{}", self.place(at, fault)).into()
    }

    fn beside(&self, paths: &[PathBuf]) -> Vec<PathBuf> {
        paths.iter().map(|path| self.path.parent().unwrap_or(&self.path).join(path)).collect()
    }

    fn interval(&self, world: &World, number: &Spanned<f64>) -> Result<LogicalTimeInterval> {
        match (world.federate().time_implementation(), *number.get_ref()) {
            (TimeImplementation::Float64, number) => Ok(number.into()),
            (_, whole) if whole.fract() == 0.0 => Ok((whole as i64).into()),
            _ => Err(self.refusal(number, "the federation's time is in whole numbers")),
        }
    }

    fn som(&self) -> Result<Option<(Fom, Mapping)>> {
        if self.file.som.is_empty() {
            return Ok(None);
        }
        let mapping = self.file.mapping.iter().map(|path| path.get_ref().clone()).collect::<Vec<_>>();
        let mapping = self.beside(&mapping).pop().map_or_else(|| Ok(Mapping::default()), Mapping::from_file)?;
        Ok(Some((read_model(self.beside(&self.file.som))?, mapping.converters(self.converters.clone()))))
    }

    fn note_declarations(&self, world: &mut World) -> Result<()> {
        if self.file.declare_by_sharing {
            world.note_sharing();
        }
        for (role, declared) in [(Role::Publish, &self.file.publish), (Role::Subscribe, &self.file.subscribe)] {
            let with_line = |class: &Spanned<String>, error: Error| {
                Exception::new(error.kind(), self.place(class, error.details()))
            };
            if declared.everything {
                world.note_everything(role);
            }
            for (class, attributes) in &declared.objects {
                let attributes = attributes.iter().map(|name| name.trim());
                world
                    .note_by_name(role, Tree::Objects, class.get_ref().trim(), attributes)
                    .map_err(|it| with_line(class, it))?;
            }
            for class in &declared.interactions {
                world
                    .note_by_name(role, Tree::Interactions, class.get_ref().trim(), ALL)
                    .map_err(|it| with_line(class, it))?;
            }
        }
        Ok(())
    }
}

/// Reads and merges modules into a model, such as a federate's SOM.
pub fn read_model(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Fom> {
    let merge = || {
        let modules: Vec<_> = files.into_iter().map(Module::open).collect::<std::result::Result<Vec<_>, _>>()?.concat();
        rti_mom::create_fom(rti_mom::edition_of(&modules), None, modules, &MergeOptions::default())
    };
    merge().map_err(|error| exception!(ErrorReadingFOM, "{error}").into())
}
