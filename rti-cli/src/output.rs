//! How commands print, and how they end.

use std::io::{self, BufWriter, StdoutLock, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::Context;
use rti_fom::printable;

/// Runs a command. The status is 0 for yes, and 1 for no or a failure.
pub fn answer(command: impl FnOnce(&mut BufWriter<StdoutLock<'static>>) -> anyhow::Result<bool>) -> ExitCode {
    let mut out = BufWriter::new(io::stdout().lock());
    match command(&mut out).and_then(|yes| Ok(out.flush().map(|()| yes)?)) {
        Ok(true) => return ExitCode::SUCCESS,
        Ok(false) => {}
        // The reader of a pipe has seen enough.
        Err(error)
            if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) => {}
        Err(error) if error.is::<rti_fom::Error>() => note(error),
        Err(error) => note(format_args!("error: {}", printable(&format!("{error:#}")))),
    }
    ExitCode::FAILURE
}

/// Writes to standard error, which may be a closed pipe.
pub fn note(text: impl std::fmt::Display) {
    let _ = writeln!(io::stderr().lock(), "{text}");
}

/// Writes a command's product to a file, or else to standard output.
pub fn deliver(text: &str, file: Option<&Path>, out: &mut impl Write) -> anyhow::Result<()> {
    match file {
        Some(file) => std::fs::write(file, text).with_context(|| format!("cannot write `{}`", file.display())),
        None => Ok(out.write_all(text.as_bytes())?),
    }
}

/// Prints JSON in which whatever a terminal would act on is escaped.
pub fn print_json(value: &impl serde::Serialize, out: &mut impl Write) -> anyhow::Result<()> {
    for character in serde_json::to_string_pretty(value)?.chars() {
        let mut buffer = [0; 4];
        let text = character.encode_utf8(&mut buffer);
        if character.is_ascii_graphic() || character == '\n' || printable(text) == *text {
            out.write_all(text.as_bytes())?;
        } else {
            write!(out, "\\u{:04x}", u32::from(character))?;
        }
    }
    Ok(writeln!(out)?)
}
