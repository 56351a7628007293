//! The mapping file, as it is written.

use std::collections::BTreeMap;

use rti_fom::Value;
use serde::Deserialize;
use toml::Spanned;

use crate::toml_file::VersionOne;

pub(super) type Name = Spanned<String>;

/// Values by their paths.
pub(super) type Assignments = BTreeMap<Name, Value>;

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    #[serde(rename = "version")]
    _version: VersionOne,
    #[serde(default)]
    pub(super) object: Vec<Entry>,
    #[serde(default)]
    pub(super) interaction: Vec<Entry>,
    #[serde(default)]
    pub(super) dimension: Vec<Spanned<Dimension>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Only {
    Send,
    Receive,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Entry {
    pub(super) som: Name,
    /// A class of the same kind as `som`. Without any of the three, the SOM's class is left out.
    pub(super) fom: Option<Name>,
    pub(super) fom_object: Option<Name>,
    pub(super) fom_interaction: Option<Name>,
    pub(super) som_host: Option<Name>,
    pub(super) fom_host: Option<Name>,
    pub(super) only: Option<Only>,
    #[serde(default)]
    pub(super) ignore: Vec<Name>,
    #[serde(default)]
    pub(super) rule: Vec<Rule>,
    #[serde(default)]
    pub(super) som_defaults: Assignments,
    #[serde(default)]
    pub(super) fom_defaults: Assignments,
    #[serde(default)]
    pub(super) case: Vec<Spanned<Case>>,
}

/// Other classes for some of an entry's instances.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Case {
    pub(super) som: Option<Name>,
    pub(super) fom: Option<Name>,
    #[serde(default)]
    pub(super) when_som: Assignments,
    #[serde(default)]
    pub(super) when_fom: Assignments,
    #[serde(default)]
    pub(super) rule: Vec<Rule>,
    #[serde(default)]
    pub(super) som_defaults: Assignments,
    #[serde(default)]
    pub(super) fom_defaults: Assignments,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Rule {
    pub(super) som: Spanned<Paths>,
    pub(super) fom: Spanned<Paths>,
    #[serde(default)]
    pub(super) convert: Vec<Spanned<toml::Value>>,
    pub(super) only: Option<Only>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "a path, or a list of paths")]
pub(super) enum Paths {
    One(String),
    Several(Vec<String>),
}

impl Paths {
    pub(super) fn as_slice(&self) -> &[String] {
        match self {
            Self::One(path) => std::slice::from_ref(path),
            Self::Several(paths) => paths,
        }
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Dimension {
    pub(super) som: Option<Name>,
    pub(super) fom: Option<Name>,
    pub(super) factor: Option<f64>,
    pub(super) offset: Option<f64>,
    /// What every region has in a dimension that only the FOM has.
    pub(super) range: Option<(u32, u32)>,
}
