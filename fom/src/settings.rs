//! Reading the small text files that users write by hand: configuration, mappings and the like.

use std::io::Read;
use std::path::Path;

/// Far more than any real file, and a quick refusal of a path that names something else.
const MAX_FILE_BYTES: u64 = 1 << 20;

/// The text of a file of settings, with Unix line ends. Editors on Windows save with a byte order mark, and some in
/// UTF-16.
pub fn decode_settings(bytes: &[u8]) -> Result<String, String> {
    let unmarked = match bytes {
        [0, _, ..] => encoding_rs::UTF_16BE,
        [_, 0, ..] => encoding_rs::UTF_16LE,
        _ => encoding_rs::UTF_8,
    };
    let (text, encoding, malformed) = unmarked.decode(bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    match text.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER)).filter(|_| malformed) {
        Some(line) => Err(format!("line {} is not valid {}; save the file as UTF-8", line + 1, encoding.name())),
        None => Ok(text),
    }
}

/// Reads a file, and [decodes](decode_settings) it.
pub fn read_settings(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|error| error.to_string())? as u64 > MAX_FILE_BYTES {
        return Err(format!("such a file has at most {MAX_FILE_BYTES} bytes"));
    }
    decode_settings(&bytes)
}
