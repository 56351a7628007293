//! HLA 1.3 `.fed` files: nested lists, with keywords in any case.

use foldhash::HashMap;

use super::rows::CellReader;
use super::{Document, Malformed};
use crate::diagnostic::Report;
use crate::limits::{MAX_ELEMENTS, MAX_LIST_ENTRIES, MAX_NAME_BYTES, MAX_NESTING};
use crate::schema::{BEST_EFFORT, Column, Kind, RELIABLE};
use crate::text::{closest_name, did_you_mean, quote};
use crate::{Definition, Diagnostic, Format};

/// `(keyword word... list...)`
struct List<'a> {
    line: u32,
    words: Vec<&'a str>,
    lists: Vec<List<'a>>,
}

impl<'a> List<'a> {
    fn word(&self, index: usize) -> &'a str {
        self.words.get(index).copied().unwrap_or("")
    }

    fn is(&self, keyword: &str) -> bool {
        self.word(0).eq_ignore_ascii_case(keyword)
    }
}

fn parse(text: &str) -> Result<List<'_>, Malformed> {
    let mut open: Vec<List<'_>> = Vec::new();
    let mut finished = None;
    let mut tokens = 0;
    for (line, mut rest) in (1..).zip(text.split('\n')) {
        let fail = |reason: String| Err(Malformed { line, reason });
        loop {
            rest = rest.trim_start();
            let (token, after) = match rest.chars().next() {
                None | Some(';') => break,
                Some('(' | ')') => rest.split_at(1),
                Some('"') => match rest[1..].find('"') {
                    Some(end) => rest.split_at(end + 2),
                    None => return fail("a quotation mark is not closed".to_owned()),
                },
                Some(_) => {
                    rest.split_at(rest.find(|c: char| c.is_whitespace() || "();".contains(c)).unwrap_or(rest.len()))
                }
            };
            rest = after;
            tokens += 1;
            if tokens > MAX_ELEMENTS {
                return fail(format!("the module has more than {MAX_ELEMENTS} elements (MAX_ELEMENTS)"));
            }
            match (token, open.last_mut()) {
                ("(", _) if finished.is_none() => open.push(List { line, words: Vec::new(), lists: Vec::new() }),
                (_, None) => return fail(format!("{} stands outside `(FED ...)`", quote(token))),
                (")", Some(_)) => match (open.pop(), open.last_mut()) {
                    (list, Some(parent)) => parent.lists.extend(list),
                    (list, None) => finished = list,
                },
                (word, Some(list)) => list.words.push(word.trim_matches('"')),
            }
            if open.len() > MAX_NESTING {
                return fail(format!("lists nest more than {MAX_NESTING} deep (MAX_NESTING)"));
            }
        }
    }
    finished.ok_or_else(|| match open.last() {
        Some(list) => {
            Malformed { line: list.line, reason: format!("the list {} is never closed", quote(list.word(0))) }
        }
        None => Malformed { line: 0, reason: "the file holds only comments".to_owned() },
    })
}

pub(super) fn read(file: &str, text: &str, report: &mut Report) -> Result<Document, Malformed> {
    let fed = parse(text)?;
    let mut document = Document { format: Format::Fed, identification: None, rows: Vec::new(), warnings: Vec::new() };
    if !fed.is("FED") {
        let message = format!("a .fed file starts with `(FED`, not with {}", quote(fed.word(0)));
        report.add(Diagnostic::error(message).on_line(file, fed.line));
        return Ok(document);
    }
    let mut reader = FedReader { cells: CellReader::new(file, report), spaces: HashMap::default() };
    document.rows = reader.dimensions(&fed);
    for section in &fed.lists {
        let kind = match section.word(0).to_ascii_lowercase().as_str() {
            "federation" => {
                let identification = Definition::new(Kind::Identification, section.word(1), section.line);
                document.identification = Some(identification.with(Column::Type, "FOM"));
                continue;
            }
            "objects" => Kind::ObjectClass,
            "interactions" => Kind::InteractionClass,
            "spaces" | "fedversion" | "federate" => continue,
            _ => {
                reader.unknown(section, &["federation", "objects", "interactions", "spaces"]);
                continue;
            }
        };
        document.rows.extend(reader.parts(kind, section).into_iter().filter(|row| row.kind == kind));
    }
    Ok(document)
}

struct FedReader<'a> {
    cells: CellReader<'a>,
    /// Each routing space's dimensions, as the cell that its users get.
    spaces: HashMap<&'a str, Definition>,
}

impl<'a> FedReader<'a> {
    /// Dimensions were local to a space. One whose name several spaces use is now named `Space_Dimension`.
    fn dimensions(&mut self, fed: &List<'a>) -> Vec<Definition> {
        let spaces = || fed.lists.iter().filter(|list| list.is("spaces")).flat_map(|list| &list.lists);
        let mut uses: HashMap<&str, usize> = HashMap::default();
        spaces().flat_map(|space| &space.lists).for_each(|dimension| *uses.entry(dimension.word(1)).or_default() += 1);
        let mut rows = Vec::new();
        for space in spaces() {
            let mut user = self.named(Kind::Attribute, space.word(1), space);
            for dimension in space.lists.iter().take(MAX_LIST_ENTRIES + 1) {
                let name = match dimension.word(1) {
                    name if uses[name] > 1 && space.word(1).len() <= MAX_NAME_BYTES => format!("{}_{name}", user.name),
                    name => name.to_owned(),
                };
                self.cells.add(&mut user, Column::Dimensions, &name, dimension.line);
                rows.push(self.named(Kind::Dimension, &name, dimension));
            }
            self.cells.finish(&mut user);
            self.spaces.insert(space.word(1), user);
        }
        rows
    }

    fn named(&mut self, kind: Kind, name: &str, list: &List<'_>) -> Definition {
        let mut row = Definition::new(kind, "", list.line);
        if name.trim().is_empty() {
            let problem = Diagnostic::error(format!("this {} has no name", quote(list.word(0))));
            self.cells.report.add(problem.on_line(self.cells.file, list.line));
        }
        self.cells.add(&mut row, Column::Name, name, list.line);
        row
    }

    fn parts(&mut self, class: Kind, parent: &List<'_>) -> Vec<Definition> {
        let member = if class == Kind::ObjectClass { Kind::Attribute } else { Kind::Parameter };
        let mut parts = Vec::new();
        for list in parent.lists.iter().filter(|list| !list.is("sec_level")) {
            if !list.is("class") && !list.is(member.element()) {
                self.unknown(list, &["class", member.element()]);
                continue;
            }
            let mut row = self.named(if list.is("class") { class } else { member }, list.word(1), list);
            if matches!(row.kind, Kind::Attribute | Kind::InteractionClass) {
                self.delivery(&mut row, list);
            }
            if row.kind == class {
                row.parts = self.parts(class, list);
            }
            parts.push(row);
        }
        parts
    }

    /// `name transportation order [space]`
    fn delivery(&mut self, row: &mut Definition, list: &List<'_>) {
        let transportation = match list.word(2).to_ascii_lowercase().as_str() {
            "reliable" | "fed_reliable" => RELIABLE,
            "best_effort" | "fed_best_effort" => BEST_EFFORT,
            _ => list.word(2),
        };
        self.cells.add(row, Column::Transportation, transportation, list.line);
        self.cells.add(row, Column::Order, list.word(3).trim_start_matches("FED_"), list.line);
        match self.spaces.get(list.word(4)).filter(|_| !list.word(4).is_empty()) {
            Some(user) if self.cells.has_room(user.list(Column::Dimensions).count(), list.line) => {
                row.cells.extend(user.cell(Column::Dimensions).cloned());
            }
            None if !list.word(4).is_empty() => {
                let problem = Diagnostic::error(format!("routing space {} is not defined", quote(list.word(4))));
                self.cells.report.add(problem.on_line(self.cells.file, list.line));
            }
            _ => {}
        }
    }

    fn unknown(&mut self, list: &List<'_>, expected: &[&str]) {
        let near = closest_name(list.word(0), expected.iter().copied()).map(did_you_mean);
        let problem = Diagnostic::warning(format!("{} does not belong here, and is ignored", quote(list.word(0))));
        self.cells.report.add(problem.on_line(self.cells.file, list.line).maybe_help(near));
    }
}
