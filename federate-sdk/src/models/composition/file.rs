//! Packages and scenarios, as they are written.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Spanned;

use crate::Result;
use crate::models::refusal;
use crate::toml_file::{self, VersionOne, line_at, located};

pub(super) type Name = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Package {
    #[serde(rename = "version")]
    _version: VersionOne,
    #[serde(default)]
    pub(super) extends: Vec<Spanned<PathBuf>>,
    #[serde(default)]
    pub(super) models: BTreeMap<Name, ModelType>,
}

/// The paper's three states of aggregation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(in crate::models) enum Level {
    /// One entity with its own objects.
    #[default]
    Entity,
    /// Several entities, each with its own objects.
    Group,
    /// Objects that stand for a whole unit. Splitting it would change its public face.
    Aggregate,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ModelType {
    pub(super) based_on: Option<Name>,
    pub(super) level: Option<Level>,
    pub(super) collection_class: Option<Name>,
    pub(super) initial: Option<Name>,
    pub(super) submodels: BTreeMap<Name, Submodel>,
    pub(super) configurations: BTreeMap<Name, Vec<Name>>,
    pub(super) transitions: Vec<(Name, Name)>,
    pub(super) splits_into: Vec<Name>,
    pub(super) spawns: Vec<Name>,
    pub(super) recovers: Vec<Name>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Submodel {
    #[serde(rename = "use")]
    pub(super) kind: Option<Name>,
    pub(super) parameters: BTreeMap<Name, toml::Value>,
    /// Providers by their services.
    pub(super) links: BTreeMap<Name, Name>,
    pub(super) submodels: BTreeMap<Name, Submodel>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Scenario {
    #[serde(rename = "version")]
    _version: VersionOne,
    pub(super) packages: Vec<Spanned<PathBuf>>,
    pub(super) lookahead: Spanned<f64>,
    pub(super) allow: BTreeMap<Name, Allowance>,
    #[serde(default)]
    pub(super) create: Vec<Creation>,
}

/// Each list that is given narrows the package's.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Allowance {
    pub(super) initial: Option<Name>,
    pub(super) configurations: Option<Vec<Name>>,
    pub(super) transitions: Option<Vec<(Name, Name)>>,
    pub(super) splits_into: Option<Vec<Name>>,
    pub(super) spawns: Option<Vec<Name>>,
    pub(super) recovers: Option<Vec<Name>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Creation {
    pub(super) name: Name,
    pub(super) model: Name,
    pub(super) federate: Option<String>,
    pub(super) configuration: Option<Name>,
    pub(super) entities: Option<Vec<String>>,
    pub(super) collection: Option<String>,
    #[serde(default)]
    pub(super) tag: String,
    #[serde(default)]
    pub(super) state: BTreeMap<Name, toml::Table>,
}

/// A name, and where it was written. Names are equal whatever their places.
#[derive(Clone, Debug)]
pub(super) struct Placed {
    pub(super) text: String,
    file: Arc<str>,
    line: u32,
}

impl Placed {
    pub(super) fn refuse(&self, message: impl AsRef<str>) -> crate::Error {
        refusal(located(&self.file, self.line, message.as_ref()))
    }
}

pub(super) struct Source {
    path: PathBuf,
    name: Arc<str>,
    text: String,
}

impl Source {
    pub(super) fn read<T: DeserializeOwned>(path: &Path) -> Result<(Self, T)> {
        let name: Arc<str> = path.display().to_string().into();
        let text = rti_fom::read_settings(path).map_err(|fault| refusal(located(&name, 0, &fault)))?;
        let content = toml_file::parse(&text).map_err(|(line, fault)| refusal(located(&name, line, &fault)))?;
        Ok((Self { path: path.to_owned(), name, text }, content))
    }

    pub(super) fn at<T>(&self, spanned: &Spanned<T>) -> Placed {
        Placed { text: String::new(), file: self.name.clone(), line: line_at(&self.text, spanned.span().start) }
    }

    pub(super) fn place(&self, name: &Name) -> Placed {
        Placed { text: name.get_ref().trim().to_owned(), ..self.at(name) }
    }

    pub(super) fn beside(&self, path: &Path) -> PathBuf {
        self.path.parent().unwrap_or(&self.path).join(path)
    }
}
