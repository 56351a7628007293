//! `rti fom`: the object model tools.

mod check;
mod codegen;
mod decode;
mod diff;
pub mod load;
mod names;
mod show;
mod write;

use std::io::Write;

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

/// Runs a command. Gives `false` for a refusal or a difference.
pub fn run(command: Command, out: &mut impl Write) -> anyhow::Result<bool> {
    match command {
        Command::Check(arguments) => check::run(&arguments, out),
        Command::Merge(arguments) => write::merge(&arguments, out).map(|()| true),
        Command::Show(arguments) => show::run(&arguments, out).map(|()| true),
        Command::Diff(arguments) => diff::run(&arguments, out),
        Command::Convert(arguments) => write::convert(&arguments, out).map(|()| true),
        Command::Decode(arguments) => decode::run(&arguments, out).map(|()| true),
        Command::Codegen(arguments) => codegen::run(&arguments, out).map(|()| true),
    }
}
