//! Naming a part of the FOM by its name or by its handle.

use rti_proto::catalog::Catalog;
use rti_proto::{
    AttributeHandle, DimensionHandle, Exception, InteractionClassHandle, ObjectClassHandle, ParameterHandle,
    TransportationTypeHandle,
};

/// A handle of type `H`, or the name that the FOM gives the same thing.
///
/// A class's name is its dotted path, with or without the root: `"Vessel.Tug"`. A handle saves a look-up.
pub trait Designator<H>: Sealed<H> {}

impl<H, T: Sealed<H> + ?Sized> Designator<H> for T {}

pub trait Sealed<H> {
    fn designation(&self) -> Designation<H, &str>;
}

#[derive(Clone, Copy, Debug)]
pub enum Designation<H, S> {
    Handle(H),
    Name(S),
}

/// A designator that a builder can keep.
pub(crate) type Key<H> = Designation<H, String>;

pub(crate) fn key<H>(designator: impl Designator<H>) -> Key<H> {
    match designator.designation() {
        Designation::Handle(handle) => Designation::Handle(handle),
        Designation::Name(name) => Designation::Name(name.to_owned()),
    }
}

pub(crate) fn keys<H>(designators: impl IntoIterator<Item = impl Designator<H>>) -> Vec<Key<H>> {
    designators.into_iter().map(key).collect()
}

/// A handle that can be looked up by name, within a scope such as its class.
pub(crate) trait Named: Copy {
    type Scope: Copy;
    fn look_up(catalog: &Catalog, scope: Self::Scope, name: &str) -> Result<Self, Exception>;
}

impl<H: Copy, S: AsRef<str>> Designation<H, S> {
    #[inline]
    pub(crate) fn resolve<Scope>(&self, catalog: &Catalog, scope: Scope) -> Result<H, Exception>
    where
        H: Named<Scope = Scope>,
    {
        match self {
            Self::Handle(handle) => Ok(*handle),
            Self::Name(name) => H::look_up(catalog, scope, name.as_ref()),
        }
    }
}

pub(crate) fn resolve_all<H: Named>(keys: &[Key<H>], catalog: &Catalog, scope: H::Scope) -> Result<Vec<H>, Exception> {
    keys.iter().map(|key| key.resolve(catalog, scope)).collect()
}

impl<H, T: Sealed<H> + ?Sized> Sealed<H> for &T {
    #[inline]
    fn designation(&self) -> Designation<H, &str> {
        (**self).designation()
    }
}

impl<H> Sealed<H> for str {
    fn designation(&self) -> Designation<H, &str> {
        Designation::Name(self)
    }
}

impl<H> Sealed<H> for String {
    fn designation(&self) -> Designation<H, &str> {
        Designation::Name(self)
    }
}

macro_rules! named_handles {
    ($($handle:ident in $scope:ty: $look_up:expr;)*) => {$(
        impl Sealed<$handle> for $handle {
            #[inline]
            fn designation(&self) -> Designation<$handle, &str> {
                Designation::Handle(*self)
            }
        }

        impl Named for $handle {
            type Scope = $scope;

            fn look_up(catalog: &Catalog, scope: $scope, name: &str) -> Result<Self, Exception> {
                let look_up: fn(&Catalog, $scope, &str) -> Result<Self, Exception> = $look_up;
                look_up(catalog, scope, name)
            }
        }
    )*};
}

named_handles! {
    ObjectClassHandle in (): |catalog, (), name| catalog.object_class_handle(name);
    AttributeHandle in ObjectClassHandle: Catalog::attribute_handle;
    InteractionClassHandle in (): |catalog, (), name| catalog.interaction_class_handle(name);
    ParameterHandle in InteractionClassHandle: Catalog::parameter_handle;
    DimensionHandle in (): |catalog, (), name| catalog.dimension_handle(name);
    TransportationTypeHandle in (): |catalog, (), name| catalog.transportation_handle(name);
}
