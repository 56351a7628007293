//! Makes an enum of MOM interactions from a table of their classes and parameters.

macro_rules! interactions {
    (
        $(#[$doc:meta])* $name:ident {
            $($parent:literal {
                $($(#[$variant_doc:meta])* $variant:ident = $class:literal { $($field:ident: $kind:ty = $parameter:literal),* $(,)? })*
            })*
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum $name {
            $($(
                $(#[$variant_doc])*
                #[doc = concat!("\n\nThe class `", $parent, ".", $class, "`.")]
                $variant { $(#[doc = concat!("`", $parameter, "`.")] $field: $kind,)* },
            )*)*
        }

        impl $name {
            /// Every class that has a variant, whichever MIM or module defines it. The paths leave out the root.
            pub const CLASSES: &[&str] = &[$($(concat!("HLAmanager.", $parent, ".", $class),)*)*];

            /// The path of its interaction class, without the root.
            pub fn class(&self) -> &'static str {
                match self {
                    $($(Self::$variant { .. } => concat!("HLAmanager.", $parent, ".", $class),)*)*
                }
            }

            /// Its parameters' names and encoded values, leaving out those that are `None`.
            pub fn encode(&self, encoding: $crate::Encoding) -> Vec<(&'static str, Vec<u8>)> {
                let values: Vec<(&'static str, Option<Vec<u8>>)> = match self {
                    $($(Self::$variant { $($field),* } => vec![$(($parameter, $crate::encoding::Member::encode($field, encoding))),*],)*)*
                };
                values.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
            }

            /// Reads an interaction from its class's path without the root, and a way to get each parameter's value by
            /// its name. Gives `None` for a class that has no variant.
            pub fn decode<'a>(
                class: &str,
                value: impl Fn(&str) -> Option<&'a [u8]>,
                encoding: $crate::Encoding,
            ) -> Result<Option<Self>, $crate::ValueError> {
                Ok(Some(match class {
                    $($(concat!("HLAmanager.", $parent, ".", $class) => Self::$variant {
                        $($field: $crate::encoding::Member::decode($parameter, value($parameter), encoding)?,)*
                    },)*)*
                    _ => return Ok(None),
                }))
            }
        }
    };
}
pub(crate) use interactions;
