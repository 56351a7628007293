//! The public models in the `shared` folder beside the checkout.

use std::path::PathBuf;

use rti_fom::ErrorKind::Inconsistent;
use rti_fom::{Edition, Error, Fom, MergeOptions, Module};

use crate::build::*;
use crate::writing::{assert_reads_back, assert_valid};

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

fn set(name: &str) -> &'static Set {
    sets().iter().find(|set| set.name == name).unwrap()
}

fn load(name: &str) -> Fom {
    set(name).load(&MergeOptions::default()).unwrap()
}

#[test]
#[ignore = "needs the shared folder"]
fn the_listed_combinations_are_refused() {
    let (lenient, strict) = (MergeOptions::default(), MergeOptions::default().strict(true));
    let evolved = MergeOptions::default().rules(Edition::Evolved);
    let rpr2 = load("rpr2-all");
    let both = [
        "PhysicalEntity.ForceIdentifier`",
        "rpr2/RPR-Physical_v2.0.xml:",
        "rpr3/RPR-Physical_v3.0.xml:",
        "another version",
    ];
    assert_refused(rpr2.merge(set("rpr3-all").modules.clone(), &lenient), Inconsistent, &both);
    assert_refused(
        set("netn4-all").load(&evolved),
        Inconsistent,
        &["no new attribute", "no new enumerators", "HLA 4 rules"],
    );
    assert_refused(
        set("restaurant-2025-extended").load(&evolved),
        Inconsistent,
        &["adds `Organic`", "adds `IrishCoffee`"],
    );
    let link = module("rpr2-link/RPR-Enumerations_v2.0.xml");
    assert_refused(join(&rpr2, link.clone()), Inconsistent, &["`SpreadSpectrumEnum16` differs"]);
    assert_refused(
        create(&[&set("rpr2-all").modules[..], &[link]].concat()),
        Inconsistent,
        &["`SpreadSpectrumEnum16` differs"],
    );

    let undefined = |error: Error, what: &str| {
        error
            .diagnostics()
            .filter(|one| one.message.starts_with(what) && one.message.ends_with("is not defined"))
            .count()
    };
    assert_eq!(undefined(create(&[module("restaurant/modular/RestaurantDrinks.xml")]).unwrap_err(), "dimension"), 2);
    let physical = [module("rpr2/RPR-Physical_v2.0.xml")];
    assert!(create(&physical).is_ok());
    assert_eq!(undefined(create_with(&physical, &strict).unwrap_err(), "datatype"), 24);
    let merged = &set("netn4-merged").modules;
    assert_says(warnings(&create(merged).unwrap()), &["`EpochTime` is not defined"]);
    assert_refused(create_with(merged, &strict), Inconsistent, &["`EpochTime` is not defined"]);
}

#[test]
#[ignore = "needs the shared folder"]
fn strict_mode_refuses_only_the_conflicting_tags_of_netn_2_and_3() {
    for set in sets() {
        let errors = set.load(&MergeOptions::default().strict(true)).err().map_or(0, |error| {
            assert!(error.diagnostics().all(|one| one.message.starts_with("tag ")), "{error}");
            error.diagnostics().count()
        });
        assert_eq!(errors, if matches!(&*set.name, "netn2-all" | "netn3-all") { 4 } else { 0 }, "{}", set.name);
    }
}

#[test]
#[ignore = "needs the shared folder"]
fn netn_joins_a_running_rpr_federation_without_moving_an_id() {
    let rpr2 = load("rpr2-all");
    for name in ["netn2-all", "netn3-all", "netn4-all"] {
        let joined = rpr2.merge(set(name).modules.clone(), &MergeOptions::default()).unwrap();
        assert_eq!((counts(&joined), joined.modules().len()), (set(name).counts.clone(), set(name).modules.len()));
        assert!(ids(&joined).iter().zip(&ids(&rpr2)).all(|(new, old)| new.starts_with(old)));
    }
}

#[test]
#[ignore = "needs the shared folder"]
fn our_merges_route_and_encode_as_the_published_ones_do() {
    for (modular, published) in [("rpr2-all", "rpr2-monolithic"), ("rpr3-all", "rpr3-monolithic")] {
        let breaking: Vec<_> = load(modular).diff(&load(published)).into_iter().filter(|one| one.breaking).collect();
        assert_eq!(breaking, []);
    }
}

#[test]
#[ignore = "needs the shared folder"]
fn legacy_files_and_soms_load() {
    for (file, expected) in [
        ("legacy/RPR_FOM_v2.0_1.3.fed", [63, 311, 78, 277]),
        ("legacy/RPR_FOM_v2.0_1516-2000.xml", [63, 311, 78, 277]),
        ("legacy/Test.fed", [2, 3, 1, 3]),
        ("legacy/Test.xml", [2, 3, 1, 3]),
    ] {
        let fom = create(&[module(file)]).unwrap();
        assert_eq!(counts(&fom)[..4], expected, "{file}");
        assert_eq!(assert_reads_back(&fom, Edition::Evolved), [""; 0]);
    }
    crate::encoding::assert_rpr_examples(&create(&[module("legacy/RPR_FOM_v2.0_1516-2000.xml")]).unwrap());
    for file in ["restaurant/2010/RestaurantSOMmodule.xml", "restaurant/2025/RestaurantSOMmodule-2025.xml"] {
        let fom = create(&[module(file)]).unwrap();
        assert_eq!(fom.modules()[0].identification().unwrap().property("type"), Some("SOM"));
        assert_eq!(assert_reads_back(&fom, fom.mim().edition()), [""; 0]);
    }
}

#[test]
#[ignore = "needs xmllint and the shared folder"]
fn every_set_is_written_valid_and_reads_back_equal() {
    for set in sets() {
        println!("{}", set.name);
        let fom = load(&set.name);
        for edition in [Edition::Evolved, Edition::Hla4] {
            let losses = assert_reads_back(&fom, edition);
            // That file has a 2025 element in 2010 format.
            if edition == fom.mim().edition() && set.name != "chat-evolved" {
                assert!(losses.iter().all(|loss| loss.ends_with("switches: `conveyProducingFederate`")), "{losses:?}");
            }
            assert_valid(&fom.to_module_xml(edition).text, "DIF", edition);
            // The FDD schema, unlike the others, allows a class only one directed interaction.
            let has_several = fom.object_classes().iter().any(|class| class.directed_interactions().len() > 1);
            assert_valid(
                &fom.to_xml(edition).text,
                if has_several && edition == Edition::Hla4 { "DIF" } else { "FDD" },
                edition,
            );
        }
    }
}

#[test]
#[ignore = "needs the shared folder"]
fn the_rpr_examples_hold_for_the_real_model() {
    crate::encoding::assert_rpr_examples(&load("rpr2-all"));
}

#[test]
#[ignore = "needs the shared folder"]
fn every_datatype_round_trips() {
    let (mut codecs, mut unusable) = (Vec::new(), std::collections::BTreeSet::new());
    for set in sets() {
        let fom = load(&set.name);
        for datatype in fom.datatypes() {
            match fom.codec(datatype.name()) {
                Ok(codec) => codecs.push(codec),
                Err(error) => {
                    println!("{}: {error}", set.name);
                    unusable.insert(datatype.name().to_owned());
                }
            }
        }
    }
    println!("{} codecs", codecs.len());
    // Its encoding is a paragraph of prose.
    assert_eq!(Vec::from_iter(unusable), ["AddressBook"]);
    proptest::proptest!(seeded(12), |(seed: u64)| codecs.iter().for_each(|codec| assert_round_trip(codec, seed)));
}
