//! Drafts a mapping from the names, datatypes and units of two models.

use std::fmt::Write;

use rti_fom::{Fom, Shape, printable};

use super::compile::clashes::{of_units, stated_unit, unit};
use super::compile::fits;
use crate::schema::{Class, Member, Schema};

/// How alike two names must be, from 0 to 1, to be paired.
const LIKENESS: f64 = 0.55;

/// Words that modellers use for the same thing.
const SYNONYMS: [&[&str]; 8] = [
    &["position", "location", "pos", "place"],
    &["name", "callsign", "marking", "label"],
    &["kind", "type", "category"],
    &["speed", "velocity"],
    &["course", "heading", "bearing"],
    &["vessel", "ship", "boat", "craft"],
    &["state", "status"],
    &["altitude", "height", "elevation"],
];

/// A name's words in lower case, each replaced by the first of its synonyms.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (previous, letter) in std::iter::once(' ').chain(name.chars()).zip(name.chars()) {
        spaced.extend((letter.is_uppercase() && previous.is_lowercase()).then_some(' '));
        spaced.push(if letter.is_alphanumeric() { letter } else { ' ' });
    }
    let usual = |word: &str| SYNONYMS.iter().find(|all| all.contains(&word)).map_or(word, |all| all[0]).to_owned();
    spaced.to_lowercase().split_whitespace().map(usual).collect()
}

fn likeness(left: &str, right: &str) -> f64 {
    let (left_words, right_words) = (words(left), words(right));
    let shared = left_words.iter().filter(|word| right_words.contains(word)).count();
    let by_words = 2.0 * shared as f64 / (left_words.len() + right_words.len()).max(1) as f64;
    // The same name beats its synonym.
    if left == right {
        1.0
    } else {
        0.99 * by_words.max(strsim::normalized_levenshtein(&left_words.concat(), &right_words.concat()).powi(2))
    }
}

/// The candidate with the highest score, and of equal ones the first.
fn best<T>(candidates: impl Iterator<Item = (f64, T)>) -> Option<T> {
    let alike = candidates.filter(|(score, _)| *score >= LIKENESS);
    alike.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|(_, candidate)| candidate)
}

fn class_likeness(own: &Class, other: &Class) -> f64 {
    let is_matched = |member: &&Member| other.valued().any(|it| likeness(&member.name, &it.name) >= LIKENESS);
    let by_members = own.valued().filter(is_matched).count() as f64 / own.valued().count().max(2) as f64;
    let by_name = likeness(own.leaf_name(), other.leaf_name());
    by_name.max(0.7 * by_members) + 0.1 * by_members + if own.name == other.name { 1.0 } else { 0.0 }
}

fn text(name: &str) -> String {
    toml::Value::from(name).to_string()
}

fn enumerators(member: &Member) -> Option<Vec<String>> {
    let Shape::Enumeration { enumerators, .. } = member.codec.as_ref()?.shape() else { return None };
    Some(enumerators.iter().map(|(name, _)| (*name).to_owned()).collect())
}

type Datatype<'a> = (&'a Fom, &'a rti_fom::Codec);

struct Draft<'a> {
    som: &'a Schema,
    fom: &'a Schema,
    text: String,
}

impl Draft<'_> {
    fn comment(&mut self, remark: &str) {
        _ = writeln!(self.text, "# {}", printable(remark));
    }

    /// The chain that two members need, or `None` if there is none that can be guessed.
    fn chain(&self, own: (&Class, &Member), other: (&Class, &Member)) -> Option<String> {
        if let (Some(from), Some(to)) = (enumerators(own.1), enumerators(other.1))
            && !from.iter().all(|name| to.contains(name))
        {
            let row = |name: &String| {
                Some(format!("[{}, {}]", text(name), text(best(to.iter().map(|it| (likeness(name, it), it)))?)))
            };
            let rows: Vec<_> = from.iter().filter_map(row).collect();
            return (!rows.is_empty()).then(|| format!("{{ use = \"table\", rows = [{}] }}", rows.join(", ")));
        }
        let datatypes = self.datatypes(own.1, other.1);
        let units = datatypes.and_then(|(own, other)| unit(own).zip(unit(other)));
        match units.filter(|(from, to)| from.symbol != to.symbol) {
            _ if !fits(self.som, own, other) => None,
            Some((from, to)) if from.quantity != to.quantity => None,
            Some((from, to)) => {
                Some(format!("{{ use = \"unit\", from = {}, to = {} }}", text(from.symbol), text(to.symbol)))
            }
            None => datatypes.and_then(|(own, other)| of_units(own, other)).is_none().then(String::new),
        }
    }

    fn datatypes<'b>(&'b self, own: &'b Member, other: &'b Member) -> Option<(Datatype<'b>, Datatype<'b>)> {
        Some(((&self.som.fom, own.codec.as_ref()?), (&self.fom.fom, other.codec.as_ref()?)))
    }

    /// A warning about a copy between units that are spelt differently, and not both known.
    fn doubt(&self, own: &Member, other: &Member) -> Option<String> {
        let (own, other) = self.datatypes(own, other)?;
        let (from, to) = (stated_unit(own)?, stated_unit(other)?);
        (from != to && unit(own).zip(unit(other)).is_none()).then(|| format!("Check the units: {from}, and {to}."))
    }

    fn entry(&mut self, class: &Class) {
        let table = if class.is_object_class() { "object" } else { "interaction" };
        _ = writeln!(self.text, "\n[[{table}]]\nsom = {}", text(&class.name));
        let candidates = self.fom.tree(class.key.0).iter().filter(|other| !other.is_standard);
        let Some(other) = best(candidates.map(|other| (class_likeness(class, other), other))) else {
            return self.comment("No class of the FOM is like it. Without `fom`, it is left out.");
        };
        _ = writeln!(self.text, "fom = {}", text(&other.name));
        let mut pairs: Vec<_> = class
            .valued()
            .flat_map(|own| other.valued().map(move |it| (likeness(&own.name, &it.name), own, it)))
            .collect();
        pairs.retain(|(score, ..)| *score >= LIKENESS);
        pairs.sort_by(|left, right| right.0.total_cmp(&left.0));
        let mut rules = Vec::<(&Member, &Member, String)>::new();
        for (_, own, partner) in &pairs {
            if !rules.iter().any(|rule| rule.0.number == own.number || rule.1.number == partner.number) {
                rules.extend(self.chain((class, own), (other, partner)).map(|chain| (*own, *partner, chain)));
            }
        }
        let unpaired: Vec<_> =
            class.valued().filter(|own| !rules.iter().any(|rule| rule.0.number == own.number)).collect();
        for own in &unpaired {
            self.comment(&match pairs.iter().find(|(_, it, _)| it.number == own.number) {
                Some((_, _, like)) => format!("{} is like {}, but needs a rule written by hand.", own.name, like.name),
                None => format!("Nothing in {} is like {}.", other.leaf_name(), own.name),
            });
        }
        if !unpaired.is_empty() {
            _ = writeln!(
                self.text,
                "ignore = [{}]",
                unpaired.iter().map(|own| text(&own.name)).collect::<Vec<_>>().join(", ")
            );
        }
        rules.sort_by_key(|rule| rule.0.number);
        for (own, partner, chain) in rules {
            _ = writeln!(self.text, "\n[[{table}.rule]]\nsom = {}\nfom = {}", text(&own.name), text(&partner.name));
            self.doubt(own, partner).into_iter().for_each(|doubt| self.comment(&doubt));
            if !chain.is_empty() {
                _ = writeln!(self.text, "convert = [{chain}]");
            }
        }
    }
}

/// A first draft of a mapping, which passes [`Mapping::check`](super::Mapping::check). It pairs classes, members,
/// enumerators and dimensions whose names are alike, and converts the units that datatypes state. It cannot know what
/// the names mean, so read it before you use it.
pub fn suggest(som: &Fom, fom: &Fom) -> String {
    let (som, fom) = (Schema::new(som), Schema::new(fom));
    let start = "# A draft, from names, datatypes and units alone. Check each line.\nversion = 1\n";
    let mut draft = Draft { som: &som, fom: &fom, text: start.to_owned() };
    som.classes().filter(|class| !class.is_standard).for_each(|class| draft.entry(class));
    fn own(model: &Fom) -> impl Iterator<Item = &str> {
        model.dimensions().iter().filter(|it| !model.is_from_mim(it.definition())).map(|it| it.name())
    }
    for name in own(&som.fom) {
        _ = writeln!(draft.text, "\n[[dimension]]\nsom = {}", text(name));
        match best(own(&fom.fom).map(|other| (likeness(name, other), other))) {
            Some(other) => _ = writeln!(draft.text, "fom = {}", text(other)),
            None => draft.comment("No dimension of the FOM is like it. Without `fom`, it filters nothing."),
        }
    }
    draft.text
}
