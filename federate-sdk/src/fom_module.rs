use std::io::Read;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use rti_proto::fedpro::fom_module::FomModule as Wire;
use rti_proto::fedpro::{self as wire, FileFomModule};
use rti_proto::{Exception, exception};

/// Stops the reading of a path that names something endless. The server's own limit is lower.
const MAX_FILE_BYTES: u64 = 256 << 20;

/// A FOM module to create or join with. A path converts into one.
#[derive(Clone, Debug)]
pub struct FomModule(Source);

#[derive(Clone, Debug)]
enum Source {
    File(PathBuf),
    Content(String, Bytes),
    OnServer(String),
}

impl FomModule {
    /// A file on this machine: a module, or a ZIP archive of modules.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Source::File(path.into()))
    }

    /// A module that is already in memory, such as one from `include_str!`. Messages about it use the name.
    pub fn from_bytes(name: impl Into<String>, content: impl Into<Bytes>) -> Self {
        Self(Source::Content(name.into(), content.into()))
    }

    /// A file in the server's `--fom-dir`.
    pub fn on_server(name: impl Into<String>) -> Self {
        Self(Source::OnServer(name.into()))
    }

    pub(crate) fn load(self) -> Result<wire::FomModule, Exception> {
        let (name, content) = match self.0 {
            Source::OnServer(name) => return Ok(wire::FomModule { fom_module: Some(Wire::Url(name)) }),
            Source::Content(name, content) => (name, content),
            Source::File(path) => {
                let mut content = Vec::new();
                std::fs::File::open(&path)
                    .and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut content))
                    .map_err(|error| exception!(CouldNotOpenFOM, "cannot open {path:?}: {error}"))?;
                (path.file_name().unwrap_or_default().to_string_lossy().into_owned(), content.into())
            }
        };
        let is_archive = content.starts_with(b"PK\x03\x04");
        let module =
            if is_archive { Wire::CompressedModule(content) } else { Wire::File(FileFomModule { name, content }) };
        Ok(wire::FomModule { fom_module: Some(module) })
    }
}

macro_rules! from_paths {
    ($($path:ty),*) => {$(
        impl From<$path> for FomModule {
            fn from(path: $path) -> Self {
                Self::file(path)
            }
        }
    )*};
}

from_paths!(&str, String, &String, &Path, PathBuf, &PathBuf);

impl From<&FomModule> for FomModule {
    fn from(module: &FomModule) -> Self {
        module.clone()
    }
}
