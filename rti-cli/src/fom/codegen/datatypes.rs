//! The Rust type of each datatype.

use std::collections::{HashMap, HashSet, VecDeque};
use std::fmt::{self, Write};
use std::ops::RangeInclusive;

use rti_fom::{Codec, Definition, Fom, Kind, Shape};

use super::identifiers::{Scope, doc_comment};

/// The longest array that serde implements its traits for.
const LONGEST_ARRAY: u64 = 32;
const DERIVES: &str = "Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize";
/// Models name things as they like, and their variants differ in size.
const ALLOW: &str = "#[allow(clippy::enum_variant_names, clippy::large_enum_variant, clippy::upper_case_acronyms)]";

pub struct Generator<'a> {
    fom: &'a Fom,
    pub scope: Scope,
    names: HashMap<String, String>,
    pending: VecDeque<Codec>,
    recursive: Recursion<'a>,
}

fn integer(codec: &Codec, signed: bool) -> String {
    format!("{}{}", if signed { 'i' } else { 'u' }, 8 * codec.size().unwrap_or(8))
}

fn sequence(element: &str, length: &RangeInclusive<u64>) -> String {
    match *length.start() {
        count @ ..=LONGEST_ARRAY if count == *length.end() => format!("[{element}; {count}]"),
        _ => format!("Vec<{element}>"),
    }
}

impl<'a> Generator<'a> {
    pub fn new(fom: &'a Fom) -> Self {
        let scope =
            Scope::without(&["Box", "Default", "Err", "None", "Ok", "Option", "Result", "Some", "String", "Vec"]);
        Self { fom, scope, names: HashMap::new(), pending: VecDeque::new(), recursive: Recursion::of(fom) }
    }

    pub fn units(&self, datatype: &str) -> Option<&'a str> {
        self.fom.datatype(datatype)?.property("units")
    }

    /// Numbers, text and bytes are written out. Other types get a name, and are declared later.
    pub fn rust_type(&mut self, codec: &Codec) -> String {
        if let Some(name) = self.names.get(codec.name()) {
            return name.clone();
        }
        plain_type(codec).unwrap_or_else(|| self.declare(codec))
    }

    pub fn declare(&mut self, codec: &Codec) -> String {
        let name = self.names.entry(codec.name().to_owned()).or_insert_with(|| {
            self.pending.push_back(codec.clone());
            self.scope.type_name(codec.name())
        });
        name.clone()
    }

    /// A type that could hold its own holder needs a box.
    fn held_type(&mut self, holder: &Codec, held: &Codec) -> String {
        let rust_type = self.rust_type(held);
        if self.recursive.involves(holder) && self.recursive.involves(held) {
            format!("Box<{rust_type}>")
        } else {
            rust_type
        }
    }

    pub fn finish(mut self) -> Result<String, fmt::Error> {
        let mut code = String::new();
        while let Some(codec) = self.pending.pop_front() {
            let name = self.declare(&codec);
            let row = self.fom.datatype(codec.name());
            write!(code, "\n{}", doc_comment("", codec.name(), row, self.units(codec.name())))?;
            match codec.shape() {
                Shape::Record(fields) => self.record(&mut code, &codec, &name, &fields)?,
                Shape::Enumeration { signed, enumerators } => {
                    writeln!(code, "#[derive(Copy, Eq, Hash, {DERIVES})]\n{ALLOW}\npub enum {name} {{")?;
                    let mut scope = Scope::without(&["Unlisted"]);
                    for (enumerator, value) in enumerators {
                        writeln!(
                            code,
                            "    /// {value}\n    #[serde(rename = {enumerator:?})]\n    {},",
                            scope.type_name(enumerator)
                        )?;
                    }
                    unlisted(&mut code, &integer(&codec, signed))?;
                }
                Shape::Variant { discriminant, alternatives, other } => {
                    writeln!(code, "#[derive({DERIVES})]\n{ALLOW}\npub enum {name} {{")?;
                    let mut scope = Scope::without(&["Unlisted"]);
                    for (enumerator, content) in alternatives {
                        let content = content.map(|content| format!("({})", self.held_type(&codec, &content)));
                        code += &doc_comment("    ", enumerator, None, None);
                        writeln!(
                            code,
                            "    #[serde(rename = {enumerator:?})]\n    {}{},",
                            scope.type_name(enumerator),
                            content.unwrap_or_default()
                        )?;
                    }
                    let number =
                        integer(&discriminant, matches!(discriminant.shape(), Shape::Enumeration { signed: true, .. }));
                    let other = other.map(|other| format!(", {}", self.held_type(&codec, &other)));
                    unlisted(&mut code, &(number + &other.unwrap_or_default()))?;
                }
                // An alias may not refer to itself, but a struct may.
                Shape::Array { element, .. } if self.recursive.involves(&codec) => {
                    writeln!(code, "#[derive({DERIVES})]\npub struct {name}(pub Vec<{}>);", self.rust_type(&element))?;
                }
                Shape::Array { element, length } => {
                    writeln!(code, "pub type {name} = {};", sequence(&self.rust_type(&element), &length))?
                }
                _ => writeln!(code, "pub type {name} = {};", plain_type(&codec).unwrap_or_default())?,
            }
        }
        Ok(code)
    }

    fn record(&mut self, code: &mut String, codec: &Codec, name: &str, fields: &[(&str, Codec)]) -> fmt::Result {
        let parts = self.fom.datatype(codec.name()).map(Definition::parts).unwrap_or_default();
        let rows: HashMap<&str, &Definition> = parts.iter().map(|row| (row.name(), row)).collect();
        writeln!(code, "#[derive({DERIVES})]\npub struct {name} {{")?;
        let mut scope = Scope::default();
        for (field, held) in fields {
            *code += &doc_comment("    ", field, rows.get(field).copied(), self.units(held.name()));
            writeln!(
                code,
                "    #[serde(rename = {field:?})]\n    pub {}: {},",
                scope.field_name(field),
                self.held_type(codec, held)
            )?;
        }
        writeln!(code, "}}")
    }
}

fn unlisted(code: &mut String, content: &str) -> fmt::Result {
    writeln!(code, "    /// A value that the object model does not list.\n    Unlisted({content}),\n}}")
}

fn plain_type(codec: &Codec) -> Option<String> {
    Some(match codec.shape() {
        Shape::Empty => "()".to_owned(),
        Shape::Boolean => "bool".to_owned(),
        Shape::Integer { signed } => integer(codec, signed),
        Shape::Float => format!("f{}", 8 * codec.size()?),
        Shape::Character => "char".to_owned(),
        Shape::Text(_) => "String".to_owned(),
        Shape::Bytes(length) => sequence("u8", &length),
        _ => return None,
    })
}

/// The datatypes that lie on a cycle, or between two.
struct Recursion<'a>(HashSet<&'a str>);

impl<'a> Recursion<'a> {
    fn of(fom: &'a Fom) -> Self {
        let mut edges: Vec<(&str, &str)> = Vec::new();
        for row in fom.datatypes().filter(|row| row.kind() != Kind::EnumeratedData) {
            let held = [row]
                .into_iter()
                .chain(row.parts())
                .filter_map(|part| part.property("dataType").or(part.property("representation")));
            edges.extend(held.map(|held| (row.name(), held)));
        }
        let forward = never_peeled(edges.iter().copied());
        let backward = never_peeled(edges.iter().map(|(from, to)| (*to, *from)));
        Self(&forward & &backward)
    }

    /// The inner dimensions of an array are named after it.
    fn involves(&self, codec: &Codec) -> bool {
        self.0.contains(codec.name().trim_end_matches("[]"))
    }
}

/// What remains of a graph when nodes that nothing leads to are taken away, again and again.
fn never_peeled<'a>(edges: impl Iterator<Item = (&'a str, &'a str)>) -> HashSet<&'a str> {
    let mut targets: HashMap<&str, Vec<&str>> = HashMap::new();
    let mut incoming: HashMap<&str, usize> = HashMap::new();
    for (from, to) in edges {
        targets.entry(from).or_default().push(to);
        *incoming.entry(to).or_default() += 1;
    }
    let mut free: Vec<&str> = targets.keys().copied().filter(|node| !incoming.contains_key(node)).collect();
    while let Some(node) = free.pop() {
        for target in targets.remove(node).unwrap_or_default() {
            let left = incoming.entry(target).or_insert(1);
            *left -= 1;
            free.extend((*left == 0).then_some(target));
        }
    }
    incoming.into_iter().filter(|(_, left)| *left > 0).map(|(node, _)| node).collect()
}
