//! The public models in the `shared` folder beside the checkout.

use std::path::PathBuf;

use rti_fom::{Edition, Error, Fom, MergeOptions, Module};

pub fn path(file: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../shared/foms").join(file)
}

pub fn module(file: &str) -> Module {
    Module::parse(file, std::fs::read(path(file)).unwrap()).unwrap()
}

pub struct Set {
    pub name: String,
    pub modules: Vec<Module>,
    pub counts: Vec<usize>,
    pub editions: Vec<Edition>,
    pub mim: Option<Module>,
}

impl Set {
    pub fn load(&self, options: &MergeOptions) -> Result<Fom, Error> {
        rti_mom::create_fom(rti_mom::edition_of(&self.modules), self.mim.clone(), self.modules.clone(), options)
    }
}

pub fn sets() -> &'static [Set] {
    static SETS: std::sync::OnceLock<Vec<Set>> = std::sync::OnceLock::new();
    SETS.get_or_init(|| {
        let mut parsed = std::collections::BTreeMap::new();
        let table = std::fs::read_to_string(path("expected.tsv")).unwrap();
        let rows = table.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>());
        rows.map(|row| Set {
            name: row[0].to_owned(),
            modules: row[1].split(',').map(|file| parsed.entry(file).or_insert_with(|| module(file)).clone()).collect(),
            counts: row[2..8].iter().map(|count| count.parse().unwrap()).collect(),
            editions: match row[8] {
                "evolved" => vec![Edition::Evolved],
                "hla4" => vec![Edition::Hla4],
                _ => vec![Edition::Evolved, Edition::Hla4],
            },
            mim: (row[9] != "standard").then(|| module(row[9])),
        })
        .collect()
    })
}

pub fn counts(fom: &Fom) -> Vec<usize> {
    let counts = fom.counts();
    vec![
        counts.object_classes,
        counts.attributes,
        counts.interaction_classes,
        counts.parameters,
        counts.datatypes,
        counts.dimensions,
    ]
}

/// Everything that a handle is derived from, in the order of the ids.
fn ids(fom: &Fom) -> Vec<String> {
    let objects = fom.object_classes().iter().map(|class| format!("{} {:?}", class.path(), class.attributes()));
    let interactions =
        fom.interaction_classes().iter().map(|class| format!("{} {:?}", class.path(), class.parameters()));
    let names = (fom.attributes().iter().map(|attribute| attribute.name()))
        .chain(fom.parameters().iter().map(|parameter| parameter.name()))
        .chain(fom.dimensions().iter().map(|dimension| dimension.name()))
        .chain(fom.transportations().iter().map(|transportation| transportation.name()));
    objects.chain(interactions).chain(names.map(str::to_owned)).collect()
}

#[test]
#[ignore = "needs the shared folder"]
fn every_set_gives_its_counts_and_the_same_ids_in_any_order() {
    assert_eq!(sets().len(), 19);
    for set in sets() {
        assert_eq!(counts(&set.load(&MergeOptions::default()).expect(&set.name)), set.counts, "{}", set.name);
        for &edition in &set.editions {
            let options = MergeOptions::default().rules(edition);
            let load = |modules| rti_mom::create_fom(edition, set.mim.clone(), modules, &options).expect(&set.name);
            let fom = load(set.modules.clone());
            assert_eq!(counts(&fom), set.counts, "{} under {edition}", set.name);
            let mut modules = set.modules.clone();
            for turn in 1..modules.len().min(4) {
                modules.reverse();
                modules.rotate_left(turn);
                assert_eq!(ids(&load(modules.clone())), ids(&fom), "{}", set.name);
            }
        }
    }
}
