//! Repeated and extended datatypes.

use foldhash::{HashMap, HashSet};
use smol_str::SmolStr;

use super::{Incoming, Merger};
use crate::definition::Place;
use crate::schema::{Column, Kind};
use crate::text::{quote, quote_some};
use crate::{Definition, Diagnostic, Edition};

const OTHER: &str = "HLAother";
const EXTENDABLE: &str = "HLAextendableVariantRecord";

/// An enumerator is told from others by its name and values, an alternative by its name and enumerators.
type Identity = (SmolStr, SmolStr);

fn identity(part: &Definition) -> Identity {
    let column = if part.kind == Kind::Enumerator { Column::Value } else { Column::Enumerator };
    (part.name.clone(), part.cell(column).map(|cell| cell.value.clone()).unwrap_or_default())
}

/// What no other part may also claim: an enumerator's values, or an alternative's enumerators.
fn claims(part: &Definition) -> impl Iterator<Item = &str> {
    part.list(Column::Value).chain(part.get(Column::Enumerator).into_iter().flat_map(|list| list.split(", ")))
}

/// The parts of the kept datatype, indexed once for all its repeats.
#[derive(Default)]
struct Parts {
    by_identity: HashMap<Identity, usize>,
    by_name: HashMap<SmolStr, usize>,
    by_claim: HashMap<SmolStr, usize>,
    /// The distinct parts of the first definition, which a repeat under Evolved rules must all have.
    original: Vec<usize>,
}

impl Parts {
    fn of(datatype: &Definition) -> Self {
        let mut parts = Self::default();
        let first_module = datatype.parts.first().map(|part| part.place.module);
        for (index, part) in datatype.parts.iter().enumerate() {
            if parts.add(index, part) && Some(part.place.module) == first_module {
                parts.original.push(index);
            }
        }
        parts
    }

    fn add(&mut self, index: usize, part: &Definition) -> bool {
        if !part.name.is_empty() && part.name != "NA" {
            self.by_name.entry(part.name.clone()).or_insert(index);
        }
        for claim in claims(part) {
            self.by_claim.entry(claim.into()).or_insert(index);
        }
        *self.by_identity.entry(identity(part)).or_insert(index) == index
    }
}

impl Merger<'_> {
    pub(super) fn check_new_datatype(&mut self, incoming: Incoming<'_>) {
        let Definition { kind, name, parts, .. } = incoming.row;
        let mut seen = HashMap::with_capacity_and_hasher(parts.len(), Default::default());
        for part in parts.iter().filter(|part| !part.name.is_empty() && part.name != "NA") {
            if let Some(earlier) = seen.insert(part.name(), part.place) {
                let message = format!("{kind} {} has {} {} twice", quote(name), part.kind, quote(&part.name));
                let first = self.location(incoming.locate(earlier), "first");
                let again = self.location(incoming.locate(part.place), "again");
                self.report.add(Diagnostic::warning(message).at(first).at(again));
            }
        }
        // The standard's own example does this, and alone it does no harm.
        if incoming.row.get(Column::Encoding) == Some(EXTENDABLE)
            && let Some(other) = parts.iter().find(|part| claims(part).any(|claim| claim == OTHER))
        {
            let problem = self.breach(format!("the extendable variant record {} may not use `{OTHER}`", quote(name)));
            let help = "list the enumerators; until then no module can extend it";
            self.report.add(problem.at(self.location(incoming.locate(other.place), "")).help(help));
        }
    }

    pub(super) fn merge_datatype(&mut self, kept: &mut Definition, repeats: &[Incoming<'_>]) {
        let name = kept.name.clone();
        let mut parts = Parts::of(kept);
        for &incoming in repeats {
            if incoming.row.kind != kept.kind {
                let sides = [(kept.place, kept.kind.to_string()), (incoming.place(), incoming.row.kind.to_string())];
                self.conflict(
                    format!("datatype {} is defined as two kinds of type", quote(&name)),
                    sides,
                    "rename one",
                );
                continue;
            }
            self.merge_cells(kept, incoming, &name);
            if incoming.row.parts.is_empty() {
                continue;
            }
            let is_open =
                kept.parts.is_empty() && kept.kind != Kind::FixedRecordData && incoming.rules == Edition::Hla4;
            if kept.kind == Kind::FixedRecordData {
                self.merge_fields(kept, incoming);
            } else {
                self.merge_parts(kept, &mut parts, incoming, is_open);
            }
        }
    }

    fn merge_fields(&mut self, kept: &mut Definition, incoming: Incoming<'_>) {
        let fields = &incoming.row.parts;
        let common = kept.parts.iter().zip(fields).take_while(|(old, new)| old.name == new.name).count();
        if common < kept.parts.len().max(fields.len()) {
            let side = |record: &Definition| match record.parts.get(common) {
                Some(field) => (field.place, format!("field {} is {}", common + 1, quote(&field.name))),
                None => (record.place, format!("has only {common} fields")),
            };
            let (place, label) = side(incoming.row);
            let message = format!("fixed record {} is defined with different fields", quote(&kept.name));
            let help = "a record's fields cannot change; give the new layout a new name";
            return self.conflict(message, [side(kept), (incoming.locate(place), label)], help);
        }
        for (old, new) in kept.parts.iter_mut().zip(fields) {
            self.merge_cells(old, incoming.part(new), &format!("{}.{}", kept.name, new.name));
        }
    }

    /// Enumerators or alternatives. A type that `is_open` was only announced so far, and takes any.
    fn merge_parts(&mut self, kept: &mut Definition, parts: &mut Parts, incoming: Incoming<'_>, is_open: bool) {
        let subject = format!("{} {}", kept.kind, quote(&kept.name));
        let known = kept.parts.len();
        let mut repeated = HashSet::default();
        let mut refused = Vec::new();
        let is_closed = incoming.rules == Edition::Evolved
            || (kept.kind == Kind::VariantRecordData && kept.get(Column::Encoding) != Some(EXTENDABLE) && !is_open);
        for part in incoming.row.parts.iter().map(|part| incoming.part(part)) {
            if let Some(&index) = parts.by_identity.get(&identity(part.row)) {
                repeated.insert(index);
                self.merge_cells(&mut kept.parts[index], part, &format!("{}.{}", kept.name, part.row.name));
                continue;
            }
            let rival =
                parts.by_name.get(&part.row.name).or_else(|| claims(part.row).find_map(|c| parts.by_claim.get(c)));
            if let Some(&index) = rival.filter(|index| **index < known) {
                repeated.insert(index);
                let side = |part: &Definition| format!("{} for {}", quote(&part.name), quote(&identity(part).1));
                let sides = [(kept.parts[index].place, side(&kept.parts[index])), (part.place(), side(part.row))];
                let help = "make both the same, or give the new one a name and a value of its own";
                self.conflict(format!("{subject} has conflicting {}s", part.row.kind), sides, help);
            } else if is_closed {
                refused.push(part);
            } else if !is_open && (parts.by_claim.contains_key(OTHER) || claims(part.row).any(|claim| claim == OTHER)) {
                let sides = [
                    (kept.place, "defined here".to_owned()),
                    (part.place(), format!("adds {}", quote(&part.row.name))),
                ];
                self.conflict(
                    format!("{subject} cannot both be extended and use `{OTHER}`"),
                    sides,
                    "list the enumerators instead",
                );
            } else {
                parts.add(kept.parts.len(), part.row);
                kept.parts.push(self.adopt(part));
            }
        }

        if let Some(first) = refused.first() {
            let (message, help) = match incoming.rules {
                Edition::Evolved => (
                    format!("{subject} differs, and HLA Evolved rules allow no new {}s in it", first.row.kind),
                    "load one version of it only, or merge under HLA 4 rules, which allow extensions",
                ),
                Edition::Hla4 => (
                    format!("{subject} cannot gain alternatives"),
                    "only a variant record with the encoding `HLAextendableVariantRecord` can",
                ),
            };
            let names = quote_some(refused.iter().map(|part| part.row.name()));
            self.conflict(
                message,
                [(kept.place, "defined here".into()), (first.place(), format!("adds {names}"))],
                help,
            );
        } else if incoming.rules == Edition::Evolved
            && let Some(missing) = parts.original.iter().find(|index| !repeated.contains(index))
        {
            let missing = &kept.parts[*missing];
            let name = quote(&missing.name);
            self.conflict(
                format!("{subject} differs, and HLA Evolved rules need the same {}s in both", missing.kind),
                [(missing.place, format!("has {name}")), (incoming.place(), format!("lacks {name}"))],
                "load one version of it only, or merge under HLA 4 rules, which allow extensions",
            );
        }
    }

    fn conflict(&mut self, message: String, sides: [(Place, String); 2], help: &str) {
        let [first, second] = sides.map(|(place, label)| self.location(place, label));
        self.report.add(Diagnostic::error(message).at(first).at(second).help(help));
    }
}
