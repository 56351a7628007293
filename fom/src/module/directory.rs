//! Modules on disk: a file that the user names, or one that a client names within the server's FOM directory.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::limits::MAX_MODULE_BYTES;
use crate::text::{closest_name, did_you_mean, quote, trim};
use crate::{Diagnostic, Error, ErrorKind, Module};

/// How many trailing parts of a client's path are tried, and how many files are searched for a near miss.
const PATH_PARTS: usize = 8;
const NEIGHBOURS: usize = 4096;

impl Module {
    /// Reads the module in a file, or the modules in a ZIP archive. The path is the designator.
    ///
    /// This opens any path. For a name that came from the network, use [`Module::open_within`].
    pub fn open(path: impl AsRef<Path>) -> Result<Vec<Module>, Error> {
        let path = path.as_ref();
        let designator = path.to_string_lossy();
        let source = read_file(path).map_err(|error| {
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            could_not_open(
                &designator,
                &error.to_string(),
                folder,
                &path.file_name().unwrap_or_default().to_string_lossy(),
            )
        })?;
        if source.starts_with(b"PK") && source.len() <= MAX_MODULE_BYTES {
            return Module::from_zip(&source).map_err(|error| error.in_file(&designator));
        }
        Ok(vec![Module::parse(&designator, source)?])
    }

    /// Finds the module that a client designated by a name, a path or a URL, within `directory` only.
    ///
    /// The longest tail of the designator's path that names a file there is taken, so `C:\foms\rpr\Base.xml`
    /// finds `rpr/Base.xml` or else `Base.xml`. Nothing is fetched, and no symbolic link is followed out.
    pub fn open_within(directory: &Path, designator: &str) -> Result<Module, Error> {
        let refuse = |reason: &str, name: &str| could_not_open(designator, reason, directory, name);
        let root = directory.canonicalize().map_err(|error| refuse(&format!("the FOM directory: {error}"), ""))?;
        let path = path_of(designator);
        let mut parts: Vec<&str> = path
            .rsplit(['/', '\\'])
            .filter(|part| !matches!(*part, "" | "."))
            .take_while(|part| is_plain_name(part))
            .take(PATH_PARTS)
            .collect();
        parts.reverse();
        let found = (0..parts.len())
            .filter_map(|start| root.join(parts[start..].iter().collect::<PathBuf>()).canonicalize().ok())
            .find(|path| path.starts_with(&root) && path.is_file())
            .ok_or_else(|| refuse("the FOM directory has no such file", parts.last().unwrap_or(&"")))?;
        Module::parse(designator, read_file(&found).map_err(|error| refuse(&error.to_string(), ""))?)
    }
}

/// The path in a designator: for a URL, decoded and without scheme, query or fragment.
fn path_of(designator: &str) -> String {
    let designator = trim(designator);
    match designator.split_once(':') {
        // One letter is a Windows drive.
        Some((scheme, rest)) if scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric()) => {
            percent_decode_str(rest.split(['?', '#']).next().unwrap_or(rest)).decode_utf8_lossy().into_owned()
        }
        _ => designator.to_owned(),
    }
}

fn is_plain_name(part: &str) -> bool {
    !part.contains([':', '\0']) && matches!(Path::new(part).components().next(), Some(Component::Normal(_)))
}

/// Reads one byte beyond the limit at most, which is enough for the parser to refuse the file.
fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let limit = MAX_MODULE_BYTES as u64 + 1;
    let file = File::open(path)?;
    let mut source = Vec::with_capacity(file.metadata()?.len().min(limit) as usize);
    file.take(limit).read_to_end(&mut source)?;
    Ok(source)
}

fn could_not_open(designator: &str, reason: &str, folder: &Path, name: &str) -> Error {
    let entries = folder.read_dir().into_iter().flatten().flatten().take(NEIGHBOURS);
    let mut names: Vec<String> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    let with_extension = format!("{name}.xml");
    let near = names.iter().map(String::as_str).find(|candidate| *candidate == with_extension);
    Diagnostic::error(format!("cannot open {}: {reason}", quote(designator)))
        .maybe_help(near.or_else(|| closest_name(name, names.iter().map(String::as_str))).map(did_you_mean))
        .into_error(ErrorKind::CouldNotOpen)
}
