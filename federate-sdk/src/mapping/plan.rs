//! A compiled mapping, and how it converts values.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rti_fom::{Codec, Part, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::dimensions::Dimensions;
use super::{Converter, Direction, Kind};
use crate::schema::{Class, ClassKey, Number, Numbers, Values, overwrite};

/// One conversion in this many is timed, since reading the clock costs as much as a simple one.
const TIMED_ONE_IN: u32 = 16;

#[derive(Debug, Default)]
pub(crate) struct Plan {
    /// In the order in which they are tried.
    pub(crate) bindings: Vec<Arc<Binding>>,
    pub(super) by_som: FxHashMap<ClassKey, Vec<Arc<Binding>>>,
    pub(super) by_fom: FxHashMap<ClassKey, Vec<Arc<Binding>>>,
    pub(crate) dimensions: Dimensions,
    pub(crate) has_hosts: bool,
    /// The SOM's attributes whose values choose a class.
    pub(crate) deciders: Vec<Number>,
}

/// How a binding's two sides find each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Join {
    /// One object is one instance, or one interaction one interaction.
    Same,
    /// The FOM's object or interaction carries some of a SOM object's attributes, and this member holds its name.
    FomHost(Number),
    /// The SOM's object or interaction is some of a FOM instance's attributes, and this member holds its name.
    SomHost(Number),
}

/// A class of the SOM, a class of the FOM, and the rules between them.
#[derive(Debug)]
pub(crate) struct Binding {
    pub(super) line: u32,
    pub(crate) som: End,
    pub(crate) fom: End,
    pub(crate) join: Join,
    /// The SOM's class that its entry names. Declaring that declares this binding too.
    pub(crate) declared_as: ClassKey,
    pub(crate) sends: bool,
    pub(crate) receives: bool,
    /// Whether both ends are the same class of the same model, so that there is nothing to convert.
    pub(super) is_verbatim: bool,
    pub(crate) rules: Vec<Rule>,
}

#[derive(Debug)]
pub(crate) struct End {
    pub(crate) class: Arc<Class>,
    /// They include what the conditions ask for.
    pub(crate) defaults: Values,
    pub(crate) conditions: Vec<Condition>,
    /// The positions of the rules that convert each member to the other end, by its number.
    pub(super) readers: FxHashMap<Number, SmallVec<[usize; 2]>>,
    /// The [digest](Self::digest) of those members.
    pub(super) read: u64,
}

#[derive(Debug)]
pub(crate) struct Condition {
    pub(crate) member: Number,
    /// One for each alternative of its path.
    pub(super) parts: Vec<Part>,
    pub(super) value: Value,
}

#[derive(Debug)]
pub(crate) struct Rule {
    /// Its place among all the plan's rules.
    pub(super) serial: usize,
    pub(super) line: u32,
    pub(crate) som: Side,
    pub(crate) fom: Side,
    pub(super) method: Method,
    pub(crate) sends: bool,
    pub(crate) receives: bool,
    pub(super) losses: Vec<String>,
}

#[derive(Debug, Default)]
pub(crate) struct Side {
    /// Its paths, for messages.
    pub(super) text: String,
    pub(crate) members: Numbers,
    /// What each member is before anything has been written to it.
    pub(super) blanks: Vec<Vec<u8>>,
    pub(super) leaves: Vec<Leaf>,
}

/// One of a rule's values.
#[derive(Debug)]
pub(super) struct Leaf {
    /// Its member's place among the side's.
    pub(super) member: usize,
    /// It is written to the first, and read from whichever the value has.
    pub(super) parts: Vec<Part>,
    pub(super) kind: Kind,
    pub(super) is_integer: bool,
}

#[derive(Debug)]
pub(super) enum Method {
    /// Both members have the same bytes.
    Copy,
    Chain(Vec<Step>),
    /// Both sides are one array, and the chain is for each element.
    Each(Box<Elements>),
}

#[derive(Debug)]
pub(super) struct Elements {
    pub(super) som: (Codec, Side),
    pub(super) fom: (Codec, Side),
    pub(super) chain: Vec<Step>,
}

pub(super) struct Step {
    pub(super) name: String,
    pub(super) line: u32,
    pub(super) converter: Box<dyn Converter>,
    pub(super) is_reversed: bool,
    /// How many values at the start, and at the end, pass it by.
    pub(super) skipped: (usize, usize),
}

impl std::fmt::Debug for Step {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.name)
    }
}

/// How often a rule has run in each direction and failed, and for about how long.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub(super) runs: [u64; 2],
    pub(super) faults: u64,
    pub(super) timed_runs: u64,
    pub(super) timed: Duration,
}

/// A rule that failed: the SOM's members that it is about, and why.
pub(crate) type Failure = (Numbers, String);

/// What conversions use again, and what they leave.
#[derive(Debug, Default)]
pub(crate) struct Workbench {
    values: Vec<Value>,
    window: Vec<Value>,
    staged: Vec<Vec<u8>>,
    pub(super) tallies: Vec<Tally>,
    pub(crate) failures: Vec<Failure>,
}

impl Plan {
    /// The bindings of a SOM class: those of the closest class that has any for whole objects, then all its parts'.
    pub(crate) fn of_som<'a>(&'a self, class: &'a Class) -> impl Iterator<Item = &'a Arc<Binding>> {
        let own = |class: &Class| self.by_som.get(&class.key).into_iter().flatten();
        let closest = class.lineage().find(move |class| {
            self.by_som.get(&class.key).is_some_and(|all| all.is_empty() || all.iter().any(|it| !it.is_part()))
        });
        let parts = class.lineage().flat_map(own).filter(|binding| binding.is_part());
        closest.into_iter().flat_map(own).filter(|binding| !binding.is_part()).chain(parts)
    }

    /// The bindings that what is known as exactly this FOM class can have.
    #[inline]
    pub(crate) fn of_fom(&self, class: ClassKey) -> &[Arc<Binding>] {
        self.by_fom.get(&class).map_or(&[], Vec::as_slice)
    }
}

impl End {
    /// Whether the conditions hold, or `None` while a value that they need is missing.
    pub(crate) fn accepts(&self, values: &Values) -> Option<bool> {
        self.conditions.iter().try_fold(true, |holds, Condition { member, parts, value }| {
            let bytes = values.get(*member)?;
            Some(parts.iter().find_map(|part| part.read(bytes).ok().flatten()).as_ref() == Some(value) && holds)
        })
    }

    /// A bit for each member, which several may share.
    #[inline]
    pub(crate) fn digest(members: &[Number]) -> u64 {
        members.iter().fold(0, |bits, member| bits | 1 << (member % 64))
    }

    /// `false` if no rule converts any of the members that have this digest.
    #[inline]
    pub(crate) fn may_read(&self, digest: u64) -> bool {
        self.read & digest != 0
    }

    /// Whether a rule converts this member to the other end.
    #[inline]
    pub(crate) fn is_read(&self, member: Number) -> bool {
        self.readers.contains_key(&member)
    }
}

/// What became of one rule.
enum Outcome {
    Staged,
    /// One of its members has no value yet.
    Waiting,
    /// A variant record holds an alternative that the rule does not name.
    Elsewhere,
}

impl Step {
    pub(super) fn direction(&self, of_chain: Direction) -> Direction {
        if self.is_reversed { of_chain.reversed() } else { of_chain }
    }

    /// Which of this many values it converts.
    pub(super) fn window(&self, count: usize) -> Result<std::ops::Range<usize>, String> {
        let end = count.checked_sub(self.skipped.1).filter(|end| *end >= self.skipped.0);
        end.map(|end| self.skipped.0..end)
            .ok_or_else(|| format!("it skips more than the {count} values that there are"))
    }
}

/// The steps in the order in which they run.
pub(super) fn in_order(chain: &[Step], direction: Direction) -> impl Iterator<Item = &Step> {
    (0..chain.len()).map(move |at| &chain[direction.choose(at, chain.len() - 1 - at)])
}

impl Leaf {
    #[inline]
    fn read(&self, bytes: &[u8]) -> Result<Option<Value>, String> {
        for part in &self.parts {
            if let found @ Some(_) = part.read(bytes).map_err(|fault| fault.to_string())? {
                return Ok(found);
            }
        }
        Ok(None)
    }

    #[inline]
    fn write(&self, bytes: &mut Vec<u8>, value: &mut Value) -> Result<(), String> {
        match (&*value, &self.kind) {
            (Value::Float32(_) | Value::Float64(_), _) if self.is_integer => {
                let number = value.as_f64().filter(|number| number.is_finite()).ok_or("it is not a finite number")?;
                *value = Value::Integer(number.round() as i128);
            }
            (Value::Integer(number), Kind::Enumerator(_)) => {
                return Err(format!("no enumerator has the value {number}"));
            }
            _ => {}
        }
        self.parts[0].write(bytes, value).map_err(|fault| fault.to_string())
    }
}

impl Workbench {
    /// Reads a side's values. `bytes` gives the value of the member at each place.
    #[inline]
    fn gather<'a>(&mut self, side: &Side, bytes: impl Fn(usize) -> &'a [u8]) -> Result<bool, String> {
        self.values.clear();
        for leaf in &side.leaves {
            let bytes = bytes(leaf.member);
            // Most values are such numbers, and handing one up as a `Value` costs more than converting it.
            if let Some(number) = leaf.parts[0].read_float64(bytes) {
                self.values.extend(std::iter::once_with(|| Value::Float64(number)));
                continue;
            }
            let Some(value) = leaf.read(bytes)? else { return Ok(false) };
            self.values.push(value);
        }
        Ok(true)
    }

    fn run_chain(&mut self, chain: &[Step], direction: Direction) -> Result<(), String> {
        for step in in_order(chain, direction) {
            let failed = |fault| format!("{}: {fault}", step.name);
            if step.skipped == (0, 0) {
                step.converter.convert(&mut self.values, step.direction(direction)).map_err(failed)?;
                continue;
            }
            let window = step.window(self.values.len()).map_err(failed)?;
            self.window.clear();
            self.window.extend(self.values.drain(window.clone()));
            step.converter.convert(&mut self.window, step.direction(direction)).map_err(failed)?;
            self.values.splice(window.start..window.start, self.window.drain(..));
        }
        Ok(())
    }

    #[inline]
    fn scatter(values: &mut [Value], side: &Side, members: &mut [Vec<u8>]) -> Result<(), String> {
        if values.len() != side.leaves.len() {
            return Err(format!("the converters gave {} values in place of {}", values.len(), side.leaves.len()));
        }
        side.leaves.iter().zip(values).try_for_each(|(leaf, value)| leaf.write(&mut members[leaf.member], value))
    }

    fn run_on_each(&mut self, Elements { som, fom, chain }: &Elements, direction: Direction) -> Result<(), String> {
        let ((from_codec, from), (to_codec, to)) = direction.choose((som, fom), (fom, som));
        let Some(Value::Array(mut elements)) = self.values.pop() else { return Err("it is not an array".to_owned()) };
        for (at, element) in elements.iter_mut().enumerate() {
            let mut convert = || {
                let (bytes, mut made) = (from_codec.encode(element).map_err(|it| it.to_string())?, to.blanks.clone());
                self.gather(from, |_| &bytes)?;
                self.run_chain(chain, direction)?;
                Self::scatter(&mut self.values, to, &mut made)?;
                to_codec.decode(&made[0]).map_err(|fault| fault.to_string())
            };
            *element = convert().map_err(|fault| format!("element {at}: {fault}"))?;
        }
        self.values = vec![Value::Array(elements)];
        Ok(())
    }

    /// Leaves the new values of the rule's members in `staged`, so that a failure changes nothing.
    fn stage(
        &mut self,
        rule: &Rule,
        direction: Direction,
        source: Source<'_>,
        target: Source<'_>,
    ) -> Result<Outcome, String> {
        let (from, to) = direction.choose((&rule.som, &rule.fom), (&rule.fom, &rule.som));
        if from.members.len() > 1 && from.members.iter().any(|it| source.get(*it).is_none()) {
            return Ok(Outcome::Waiting);
        }
        let Some(first) = source.get(from.members[0]) else { return Ok(Outcome::Waiting) };
        let input = |at: usize| if at == 0 { first } else { source.get(from.members[at]).unwrap_or_default() };
        if !self.gather(from, input)? {
            return Ok(Outcome::Elsewhere);
        }
        match &rule.method {
            Method::Copy => {}
            Method::Chain(chain) => self.run_chain(chain, direction)?,
            Method::Each(elements) => self.run_on_each(elements, direction)?,
        }
        self.staged.resize_with(self.staged.len().max(to.members.len()), Vec::new);
        for ((member, blank), staged) in to.members.iter().zip(&to.blanks).zip(&mut self.staged) {
            overwrite(staged, target.get(*member).unwrap_or(blank));
        }
        Self::scatter(&mut self.values, to, &mut self.staged).map(|()| Outcome::Staged)
    }

    #[inline]
    fn tally(&mut self, rule: &Rule) -> &mut Tally {
        if self.tallies.len() <= rule.serial {
            self.tallies.resize(rule.serial + 1, Tally::default());
        }
        &mut self.tallies[rule.serial]
    }
}

/// Values, and the defaults for those that are missing.
#[derive(Clone, Copy)]
struct Source<'a>(&'a Values, &'a Values);

impl<'a> Source<'a> {
    #[inline]
    fn get(self, member: Number) -> Option<&'a [u8]> {
        self.0.get(member).or_else(|| self.1.get(member))
    }
}

impl Binding {
    pub(crate) fn is_part(&self) -> bool {
        matches!(self.join, Join::FomHost(_))
    }

    /// The members at the far end that these are converted to.
    pub(crate) fn targets(
        &self,
        direction: Direction,
        members: impl IntoIterator<Item = Number>,
    ) -> impl Iterator<Item = Number> {
        let readers = &direction.choose(&self.som, &self.fom).readers;
        let rules = members.into_iter().filter_map(|member| readers.get(&member)).flatten().map(|at| &self.rules[*at]);
        rules.flat_map(move |rule| direction.choose(&rule.fom, &rule.som).members.iter().copied())
    }

    /// Runs each rule that reads one of the `changed` members. `written` is told of each member of the target that a
    /// rule has given a value, and whether that is a new one.
    #[inline]
    pub(crate) fn convert(
        &self,
        direction: Direction,
        (source, changed): (&Values, &[Number]),
        target: &mut Values,
        bench: &mut Workbench,
        mut written: impl FnMut(Number, bool),
    ) {
        if self.is_verbatim {
            for (member, bytes) in changed.iter().filter_map(|member| Some((*member, source.get(*member)?))) {
                written(member, target.put(member, bytes));
            }
            return;
        }
        let (near, far) = direction.choose((&self.som, &self.fom), (&self.fom, &self.som));
        let mut due = SmallVec::<[usize; 8]>::new();
        for rule in changed.iter().filter_map(|member| near.readers.get(member)).flatten() {
            if due.last() != Some(rule) {
                due.push(*rule);
            }
        }
        if !due.is_sorted() {
            due.sort_unstable();
            due.dedup();
        }
        let (mut unread, mut idle) = (Vec::new(), SmallVec::<[usize; 8]>::new());
        for rule in due.iter().map(|at| &self.rules[*at]) {
            let (from, to) = direction.choose((&rule.som, &rule.fom), (&rule.fom, &rule.som));
            let runs = bench.tally(rule).runs;
            let start = (runs[0] + runs[1]).is_multiple_of(TIMED_ONE_IN.into()).then(Instant::now);
            if let Method::Copy = rule.method {
                let Some(bytes) = source.get(from.members[0]) else { continue };
                written(to.members[0], target.put(to.members[0], bytes));
            } else {
                match bench.stage(rule, direction, Source(source, &near.defaults), Source(target, &far.defaults)) {
                    Ok(Outcome::Waiting) => {
                        idle.push(rule.serial);
                        continue;
                    }
                    Ok(Outcome::Elsewhere) => {
                        unread.push(rule);
                        idle.push(rule.serial);
                        continue;
                    }
                    Ok(Outcome::Staged) => {
                        to.members
                            .iter()
                            .zip(&bench.staged)
                            .for_each(|(it, bytes)| written(*it, target.put(*it, bytes)));
                    }
                    Err(cause) => bench.fail(rule, cause),
                }
            }
            let tally = bench.tally(rule);
            tally.runs[direction.choose(0, 1)] += 1;
            if let Some(start) = start {
                (tally.timed_runs, tally.timed) = (tally.timed_runs + 1, tally.timed + start.elapsed());
            }
        }
        // An alternative may lack what one rule reads. It is a fault only if no rule can read it.
        for rule in unread {
            let from = direction.choose(&rule.som, &rule.fom);
            let others = due.iter().map(|at| &self.rules[*at]).filter(|other| !idle.contains(&other.serial));
            if !from
                .members
                .iter()
                .all(|it| others.clone().any(|other| direction.choose(&other.som, &other.fom).members.contains(it)))
            {
                bench.fail(rule, format!("the value holds an alternative that {} does not name", from.text));
            }
        }
    }
}

impl Workbench {
    #[cold]
    fn fail(&mut self, rule: &Rule, cause: String) {
        self.tally(rule).faults += 1;
        let place = if rule.line == 0 { String::new() } else { format!(" (line {} of the mapping)", rule.line) };
        self.failures.push((rule.som.members.clone(), format!("{cause}{place}")));
    }
}
