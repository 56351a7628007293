use std::fmt;

use rti_proto::{Exception, ExceptionKind};

/// The result of a service.
pub type Result<T> = std::result::Result<T, Error>;

/// A standard HLA exception, with a sentence that names the culprit.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    exception: Box<Exception>,
    deferred: bool,
}

impl Error {
    pub(crate) fn deferred(exception: Exception) -> Self {
        Self { exception: Box::new(exception), deferred: true }
    }

    /// Which standard exception this is.
    pub fn kind(&self) -> ExceptionKind {
        self.exception.kind()
    }

    /// What was wrong, in words.
    pub fn details(&self) -> &str {
        self.exception.details()
    }

    /// Whether this is the server's refusal of an earlier, pipelined call. A pipelined call that returns such an error
    /// was not made itself, and can be made again.
    pub fn is_deferred(&self) -> bool {
        self.deferred
    }
}

#[doc(hidden)]
impl From<Exception> for Error {
    fn from(exception: Exception) -> Self {
        Self { exception: Box::new(exception), deferred: false }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let when = if self.deferred { "the server refused an earlier call: " } else { "" };
        write!(formatter, "{}: {when}{}", self.kind(), self.details())
    }
}

/// The same as `Display`, since this is what a `main` that returns an error prints.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
