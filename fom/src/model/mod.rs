//! The merged model.

mod items;
mod stored;
mod tables;

use std::fmt;
use std::sync::{Arc, OnceLock};

use foldhash::HashSet;
use serde::Serialize;

pub use items::*;
pub(crate) use tables::{Class, Standard, Table, Tables, Tree};

use crate::codec::{self, Plan};
use crate::definition::Place;
use crate::limits::{MAX_MODULES, MAX_TOTAL_BYTES, MAX_TOTAL_ELEMENTS};
use crate::schema::{Column, Kind, RESIGN_SWITCH};
use crate::{Definition, Diagnostic, Edition, Error, ErrorKind, Location, MergeOptions, Module, merge};

/// A federation object model: one MIM and the modules merged into it.
///
/// It never changes; a merge makes a new one. Clones share everything.
#[derive(Clone)]
pub struct Fom {
    model: Arc<Model>,
    warnings: Arc<[Diagnostic]>,
}

struct Model {
    /// The MIM, the standard MIMs that stand by, then the modules.
    sources: Vec<Module>,
    batches: Vec<Batch>,
    standard: Arc<Standard>,
    tables: Tables,
    items: Items,
    plan: OnceLock<Arc<Plan>>,
}

impl Model {
    fn new(sources: Vec<Module>, batches: Vec<Batch>, standard: Arc<Standard>, tables: Tables) -> Self {
        Self { sources, batches, standard, items: Items::of(&tables), tables, plan: OnceLock::new() }
    }
}

/// The modules that one call added.
#[derive(Clone, Copy)]
struct Batch {
    modules: usize,
    rules: Option<Edition>,
}

/// How much the modules define, beyond the MIM.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// Object classes.
    pub object_classes: usize,
    /// Attributes, each counted in the class that declares it.
    pub attributes: usize,
    /// Interaction classes.
    pub interaction_classes: usize,
    /// Parameters, each counted in the class that declares it.
    pub parameters: usize,
    /// Datatypes, basic representations included.
    pub datatypes: usize,
    /// Dimensions.
    pub dimensions: usize,
}

impl Fom {
    /// The model of a MIM and modules. Most callers want `rti_mom::create_fom`, which has the standard MIMs.
    ///
    /// A datatype that no module defines is looked up in `standard_mims`, in their order.
    pub fn with_mim(
        mim: Module,
        standard_mims: &[Module],
        modules: Vec<Module>,
        options: &MergeOptions,
    ) -> Result<Fom, Error> {
        let start = Self::of_mim(mim, standard_mims, options)?;
        let merged = start.merge(modules, options)?;
        Ok(Self { warnings: [start.warnings(), merged.warnings()].concat().into(), ..merged })
    }

    fn of_mim(mim: Module, standard_mims: &[Module], options: &MergeOptions) -> Result<Fom, Error> {
        let standard = Arc::new(Standard::of(standard_mims));
        let mut sources = vec![mim.supplied_by(options.supplier.clone())];
        let mut tables = Tables::seeded();
        let warnings =
            merge::merge(&mut tables, &standard, &sources, 0, &MergeOptions { rules: None, ..options.clone() })?;
        sources.extend_from_slice(standard_mims);
        let model = Model::new(sources, Vec::new(), standard, tables);
        Ok(Self { model: Arc::new(model), warnings: warnings.into() })
    }

    /// This model with `modules` added: all of them, or none. Their order does not matter.
    ///
    /// A module with the same bytes as a loaded one is skipped, whatever its designator.
    pub fn merge(&self, mut modules: Vec<Module>, options: &MergeOptions) -> Result<Fom, Error> {
        let too_many = || over_limit(format!("{MAX_MODULES} modules (MAX_MODULES)"));
        if modules.len() > MAX_MODULES {
            return Err(too_many());
        }
        // Only a module of the same size can be a repeat, so the others need not even be hashed.
        let sizes: HashSet<usize> = modules.iter().map(|module| module.source().len()).collect();
        let loaded = self.modules().iter().chain([self.mim()]).map(Module::source);
        let loaded: HashSet<_> = loaded.filter(|source| sizes.contains(&source.len())).collect();
        modules.retain(|module| !loaded.contains(module.source()));
        merge::sort_canonically(&mut modules);
        modules.dedup_by(|a, b| a.source() == b.source());
        if modules.is_empty() {
            return Ok(Self { model: self.model.clone(), warnings: Arc::default() });
        }
        if self.modules().len() + modules.len() > MAX_MODULES {
            return Err(too_many());
        }
        if self.modules().iter().chain(&modules).map(|module| module.source().len()).sum::<usize>() > MAX_TOTAL_BYTES {
            return Err(over_limit(format!("{MAX_TOTAL_BYTES} bytes of modules (MAX_TOTAL_BYTES)")));
        }
        if self.modules().iter().chain(&modules).map(Module::elements).sum::<usize>() > MAX_TOTAL_ELEMENTS {
            return Err(over_limit(format!("{MAX_TOTAL_ELEMENTS} elements in its modules (MAX_TOTAL_ELEMENTS)")));
        }

        let Model { sources, batches, standard, tables, .. } = &*self.model;
        let batches = [&batches[..], &[Batch { modules: modules.len(), rules: options.rules }]].concat();
        let first = sources.len();
        let supplied = modules.into_iter().map(|module| module.supplied_by(options.supplier.clone()));
        let sources: Vec<Module> = sources.iter().cloned().chain(supplied).collect();
        let mut tables = tables.clone();
        let warnings = merge::merge(&mut tables, standard, &sources, first, options)?;
        let model = Model::new(sources, batches, standard.clone(), tables);
        Ok(Self { model: Arc::new(model), warnings: warnings.into() })
    }

    /// The warnings of the latest merge.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The MIM, whose format is the model's edition.
    pub fn mim(&self) -> &Module {
        &self.model.sources[0]
    }

    /// The modules, without the MIM: by call, and within a call in an order that their content decides.
    #[inline]
    pub fn modules(&self) -> &[Module] {
        &self.model.sources[self.model.standard.first_module()..]
    }

    /// The object classes. The first is `HLAobjectRoot`.
    pub fn object_classes(&self) -> &[ObjectClass] {
        &self.model.items.object_classes
    }

    /// The attributes of all classes. The first is `HLAprivilegeToDeleteObject`.
    pub fn attributes(&self) -> &[Attribute] {
        &self.model.items.attributes
    }

    /// The interaction classes. The first is `HLAinteractionRoot`.
    pub fn interaction_classes(&self) -> &[InteractionClass] {
        &self.model.items.interaction_classes
    }

    /// The parameters of all classes.
    pub fn parameters(&self) -> &[Parameter] {
        &self.model.items.parameters
    }

    /// The dimensions.
    pub fn dimensions(&self) -> &[Dimension] {
        &self.model.items.dimensions
    }

    /// The transportation types. The first two are `HLAreliable` and `HLAbestEffort`.
    pub fn transportations(&self) -> &[Transportation] {
        &self.model.items.transportations
    }

    /// The update rates.
    pub fn update_rates(&self) -> &[UpdateRate] {
        &self.model.items.update_rates
    }

    /// A switch by its XML name, such as `"autoProvide"`; `None` unless a module sets it explicitly.
    pub fn switch(&self, name: &str) -> Option<bool> {
        Some(self.tables().switches.get(name)?.get(Column::IsEnabled)? == "true")
    }

    /// The automatic resign action in its XML spelling, if a module sets it.
    pub fn automatic_resign_action(&self) -> Option<&str> {
        self.tables().switches.get(RESIGN_SWITCH)?.get(Column::ResignAction)
    }

    /// The object class with this dotted path, which may leave out the root.
    pub fn find_object_class(&self, path: &str) -> Option<ObjectClassId> {
        self.tables().objects.find(path).map(ObjectClassId::from_index)
    }

    /// The interaction class with this dotted path, which may leave out the root.
    pub fn find_interaction_class(&self, path: &str) -> Option<InteractionClassId> {
        self.tables().interactions.find(path).map(InteractionClassId::from_index)
    }

    /// An attribute of a class of this model, its own or inherited.
    pub fn find_attribute(&self, class: ObjectClassId, name: &str) -> Option<AttributeId> {
        self.object_classes().get(class.index())?;
        self.tables().objects.member(class.index(), name).map(AttributeId::from_index)
    }

    /// A parameter of a class of this model, its own or inherited.
    pub fn find_parameter(&self, class: InteractionClassId, name: &str) -> Option<ParameterId> {
        self.interaction_classes().get(class.index())?;
        self.tables().interactions.member(class.index(), name).map(ParameterId::from_index)
    }

    /// The datatypes that the MIM and the modules define.
    pub fn datatypes(&self) -> impl Iterator<Item = &Definition> {
        self.tables().datatypes.values().map(|row| &**row)
    }

    /// A datatype by name, also one that only another standard MIM defines.
    pub fn datatype(&self, name: &str) -> Option<&Definition> {
        self.tables().datatypes.get(name).or_else(|| self.model.standard.datatype(name)).map(|row| &**row)
    }

    /// The rows of a table, such as [`Kind::Tag`] or [`Kind::Note`]. Classes and members have methods of their own.
    pub fn definitions(&self, kind: Kind) -> impl Iterator<Item = &Definition> {
        let rows = self.tables().table(kind).into_iter().flat_map(Table::values);
        rows.map(|row| &**row).filter(move |row| row.kind == kind)
    }

    /// The module and line that one of this model's definitions came from.
    pub fn origin(&self, definition: &Definition) -> Location {
        let module = self.model.sources.get(definition.place.module as usize);
        Location::new(module.map_or("", Module::designator), definition.place.line, "")
    }

    /// Whether one of this model's definitions came from a MIM.
    pub fn is_from_mim(&self, definition: &Definition) -> bool {
        self.is_mim(definition.place)
    }

    /// How much the modules define, beyond the MIM.
    pub fn counts(&self) -> Counts {
        let Tables { objects, interactions, datatypes, dimensions, .. } = self.tables();
        let count =
            |rows: &mut dyn Iterator<Item = &Arc<Definition>>| rows.filter(|row| !self.is_from_mim(row)).count();
        Counts {
            object_classes: count(&mut objects.classes.values().skip(1).map(|class| &class.definition)),
            attributes: count(&mut objects.members.values().skip(1)),
            interaction_classes: count(&mut interactions.classes.values().skip(1).map(|class| &class.definition)),
            parameters: count(&mut interactions.members.values()),
            datatypes: count(&mut datatypes.values()),
            dimensions: count(&mut dimensions.values()),
        }
    }

    pub(crate) fn is_mim(&self, place: Place) -> bool {
        self.model.standard.is_mim(place.module as usize)
    }

    pub(crate) fn module_of(&self, definition: &Definition) -> &Module {
        &self.model.sources[definition.place.module as usize]
    }

    /// Whether a datatype that came from a MIM is also in the MIM that a federation of this edition would have.
    pub(crate) fn is_in_mim_of(&self, edition: Edition, datatype: &Definition) -> bool {
        self.module_of(datatype).edition() == edition
            || self.model.standard.defines(&self.model.sources, edition, &datatype.name)
    }

    /// The model's datatypes, then those that only another standard MIM defines.
    pub(crate) fn resolvable_datatypes(&self) -> impl Iterator<Item = &Definition> {
        let standard =
            self.model.standard.datatypes.values().filter(|row| !self.tables().datatypes.contains_key(&row.name));
        self.datatypes().chain(standard.map(|row| &**row))
    }

    pub(crate) fn plan(&self) -> &Arc<Plan> {
        self.model.plan.get_or_init(|| Arc::new(codec::compile(self)))
    }

    pub(crate) fn tables(&self) -> &Tables {
        &self.model.tables
    }
}

fn over_limit(limit: String) -> Error {
    Diagnostic::error(format!("a federation may have at most {limit}")).into_error(ErrorKind::Inconsistent)
}

impl fmt::Debug for Fom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fom").field("mim", self.mim()).field("modules", &self.modules()).finish_non_exhaustive()
    }
}
