//! What a mapping does, and what it has cost.

use std::fmt;
use std::time::Duration;

use rti_fom::printable;
use serde::Serialize;

use super::plan::{Binding, End, Join, Method, Plan, Rule, Workbench};
use crate::schema::{Member, Schema};

/// What becomes of something.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// It is carried whole.
    Mapped,
    /// It is carried, but some values change on the way or cannot be converted.
    Lossy,
    /// The other side has no value for it, so it gets a constant.
    Defaulted,
    /// It is not carried.
    LeftOut,
}

/// One line of a [`Report`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The two classes that it is about, or what else.
    pub heading: String,
    /// What becomes of it.
    pub status: Status,
    /// The SOM's side, or nothing.
    pub som: String,
    /// The FOM's side, or nothing.
    pub fom: String,
    /// Its line in the mapping, or 0 if it follows from equal names.
    pub line: u32,
    /// Its converters, its direction, and what it loses.
    pub notes: Vec<String>,
}

/// What is mapped, defaulted, lossy or left out. It displays as `rti map check` prints it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// Grouped by their headings.
    pub findings: Vec<Finding>,
}

/// The first few names and how many more there are, if there are any.
pub(super) fn listed(mut names: impl Iterator<Item = impl AsRef<str>>) -> Option<String> {
    let first: Vec<_> = names.by_ref().take(5).map(|name| name.as_ref().to_owned()).collect();
    let more = Some(names.count()).filter(|more| *more > 0).map(|more| format!(" and {more} more"));
    (!first.is_empty()).then(|| first.join(", ") + &more.unwrap_or_default())
}

fn heading(binding: &Binding) -> String {
    let end = |end: &End| {
        let conditions = end.conditions.iter().map(|it| {
            let value = it.value.as_str().map(str::to_owned).or(it.value.as_f64().map(|number| number.to_string()));
            format!(
                "{}{} = {}",
                end.class.member_name(it.member),
                it.parts[0],
                value.unwrap_or_else(|| format!("{:?}", it.value))
            )
        });
        let kind = if end.class.is_object_class() { "object" } else { "interaction" };
        format!("{kind} {}{}", end.class.name, listed(conditions).map(|it| format!(" with {it}")).unwrap_or_default())
    };
    format!("{} <-> {}", end(&binding.som), end(&binding.fom))
}

fn notes(rule: &Rule) -> Vec<String> {
    let chain = match &rule.method {
        Method::Copy => &[][..],
        Method::Chain(chain) => chain,
        Method::Each(elements) => &elements.chain,
    };
    let steps = chain.iter().map(|step| step.name.as_str()).collect::<Vec<_>>().join(", ");
    let steps = (!steps.is_empty()).then(|| format!("by {steps}"));
    let only = (rule.sends != rule.receives).then(|| format!("only {}", if rule.sends { "sent" } else { "received" }));
    steps.into_iter().chain(only).chain(rule.losses.iter().cloned()).collect()
}

impl Report {
    fn add(&mut self, heading: &str, status: Status, (som, fom): (&str, &str), line: u32, notes: Vec<String>) {
        self.findings.push(Finding {
            heading: heading.to_owned(),
            status,
            som: som.into(),
            fom: fom.into(),
            line,
            notes,
        });
    }

    fn add_binding(&mut self, plan: &Plan, binding: &Binding) {
        let (heading, line) = (heading(binding), binding.line);
        for rule in &binding.rules {
            let status = if rule.losses.is_empty() { Status::Mapped } else { Status::Lossy };
            self.add(&heading, status, (&rule.som.text, &rule.fom.text), rule.line, notes(rule));
        }
        let (som, fom) = (&binding.som, &binding.fom);
        match binding.join {
            Join::SomHost(host) => {
                self.add(&heading, Status::Mapped, (som.class.member_name(host), "its name"), line, vec![])
            }
            Join::FomHost(host) => {
                self.add(&heading, Status::Mapped, ("its name", fom.class.member_name(host)), line, vec![])
            }
            Join::Same => {}
        }
        let parts = plan.of_som(&som.class).filter(|other| other.is_part());
        let som_rules: Vec<_> = parts.flat_map(|part| &part.rules).chain(&binding.rules).collect();
        for member in som.class.valued().filter(|it| !binding.is_part() && binding.join != Join::SomHost(it.number)) {
            let rules = || som_rules.iter().filter(|rule| rule.som.members.contains(&member.number));
            if let Some((status, notes)) = fate(som, member, rules().next().is_some(), rules().map(|it| &it.som)) {
                self.add(&heading, status, (&member.name, ""), line, notes);
            }
        }
        let mut unused = Vec::new();
        for member in fom.class.valued().filter(|it| binding.join != Join::FomHost(it.number)) {
            let rules = || binding.rules.iter().filter(|rule| rule.fom.members.contains(&member.number));
            match fate(fom, member, rules().next().is_some(), rules().map(|it| &it.fom)) {
                Some((Status::LeftOut, _)) => unused.push(&*member.name),
                Some((status, notes)) => self.add(&heading, status, ("", &member.name), line, notes),
                None => {}
            }
        }
        if !unused.is_empty() && !matches!(binding.join, Join::SomHost(_)) {
            self.add(&heading, Status::LeftOut, ("", &unused.join(", ")), line, Vec::new());
        }
    }

    pub(super) fn of(plan: &Plan, som: &Schema) -> Self {
        let mut report = Self::default();
        plan.bindings.iter().for_each(|binding| report.add_binding(plan, binding));
        let is_unbound =
            |class: &&std::sync::Arc<crate::schema::Class>| plan.by_som.get(&class.key).is_none_or(Vec::is_empty);
        for class in som.classes().filter(|class| !class.is_standard).filter(is_unbound) {
            match plan.of_som(class).next() {
                Some(inherited) => {
                    let note = format!("sent as a {}, without members of its own", inherited.som.class.name);
                    report.add("other classes", Status::Lossy, (&class.name, &inherited.fom.class.name), 0, vec![note]);
                }
                None => report.add("other classes", Status::LeftOut, (&class.name, ""), 0, Vec::new()),
            }
        }
        let is_own = |name: &str| {
            som.fom.dimensions().iter().any(|it| it.name() == name && !som.fom.is_from_mim(it.definition()))
        };
        for (name, (_, counterpart)) in plan.dimensions.of_som.iter().filter(|(name, _)| is_own(name)) {
            let Some(it) = counterpart else {
                report.add("dimensions", Status::LeftOut, (name, ""), 0, vec!["it filters nothing".to_owned()]);
                continue;
            };
            let is_exact = it.factor.fract() == 0.0 && it.offset.fract() == 0.0;
            let note = format!(
                "times {}, plus {}{}",
                it.factor,
                it.offset,
                if is_exact { "" } else { "; regions grow by rounding" }
            );
            report.add(
                "dimensions",
                if is_exact { Status::Mapped } else { Status::Lossy },
                (name, &it.fom.0),
                0,
                vec![note],
            );
        }
        for (name, range) in &plan.dimensions.fixed {
            report.add("dimensions", Status::Defaulted, ("", name), 0, vec![format!("always {range:?}")]);
        }
        report
    }

    /// How many findings have a status.
    pub fn count(&self, status: Status) -> usize {
        self.findings.iter().filter(|finding| finding.status == status).count()
    }
}

/// The parts of a value that none of `written` covers. Of a variant record, only the written alternative counts.
fn uncovered(part: &rti_fom::Part, written: &[&rti_fom::Part], found: &mut Vec<String>) {
    if written.iter().any(|other| other.contains(part)) {
        return;
    }
    if !written.iter().any(|other| part.contains(other)) {
        return found.push(part.to_string());
    }
    let (names, are_alternatives): (Vec<String>, _) = match part.codec().shape() {
        rti_fom::Shape::Record(_) => (super::compile::field_names(part.codec()).unwrap_or_default(), false),
        rti_fom::Shape::Variant { alternatives, .. } => {
            (alternatives.iter().map(|(name, _)| (*name).into()).collect(), true)
        }
        rti_fom::Shape::Array { length, .. } | rti_fom::Shape::Bytes(length) => {
            ((0..*length.start()).map(|it| it.to_string()).collect(), false)
        }
        _ => return,
    };
    let children = names.iter().filter_map(|name| part.child(name).ok());
    for child in children.filter(|child| !are_alternatives || written.iter().any(|other| child.contains(other))) {
        uncovered(&child, written, found);
    }
}

/// What there is to say of a member besides its rules.
fn fate<'a>(
    end: &End,
    member: &Member,
    has_rule: bool,
    sides: impl Iterator<Item = &'a super::plan::Side>,
) -> Option<(Status, Vec<String>)> {
    if !has_rule {
        return Some(match end.defaults.get(member.number) {
            _ if end.conditions.iter().any(|it| it.member == member.number) => {
                (Status::Mapped, vec!["by the class".to_owned()])
            }
            Some(_) => (Status::Defaulted, Vec::new()),
            None => (Status::LeftOut, Vec::new()),
        });
    }
    let (mut written, mut found) = (Vec::new(), Vec::new());
    for side in sides {
        let own = side.leaves.iter().filter(|leaf| side.members[leaf.member] == member.number);
        written.extend(own.map(|leaf| &leaf.parts[0]));
    }
    uncovered(&member.codec.as_ref().filter(|_| !written.is_empty())?.whole(), &written, &mut found);
    let parts = listed(found.iter().map(|part| format!("{}{part}", member.name)))?;
    Some((Status::Defaulted, vec![format!("no rule gives {parts}")]))
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Mapped => "mapped",
            Self::Lossy => "lossy",
            Self::Defaulted => "defaulted",
            Self::LeftOut => "left out",
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for group in self.findings.chunk_by(|left, right| left.heading == right.heading) {
            writeln!(formatter, "{}", printable(&group[0].heading))?;
            for Finding { status, som, fom, notes, .. } in group {
                let subject = match (som.as_str(), fom.as_str()) {
                    (som, "") => format!("SOM {som}"),
                    ("", fom) => format!("FOM {fom}"),
                    (som, fom) => format!("{som} <-> {fom}"),
                };
                writeln!(formatter, "  {status:10} {}", printable(&subject))?;
                notes.iter().try_for_each(|note| writeln!(formatter, "{:15}{}", "", printable(note)))?;
            }
        }
        let counts = [Status::Mapped, Status::Lossy, Status::Defaulted, Status::LeftOut]
            .map(|it| format!("{} {it}", self.count(it)));
        write!(formatter, "{}", counts.join(", "))
    }
}

/// What one rule has done so far.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// The SOM's class.
    pub class: String,
    /// The rule's side in the SOM.
    pub som: String,
    /// Its side in the FOM.
    pub fom: String,
    /// Its line in the mapping, or 0 if it follows from equal names.
    pub line: u32,
    /// How often it has run from the SOM to the FOM.
    pub sent: u64,
    /// How often it has run the other way.
    pub received: u64,
    /// How often it has failed.
    pub faults: u64,
    /// How long all its runs took, estimated from every sixteenth.
    pub time: Duration,
}

impl Workbench {
    /// The costs of the rules that have run.
    pub(crate) fn costs(&self, plan: &Plan) -> Vec<Cost> {
        let rules = plan.bindings.iter().flat_map(|binding| binding.rules.iter().map(move |rule| (binding, rule)));
        let cost = |(binding, rule): (&std::sync::Arc<Binding>, &Rule)| {
            let tally = self.tallies.get(rule.serial).filter(|tally| tally.runs != [0; 2] || tally.faults > 0)?;
            let [sent, received] = tally.runs;
            let time = tally.timed.mul_f64((sent + received) as f64 / tally.timed_runs.max(1) as f64);
            let (class, som, fom) = (binding.som.class.name.to_string(), rule.som.text.clone(), rule.fom.text.clone());
            Some(Cost { class, som, fom, line: rule.line, sent, received, faults: tally.faults, time })
        };
        rules.filter_map(cost).collect()
    }
}
