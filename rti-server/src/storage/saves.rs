//! Federation saves on disk.
//!
//! A file is the magic text, a format version, the CRC-32 of the rest, and the engine's state as MessagePack. The two
//! numbers have 32 bits and are big-endian.

use std::fmt::Write;
use std::io::ErrorKind;
use std::path::PathBuf;

use bytes::Bytes;
use ring::digest::{SHA256, digest};

use super::{Storage, write_atomically};

const MAGIC: &[u8] = b"Partita save\n";
const VERSION: u32 = 1;

/// Enough of a name for a person to know the file by. The digest that follows it keeps files apart.
fn recognizable(text: &str) -> String {
    text.chars().take(32).map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '_' }).collect()
}

/// A label is only text: whatever it holds, it names a file in one directory.
pub(crate) fn file_name(federation: &str, label: &str) -> String {
    let mut name = format!("{}-{}-", recognizable(federation), recognizable(label));
    let digest = digest(&SHA256, format!("{}:{federation}{label}", federation.len()).as_bytes());
    digest.as_ref()[..16].iter().for_each(|byte| _ = write!(name, "{byte:02x}"));
    name + ".save"
}

/// What precedes a state in its file.
pub(crate) fn heading(state: &[u8]) -> Vec<u8> {
    [MAGIC, &VERSION.to_be_bytes(), &crc32fast::hash(state).to_be_bytes()].concat()
}

/// A fault is to follow the file's name.
pub(crate) fn state_in(file: &Bytes) -> Result<Bytes, String> {
    match file.strip_prefix(MAGIC).and_then(|rest| rest.split_first_chunk::<8>()) {
        None => Err("is not a save".to_owned()),
        Some((numbers, _)) if numbers[..4] != VERSION.to_be_bytes() => {
            Err(format!("has another format version than {VERSION}"))
        }
        Some((numbers, state)) if numbers[4..] != crc32fast::hash(state).to_be_bytes() => {
            Err("is damaged: its checksum is wrong".to_owned())
        }
        Some((_, state)) => Ok(file.slice_ref(state)),
    }
}

impl Storage {
    fn save_path(&self, federation: &str, label: &str) -> PathBuf {
        self.directory.join("saves").join(file_name(federation, label))
    }

    pub(crate) fn write_save(
        &self,
        federation: &str,
        label: &str,
        state: &[u8],
        max_saves: usize,
    ) -> Result<(), String> {
        let path = self.save_path(federation, label);
        let kept = || self.directory.join("saves").read_dir().map_or(0, Iterator::count);
        if !path.exists() && kept() >= max_saves {
            return Err(format!("the data directory holds as many saves as the limit max_saves ({max_saves}) allows"));
        }
        write_atomically(&path, &[&heading(state), state]).map_err(|error| format!("{}: {error}", path.display()))
    }

    pub(crate) fn read_save(&self, federation: &str, label: &str) -> Result<Bytes, String> {
        let path = self.save_path(federation, label);
        let file = Bytes::from(std::fs::read(&path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => "the federation has no save with that label".to_owned(),
            _ => format!("{}: {error}", path.display()),
        })?);
        state_in(&file).map_err(|fault| format!("{} {fault}", path.display()))
    }
}
