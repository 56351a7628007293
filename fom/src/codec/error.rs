//! Why a value could not be encoded or decoded.

use std::fmt;

use crate::text::{printable, shorten};

/// A datatype that cannot be encoded, or a value or bytes that do not fit it. It names the field and the byte.
#[derive(Clone, PartialEq, Eq)]
pub struct ValueError(Box<Details>);

#[derive(Clone, PartialEq, Eq)]
struct Details {
    message: String,
    path: String,
    offset: Option<usize>,
}

impl ValueError {
    /// The datatype and the fields and elements that lead to the fault, such as `Route.Legs[2].Speed`.
    pub fn path(&self) -> &str {
        &self.0.path
    }

    /// When decoding, the offset at which the fault was found.
    pub fn offset(&self) -> Option<usize> {
        self.0.offset
    }

    #[cold]
    pub(super) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), path: String::new(), offset: None }))
    }

    pub(super) fn at_offset(mut self, offset: usize) -> Self {
        self.0.offset.get_or_insert(offset);
        self
    }

    pub(super) fn in_type(mut self, name: &str) -> Self {
        self.0.path.insert_str(0, name);
        self
    }

    pub(super) fn in_field(self, name: &str) -> Self {
        self.in_type(name).in_type(".")
    }

    pub(super) fn in_element(self, index: u64) -> Self {
        self.in_type(&format!("[{index}]"))
    }
}

impl From<String> for ValueError {
    fn from(message: String) -> Self {
        Self::new(message)
    }
}

impl fmt::Display for ValueError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { message, path, offset } = &*self.0;
        match (printable(&shorten(path, 400)), offset) {
            (path, _) if path.is_empty() => {}
            (path, Some(offset)) => write!(f, "`{path}`, at byte {offset}: ")?,
            (path, None) => write!(f, "`{path}`: ")?,
        }
        f.write_str(&printable(&shorten(message, 1000)))
    }
}

impl fmt::Debug for ValueError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for ValueError {}

impl serde::ser::Error for ValueError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(message.to_string())
    }
}

impl serde::de::Error for ValueError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(message.to_string())
    }
}
