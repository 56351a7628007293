//! From bytes to text, however the file was saved.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Malformed, line_after};
use crate::text::quote;

pub(super) struct Decoded<'a> {
    pub text: Cow<'a, str>,
    /// Set when the bytes are not in the encoding that the file claims.
    pub doubt: Option<Malformed>,
}

pub(super) fn decode(bytes: &[u8]) -> Result<Decoded<'_>, Malformed> {
    let refuse = |reason: &str| Err(Malformed { line: 0, reason: reason.to_owned() });
    let text = match bytes {
        [b'P', b'K', 3 | 5, ..] => return refuse("this is a ZIP archive, not a module"),
        [0x1f, 0x8b, ..] => return refuse("this is a gzip file, not a module"),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [1..=255, 0, 0, 0, ..] | [0, 0, 0, 1..=255, ..] => {
            return refuse("the file is UTF-32; save it as UTF-8");
        }
        [0xef, 0xbb, 0xbf, rest @ ..] => exactly(UTF_8, rest)?,
        [0xff, 0xfe, rest @ ..] => exactly(UTF_16LE, rest)?,
        [0xfe, 0xff, rest @ ..] => exactly(UTF_16BE, rest)?,
        [1..=255, 0, ..] => exactly(UTF_16LE, bytes)?,
        [0, 1..=255, ..] => exactly(UTF_16BE, bytes)?,
        _ => return unmarked(bytes),
    };
    Ok(Decoded { text, doubt: None })
}

/// Editors change the encoding and leave the declaration, so the bytes have the last word.
fn unmarked(bytes: &[u8]) -> Result<Decoded<'_>, Malformed> {
    let label = declared_label(bytes);
    let declared = label.and_then(|label| Encoding::for_label_no_replacement(label.as_bytes()));
    let legacy = declared.filter(|encoding| ![UTF_8, UTF_16LE, UTF_16BE].contains(encoding));
    match (std::str::from_utf8(bytes), legacy) {
        (Ok(text), None) => Ok(Decoded { text: text.into(), doubt: None }),
        (Ok(text), Some(encoding)) if encoding.is_single_byte() => {
            let doubt = bytes.iter().position(|byte| !byte.is_ascii()).map(|at| Malformed {
                line: line_after(&bytes[..at]),
                reason: format!("the file declares {}, but is UTF-8 and was read so", quote(label.unwrap_or(""))),
            });
            Ok(Decoded { text: text.into(), doubt })
        }
        (_, Some(encoding)) => Ok(Decoded { text: exactly(encoding, bytes)?, doubt: None }),
        (Err(error), None) => {
            let (valid, _) = bytes.split_at(error.valid_up_to());
            let line = line_after(valid);
            if let (Some(label), None) = (label, declared) {
                return Err(Malformed { line: 1, reason: format!("unknown character encoding {}", quote(label)) });
            }
            if !valid.is_ascii() {
                return Err(Malformed { line, reason: "the file mixes UTF-8 with another encoding".to_owned() });
            }
            let reason = "the file is not UTF-8 and declares no other encoding; it was read as Windows-1252".to_owned();
            Ok(Decoded { text: exactly(WINDOWS_1252, bytes)?, doubt: Some(Malformed { line, reason }) })
        }
    }
}

fn exactly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>, Malformed> {
    let (text, had_errors) = encoding.decode_without_bom_handling(bytes);
    if had_errors {
        let valid = text.split('\u{fffd}').next().unwrap_or("");
        let reason = format!("the text is not valid {}", encoding.name());
        return Err(Malformed { line: line_after(valid.as_bytes()), reason });
    }
    Ok(text)
}

fn declared_label(bytes: &[u8]) -> Option<&str> {
    let head = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let end = head.iter().take(256).position(|byte| *byte == b'>')?;
    let (_, value) = std::str::from_utf8(&head[..end]).ok()?.split_once("encoding")?;
    value.split(['"', '\'']).nth(1)
}

/// Also drops what old tools leave at the ends: further byte order marks, and an end-of-file mark or padding.
pub(super) fn with_unix_line_ends(text: &str) -> Cow<'_, str> {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    if memchr::memchr(b'\r', text.as_bytes()).is_none() {
        return text.into();
    }
    let mut unix = String::with_capacity(text.len());
    let mut start = 0;
    for at in memchr::memchr_iter(b'\r', text.as_bytes()) {
        unix.push_str(&text[start..at]);
        start = at + 1;
        // CR CR LF is what a second conversion to Windows line ends leaves.
        if !text[start..].starts_with('\n') && !text[start..].starts_with("\r\n") {
            unix.push('\n');
        }
    }
    unix.push_str(&text[start..]);
    unix.into()
}
