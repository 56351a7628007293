//! Byte layouts. The numbered examples are those of the encoding reference that the project was built from.

use proptest::prelude::*;
use rti_fom::{Fom, Value};
use serde_json::json;

use crate::build::*;

#[test]
fn examples_1_to_3_basic_types_and_strings() {
    let numbers = codec(&[record("T", "A=HLAinteger32BE B=HLAinteger32LE C=HLAfloat32BE D=HLAboolean")]);
    assert_encodes(
        &numbers,
        json!({"A": -2, "B": 0x01020304, "C": 1.5, "D": true}),
        "FFFFFFFE 04030201 3FC00000 00000001",
    );
    assert_encodes(&codec(&[simple("T", "HLAASCIIstring")]), json!("HLA"), "00000003 484C41");
    assert_encodes(&codec(&[simple("T", "HLAunicodeString")]), json!("Aé\u{1F600}"), "00000004 004100E9 D83DDE00");
}

#[test]
fn examples_4_to_6_fixed_records() {
    let aligned = codec(&[record("T", "A=HLAoctet B=HLAboolean C=HLAfloat64BE")]);
    assert_encodes(&aligned, json!({"A": 0xAA, "B": true, "C": 1.0}), "AA000000 00000001 3FF00000 00000000");
    let nested = codec(&[record("T", "A=U B=HLAoctet"), record("U", "A=HLAinteger32BE B=HLAoctet")]);
    assert_encodes(&nested, json!({"A": {"A": 1, "B": 2}, "B": 3}), "00000001 0203");
    assert_eq!((nested.size(), nested.boundary()), (Some(6), 4));
    assert_encodes(
        &codec(&[record("T", "A=HLAASCIIstring B=HLAinteger16BE")]),
        json!({"A": "a", "B": 7}),
        "00000001 61000007",
    );
}

#[test]
fn examples_7_to_10_arrays() {
    let fixed = codec(&[array("T", "U", "2", "HLAfixedArray"), record("U", "A=HLAinteger32BE B=HLAoctet")]);
    assert_encodes(&fixed, json!([{"A": 1, "B": 0xAA}, {"A": 2, "B": 0xBB}]), "00000001 AA000000 00000002 BB");
    assert_encodes(&codec(&[list("T", "HLAfloat64BE")]), json!([1.0]), "00000001 00000000 3FF00000 00000000");
    let empty = codec(&[record("T", "A=HLAoctet B=U C=HLAoctet"), list("U", "HLAfloat64BE")]);
    assert_encodes(&empty, json!({"A": 0xAA, "B": [], "C": 0xBB}), "AA000000 00000000 00000000 BB");
    assert_encodes(
        &codec(&[list("T", "HLAASCIIstring")]),
        json!(["a", "bc"]),
        "00000002 00000001 61000000 00000002 6263",
    );
}

fn choice(name: &str, representation: &str, encoding: &str, alternatives: &str) -> String {
    enumeration("E", representation, "One=1 Two=2 Three=3") + &variant(name, "E", encoding, alternatives)
}

#[test]
fn examples_11_and_12_variant_records() {
    let codec = codec(&[choice("T", "HLAoctet", "HLAvariantRecord", "One=HLAinteger16BE Two=HLAfloat64BE")]);
    assert_encodes(&codec, json!({"One": 0x0102}), "01000000 00000000 0102");
    assert_encodes(&codec, json!("Three"), "03000000 00000000");
    assert_eq!(codec.decode(&[3]).unwrap(), codec.decode(&hex("03FFFFFF FFFFFFFF")).unwrap());
}

#[test]
fn examples_13_to_15_extendable_variant_records() {
    let extendable =
        |name, representation, alternative| choice(name, representation, "HLAextendableVariantRecord", alternative);
    assert_encodes(
        &codec(&[extendable("T", "HLAinteger32BE", "Two=HLAinteger16BE")]),
        json!({"Two": 0x0102}),
        "00000002 00000002 0102",
    );
    let inner = codec(&[record("T", "A=HLAoctet B=U"), extendable("U", "HLAoctet", "Two=HLAinteger32BE")]);
    assert_encodes(&inner, json!({"A": 0xAA, "B": {"Two": 7}}), "AA000000 00000000 02000000 00000004 00000007");
    let wide = codec(&[extendable("T", "HLAinteger64BE", "Two=HLAoctet")]);
    assert_encodes(&wide, json!({"Two": 7}), "00000000 00000002 00000001 00000000 07");
}

/// Examples 16 to 20, whose types have the same names and layouts in RPR FOM 2.0 and in the model below.
pub fn assert_rpr_examples(fom: &Fom) {
    let check = |datatype, json, bytes| assert_encodes(&fom.codec(datatype).unwrap(), json, bytes);
    let location = json!({"X": 1.0, "Y": 2.0, "Z": 3.0});
    check(
        "SpatialVariantStruct",
        json!({"Static": {"WorldLocation": location, "IsFrozen": true, "Orientation": {"Psi": 0.5, "Theta": 0.0, "Phi": -1.0}}}),
        "01000000 00000000 3FF00000 00000000 40000000 00000000 40080000 00000000 01000000 3F000000 00000000 BF800000",
    );
    check("RTIobjectIdArray", json!(["A", "BC"]), "00000002 41004243 00");
    check("UnsignedInteger32LengthlessArray", json!([1, 2]), "00000001 00000002");
    check(
        "RecordStruct",
        json!({"NumberOfBits": 16, "NumberOfBytes-A-RecordData": [0xAB, 0xCD]}),
        "00000010 00000002 ABCD0000",
    );
    check(
        "EnvironmentRecVariantStruct",
        json!({"PointRecord1Type": location}),
        "000A0000 00000018 3FF00000 00000000 40000000 00000000 40080000 00000000",
    );
}

#[test]
fn examples_16_to_20_rpr_encodings() {
    assert_rpr_examples(&model_of(&[
        enumeration("Flag", "HLAoctet", "False=0 True=1"),
        record("Point", "X=HLAfloat64BE Y=HLAfloat64BE Z=HLAfloat64BE"),
        record("Angles", "Psi=HLAfloat32BE Theta=HLAfloat32BE Phi=HLAfloat32BE"),
        record("Still", "WorldLocation=Point IsFrozen=Flag Orientation=Angles"),
        enumeration("Algorithm", "HLAoctet", "Static=1"),
        variant("SpatialVariantStruct", "Algorithm", "HLAvariantRecord", "Static=Still"),
        array("Id", "HLAASCIIchar", "Dynamic", "RPRnullTerminatedArray"),
        list("RTIobjectIdArray", "Id"),
        array("UnsignedInteger32LengthlessArray", "HLAunsignedInteger32BE", "Dynamic", "RPRlengthlessArray"),
        array("Fill", "HLAoctet", "Dynamic", "RPRpaddingTo32Array"),
        record("RecordStruct", "NumberOfBits=HLAinteger32BE NumberOfBytes-A-RecordData=HLAopaqueData Fill=Fill"),
        enumeration("Geometry", "HLAunsignedInteger32BE", "PointRecord1Type=655360"),
        variant("EnvironmentRecVariantStruct", "Geometry", "RPRextendedVariantRecord", "PointRecord1Type=Point"),
    ]));
}

#[test]
fn the_other_encodings_have_their_layouts() {
    let padded =
        codec(&[record("T", "A=HLAoctet Fill=U B=HLAoctet"), array("U", "HLAoctet", "Dynamic", "PaddingTo64Array")]);
    assert_encodes(&padded, json!({"A": 1, "B": 2}), "01000000 00000000 02");
    let pair = record("U", "A=HLAinteger16BE B=HLAoctet");
    let pairs = json!([{"A": 1, "B": 2}, {"A": 3, "B": 4}]);
    assert_encodes(
        &codec(&[array("T", "U", "Dynamic", "LengthlessVarArray"), pair.clone()]),
        pairs.clone(),
        "00010200 000304",
    );
    assert_encodes(&codec(&[array("T", "U", "Dynamic", "UnpaddedLengthlessVarArray"), pair]), pairs, "000102 000304");
    assert_encodes(
        &codec(&[choice("T", "HLAoctet", "RPRextendedVariantRecord", "One=HLAoctet")]),
        json!({"One": 9}),
        "01 00000001 09",
    );
    assert_encodes(
        &codec(&[array("T", "HLAinteger16LE", "2,2", "HLAfixedArray")]),
        json!([[1, -1], [2, 3]]),
        "0100FFFF 02000300",
    );
    assert_encodes(&codec(&[array("T", "HLAASCIIchar", "4", "HLAfixedArray")]), json!("Åb"), "C5620000");
    assert_encodes(
        &codec(&[record("T", "A=HLAoctet B=U"), basic("U", 24, "a colour")]),
        json!({"A": 1, "B": [2, 3, 4]}),
        "01000000 020304",
    );
    assert_encodes(&codec(&[simple("T", "HLAunsignedInteger64LE")]), json!(u64::MAX - 1), "FEFFFFFF FFFFFFFF");
    assert_encodes(
        &codec(&[record("T", "A=HLAunicodeChar B=HLAtoken C=HLAoctetPairLE")]),
        json!({"A": "Ω", "B": [], "C": 258}),
        "03A9 0201",
    );
}

#[test]
fn ranges_and_the_catch_all_select_alternatives() {
    let codec = codec(&[
        enumeration("E", "HLAoctet", "A=9 B=1 C=5 D=2 F=3"),
        variant("T", "E", "HLAvariantRecord", "[A..B],D=HLAoctet HLAother=HLAinteger16BE"),
    ]);
    for (json, bytes) in [
        (json!({"B": 7}), "0100 07"),
        (json!({"D": 7}), "0200 07"),
        (json!({"C": 7}), "0500 0007"),
        (json!({"77": 7}), "4D00 0007"),
    ] {
        assert_encodes(&codec, json, bytes);
    }
}

#[test]
fn what_the_model_does_not_know_is_passed_on_unchanged() {
    let codec = codec(&[record("T", "A=U B=E"), choice("U", "HLAoctet", "HLAextendableVariantRecord", "One=HLAoctet")]);
    assert_encodes(&codec, json!({"A": {"9": [0xAB, 0xCD]}, "B": 200}), "09000000 00000002 ABCDC8");
}

#[test]
fn a_note_gives_a_lengthless_array_its_length() {
    let fields = record("T", "Order=HLAoctet Terms=U Last=HLAoctet");
    let terms = array("U", "HLAinteger16BE", "[1..99]", "RPRlengthlessArray");
    assert_says(model_of(&[fields.clone(), terms.clone()]).codec("T").unwrap_err(), &["more follows `U`"]);
    let note =
        "<notes><note><label>n</label><semantics>RPRlengthlessArrayLength=Order*Order+1</semantics></note></notes>";
    let codec =
        codec(&[fields.replace("<field><name>Terms", "<field noteReferences='n'><name>Terms"), terms, note.to_owned()]);
    assert_encodes(&codec, json!({"Order": 1, "Terms": [5, 6], "Last": 7}), "0100 0005 0006 07");
    assert_says(codec.encode(&json!({"Order": 2, "Terms": [5], "Last": 7})).unwrap_err(), &["`T.Terms`", "gives 5"]);
    (0..20).for_each(|seed| assert_round_trip(&codec, seed));
}

#[test]
fn the_decoder_tolerates_what_other_encoders_write() {
    assert_eq!(
        codec(&[simple("T", "HLAunicodeString")]).decode(&hex("00000002 FEFF0041")).unwrap(),
        Value::Text("A".into())
    );
    let rounded = codec(&[record("T", "A=HLAinteger32BE B=HLAoctet")]);
    assert_eq!(rounded.decode(&hex("00000001 02000000")).unwrap().field("B"), Some(&Value::Integer(2)));
    assert_says(rounded.decode(&hex("00000001 0200")).unwrap_err(), &["1 bytes are left over"]);
}

#[test]
fn numbers_that_json_lacks_are_written_as_text() {
    let codec = codec(&[list("T", "HLAfloat32BE")]);
    let bytes = hex("00000003 7FC00000 FF800000 3DCCCCCD");
    let text = serde_json::to_string(&codec.decode(&bytes).unwrap()).unwrap();
    assert_eq!(text, r#"["NaN","-Infinity",0.1]"#);
    assert_eq!(codec.encode(&serde_json::from_str::<Value>(&text).unwrap()).unwrap(), bytes);
}

#[test]
fn errors_name_the_field_and_the_byte() {
    let fom = create(&[harbour()]).unwrap();
    let (route, motion) = (fom.codec("Route").unwrap(), fom.codec("Motion").unwrap());
    let error = motion.decode(&hex("02000000 00000000 00000000 00000000 00000000 00000000 00")).unwrap_err();
    assert_eq!(
        error.to_string(),
        "`Motion.Sailing.Position.Longitude`, at byte 24: 8 bytes are needed, but 1 are left"
    );
    let cases = [
        (&route, json!([{"Latitude": 1, "Longitude": 2}, {"Latitude": 1}]), "`Route[1]`: field `Longitude` is missing"),
        (&route, json!([{"Latitude": 1, "Longditude": 2}]), "did you mean `Longitude`?"),
        (&route, json!([{"Latitude": "north", "Longitude": 2}]), "is a number, but the value is the text `north`"),
        (&motion, json!({"Moored": 70000}), "`Motion.Moored`: 70000 is not in the range 0 to 65535"),
        (&motion, json!({"Mored": 1}), "did you mean `Moored`?"),
        (&motion, json!("Moored"), "the value is missing"),
        (&motion, json!({"Adrift": 1}), "takes no value"),
        (&motion, json!({"Moored": 1, "Towed": 1}), "only one alternative"),
    ];
    for (codec, json, message) in cases {
        assert_says(codec.encode(&json).unwrap_err(), &[message]);
    }
    let text = |encoding| codec(&[array("T", "HLAASCIIchar", "[1..3]", encoding)]);
    assert_says(text("HLAvariableArray").encode("four").unwrap_err(), &["4 elements, where there must be 1 to 3"]);
    assert_says(text("HLAvariableArray").encode("Ω").unwrap_err(), &["does not fit an 8-bit character"]);
    assert_says(text("RPRnullTerminatedArray").encode("a\0").unwrap_err(), &["cannot hold a zero"]);
    assert_says(text("RPRnullTerminatedArray").decode(b"ab").unwrap_err(), &["terminating zero is missing"]);
}

#[test]
fn a_type_that_cannot_be_encoded_says_why_and_spares_the_others() {
    let fom = model_of(&[
        record("T", "A=U"),
        array("U", "HLAoctet", "Dynamic", "Morse code"),
        list("V", "Missing"),
        list("W", "HLAoctet"),
    ]);
    assert_says(fom.codec("T").unwrap_err(), &["array `U` (types.xml:1) has the unknown encoding `Morse code`"]);
    assert_says(fom.codec("V").unwrap_err(), &["undefined datatype `Missing`"]);
    assert_says(fom.codec("HLAbolean").unwrap_err(), &["did you mean `HLAboolean`?"]);
    assert!(fom.codec("W").is_ok());
    let [warning] = &fom.codec_warnings()[..] else { panic!("only `U` is at fault") };
    assert_says(warning, &["array `U`", "--> types.xml:1"]);
}

#[test]
fn samples_depend_on_the_seed_alone() {
    let sample = |seed| create(&[harbour()]).unwrap().codec("Course").unwrap().sample(seed);
    assert_eq!(sample(1), sample(1));
    assert_ne!(sample(1), sample(2));
}

/// Datatypes `T0`, `T1`, ... of every kind, each built from the standard ones and any of the others.
fn datatypes() -> impl Strategy<Value = Vec<String>> {
    const PARTS: [&str; 12] = [
        "HLAoctet",
        "HLAinteger16LE",
        "HLAfloat64BE",
        "HLAboolean",
        "HLAASCIIchar",
        "HLAunicodeString",
        "T0",
        "T1",
        "T2",
        "T3",
        "T4",
        "T5",
    ];
    let part = || proptest::sample::select(&PARTS[..]);
    proptest::collection::vec((0..8, part(), part(), part()), 6).prop_map(|rows| {
        let one = |(index, (kind, a, b, c))| {
            let (name, alternatives) = (&format!("T{index}"), &format!("One={a} Three={b}"));
            match kind {
                0 => list(name, a),
                1 => array(name, a, "2", "HLAfixedArray"),
                2 => array(name, a, "[1..3]", "RPRlengthlessArray"),
                3 => variant(name, "E", "HLAvariantRecord", alternatives),
                4 => variant(name, "E", "HLAextendableVariantRecord", alternatives),
                5 => variant(name, "E", "RPRextendedVariantRecord", alternatives),
                _ => record(name, &format!("C={a} B={b} A={c}")),
            }
        };
        rows.into_iter()
            .enumerate()
            .map(one)
            .chain([enumeration("E", "HLAinteger16BE", "One=1 Two=2 Three=3")])
            .collect()
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_datatype_round_trips_and_survives_damage(datatypes in datatypes(), seed: u64, at: usize, byte: u8) {
        let fom = model_of(&datatypes);
        for codec in (0..6).filter_map(|index| fom.codec(&format!("T{index}")).ok()) {
            assert_round_trip(&codec, seed);
            let mut bytes = codec.encode(&codec.sample(seed)).unwrap();
            let at = at % bytes.len();
            bytes[at] = byte;
            if let Ok(value) = codec.decode(&bytes) {
                let again = codec.encode(&value).unwrap();
                assert_eq!(codec.encode(&codec.decode(&again).unwrap()).unwrap(), again);
            }
        }
    }
}
