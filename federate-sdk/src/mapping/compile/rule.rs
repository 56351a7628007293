//! Compiles one rule, and checks its chain in each direction.

use rti_fom::{Codec, Shape};
use rti_proto::catalog::{quoted, suggestion};
use toml::Spanned;

use super::side::{kind_of, parts_at};
use super::{Checked, Compiler, clashes, on};
use crate::mapping::file::{self, Only};
use crate::mapping::plan::{Binding, Elements, Leaf, Method, Rule, Side, Step, in_order};
use crate::mapping::report::listed;
use crate::mapping::{Direction, Kind, Mapping};
use crate::schema::{Class, Member};

/// Datatypes that nest deeper, as recursive ones do, are taken to fit. A value that does not is still reported.
const MAX_COMPARED_DEPTH: usize = 8;

/// One side as the file gives it.
struct Paths<'a> {
    class: &'a Class,
    paths: &'a [String],
    line: u32,
}

impl Paths<'_> {
    fn whole_member(&self) -> Option<&Member> {
        if let [only] = self.paths { self.class.find_quietly(only.trim()) } else { None }
    }

    /// The datatype, if there is just one path.
    fn codec(&self) -> Option<Codec> {
        if let [only] = self.paths { Some(parts_at(self.class, only).ok()?.1[0].codec().clone()) } else { None }
    }
}

/// Whether a value of the one datatype can be encoded as the other, which goes by the names of fields.
fn is_alike(from: &Codec, to: &Codec, depth: usize) -> bool {
    let alike = |from: &Codec, to: &Codec| depth == MAX_COMPARED_DEPTH || is_alike(from, to, depth + 1);
    match (from.shape(), to.shape()) {
        _ if from.has_layout_of(to) => true,
        (Shape::Array { element: from, .. }, Shape::Array { element: to, .. }) => alike(&from, &to),
        (Shape::Record(from), Shape::Record(to)) => {
            from.len() == to.len()
                && from.iter().all(|(name, from)| to.iter().any(|(it, to)| it == name && alike(from, to)))
        }
        (Shape::Variant { alternatives: from, .. }, Shape::Variant { alternatives: to, .. }) => {
            from.iter().all(|(name, from)| {
                let same = |to: &Option<Codec>| {
                    from.as_ref().zip(to.as_ref()).map_or(from.is_none() && to.is_none(), |(a, b)| alike(a, b))
                };
                to.iter().any(|(it, to)| it == name && same(to))
            })
        }
        _ => {
            let (from, to) = (kind_of(from), kind_of(to));
            !matches!(from, Kind::Compound(_)) && std::mem::discriminant(&from) == std::mem::discriminant(&to)
        }
    }
}

/// Whether a leaf can take such a value, and what it may lose.
fn accepts(leaf: &Leaf, name: &str, given: &Kind) -> Result<Option<String>, String> {
    match (given, &leaf.kind) {
        (Kind::Name(names), Kind::Enumerator(known)) => match names.iter().find(|name| !known.contains(name)) {
            Some(unknown) => {
                let hint = suggestion(unknown, known.iter().map(String::as_str));
                Err(format!("{name} has no enumerator {}{hint}", quoted(unknown)))
            }
            None => Ok(None),
        },
        (Kind::Enumerator(names), Kind::Enumerator(known)) if names.iter().any(|name| known.contains(name)) => {
            let missing = listed(names.iter().filter(|name| !known.contains(name)));
            Ok(missing.map(|missing| format!("{name} has no enumerator for {missing}")))
        }
        (Kind::Enumerator(_), Kind::Enumerator(_)) => {
            Err(format!("{name} has none of the same enumerators; add a `table`"))
        }
        (Kind::Compound(from), Kind::Compound(to)) if is_alike(from, to, 0) => Ok(None),
        (Kind::Number, Kind::Number) | (Kind::Boolean, Kind::Boolean) | (Kind::Bytes, Kind::Bytes) => Ok(None),
        (Kind::Text | Kind::Name(_) | Kind::Enumerator(_), Kind::Text) | (Kind::Text, Kind::Enumerator(_)) => Ok(None),
        (given, wanted) => {
            let advice = match (given, wanted) {
                (Kind::Text, Kind::Bytes) | (Kind::Bytes, Kind::Text) => "; add `ascii`",
                (Kind::Compound(_), _) | (_, Kind::Compound(_)) => "; name its parts in the path",
                _ => "; add a `table`",
            };
            Err(format!("{name} is {wanted}, but gets {given}{advice}"))
        }
    }
}

/// What numbers lose by the other side's datatypes.
fn numeric_losses(from: &Side, to: &Side, is_converted: bool) -> Vec<String> {
    let widest = |side: &Side, is_integer: bool| {
        let numbers =
            side.leaves.iter().filter(|leaf| matches!(leaf.kind, Kind::Number) && leaf.is_integer == is_integer);
        numbers.filter_map(|leaf| leaf.parts[0].codec().size()).collect::<Vec<_>>()
    };
    let (floats, integers) = (widest(from, false), widest(from, true));
    let narrowest_integer = widest(to, true).into_iter().min();
    let losses = [
        (
            narrowest_integer.is_some() && (!floats.is_empty() || (is_converted && !integers.is_empty())),
            "numbers are rounded to integers",
        ),
        (narrowest_integer.is_some_and(|size| integers.iter().any(|it| *it > size)), "large integers do not fit"),
        (widest(to, false).contains(&4) && floats.contains(&8), "64-bit floats become 32-bit ones"),
    ];
    losses.into_iter().filter(|(applies, _)| *applies).map(|(_, loss)| loss.to_owned()).collect()
}

/// Follows the kinds of the values through the chain. Gives what is lost on the way.
fn follow(
    chain: &[Step],
    (from, class): (&Side, &Class),
    to: &Side,
    direction: Direction,
    line: u32,
) -> Checked<Vec<String>> {
    let (mut kinds, mut losses) = (from.kinds(), Vec::new());
    for step in in_order(chain, direction) {
        let failed = |fault| on(step.line)(format!("{}: {fault}", step.name));
        let window = step.window(kinds.len()).map_err(failed)?;
        let made = step.converter.check(&kinds[window.clone()], step.direction(direction)).map_err(failed)?;
        losses.extend(step.converter.losses(&kinds[window.clone()], step.direction(direction)));
        kinds.splice(window, made);
    }
    if kinds.len() != to.leaves.len() {
        let (gives, takes) = (kinds.len(), to.leaves.len());
        return Err(on(line)(format!("{} gives {gives} values, but {} takes {takes}", from.text, to.text)));
    }
    for (leaf, kind) in to.leaves.iter().zip(&kinds) {
        let member = to.members.get(leaf.member).map_or(&*to.text, |member| class.member_name(*member));
        losses.extend(accepts(leaf, &format!("{member}{}", leaf.parts[0]), kind).map_err(on(line))?);
    }
    let is_scaled = chain.iter().any(|step| matches!(step.name.as_str(), "unit" | "scale"));
    Ok([losses, numeric_losses(from, to, is_scaled)].concat())
}

impl Compiler<'_> {
    fn step(&self, written: &Spanned<toml::Value>) -> Checked<Step> {
        let line = self.line(written);
        let (name, mut keys) = match written.get_ref().clone() {
            toml::Value::Table(mut keys) => (keys.remove("use"), keys),
            name => (Some(name), toml::Table::new()),
        };
        let Some(toml::Value::String(name)) = name else {
            return Err(on(line)(
                "a step is a converter's name, or a table like `{ use = \"scale\", factor = 2 }`".into(),
            ));
        };
        let wrong = |key: &str, what: &str| on(line)(format!("`{key}` must be {what}"));
        let mut count =
            |key| keys.remove(key).map_or(Ok(0), |it| it.try_into().map_err(|_| wrong(key, "a count of values")));
        let skipped = (count("skip")?, count("skip_last")?);
        let is_reversed = keys
            .remove("reverse")
            .map_or(Ok(false), |it| it.try_into().map_err(|_| wrong("reverse", "true or false")))?;
        let converter = self.mapping.converters.make(name.trim(), keys).map_err(on(line))?;
        Ok(Step { name: name.trim().to_owned(), line, converter, is_reversed, skipped })
    }

    pub(super) fn rule(&mut self, binding: &Binding, written: &file::Rule) -> Checked<Rule> {
        let paths = |class, paths: &'_ Spanned<file::Paths>| (class, self.line(paths));
        let [(som, som_line), (fom, fom_line)] =
            [paths(&binding.som.class, &written.som), paths(&binding.fom.class, &written.fom)];
        let som = Paths { class: som, paths: written.som.get_ref().as_slice(), line: som_line };
        let fom = Paths { class: fom, paths: written.fom.get_ref().as_slice(), line: fom_line };
        let chain = written.convert.iter().map(|step| self.step(step)).collect::<Checked<_>>()?;
        let runs = (
            binding.sends && written.only != Some(Only::Receive),
            binding.receives && written.only != Some(Only::Send),
        );
        let rule = self.assemble(&som, &fom, chain, runs)?;
        if written.convert.is_empty() { self.check_units(&som, &fom).map(|()| rule) } else { Ok(rule) }
    }

    fn check_units(&self, som: &Paths<'_>, fom: &Paths<'_>) -> Checked<()> {
        let leaves = |it: &Paths<'_>| Side::of(it.class, it.paths, None).map(|side| side.leaves).unwrap_or_default();
        let pairs = match (som.codec(), fom.codec()) {
            _ if std::ptr::eq(som.class, fom.class) && som.paths == fom.paths => Vec::new(),
            (Some(own), Some(other)) => vec![(own, other)],
            _ => {
                let [own, other] = [som, fom].map(leaves);
                own.iter()
                    .zip(&other)
                    .map(|(own, other)| (own.parts[0].codec().clone(), other.parts[0].codec().clone()))
                    .collect()
            }
        };
        let clash =
            pairs.iter().find_map(|(own, other)| clashes::of_units((&self.som.fom, own), (&self.fom.fom, other)));
        clash.map_or(Ok(()), |clash| Err(on(som.line)(clash)))
    }

    pub(super) fn namesake_rule(&mut self, binding: &Binding, own: &Member, other: &Member) -> Checked<Rule> {
        let (own, other) = ([own.name.to_string()], [other.name.to_string()]);
        let som = Paths { class: &binding.som.class, paths: &own, line: 0 };
        let fom = Paths { class: &binding.fom.class, paths: &other, line: 0 };
        let rule = self.assemble(&som, &fom, Vec::new(), (binding.sends, binding.receives))?;
        self.check_units(&som, &fom).map(|()| rule)
    }

    fn assemble(
        &mut self,
        som: &Paths<'_>,
        fom: &Paths<'_>,
        chain: Vec<Step>,
        (sends, receives): (bool, bool),
    ) -> Checked<Rule> {
        let (serial, line, classes) = (self.rules, som.line, (som.class, fom.class));
        self.rules += 1;
        let rule = |som, fom, method, losses| Rule { serial, line, som, fom, method, sends, receives, losses };
        if let (Some(own), Some(other), []) = (som.whole_member(), fom.whole_member(), &chain[..])
            && own.codec.as_ref().zip(other.codec.as_ref()).is_none_or(|(own, other)| own.has_layout_of(other))
        {
            return Ok(rule(Side::opaque(own), Side::opaque(other), Method::Copy, Vec::new()));
        }
        let like = som.codec().filter(|_| fom.paths.len() == 1);
        let own = Side::of(som.class, som.paths, None).map_err(on(som.line))?;
        let other = Side::of(fom.class, fom.paths, like.as_ref()).map_err(on(fom.line))?;
        let is_by_element = own.element().is_some() && other.element().is_some();
        if own.leaves.len() == other.leaves.len() && (chain.is_empty() || is_by_element) {
            let mut pairs = own.leaves.iter().zip(&other.leaves).map(|(a, b)| (a.parts[0].codec(), b.parts[0].codec()));
            let clash = pairs.find_map(|(own, other)| clashes::of_lengths(own, other, chain.is_empty()));
            clash.map_or(Ok(()), |clash| Err(on(line)(clash)))?;
        }
        let check = |own: &Side, other: &Side, chain: &[Step]| {
            let forward =
                sends.then(|| follow(chain, (own, classes.1), other, Direction::Forward, line)).transpose()?;
            let backward =
                receives.then(|| follow(chain, (other, classes.0), own, Direction::Backward, line)).transpose();
            let backward = backward.map_err(|problem| match forward {
                Some(_) if !problem.message.contains("no enumerator") => on(problem.line)(format!(
                    "the rule cannot run backwards ({}); give it `only = \"send\"`",
                    problem.message
                )),
                _ => problem,
            })?;
            let said = |way, losses: Option<Vec<String>>| {
                losses.into_iter().flatten().map(move |loss| format!("{way}, {loss}"))
            };
            Checked::Ok(said("sending", forward).chain(said("receiving", backward)).collect())
        };
        let Some((own_element, other_element)) = own.element().zip(other.element()) else {
            let losses = check(&own, &other, &chain)?;
            return Ok(rule(own, other, Method::Chain(chain), losses));
        };
        let of_own = own.of_element(&own_element, None).map_err(on(line))?;
        let of_other = other.of_element(&other_element, Some(&own_element)).map_err(on(line))?;
        let losses = check(&of_own, &of_other, &chain)?;
        let elements = Elements { som: (own_element, of_own), fom: (other_element, of_other), chain };
        Ok(rule(own, other, Method::Each(Box::new(elements)), losses))
    }
}

/// Whether a rule without converters would do between two members, both ways.
pub(in crate::mapping) fn fits(schema: &crate::schema::Schema, som: (&Class, &Member), fom: (&Class, &Member)) -> bool {
    let (mapping, own, other) = (Mapping::default(), [som.1.name.to_string()], [fom.1.name.to_string()]);
    let mut compiler = Compiler { mapping: &mapping, som: schema, fom: schema, problems: Vec::new(), rules: 0 };
    let (som, fom) = (Paths { class: som.0, paths: &own, line: 0 }, Paths { class: fom.0, paths: &other, line: 0 });
    compiler.assemble(&som, &fom, Vec::new(), (true, true)).is_ok()
}
