//! How commands print, and how they end.

use std::io::{self, BufWriter, StdoutLock, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::Context;
use rti_fom::printable;
use rti_proto::catalog::quoted;
use unicode_width::UnicodeWidthStr;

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
    print_escaped(&serde_json::to_string_pretty(value)?, out)
}

/// The same on one line.
pub fn print_json_line(value: &impl serde::Serialize, out: &mut impl Write) -> anyhow::Result<()> {
    print_escaped(&serde_json::to_string(value)?, out)
}

fn print_escaped(json: &str, out: &mut impl Write) -> anyhow::Result<()> {
    let is_hidden =
        |it: char| !matches!(it, ' '..='~' | '\n') && printable(it.encode_utf8(&mut [0; 4])).len() > it.len_utf8();
    for part in json.split_inclusive(is_hidden) {
        match part.chars().next_back().filter(|last| is_hidden(*last)) {
            Some(last) => write!(out, "{}\\u{:04x}", &part[..part.len() - last.len_utf8()], u32::from(last))?,
            None => out.write_all(part.as_bytes())?,
        }
    }
    Ok(writeln!(out)?)
}

/// The first few names in quotes, and how many more there are.
pub fn some_of(names: &[String]) -> String {
    let mut parts: Vec<_> = names.iter().take(if names.len() > 4 { 3 } else { 4 }).map(|name| quoted(name)).collect();
    parts.extend((names.len() > 4).then(|| format!("{} more", names.len() - 3)));
    match parts.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => parts.concat(),
    }
}

/// A heading and rows as lines with their columns lined up.
pub fn columns<const N: usize>(heading: [&str; N], rows: impl Iterator<Item = [String; N]>) -> Vec<String> {
    let rows: Vec<_> = std::iter::once(heading.map(str::to_owned)).chain(rows).collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0));
    let line = |row: &[String; N]| {
        let cells =
            row.iter().zip(widths).flat_map(|(cell, width)| [cell.clone(), " ".repeat(width + 2 - cell.width())]);
        cells.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}
