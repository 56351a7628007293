//! Small modules for tests, written in a line or two.

use rti_fom::{Codec, Edition, Error, ErrorKind, Fom, MergeOptions, Module};

pub const HARBOUR: &str = include_str!("../models/harbour.xml");
pub const PILOTAGE: &str = include_str!("../models/pilotage.xml");

pub fn harbour() -> Module {
    Module::parse("harbour.xml", HARBOUR).unwrap()
}

pub fn pilotage() -> Module {
    Module::parse("pilotage.xml", PILOTAGE).unwrap()
}

pub fn document(year: u32, body: &str) -> String {
    format!("<objectModel xmlns=\"http://standards.ieee.org/IEEE1516-{year}\">{body}</objectModel>")
}

pub fn evolved(designator: &str, body: &str) -> Module {
    Module::parse(designator, document(2010, body)).unwrap()
}

pub fn hla4(designator: &str, body: &str) -> Module {
    Module::parse(designator, document(2025, body)).unwrap()
}

pub fn create_with(modules: &[Module], options: &MergeOptions) -> Result<Fom, Error> {
    rti_mom::create_fom(rti_mom::edition_of(modules), None, modules.to_vec(), options)
}

pub fn create(modules: &[Module]) -> Result<Fom, Error> {
    create_with(modules, &MergeOptions::default())
}

pub fn create_for(edition: Edition, modules: &[Module]) -> Fom {
    rti_mom::create_fom(edition, None, modules.to_vec(), &MergeOptions::default()).unwrap()
}

pub fn join(fom: &Fom, module: Module) -> Result<Fom, Error> {
    fom.merge(vec![module], &MergeOptions::default())
}

#[track_caller]
pub fn assert_says(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, kind: ErrorKind, parts: &[&str]) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert_says(error, parts);
}

pub fn warnings(fom: &Fom) -> String {
    fom.warnings().iter().map(|warning| format!("{warning}\n")).collect()
}

/// Everything that a handle is derived from, table by table in the order of the ids.
pub fn ids(fom: &Fom) -> [Vec<String>; 6] {
    [
        fom.object_classes().iter().map(|class| class.path().to_owned()).collect(),
        fom.attributes().iter().map(|one| format!("{:?} {}", one.class(), one.name())).collect(),
        fom.interaction_classes().iter().map(|class| class.path().to_owned()).collect(),
        fom.parameters().iter().map(|one| format!("{:?} {}", one.class(), one.name())).collect(),
        fom.dimensions().iter().map(|one| one.name().to_owned()).collect(),
        fom.transportations().iter().map(|one| one.name().to_owned()).collect(),
    ]
}

pub fn tag(name: &str, content: &str) -> String {
    format!("<{name}>{content}</{name}>")
}

/// An element with `<name>` first.
pub fn named(element: &str, name: &str, content: &str) -> String {
    tag(element, &(tag("name", name) + content))
}

pub fn objects(classes: &str) -> String {
    tag("objects", &scaffolding("HLAobjectRoot", classes))
}

pub fn scaffolding(name: &str, content: &str) -> String {
    named("objectClass", name, content)
}

pub fn class(name: &str, content: &str) -> String {
    scaffolding(name, &(tag("sharing", "PublishSubscribe") + content))
}

pub fn attribute(name: &str, datatype: &str) -> String {
    named("attribute", name, &tag("dataType", datatype))
}

pub fn interaction(name: &str, content: &str) -> String {
    let class = named("interactionClass", name, &(tag("sharing", "PublishSubscribe") + content));
    tag("interactions", &named("interactionClass", "HLAinteractionRoot", &class))
}

fn datatype(table: &str, element: &str, name: &str, content: &str) -> String {
    tag("dataTypes", &tag(table, &named(element, name, content)))
}

pub fn basic(name: &str, bits: u32, encoding: &str) -> String {
    datatype(
        "basicDataRepresentations",
        "basicData",
        name,
        &(tag("size", &bits.to_string()) + &tag("encoding", encoding)),
    )
}

pub fn simple(name: &str, representation: &str) -> String {
    datatype("simpleDataTypes", "simpleData", name, &tag("representation", representation))
}

/// `"A=1 B=2"` as pairs.
fn pairs(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split_whitespace().map(|pair| pair.split_once('=').unwrap())
}

pub fn enumeration(name: &str, representation: &str, enumerators: &str) -> String {
    let parts: String =
        pairs(enumerators).map(|(name, value)| named("enumerator", name, &tag("value", value))).collect();
    datatype("enumeratedDataTypes", "enumeratedData", name, &(tag("representation", representation) + &parts))
}

pub fn array(name: &str, element: &str, cardinality: &str, encoding: &str) -> String {
    let content = tag("dataType", element) + &tag("cardinality", cardinality) + &tag("encoding", encoding);
    datatype("arrayDataTypes", "arrayData", name, &content)
}

pub fn list(name: &str, element: &str) -> String {
    array(name, element, "Dynamic", "HLAvariableArray")
}

pub fn record(name: &str, fields: &str) -> String {
    let parts: String =
        pairs(fields).map(|(name, datatype)| named("field", name, &tag("dataType", datatype))).collect();
    datatype("fixedRecordDataTypes", "fixedRecordData", name, &parts)
}

/// Each alternative is `enumerators=datatype`, and is named after its datatype.
pub fn variant(name: &str, discriminant: &str, encoding: &str, alternatives: &str) -> String {
    let alternative = |(enumerators, datatype)| {
        named("alternative", &format!("As{datatype}"), &(tag("enumerator", enumerators) + &tag("dataType", datatype)))
    };
    let content = tag("dataType", discriminant)
        + &tag("encoding", encoding)
        + &pairs(alternatives).map(alternative).collect::<String>();
    datatype("variantRecordDataTypes", "variantRecordData", name, &content)
}

pub fn model_of(datatypes: &[String]) -> Fom {
    create(&[hla4("types.xml", &datatypes.concat())]).unwrap()
}

/// The codec of the datatype `T`.
pub fn codec(datatypes: &[String]) -> Codec {
    model_of(datatypes).codec("T").unwrap()
}

pub fn hex(text: &str) -> Vec<u8> {
    let digits = text.replace(' ', "");
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

/// The JSON encodes to the bytes, and both decoders give it back.
#[track_caller]
pub fn assert_encodes(codec: &Codec, json: serde_json::Value, bytes: &str) {
    let bytes = hex(bytes);
    assert_eq!(codec.encode(&json).unwrap(), bytes);
    let value = codec.decode(&bytes).unwrap();
    assert_eq!(serde_json::to_value(&value).unwrap(), json);
    assert_eq!(codec.encode(&value).unwrap(), bytes);
    assert_eq!(codec.decode_as::<serde_json::Value>(&bytes).unwrap(), json);
}

/// A sample survives encoding, decoding and a trip through JSON text.
#[track_caller]
pub fn assert_round_trip(codec: &Codec, seed: u64) {
    let context = format!("{} with seed {seed}", codec.name());
    let value = codec.sample(seed);
    let bytes = codec.encode(&value).expect(&context);
    assert!(codec.size().is_none_or(|size| size == bytes.len()), "{context}");
    assert_eq!(codec.decode(&bytes).expect(&context), value, "{context}");
    let json: serde_json::Value = serde_json::from_str(&serde_json::to_string(&value).unwrap()).unwrap();
    assert_eq!(codec.encode(&json).expect(&context), bytes, "{context}");
    assert_eq!(
        codec.encode(&codec.decode_as::<rti_fom::Value>(&bytes).expect(&context)).expect(&context),
        bytes,
        "{context}"
    );
}

pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1516);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
