//! `rti fom decode`

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::load::Model;
use super::names::Classes;
use crate::output::print_json;

const MAX_INPUT_BYTES: u64 = 64 << 20;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    model: Model,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Subject {
    /// The attribute or parameter that the bytes are a value of.
    #[arg(long, visible_alias = "parameter", value_name = "CLASS.NAME")]
    attribute: Option<String>,
    /// The datatype that the bytes are a value of.
    #[arg(long, value_name = "NAME")]
    datatype: Option<String>,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Input {
    /// The bytes in hexadecimal, with any spaces, colons, commas and `0x`.
    #[arg(long)]
    hex: Option<String>,
    /// A file with the raw bytes, or `-` for standard input.
    #[arg(long, value_name = "FILE")]
    bytes: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<()> {
    let fom = arguments.model.load_and_count_warnings()?;
    let datatype = match &arguments.subject.attribute {
        Some(path) => Classes::of(&fom)
            .find_member(path)?
            .property("dataType")
            .with_context(|| format!("`{path}` has no datatype"))?,
        None => arguments.subject.datatype.as_deref().unwrap_or_default().trim(),
    };
    let codec = fom.codec(datatype)?;
    let bytes = match &arguments.input.bytes {
        Some(file) => read_bytes(file).with_context(|| format!("cannot read `{}`", file.display()))?,
        None => parse_hex(arguments.input.hex.as_deref().unwrap_or_default())?,
    };
    print_json(&codec.decode(&bytes)?, out)
}

fn read_bytes(file: &Path) -> Result<Vec<u8>> {
    let source: Box<dyn Read> =
        if file == "-" { Box::new(std::io::stdin()) } else { Box::new(std::fs::File::open(file)?) };
    let mut bytes = Vec::new();
    source.take(MAX_INPUT_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_INPUT_BYTES, "it has more than {MAX_INPUT_BYTES} bytes (MAX_INPUT_BYTES)");
    Ok(bytes)
}

fn parse_hex(text: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for group in text.split(|c: char| c.is_whitespace() || ":,-".contains(c)) {
        let digits = group.strip_prefix("0x").or_else(|| group.strip_prefix("0X")).unwrap_or(group);
        let values: Option<Vec<u32>> = digits.chars().map(|digit| digit.to_digit(16)).collect();
        let Some(values) = values.filter(|values| values.len() % 2 == 0) else {
            bail!("`{group}` in --hex is not pairs of hexadecimal digits");
        };
        bytes.extend(values.chunks(2).map(|pair| (pair[0] * 16 + pair[1]) as u8));
    }
    Ok(bytes)
}
