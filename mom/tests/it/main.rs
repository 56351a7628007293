//! Tests of the standard MIMs.

use rti_fom::{Definition, Edition, Fom, MergeOptions, Module};

fn model(edition: Edition, mim: Option<Module>) -> Fom {
    rti_mom::create_fom(edition, mim, Vec::new(), &MergeOptions::default()).unwrap()
}

#[test]
fn each_standard_mim_has_the_standard_number_of_definitions() {
    for (edition, expected) in [(Edition::Evolved, [4, 45, 85, 101, 53, 2]), (Edition::Hla4, [4, 59, 93, 126, 79, 5])] {
        let fom = model(edition, None);
        let sizes = [
            fom.object_classes().len(),
            fom.attributes().len(),
            fom.interaction_classes().len(),
            fom.parameters().len(),
            fom.datatypes().count(),
            fom.dimensions().len(),
        ];
        assert_eq!(sizes, expected);
        assert_eq!(fom.mim().edition(), edition);
        assert_eq!(fom.attributes()[0].name(), "HLAprivilegeToDeleteObject");
        assert_eq!(fom.transportations().iter().map(|t| t.is_reliable()).collect::<Vec<_>>(), [true, false]);
    }
}

#[test]
fn datatypes_of_the_other_mim_resolve() {
    assert!(model(Edition::Evolved, None).datatype("HLAunsignedInteger32BE").is_some());
    assert!(model(Edition::Hla4, None).datatype("HLAhandle").is_some());
    assert!(model(Edition::Hla4, None).datatypes().all(|datatype| datatype.name() != "HLAhandle"));
}

/// Every row in order, with all its properties but free text.
fn structure(fom: &Fom) -> Vec<String> {
    fn describe(row: &Definition) -> String {
        const PROSE: &str = "semantics interpretation updateCondition normalization inputDataDescription \
                             outputDataSemantics resolution accuracy";
        let is_prose = |name: &str| {
            PROSE.split(' ').any(|prose| prose == name)
                || (name == "encoding" && row.kind() == rti_fom::Kind::BasicData)
        };
        let properties: Vec<_> = row.properties().filter(|(name, _)| !is_prose(name)).collect();
        let parts: Vec<_> = row.parts().iter().map(describe).collect();
        format!("{} {} {properties:?} {parts:?}", row.kind(), row.name())
    }
    let objects =
        fom.object_classes().iter().map(|c| format!("{} {:?} {}", c.path(), c.attributes(), describe(c.definition())));
    let interactions = fom
        .interaction_classes()
        .iter()
        .map(|c| format!("{} {:?} {}", c.path(), c.parameters(), describe(c.definition())));
    let rows = (fom.attributes().iter().map(|attribute| attribute.definition()))
        .chain(fom.parameters().iter().map(|parameter| parameter.definition()))
        .chain(fom.dimensions().iter().map(|dimension| dimension.definition()))
        .chain(fom.transportations().iter().map(|transportation| transportation.definition()))
        .chain(fom.datatypes());
    objects.chain(interactions).chain(rows.map(describe)).collect()
}

#[test]
#[ignore = "needs the shared folder"]
fn our_mims_have_the_names_types_and_order_of_the_published_ones() {
    for (edition, file) in
        [(Edition::Evolved, "mim/HLAstandardMIM.xml"), (Edition::Hla4, "mim/HLAstandardMIM-2025.xml")]
    {
        let published = Module::open(format!("{}/../../shared/foms/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap().pop();
        assert_eq!(structure(&model(edition, None)), structure(&model(edition, published)));
    }
}

#[test]
fn every_attribute_and_every_final_interaction_class_of_both_mims_has_a_typed_form() {
    use rti_mom::{FederateAttributes, FederationAttributes, Report, Request};
    for edition in [rti_fom::Edition::Evolved, rti_fom::Edition::Hla4] {
        let fom = rti_mom::create_fom(edition, None, Vec::new(), &Default::default()).unwrap();
        let parents: Vec<_> =
            fom.interaction_classes().iter().filter_map(|class| class.parent()).map(|id| id.index()).collect();
        let finals = fom.interaction_classes().iter().enumerate().filter(|(index, _)| !parents.contains(index));
        for path in finals.map(|(_, class)| &class.path()["HLAinteractionRoot.".len()..]) {
            assert!(Request::CLASSES.contains(&path) != Report::CLASSES.contains(&path), "{path}");
        }
        for attribute in &fom.attributes()[1..] {
            let is_federates = fom.object_classes()[attribute.class().index()].name() == "HLAfederate";
            let known = if is_federates { FederateAttributes::ATTRIBUTES } else { FederationAttributes::ATTRIBUTES };
            assert!(known.contains(&attribute.name()), "{}", attribute.name());
        }
    }
}
