//! A model in a save: its modules, call by call, which are merged again on loading.
//!
//! That keeps the stored form independent of how models are held in memory, and a damaged one cannot yield a
//! model with dangling ids. A digest proves that the ids came out as before.

use std::sync::Arc;

use bytes::Bytes;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Batch, Fom, Model, Tables};
use crate::definition::Digest;
use crate::limits::MAX_MODULES;
use crate::{Diagnostic, Edition, MergeOptions, Module, merge};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct StoredModel {
    version: u32,
    mim: StoredModule,
    standard_mims: Vec<StoredModule>,
    batches: Vec<(Option<Edition>, Vec<StoredModule>)>,
    warnings: Vec<Diagnostic>,
    digest_of_ids: u64,
}

#[derive(Serialize, Deserialize)]
struct StoredModule {
    designator: String,
    supplier: Option<String>,
    source: Bytes,
}

impl StoredModule {
    fn of(module: &Module) -> Self {
        let supplier = module.supplier().map(str::to_owned);
        Self { designator: module.designator().to_owned(), supplier, source: module.source().clone() }
    }

    fn read(self) -> Result<Module, crate::Error> {
        Ok(Module::parse(&self.designator, self.source)?.supplied_by(self.supplier.map(Arc::from)))
    }
}

fn digest_of_ids(tables: &Tables) -> u64 {
    let mut digest = Digest::default();
    for tree in [&tables.objects, &tables.interactions] {
        tree.classes.keys().for_each(|path| digest.add(path));
        tree.members.keys().for_each(|(class, name)| digest.add(&format!("{class}.{name}")));
    }
    [&tables.dimensions, &tables.transportations]
        .iter()
        .flat_map(|table| table.keys())
        .for_each(|name| digest.add(name));
    digest.0
}

impl StoredModel {
    fn restore(self) -> Result<Fom, Box<dyn std::error::Error>> {
        if self.version != VERSION {
            return Err(format!("its version is {}, and this release reads version {VERSION}", self.version).into());
        }
        if self.batches.iter().map(|(_, modules)| modules.len().max(1)).sum::<usize>() > MAX_MODULES {
            return Err(format!("it has more than {MAX_MODULES} modules (MAX_MODULES)").into());
        }
        let read =
            |modules: Vec<StoredModule>| modules.into_iter().map(StoredModule::read).collect::<Result<Vec<_>, _>>();
        let options = MergeOptions { supplier: self.mim.supplier.as_deref().map(Arc::from), ..MergeOptions::default() };
        let start = Fom::of_mim(self.mim.read()?, &read(self.standard_mims)?, &options)?.model;
        let (mut sources, mut tables, mut batches) = (start.sources.clone(), start.tables.clone(), Vec::new());
        for (rules, modules) in self.batches {
            let first = sources.len();
            batches.push(Batch { modules: modules.len(), rules });
            sources.extend(read(modules)?);
            merge::merge(
                &mut tables,
                &start.standard,
                &sources,
                first,
                &MergeOptions { rules, ..MergeOptions::default() },
            )?;
        }
        if digest_of_ids(&tables) != self.digest_of_ids {
            return Err("its modules no longer give the ids that it was stored with".into());
        }
        let model = Model::new(sources, batches, start.standard.clone(), tables);
        Ok(Fom { model: Arc::new(model), warnings: self.warnings.into() })
    }
}

impl Serialize for Fom {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Model { sources, batches, standard, tables, .. } = &*self.model;
        let mut modules = self.modules().iter().map(StoredModule::of);
        let stored = StoredModel {
            version: VERSION,
            mim: StoredModule::of(self.mim()),
            standard_mims: sources[1..standard.first_module()].iter().map(StoredModule::of).collect(),
            batches: batches
                .iter()
                .map(|batch| (batch.rules, modules.by_ref().take(batch.modules).collect()))
                .collect(),
            warnings: self.warnings.to_vec(),
            digest_of_ids: digest_of_ids(tables),
        };
        stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Fom {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = StoredModel::deserialize(deserializer)?;
        stored
            .restore()
            .map_err(|error| serde::de::Error::custom(format_args!("the stored model is unusable: {error}")))
    }
}
