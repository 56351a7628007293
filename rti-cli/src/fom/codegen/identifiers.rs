//! Rust names and comments from a model's text, which may hold anything.

use std::collections::{HashMap, HashSet};

use heck::{ToSnakeCase, ToUpperCamelCase};
use rti_fom::{Definition, printable};

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum extern false final \
                        fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static \
                        struct super trait true try type typeof unsafe unsized use virtual where while yield Self";

/// Hands out identifiers that differ from each other.
#[derive(Default)]
pub struct Scope {
    taken: HashSet<String>,
    /// The last number that was appended to each name.
    suffixes: HashMap<String, usize>,
}

impl Scope {
    pub fn without(reserved: &[&str]) -> Self {
        Self { taken: reserved.iter().map(|name| name.to_string()).collect(), ..Self::default() }
    }

    pub fn type_name(&mut self, name: &str) -> String {
        self.unique(ascii(name).to_upper_camel_case(), "N", "V")
    }

    pub fn field_name(&mut self, name: &str) -> String {
        self.unique(ascii(name).to_snake_case(), "n", "_")
    }

    fn unique(&mut self, mut name: String, prefix: &str, separator: &str) -> String {
        if !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
            name.insert_str(0, prefix);
        }
        if KEYWORDS.split(' ').any(|keyword| keyword == name) {
            name.push('_');
        }
        let mut candidate = name.clone();
        while !self.taken.insert(candidate.clone()) {
            let suffix = self.suffixes.entry(name.clone()).or_insert(1);
            *suffix += 1;
            candidate = format!("{}{separator}{suffix}", name.trim_end_matches('_'));
        }
        candidate
    }
}

fn ascii(name: &str) -> String {
    deunicode::deunicode(name).replace(|character: char| !character.is_ascii_alphanumeric(), "_")
}

/// One line of documentation. Markup is escaped, so that no text becomes a link or a test.
pub fn doc_comment(indent: &str, name: &str, row: Option<&Definition>, units: Option<&str>) -> String {
    let semantics = row.and_then(|row| row.property("semantics")).map(|text| format!(": {text}")).unwrap_or_default();
    let units = units.map(|units| format!(" ({units})")).unwrap_or_default();
    let words = format!("{name}{units}{semantics}").split_whitespace().collect::<Vec<_>>().join(" ");
    let mut comment = format!("{indent}/// ");
    for character in printable(&words).chars() {
        if "\\`~[]<>*#".contains(character) {
            comment.push('\\');
        }
        comment.push(character);
    }
    comment + "\n"
}
