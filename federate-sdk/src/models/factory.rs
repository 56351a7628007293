//! Submodels by name, and what each says of itself.

use std::any::{Any, TypeId, type_name};
use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::submodel::Code;
use super::{Outcome, Submodel};

/// Gives a provider as its service.
pub(super) type Cast<S> = Box<dyn Fn(&mut dyn Any) -> Option<&mut S> + Send + Sync>;

/// Makes a submodel from parameters that have been read.
pub(super) type Maker = Box<dyn Fn() -> Outcome<Box<dyn Code>> + Send + Sync>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Service {
    pub(super) id: TypeId,
    /// The type's name, without `dyn` or a path.
    pub(super) name: &'static str,
}

impl Service {
    pub(super) fn of<S: ?Sized + 'static>() -> Self {
        let path = type_name::<S>().split(['<', '+']).next().unwrap_or_default().trim_end();
        Self { id: TypeId::of::<S>(), name: path.rsplit([':', ' ']).next().unwrap_or(path) }
    }
}

/// A type of submodel.
pub(super) struct Kind {
    /// Each with its [`Cast`].
    pub(super) provided: Vec<(Service, Box<dyn Any + Send + Sync>)>,
    pub(super) required: Vec<Service>,
    /// Each class, and whether it is an extended one.
    pub(super) published: Vec<(String, bool)>,
    pub(super) prepare: fn(toml::Table) -> Result<Maker, String>,
    pub(super) revive: fn(&[u8]) -> Outcome<Box<dyn Code>>,
}

/// What a [`Submodel`] says of itself. A service is a Rust type, usually a trait object such as `dyn Motion`.
pub struct Description<T>(Kind, PhantomData<fn() -> T>);

impl<T: Submodel> Description<T> {
    /// It provides a service: `provides::<dyn Motion>(|it| it)`.
    pub fn provides<S: ?Sized + 'static>(&mut self, cast: fn(&mut T) -> &mut S) -> &mut Self {
        let cast: Cast<S> = Box::new(move |any| any.downcast_mut().map(cast));
        self.0.provided.push((Service::of::<S>(), Box::new(cast)));
        self
    }

    /// It [calls](super::Context::call) a service of another submodel.
    pub fn requires<S: ?Sized + 'static>(&mut self) -> &mut Self {
        self.0.required.push(Service::of::<S>());
        self
    }

    /// It publishes an object of this class for each entity, as part of the model's public face.
    pub fn publishes(&mut self, class: &str) -> &mut Self {
        self.0.published.push((class.to_owned(), false));
        self
    }

    /// It publishes an extended object for each entity, which exists only while a submodel that publishes it runs.
    pub fn publishes_extended(&mut self, class: &str) -> &mut Self {
        self.0.published.push((class.to_owned(), true));
        self
    }
}

fn prepare<T: Submodel>(keys: toml::Table) -> Result<Maker, String> {
    let mut unread = None;
    let parameters: T::Parameters = serde_ignored::deserialize(keys, |path| _ = unread.get_or_insert(path.to_string()))
        .map_err(|error| error.to_string().split_whitespace().collect::<Vec<_>>().join(" "))?;
    if let Some(key) = unread {
        return Err(format!("it has no parameter `{key}`"));
    }
    T::new(&parameters).map_err(|fault| fault.to_string())?;
    Ok(Box::new(move || Ok(Box::new(T::new(&parameters)?))))
}

/// The submodels that packages can name.
#[derive(Clone, Default)]
pub struct Factory(pub(super) BTreeMap<String, Arc<Kind>>);

impl Factory {
    /// Adds a type of submodel under a name, or replaces one.
    #[must_use]
    pub fn with<T: Submodel>(mut self, name: &str) -> Self {
        let revive = |bytes: &[u8]| Ok(Box::new(rmp_serde::from_slice::<T>(bytes)?) as Box<dyn Code>);
        let kind =
            Kind { provided: Vec::new(), required: Vec::new(), published: Vec::new(), prepare: prepare::<T>, revive };
        let mut description = Description(kind, PhantomData);
        T::describe(&mut description);
        self.0.insert(name.to_owned(), Arc::new(description.0));
        self
    }
}

impl fmt::Debug for Factory {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.0.keys()).finish()
    }
}
