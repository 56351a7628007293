//! The allowed combinations of standalone and dependent modules.
//!
//! Real modules cite each other by names that match nothing, so a dependency is judged by content: a module depends
//! on those that define what it uses and neither it nor the MIM defines.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::Merger;
use super::references::{Concept, each_use};
use crate::definition::Place;
use crate::model::Tables;
use crate::schema::{Column, INTERACTION_ROOT, Kind, OBJECT_ROOT};
use crate::text::quote;
use crate::{Definition, IndexMap, Module};

type Name<'a> = (Concept, Cow<'a, str>);

/// What one module defines, and what it uses without defining it.
#[derive(Default)]
struct Interface<'a> {
    provides: HashSet<Name<'a>>,
    needs: IndexMap<Name<'a>, u32>,
}

impl<'a> Interface<'a> {
    fn of(module: &'a Module) -> Self {
        let mut interface = Self::default();
        for row in &module.document().rows {
            match row.kind {
                Kind::ObjectClass => interface.add_class(Concept::ObjectClass, row, row.name.to_string()),
                Kind::InteractionClass => interface.add_class(Concept::InteractionClass, row, row.name.to_string()),
                Kind::Dimension => interface.add((Concept::Dimension, row.name().into()), row, true),
                Kind::Transportation => interface.add((Concept::Transportation, row.name().into()), row, true),
                // One that does not say how it is encoded extends another module's.
                kind if kind.is_datatype() => {
                    let is_extension =
                        matches!(kind, Kind::EnumeratedData | Kind::VariantRecordData) && row.binding_cells() == 0;
                    interface.add((Concept::Datatype, row.name().into()), row, !is_extension);
                }
                _ => {}
            }
            each_use(row, &mut |concept, name, _, place| {
                let root = match concept {
                    Concept::ObjectClass => OBJECT_ROOT,
                    Concept::InteractionClass => INTERACTION_ROOT,
                    _ => "",
                };
                let name = if name.starts_with(root) { name.into() } else { format!("{root}.{name}").into() };
                interface.needs.entry((concept, name)).or_insert(place.line);
            });
        }
        interface.needs.retain(|name, _| !interface.provides.contains(name));
        interface
    }

    fn add(&mut self, name: Name<'a>, row: &Definition, is_provided: bool) {
        if is_provided {
            self.provides.insert(name);
        } else {
            self.needs.entry(name).or_insert(row.place.line);
        }
    }

    fn add_class(&mut self, concept: Concept, class: &Definition, path: String) {
        class
            .parts_of(class.kind)
            .for_each(|subclass| self.add_class(concept, subclass, format!("{path}.{}", subclass.name)));
        self.add((concept, path.into()), class, !class.is_scaffolding());
    }
}

/// Where the model's definition of a name comes from.
fn provider(tables: &Tables, (concept, name): &Name<'_>) -> Option<Place> {
    let tree = match concept {
        Concept::Datatype => return Some(tables.datatypes.get(&**name)?.place),
        Concept::Dimension => return Some(tables.dimensions.get(&**name)?.place),
        Concept::Transportation => return Some(tables.transportations.get(&**name)?.place),
        Concept::ObjectClass => &tables.objects,
        Concept::InteractionClass => &tables.interactions,
    };
    tree.classes.get(&**name).filter(|class| class.members_as_defined.is_some()).map(|class| class.definition.place)
}

fn standalone_claim(module: &Module) -> Option<&Definition> {
    let is_standalone = |kind: &str| kind.eq_ignore_ascii_case("Standalone");
    module
        .identification()?
        .parts_of(Kind::Reference)
        .find(|reference| reference.get(Column::Type).is_some_and(is_standalone))
}

impl Merger<'_> {
    pub(super) fn check_dependencies(&mut self, tables: &Tables) {
        let modules = &self.sources[self.first..];
        // A model beyond the limits is refused already, and its paths may be many.
        if self.report.has_errors() && !self.options.strict || tables.is_full() {
            return;
        }
        let mut interfaces: Vec<Interface<'_>> = modules.iter().map(Interface::of).collect();
        for (module, interface) in (self.first..).zip(&mut interfaces) {
            // What nobody provides is reported as undefined.
            interface.needs.retain(|name, _| {
                provider(tables, name)
                    .map(|place| place.module as usize)
                    .is_some_and(|by| !self.standard.is_mim(by) && by != module)
            });
        }
        let is_grounded = self.find_grounded(tables, &interfaces);
        for (offset, interface) in interfaces.iter().enumerate() {
            let Some((name, line)) = interface.needs.first() else { continue };
            let Some(provided) = provider(tables, name) else { continue };
            let module = (self.first + offset) as u32;
            let used = self.location(Place { module, line: *line }, format!("uses {} {}", name.0, quote(&name.1)));
            let provided = self.location(provided, "which is defined here");
            let designator = quote(modules[offset].designator());
            if let Some(claim) = standalone_claim(&modules[offset]) {
                self.report.add(
                    self.breach(format!("the standalone module {designator} builds on another module"))
                        .at(self.location(Place { module, ..claim.place }, "declared `Standalone`"))
                        .at(used)
                        .at(provided)
                        .help("make the reference a `Dependency`, or define all that the module uses in it"),
                );
            } else if !is_grounded[offset] {
                self.report.add(
                    self.breach(format!("the dependent module {designator} has no standalone module beneath it"))
                        .at(used)
                        .at(provided)
                        .help("these modules only depend on each other; move what they share to a module of its own"),
                );
            }
        }
    }

    /// Which modules stand alone, or reach one that does or one that was loaded before.
    fn find_grounded(&self, tables: &Tables, interfaces: &[Interface<'_>]) -> Vec<bool> {
        let mut users: HashMap<&Name<'_>, Vec<usize>> = HashMap::default();
        let mut pending = Vec::new();
        for (offset, Interface { needs, .. }) in interfaces.iter().enumerate() {
            needs.keys().for_each(|name| users.entry(name).or_default().push(offset));
            let is_earlier = |name| provider(tables, name).is_some_and(|place| (place.module as usize) < self.first);
            if needs.is_empty() || needs.keys().any(is_earlier) {
                pending.push(offset);
            }
        }
        let mut is_grounded = vec![false; interfaces.len()];
        while let Some(offset) = pending.pop() {
            if !std::mem::replace(&mut is_grounded[offset], true) {
                pending.extend(interfaces[offset].provides.iter().filter_map(|name| users.remove(name)).flatten());
            }
        }
        is_grounded
    }
}
