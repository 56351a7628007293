//! Tasks: each is defined once, and its schema, its checks and its behaviour all come from that.

use std::collections::BTreeMap;
use std::fmt;

use rti_proto::catalog::{quoted, suggestion};
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::view::references_in;
use super::{Outcome, Unit, View};

/// A behaviour of a unit. The type's fields are its parameters: their doc comments and serde defaults go into the
/// catalogue. A [`Reference`](super::Reference) among them is a graphic or a unit that the task may read.
pub trait Task<U: Unit>: Serialize + DeserializeOwned + JsonSchema + 'static {
    /// Its name in the catalogue.
    const NAME: &str;

    /// What it remembers from step to step. It is saved, and moves with its unit.
    type Memory: Default + Serialize + DeserializeOwned;

    /// Refuses parameters that have the right types but make no sense.
    fn check(&self, _view: View<'_>) -> Result<(), BadParameter> {
        Ok(())
    }

    /// Acts for so many seconds. An error ends the task, and becomes its status.
    fn run(&self, unit: &mut U, memory: &mut Self::Memory, view: View<'_>, seconds: f64) -> Outcome<Progress>;
}

/// Why a task's parameter is refused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BadParameter(String, String);

impl BadParameter {
    /// The field's name, and what is wrong with it.
    pub fn new(field: &str, cause: impl Into<String>) -> Self {
        Self(field.to_owned(), cause.into())
    }
}

/// How a task stands, in words for its operator.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// It goes on.
    Running(String),
    /// It is not run again.
    Done(String),
}

type Run<U> = fn(&Value, &mut U, &mut Value, View<'_>, f64) -> Outcome<Progress>;

pub(super) struct Definition<U> {
    schema: Value,
    /// Gives the parameters with their defaults filled in. They may have only the given references.
    pub(super) check: fn(&Value, &[String], View<'_>) -> Result<Value, String>,
    pub(super) run: Run<U>,
}

fn check<U: Unit, T: Task<U>>(parameters: &Value, readable: &[String], view: View<'_>) -> Result<Value, String> {
    let (mut unread, refuse) = (None, |field: &str, cause: &str| format!("{}.{field}: {cause}", T::NAME));
    let mut note = |path: serde_ignored::Path<'_>| _ = unread.get_or_insert(path.to_string());
    let task = serde_path_to_error::deserialize::<_, T>(serde_ignored::Deserializer::new(parameters, &mut note));
    // A misspelt field explains why the right one is missing.
    if let Some(field) = unread {
        return Err(refuse(&field, "there is no such parameter"));
    }
    let task = task.map_err(|error| match (error.path().to_string(), error.inner().to_string()) {
        (path, cause) if path != "." => refuse(&path, &cause),
        (_, cause) => match cause.strip_prefix("missing field `").and_then(|rest| rest.strip_suffix('`')) {
            Some(field) => refuse(field, "it is required"),
            None => format!("{}: {cause}", T::NAME),
        },
    })?;
    // A reference can be read from more forms than the one that it is written in.
    let complete = serde_json::to_value(&task).map_err(|fault| format!("{}: {fault}", T::NAME))?;
    for (field, value) in complete.as_object().into_iter().flatten() {
        if let Some(name) = references_in(value).into_iter().find(|name| !readable.contains(name)) {
            return Err(refuse(field, &format!("{} is not among the request's References", quoted(&name))));
        }
    }
    task.check(view).map(|()| complete).map_err(|BadParameter(field, cause)| refuse(&field, &cause))
}

fn run<U: Unit, T: Task<U>>(
    parameters: &Value,
    unit: &mut U,
    kept: &mut Value,
    view: View<'_>,
    seconds: f64,
) -> Outcome<Progress> {
    let mut memory = if kept.is_null() { T::Memory::default() } else { serde::Deserialize::deserialize(&*kept)? };
    let progress = T::deserialize(parameters)?.run(unit, &mut memory, view, seconds)?;
    *kept = serde_json::to_value(memory)?;
    Ok(progress)
}

/// The tasks that a simulator's units can be given.
pub struct Catalogue<U>(BTreeMap<&'static str, Definition<U>>);

impl<U> Default for Catalogue<U> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<U: Unit> Catalogue<U> {
    /// Adds a task.
    #[must_use]
    pub fn with<T: Task<U>>(mut self) -> Self {
        let settings = SchemaSettings::draft2020_12().with(|it| (it.inline_subschemas, it.meta_schema) = (true, None));
        let mut schema = settings.into_generator().into_root_schema_for::<T>();
        schema.insert("$id".to_owned(), T::NAME.into());
        if schema.get("properties").is_some() {
            schema.insert("additionalProperties".to_owned(), false.into());
        }
        self.0.insert(T::NAME, Definition { schema: schema.into(), check: check::<U, T>, run: run::<U, T> });
        self
    }

    /// A JSON Schema of a frame's tasks: an object with a property for each task, which holds its parameters.
    pub fn schema(&self) -> Value {
        let tasks: BTreeMap<_, _> = self.0.iter().map(|(name, task)| (name, &task.schema)).collect();
        json!({ "$schema": "https://json-schema.org/draft/2020-12/schema", "type": "object", "properties": tasks, "additionalProperties": false })
    }

    pub(super) fn find(&self, name: &str) -> Result<&Definition<U>, String> {
        self.0
            .get(name)
            .ok_or_else(|| format!("there is no task {}{}", quoted(name), suggestion(name, self.0.keys().copied())))
    }
}

impl<U> fmt::Debug for Catalogue<U> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.0.keys()).finish()
    }
}
