//! The data directory.

mod certificate;
pub(crate) mod saves;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempDir};

use crate::Error;

pub(crate) struct Storage {
    directory: PathBuf,
    /// Removes a temporary directory when the server goes.
    _temporary: Option<TempDir>,
}

impl Storage {
    /// Nothing is made in a given directory until there is something to keep.
    pub(crate) fn open(directory: Option<&Path>) -> Result<Self, Error> {
        if let Some(directory) = directory {
            return Ok(Self { directory: directory.to_owned(), _temporary: None });
        }
        let temporary =
            TempDir::with_prefix("partita-").map_err(|cause| Error::Storage { path: std::env::temp_dir(), cause })?;
        Ok(Self { directory: temporary.path().to_owned(), _temporary: Some(temporary) })
    }

    pub(crate) fn users_file(&self) -> PathBuf {
        self.directory.join("users.toml")
    }
}

/// Writes a file that only its owner can read. After a crash it is either whole or as it was before.
pub(crate) fn write_atomically(path: &Path, parts: &[&[u8]]) -> io::Result<()> {
    let directory = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(directory)?;
    let mut file = NamedTempFile::new_in(directory)?;
    parts.iter().try_for_each(|part| file.write_all(part))?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    if cfg!(unix) { std::fs::File::open(directory)?.sync_all() } else { Ok(()) }
}
