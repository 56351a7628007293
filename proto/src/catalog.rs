//! The names and handles of a federation's current FOM, indexed for look-up.

use std::collections::BTreeMap;

use bytes::Bytes;
use prost::Message;
use serde::{Deserialize, Serialize};

use crate::partita::{self, Attribute, Dimension, InteractionClass, ObjectClass, Transportation, UpdateRate};
use crate::{
    AttributeHandle, DimensionHandle, Exception, ExceptionKind, InteractionClassHandle, ObjectClassHandle,
    ParameterHandle, TransportationTypeHandle, exception,
};

/// The most (class, member) pairs in a catalog, inherited members included. NETN on RPR has about 8,000.
pub const MAX_CLASS_MEMBERS: usize = 4_000_000;

/// One of the two class hierarchies. Positions are handle numbers less one.
#[derive(Clone, Debug, Default)]
struct Hierarchy {
    /// Paths without the root's name, but for the root itself.
    by_path: BTreeMap<String, u32>,
    /// Each class's members, inherited ones too, in the order of their handles. A later module only appends to a
    /// list, so a member's position in it never changes.
    members: Vec<Vec<u32>>,
    children: Vec<Vec<u32>>,
}

impl Hierarchy {
    fn new<'a>(
        classes: impl Iterator<Item = (&'a str, u32)>,
        member_classes: impl Iterator<Item = u32>,
    ) -> Result<Self, Exception> {
        let broken = || exception!(RTIinternalError, "a catalog refers to a class that it does not define first");
        let classes: Vec<_> = classes.collect();
        let lists = vec![Vec::new(); classes.len()];
        let mut hierarchy = Self { by_path: BTreeMap::new(), members: lists.clone(), children: lists };
        for (member, class) in (1..).zip(member_classes) {
            hierarchy.members.get_mut(position(class)).ok_or_else(broken)?.push(member);
        }
        let mut total = 0;
        for (handle, (path, parent)) in (1..).zip(classes) {
            hierarchy.by_path.insert(path.split_once('.').map_or(path, |(_, rest)| rest).to_owned(), handle);
            let (earlier, own) = hierarchy.members.split_at_mut(position(handle));
            if parent != 0 {
                own[0].extend(earlier.get(position(parent)).ok_or_else(broken)?);
                own[0].sort_unstable();
                hierarchy.children[position(parent)].push(handle);
            }
            total += own[0].len();
            if total > MAX_CLASS_MEMBERS {
                return Err(exception!(
                    InvalidFOM,
                    "the classes have over {MAX_CLASS_MEMBERS} members in all, inherited ones counted"
                ));
            }
        }
        Ok(hierarchy)
    }

    fn find(&self, what: &str, root: &str, name: &str) -> Result<u32, Exception> {
        let path = name.strip_prefix(root).and_then(|rest| rest.strip_prefix('.')).unwrap_or(name);
        self.by_path.get(path).copied().ok_or_else(|| {
            let paths = || self.by_path.keys().map(String::as_str);
            let deeper = paths().find(|known| known.strip_suffix(path).is_some_and(|above| above.ends_with('.')));
            let hint = deeper.map_or_else(|| suggestion(path, paths()), did_you_mean);
            exception!(NameNotFound, "the FOM has no {what} {}{hint}", quoted(name))
        })
    }

    #[inline]
    fn members(&self, class: u32) -> &[u32] {
        self.members.get(position(class)).map_or(&[], Vec::as_slice)
    }

    fn subtree(&self, class: u32) -> Vec<u32> {
        let mut found = vec![class];
        let mut next = 0;
        while let Some(class) = found.get(next) {
            found.extend(self.children.get(position(*class)).into_iter().flatten());
            next += 1;
        }
        found
    }
}

#[inline]
fn position(handle: u32) -> usize {
    handle.wrapping_sub(1) as usize
}

/// A user's text for a message: in quotes, with control characters escaped, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(300) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Serde lists the keys that it expected, each in backquotes after the one that it found. This names the nearest.
pub fn with_nearest_key(message: &str) -> String {
    let mut names = message.split('`').skip(1).step_by(2);
    let found = names.next().filter(|_| message.starts_with("unknown "));
    format!("{}{}", message.trim_end(), found.map(|found| suggestion(found, names)).unwrap_or_default())
}

/// The look-up services raise `Invalid...Handle` where the others raise `...NotDefined`.
pub fn as_invalid_handle(exception: Exception) -> Exception {
    match exception.kind() {
        ExceptionKind::ObjectClassNotDefined => exception!(InvalidObjectClassHandle, "{}", exception.details()),
        ExceptionKind::InteractionClassNotDefined => {
            exception!(InvalidInteractionClassHandle, "{}", exception.details())
        }
        _ => exception,
    }
}

fn did_you_mean(name: &str) -> String {
    format!("; did you mean {}?", quoted(name))
}

/// The end of a message that offers the nearest of the known names, if one is near.
pub fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    const NEAR: usize = 2;
    if name.len() > 256 {
        return String::new();
    }
    let name = name.to_lowercase();
    known
        .filter(|known| known.len().abs_diff(name.len()) <= NEAR)
        .map(|known| (strsim::osa_distance(&known.to_lowercase(), &name), known))
        .min()
        .filter(|(distance, _)| *distance <= NEAR)
        .map_or_else(String::new, |(_, nearest)| did_you_mean(nearest))
}

/// The handle of `name` among `(handle, name)` pairs, or the end of a message that suggests another.
fn find<'a>(name: &str, entries: impl Iterator<Item = (u32, &'a str)> + Clone) -> Result<u32, String> {
    let found = entries.clone().find(|(_, known)| *known == name);
    found.map(|(handle, _)| handle).ok_or_else(|| quoted(name) + &suggestion(name, entries.map(|(_, known)| known)))
}

/// The names and handles of a federation's current FOM.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Bytes", into = "Bytes")]
pub struct Catalog {
    tables: partita::Catalog,
    objects: Hierarchy,
    interactions: Hierarchy,
}

impl TryFrom<Bytes> for Catalog {
    type Error = Exception;

    fn try_from(bytes: Bytes) -> Result<Self, Exception> {
        Self::new(partita::Catalog::decode(bytes).map_err(|error| exception!(RTIinternalError, "{error}"))?)
    }
}

impl From<Catalog> for Bytes {
    fn from(catalog: Catalog) -> Self {
        catalog.tables.encode_to_vec().into()
    }
}

impl Catalog {
    /// Indexes the tables.
    pub fn new(tables: partita::Catalog) -> Result<Self, Exception> {
        let objects = Hierarchy::new(
            tables.object_classes.iter().map(|class| (class.name.as_str(), class.parent)),
            tables.attributes.iter().map(|attribute| attribute.object_class),
        )?;
        let interactions = Hierarchy::new(
            tables.interaction_classes.iter().map(|class| (class.name.as_str(), class.parent)),
            tables.parameters.iter().map(|parameter| parameter.interaction_class),
        )?;
        Ok(Self { tables, objects, interactions })
    }

    /// The tables, as they are sent to the SDK.
    pub fn tables(&self) -> &partita::Catalog {
        &self.tables
    }

    /// The object class with this handle.
    pub fn object_class(&self, class: ObjectClassHandle) -> Result<&ObjectClass, Exception> {
        let found = self.tables.object_classes.get(position(class.get()));
        found.ok_or_else(|| exception!(ObjectClassNotDefined, "no object class has the handle {class}"))
    }

    /// The object class with this path, which may leave out the root.
    pub fn object_class_handle(&self, name: &str) -> Result<ObjectClassHandle, Exception> {
        self.objects.find("object class", "HLAobjectRoot", name).map(ObjectClassHandle::new)
    }

    /// A class's path, or nothing for a handle that was never issued.
    pub fn object_class_name(&self, class: ObjectClassHandle) -> &str {
        self.tables.object_classes.get(position(class.get())).map_or("", |class| &class.name)
    }

    /// The class itself, then each superclass up to the root.
    pub fn object_ancestry(&self, class: ObjectClassHandle) -> impl Iterator<Item = ObjectClassHandle> {
        let parent = |class: &u32| Some(self.tables.object_classes.get(position(*class))?.parent).filter(|up| *up != 0);
        std::iter::successors(Some(class.get()), parent).map(ObjectClassHandle::new)
    }

    /// The class itself, and every class below it.
    pub fn object_subtree(&self, class: ObjectClassHandle) -> impl Iterator<Item = ObjectClassHandle> + use<> {
        self.objects.subtree(class.get()).into_iter().map(ObjectClassHandle::new)
    }

    /// The attributes available at a class, inherited ones too. Each keeps its position for ever.
    pub fn attributes(&self, class: ObjectClassHandle) -> impl ExactSizeIterator<Item = AttributeHandle> + Clone {
        self.objects.members(class.get()).iter().copied().map(AttributeHandle::new)
    }

    /// The attribute at this position of [`attributes`](Self::attributes).
    #[inline]
    pub fn attribute_at(&self, class: ObjectClassHandle, slot: usize) -> AttributeHandle {
        self.objects.members(class.get()).get(slot).copied().map(AttributeHandle::new).unwrap_or_default()
    }

    /// An attribute's position in [`attributes`](Self::attributes), if the class has it.
    #[inline]
    pub fn slot(&self, class: ObjectClassHandle, attribute: AttributeHandle) -> Option<usize> {
        self.objects.members(class.get()).binary_search(&attribute.get()).ok()
    }

    /// An attribute that is available at this class.
    pub fn class_attribute(
        &self,
        class: ObjectClassHandle,
        attribute: AttributeHandle,
    ) -> Result<&Attribute, Exception> {
        let class_name = &self.object_class(class)?.name;
        match self.attribute(attribute) {
            Some(found) if self.slot(class, attribute).is_some() => Ok(found),
            Some(found) => Err(exception!(AttributeNotDefined, "{class_name} has no attribute {}", found.name)),
            None => Err(exception!(AttributeNotDefined, "{class_name} has no attribute with the handle {attribute}")),
        }
    }

    /// The attribute with this handle.
    #[inline]
    pub fn attribute(&self, attribute: AttributeHandle) -> Option<&Attribute> {
        self.tables.attributes.get(position(attribute.get()))
    }

    /// An attribute's name, or nothing for a handle that was never issued.
    pub fn attribute_name(&self, attribute: AttributeHandle) -> &str {
        self.attribute(attribute).map_or("", |attribute| &attribute.name)
    }

    /// The Get Attribute Name service.
    pub fn get_attribute_name(&self, class: ObjectClassHandle, attribute: AttributeHandle) -> Result<&str, Exception> {
        self.object_class(class)?;
        self.attribute(attribute)
            .ok_or_else(|| exception!(InvalidAttributeHandle, "no attribute has the handle {attribute}"))?;
        Ok(&self.class_attribute(class, attribute)?.name)
    }

    /// The attribute of a class that has this name.
    pub fn attribute_handle(&self, class: ObjectClassHandle, name: &str) -> Result<AttributeHandle, Exception> {
        let class_name = &self.object_class(class)?.name;
        find(name, self.attributes(class).map(|attribute| (attribute.get(), self.attribute_name(attribute))))
            .map(AttributeHandle::new)
            .map_err(|missing| exception!(NameNotFound, "{class_name} has no attribute {missing}"))
    }

    /// The interaction class with this handle.
    #[inline]
    pub fn interaction_class(&self, class: InteractionClassHandle) -> Result<&InteractionClass, Exception> {
        let found = self.tables.interaction_classes.get(position(class.get()));
        found.ok_or_else(|| exception!(InteractionClassNotDefined, "no interaction class has the handle {class}"))
    }

    /// The interaction class with this path, which may leave out the root.
    pub fn interaction_class_handle(&self, name: &str) -> Result<InteractionClassHandle, Exception> {
        self.interactions.find("interaction class", "HLAinteractionRoot", name).map(InteractionClassHandle::new)
    }

    /// A class's path, or nothing for a handle that was never issued.
    pub fn interaction_class_name(&self, class: InteractionClassHandle) -> &str {
        self.tables.interaction_classes.get(position(class.get())).map_or("", |class| &class.name)
    }

    /// The class itself, then each superclass up to the root.
    pub fn interaction_ancestry(&self, class: InteractionClassHandle) -> impl Iterator<Item = InteractionClassHandle> {
        let classes = &self.tables.interaction_classes;
        let parent = |class: &u32| Some(classes.get(position(*class))?.parent).filter(|up| *up != 0);
        std::iter::successors(Some(class.get()), parent).map(InteractionClassHandle::new)
    }

    /// The class itself, and every class below it.
    pub fn interaction_subtree(
        &self,
        class: InteractionClassHandle,
    ) -> impl Iterator<Item = InteractionClassHandle> + use<> {
        self.interactions.subtree(class.get()).into_iter().map(InteractionClassHandle::new)
    }

    /// The parameters available at a class, inherited ones too.
    pub fn parameters(&self, class: InteractionClassHandle) -> impl ExactSizeIterator<Item = ParameterHandle> + Clone {
        self.interactions.members(class.get()).iter().copied().map(ParameterHandle::new)
    }

    /// Whether a parameter is available at a class.
    #[inline]
    pub fn has_parameter(&self, class: InteractionClassHandle, parameter: ParameterHandle) -> bool {
        self.interactions.members(class.get()).binary_search(&parameter.get()).is_ok()
    }

    /// Refuses a parameter that is not available at this class.
    #[inline]
    pub fn check_parameter(&self, class: InteractionClassHandle, parameter: ParameterHandle) -> Result<(), Exception> {
        if self.has_parameter(class, parameter) {
            return Ok(());
        }
        let class = &self.interaction_class(class)?.name;
        Err(match self.parameter_name(parameter) {
            "" => exception!(InteractionParameterNotDefined, "{class} has no parameter with the handle {parameter}"),
            name => exception!(InteractionParameterNotDefined, "{class} has no parameter {name}"),
        })
    }

    /// A parameter's name, or nothing for a handle that was never issued.
    pub fn parameter_name(&self, parameter: ParameterHandle) -> &str {
        self.tables.parameters.get(position(parameter.get())).map_or("", |parameter| &parameter.name)
    }

    /// The Get Parameter Name service.
    pub fn get_parameter_name(
        &self,
        class: InteractionClassHandle,
        parameter: ParameterHandle,
    ) -> Result<&str, Exception> {
        self.interaction_class(class)?;
        match self.parameter_name(parameter) {
            "" => Err(exception!(InvalidParameterHandle, "no parameter has the handle {parameter}")),
            name => self.check_parameter(class, parameter).map(|()| name),
        }
    }

    /// The parameter of a class that has this name.
    pub fn parameter_handle(&self, class: InteractionClassHandle, name: &str) -> Result<ParameterHandle, Exception> {
        let class_name = &self.interaction_class(class)?.name;
        find(name, self.parameters(class).map(|parameter| (parameter.get(), self.parameter_name(parameter))))
            .map(ParameterHandle::new)
            .map_err(|missing| exception!(NameNotFound, "{class_name} has no parameter {missing}"))
    }

    /// The dimension with this handle.
    pub fn dimension(&self, dimension: DimensionHandle) -> Result<&Dimension, Exception> {
        let found = self.tables.dimensions.get(position(dimension.get()));
        found.ok_or_else(|| exception!(InvalidDimensionHandle, "no dimension has the handle {dimension}"))
    }

    /// The dimension with this name.
    pub fn dimension_handle(&self, name: &str) -> Result<DimensionHandle, Exception> {
        find(name, (1..).zip(self.tables.dimensions.iter().map(|dimension| dimension.name.as_str())))
            .map(DimensionHandle::new)
            .map_err(|missing| exception!(NameNotFound, "the FOM has no dimension {missing}"))
    }

    /// The dimensions available at an object class, inherited ones too, in the order of their handles.
    pub fn object_dimensions(&self, class: ObjectClassHandle) -> Vec<DimensionHandle> {
        let classes = self.object_ancestry(class).filter_map(|class| self.object_class(class).ok());
        sorted_dimensions(classes.flat_map(|class| &class.dimensions))
    }

    /// The dimensions available at an interaction class, inherited ones too, in the order of their handles.
    pub fn interaction_dimensions(&self, class: InteractionClassHandle) -> Vec<DimensionHandle> {
        let classes = self.interaction_ancestry(class).filter_map(|class| self.interaction_class(class).ok());
        sorted_dimensions(classes.flat_map(|class| &class.dimensions))
    }

    /// The transportation type with this handle.
    #[inline]
    pub fn transportation(&self, handle: TransportationTypeHandle) -> Result<&Transportation, Exception> {
        let found = self.tables.transportations.get(position(handle.get()));
        found.ok_or_else(|| {
            exception!(InvalidTransportationTypeHandle, "no transportation type has the handle {handle}")
        })
    }

    /// Whether a transportation type may lose messages.
    #[inline]
    pub fn is_best_effort(&self, handle: TransportationTypeHandle) -> bool {
        self.tables.transportations.get(position(handle.get())).is_some_and(|transportation| !transportation.reliable)
    }

    /// The transportation type with this name.
    pub fn transportation_handle(&self, name: &str) -> Result<TransportationTypeHandle, Exception> {
        find(name, (1..).zip(self.tables.transportations.iter().map(|transportation| transportation.name.as_str())))
            .map(TransportationTypeHandle::new)
            .map_err(|missing| exception!(InvalidTransportationName, "the FOM has no transportation type {missing}"))
    }

    /// The update rate with this name, or `None` for the names that mean no limit.
    pub fn update_rate(&self, name: &str) -> Result<Option<&UpdateRate>, Exception> {
        if matches!(name, "" | "HLAdefault" | "HLAdefaultUpdateRate") {
            return Ok(None);
        }
        let rates = &self.tables.update_rates;
        find(name, (1..).zip(rates.iter().map(|rate| rate.name.as_str())))
            .map(|handle| rates.get(position(handle)))
            .map_err(|missing| exception!(InvalidUpdateRateDesignator, "the FOM has no update rate {missing}"))
    }
}

fn sorted_dimensions<'a>(numbers: impl Iterator<Item = &'a u32>) -> Vec<DimensionHandle> {
    let mut dimensions: Vec<_> = numbers.copied().map(DimensionHandle::new).collect();
    dimensions.sort_unstable();
    dimensions.dedup();
    dimensions
}
