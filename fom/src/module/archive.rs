//! Modules in a ZIP archive, which is how Java clients send any but the smallest.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use crate::limits::{MAX_ARCHIVE_ENTRIES, MAX_INFLATED_BYTES, MAX_MODULE_BYTES, MAX_TOTAL_ELEMENTS};
use crate::text::quote;
use crate::{Diagnostic, Error, ErrorKind, Module};

impl Module {
    /// Reads the modules of a ZIP archive, each designated by its entry's name.
    ///
    /// A lone file is the module, whatever its name. Among several, the `.xml` and `.fed` files are.
    pub fn from_zip(bytes: &[u8]) -> Result<Vec<Module>, Error> {
        check_directory_size(bytes)?;
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| unreadable(error.to_string()))?;
        let mut files = Vec::new();
        for (index, name) in archive.file_names().enumerate() {
            let name = name.map_err(|error| unreadable(error.to_string()))?;
            if is_visible_file(&name) {
                files.push((index, name.into_owned()));
            }
        }
        if files.len() > 1 {
            files.retain(|(_, name)| [".xml", ".fed"].iter().any(|end| name.to_ascii_lowercase().ends_with(end)));
        }
        if files.is_empty() {
            return Err(unreadable("it holds no .xml or .fed file".to_owned()));
        }

        let mut budget = MAX_INFLATED_BYTES;
        let mut modules = Vec::new();
        let mut elements = 0;
        let mut refusal: Option<Error> = None;
        for (index, name) in files {
            let source = inflate(&mut archive, index, budget)
                .map_err(|reason| unreadable(format!("entry {}: {reason}", quote(&name))))?;
            budget -= source.len();
            match Module::parse(&name, source) {
                Ok(module) => {
                    elements += module.elements();
                    if elements > MAX_TOTAL_ELEMENTS {
                        return Err(unreadable(format!(
                            "its modules have more than {MAX_TOTAL_ELEMENTS} elements (MAX_TOTAL_ELEMENTS)"
                        )));
                    }
                    modules.push(module);
                }
                Err(error) => refusal = Some(if let Some(earlier) = refusal { earlier.and(error) } else { error }),
            }
        }
        refusal.map_or(Ok(modules), Err)
    }
}

/// Counts directory records before the ZIP reader allocates for them, or searches from each end record in turn.
fn check_directory_size(bytes: &[u8]) -> Result<(), Error> {
    const END_RECORDS: usize = 16;
    if memchr::memmem::find_iter(bytes, b"PK\x01\x02").nth(MAX_ARCHIVE_ENTRIES).is_some() {
        return Err(unreadable(format!("it has more than {MAX_ARCHIVE_ENTRIES} entries (MAX_ARCHIVE_ENTRIES)")));
    }
    if memchr::memmem::find_iter(bytes, b"PK\x05\x06").nth(END_RECORDS).is_some() {
        return Err(unreadable(format!("it has more than {END_RECORDS} directories")));
    }
    Ok(())
}

/// Leaves out folders, and the hidden files that archivers add.
fn is_visible_file(name: &str) -> bool {
    let base = name.rsplit(['/', '\\']).next().unwrap_or(name);
    !base.is_empty() && !base.starts_with('.') && !name.starts_with("__MACOSX/")
}

fn inflate(archive: &mut ZipArchive<Cursor<&[u8]>>, index: usize, budget: usize) -> Result<Vec<u8>, String> {
    let (limit, too_large) = if budget < MAX_MODULE_BYTES {
        (budget, format!("the archive inflates to more than {MAX_INFLATED_BYTES} bytes (MAX_INFLATED_BYTES)"))
    } else {
        (MAX_MODULE_BYTES, format!("it inflates to more than {MAX_MODULE_BYTES} bytes (MAX_MODULE_BYTES)"))
    };
    let entry = archive.by_index(index).map_err(|error| error.to_string())?;
    if entry.size() > limit as u64 {
        return Err(too_large);
    }
    // The stated size may be a lie.
    let mut source = Vec::new();
    entry.take(limit as u64 + 1).read_to_end(&mut source).map_err(|error| error.to_string())?;
    source.shrink_to_fit();
    if source.len() > limit { Err(too_large) } else { Ok(source) }
}

fn unreadable(reason: String) -> Error {
    Diagnostic::error(format!("cannot read the ZIP archive: {reason}")).into_error(ErrorKind::Unreadable)
}
