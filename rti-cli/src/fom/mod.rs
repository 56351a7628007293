//! `rti fom`: the object model tools.

mod check;
mod codegen;
mod decode;
mod diff;
mod load;
mod names;
mod show;
mod write;

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::Context;
use rti_fom::printable;

/// An object model tool.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Merge modules as a federation would, and report every error and warning.
    Check(check::Arguments),
    /// Write modules as one XML file.
    Merge(write::MergeArguments),
    /// Show the class trees, one class with its inherited members, or a datatype's layout.
    Show(show::Arguments),
    /// List what changes from one model to another.
    Diff(diff::Arguments),
    /// Turn a .fed file, 1516-2000 XML or a Base Object Model into a module, or change a module's edition.
    Convert(write::ConvertArguments),
    /// Decode the bytes of an attribute, a parameter or a datatype to JSON.
    Decode(decode::Arguments),
    /// Generate Rust types for classes and the datatypes that they use.
    Codegen(codegen::Arguments),
}

/// Runs a command. The status is 0 for yes, and 1 for a refusal, a difference or a failure.
pub fn run(command: Command) -> ExitCode {
    let mut out = BufWriter::new(io::stdout().lock());
    let outcome = match command {
        Command::Check(arguments) => check::run(&arguments, &mut out),
        Command::Merge(arguments) => write::merge(&arguments, &mut out).map(|()| true),
        Command::Show(arguments) => show::run(&arguments, &mut out).map(|()| true),
        Command::Diff(arguments) => diff::run(&arguments, &mut out),
        Command::Convert(arguments) => write::convert(&arguments, &mut out).map(|()| true),
        Command::Decode(arguments) => decode::run(&arguments, &mut out).map(|()| true),
        Command::Codegen(arguments) => codegen::run(&arguments, &mut out).map(|()| true),
    };
    match outcome.and_then(|yes| Ok(out.flush().map(|()| yes)?)) {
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
fn note(text: impl std::fmt::Display) {
    let _ = writeln!(io::stderr().lock(), "{text}");
}

/// Writes a command's product to a file, or else to standard output.
fn deliver(text: &str, file: Option<&Path>, out: &mut impl Write) -> anyhow::Result<()> {
    match file {
        Some(file) => std::fs::write(file, text).with_context(|| format!("cannot write `{}`", file.display())),
        None => Ok(out.write_all(text.as_bytes())?),
    }
}

/// Prints JSON in which whatever a terminal would act on is escaped.
fn print_json(value: &impl serde::Serialize, out: &mut impl Write) -> anyhow::Result<()> {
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
