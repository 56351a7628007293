//! What a submodel wants to hear of.

use serde::{Deserialize, Serialize};

use super::Query;

/// An interest in objects, in two tiers. The class, the collection and the tag go to the server, which sends the
/// federate nothing else. The query is judged in the federate.
///
/// With a query, the submodel is woken when that becomes true for an object, and when it ceases to be. Without one, it
/// is woken for each change of another model's object.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interest {
    pub(super) class: String,
    /// Empty for any.
    pub(super) collection: String,
    pub(super) tag: String,
    pub(super) query: Option<Query>,
}

impl Interest {
    /// The objects of a class and of its subclasses.
    pub fn in_class(class: &str) -> Self {
        Self { class: class.to_owned(), collection: String::new(), tag: String::new(), query: None }
    }

    /// Only those of the entities in a collection. The class must be below `Modelled`.
    #[must_use]
    pub fn collection(self, collection: &str) -> Self {
        Self { collection: collection.to_owned(), ..self }
    }

    /// Only those of the entities with a tag. The class must be below `Modelled`.
    #[must_use]
    pub fn tag(self, tag: &str) -> Self {
        Self { tag: tag.to_owned(), ..self }
    }

    /// Only those whose values meet a condition.
    #[must_use]
    pub fn when(self, query: Query) -> Self {
        Self { query: Some(query), ..self }
    }
}
