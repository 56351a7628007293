//! Private state on its way from some submodels to others.

use std::collections::BTreeMap;

use rti_proto::catalog::quoted;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::Outcome;

/// Values by entity and key. It starts as the scenario gives it, and each submodel that ends
/// [adds](super::Submodel::hand_on) what its successors may need. A split divides it by entity, and a merge unites it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct State(BTreeMap<String, BTreeMap<String, ByteBuf>>);

impl State {
    /// In place of an entity: a value for each that has none of its own.
    pub const SHARED: &str = "shared";

    /// A value, or `None` if nothing has given it, so that it must be synthesized.
    pub fn get<T: DeserializeOwned>(&self, entity: &str, key: &str) -> Outcome<Option<T>> {
        let bytes = [entity, Self::SHARED].into_iter().find_map(|entity| self.0.get(entity)?.get(key));
        let value = bytes.map(|bytes| rmp_serde::from_slice(bytes)).transpose();
        Ok(value.map_err(|fault| format!("the state {} of {}: {fault}", quoted(key), quoted(entity)))?)
    }

    /// A value that cannot be done without.
    pub fn require<T: DeserializeOwned>(&self, entity: &str, key: &str) -> Outcome<T> {
        Ok(self.get(entity, key)?.ok_or_else(|| format!("{} has no state {}", quoted(entity), quoted(key)))?)
    }

    /// Sets a value.
    pub fn put<T: Serialize + ?Sized>(&mut self, entity: &str, key: &str, value: &T) -> Outcome {
        self.0.entry(entity.to_owned()).or_default().insert(key.to_owned(), rmp_serde::to_vec_named(value)?.into());
        Ok(())
    }

    /// The values of some entities. Each gets its own copy of what is shared, since another model may share others.
    pub(super) fn of<'a>(&self, entities: impl IntoIterator<Item = &'a str>) -> Self {
        let values = |entity: &str| self.0.get(entity).cloned().unwrap_or_default();
        let own = |entity: &str| (entity.to_owned(), values(Self::SHARED).into_iter().chain(values(entity)).collect());
        Self(entities.into_iter().map(own).collect())
    }

    /// Takes the other's values in place of its own.
    pub(super) fn overlay(&mut self, other: Self) {
        other.0.into_iter().for_each(|(entity, values)| self.0.entry(entity).or_default().extend(values));
    }

    pub(super) fn remove(&mut self, entity: &str) {
        self.0.remove(entity);
    }
}
