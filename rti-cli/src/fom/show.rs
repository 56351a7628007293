//! `rti fom show`

use std::collections::{BTreeSet, VecDeque};
use std::io::Write;

use anyhow::Result;
use rti_fom::{Codec, Definition, Fom, Kind, closest_name, printable};

use super::load::{Model, count};
use super::names::{Class, Classes, not_found};

#[derive(clap::Args)]
pub struct Arguments {
    /// Show this class with its inherited members. Any unambiguous end of its path will do.
    #[arg(long, value_name = "NAME", conflicts_with = "datatype")]
    class: Option<String>,
    /// Show the layout of this datatype and of those that it holds.
    #[arg(long, value_name = "NAME")]
    datatype: Option<String>,
    /// Include the MIM's classes in the trees.
    #[arg(long, conflicts_with_all = ["class", "datatype"])]
    with_mim: bool,
    #[command(flatten)]
    model: Model,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<()> {
    let fom = arguments.model.load_and_count_warnings()?;
    let classes = Classes::of(&fom);
    match (&arguments.class, &arguments.datatype) {
        (Some(name), _) => class(&fom, &classes, classes.find(name)?, out),
        (_, Some(name)) => datatypes(&fom, name.trim(), out),
        _ => trees(&fom, &classes, arguments.with_mim, out),
    }
}

/// Prints rows in aligned columns.
fn table(indent: &str, rows: &[Vec<String>], out: &mut impl Write) -> Result<()> {
    const WIDEST: usize = 64;
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    for row in rows {
        let cells = row.iter().zip(&widths).filter(|(_, width)| **width > 0);
        let line: String = cells.map(|(cell, width)| format!("{:1$}  ", printable(cell), WIDEST.min(*width))).collect();
        writeln!(out, "{indent}{}", line.trim_end())?;
    }
    Ok(())
}

fn text(row: &Definition, property: &str) -> String {
    row.property(property).unwrap_or_default().replace('\n', ", ")
}

fn trees(fom: &Fom, classes: &Classes<'_>, with_mim: bool, out: &mut impl Write) -> Result<()> {
    // A subclass has a higher index, so going backwards finds it before its superclass is judged.
    let mut children = vec![Vec::new(); classes.all.len()];
    let mut pending = Vec::new();
    for (index, class) in classes.all.iter().enumerate().rev() {
        let is_users = class.members.iter().chain([&class.definition]).any(|row| !fom.is_from_mim(row));
        match class.parent {
            None => pending.push((index, 0)),
            Some(parent) if with_mim || is_users || !children[index].is_empty() => children[parent].push(index),
            Some(_) => {}
        }
    }
    let mut rows = Vec::new();
    while let Some((index, depth)) = pending.pop() {
        let Class { definition, members, .. } = &classes.all[index];
        let noun = if definition.kind() == Kind::ObjectClass { "attribute" } else { "parameter" };
        rows.push(vec![
            format!("{}{}", "  ".repeat(depth), definition.name()),
            text(definition, "sharing"),
            if members.is_empty() { String::new() } else { count(members.len(), noun) },
            fom.origin(definition).to_string(),
        ]);
        pending.extend(children[index].iter().map(|child| (*child, depth + 1)));
    }
    table("", &rows, out)
}

fn heading(fom: &Fom, row: &Definition, name: &str, out: &mut impl Write) -> Result<()> {
    writeln!(out, "{} {}  ({})", row.kind(), printable(name), fom.origin(row))?;
    let on_one_line = |value: &str| value.split_whitespace().collect::<Vec<_>>().join(" ");
    let properties: Vec<_> =
        row.properties().map(|(name, value)| vec![format!("{name}:"), on_one_line(value)]).collect();
    table("  ", &properties, out)
}

fn class(fom: &Fom, classes: &Classes<'_>, class: &Class<'_>, out: &mut impl Write) -> Result<()> {
    heading(fom, class.definition, class.path, out)?;
    let mut rows = Vec::new();
    for declaring in classes.lineage(class) {
        let owner = declaring.definition.name();
        for member in &declaring.members {
            let properties =
                ["dataType", "transportation", "order", "dimensions"].map(|property| text(member, property));
            rows.push(
                [&[owner.to_owned(), member.name().to_owned()], &properties[..], &[fom.origin(member).to_string()]]
                    .concat(),
            );
        }
        let object_class = fom.find_object_class(declaring.path).map(|id| &fom.object_classes()[id.index()]);
        for id in object_class.into_iter().flat_map(|class| class.directed_interactions()) {
            let path = fom.interaction_classes()[id.index()].path();
            writeln!(out, "  receives the directed interaction {}", printable(path))?;
        }
    }
    writeln!(out)?;
    table("  ", &rows, out)
}

/// The datatype, then each one that it holds, once.
fn datatypes(fom: &Fom, name: &str, out: &mut impl Write) -> Result<()> {
    let near = || closest_name(name, fom.datatypes().map(Definition::name));
    let first = fom.datatype(name).ok_or_else(|| not_found("datatype", name, near()))?;
    let mut seen = BTreeSet::from([name]);
    let mut pending = VecDeque::from([first]);
    while let Some(row) = pending.pop_front() {
        datatype(fom, row, row.name() == name, out)?;
        let used = [row].into_iter().chain(row.parts()).filter_map(|part| fom.datatype(part.property("dataType")?));
        let is_constructed = |used: &&Definition| {
            matches!(used.kind(), Kind::ArrayData | Kind::FixedRecordData | Kind::VariantRecordData)
        };
        pending.extend(used.filter(is_constructed).filter(|used| seen.insert(used.name())));
        if !pending.is_empty() {
            writeln!(out)?;
        }
    }
    Ok(())
}

fn size(codec: &Codec) -> String {
    codec.size().map_or("varies".to_owned(), |size| count(size, "byte"))
}

/// What a type that gets no section of its own comes down to.
fn representation(fom: &Fom, name: &str) -> String {
    fom.datatype(name).map_or("undefined".to_owned(), |row| text(row, "representation"))
}

fn datatype(fom: &Fom, row: &Definition, is_first: bool, out: &mut impl Write) -> Result<()> {
    heading(fom, row, row.name(), out)?;
    match fom.codec(row.name()) {
        Ok(codec) => writeln!(out, "  size: {}; octet boundary: {}", size(&codec), codec.boundary())?,
        Err(error) if is_first => writeln!(out, "  {error}")?,
        Err(_) => {}
    }
    let mut end = Some(0usize);
    let mut rows = Vec::new();
    for part in row.parts() {
        let datatype = text(part, "dataType");
        let codec = fom.codec(&datatype).ok();
        let key = match (part.kind(), &codec) {
            (Kind::Field, _) => {
                let start =
                    end.zip(codec.as_ref()).and_then(|(end, codec)| end.checked_next_multiple_of(codec.boundary()));
                end = start.zip(codec.as_ref()).and_then(|(start, codec)| start.checked_add(codec.size()?));
                start.map_or("+?".to_owned(), |start| format!("+{start}"))
            }
            (Kind::Alternative, _) => text(part, "enumerator"),
            _ => text(part, "value"),
        };
        let size = codec.as_ref().map(size);
        let representation = if datatype.is_empty() { String::new() } else { representation(fom, &datatype) };
        // Only an extension's origin is news.
        let origin = Some(fom.origin(part)).filter(|origin| origin.file != fom.origin(row).file);
        let origin = origin.map(|origin| origin.to_string()).unwrap_or_default();
        rows.push(vec![key, part.name().to_owned(), datatype, representation, size.unwrap_or_default(), origin]);
    }
    table("    ", &rows, out)
}
