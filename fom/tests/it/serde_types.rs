//! The user's own Rust types.

use std::fmt::Debug;

use rti_fom::Codec;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::build::*;

fn port(datatype: &str) -> Codec {
    create(&[harbour()]).unwrap().codec(datatype).unwrap()
}

/// The Rust value has the bytes of the JSON, and comes back from them.
#[track_caller]
fn assert_same<T: Serialize + DeserializeOwned + PartialEq + Debug>(codec: &Codec, value: T, json: serde_json::Value) {
    let bytes = codec.encode(&json).unwrap();
    assert_eq!(codec.encode(&value).unwrap(), bytes);
    assert_eq!(codec.decode_as::<T>(&bytes).unwrap(), value);
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Course {
    // Not in the model's order.
    has_pilot: bool,
    position: [f64; 2],
    speed: f32,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all_fields = "PascalCase")]
enum Motion {
    Adrift,
    Berth(u16),
    Sailing(Course),
    Towed { speed: f32, position: (f64, f64), has_pilot: bool },
    Unlisted(u8),
}

#[test]
fn structs_tuples_and_enums_match_records_and_variants() {
    let (codec, course) =
        (port("Motion"), json!({"Speed": 7.5, "Position": {"Latitude": 69.6, "Longitude": 18.9}, "HasPilot": true}));
    assert_same(&codec, Motion::Adrift, json!("Adrift"));
    assert_same(&codec, Motion::Berth(12), json!({"Moored": 12}));
    assert_same(
        &codec,
        Motion::Sailing(Course { has_pilot: true, position: [69.6, 18.9], speed: 7.5 }),
        json!({"Sailing": course}),
    );
    assert_same(
        &codec,
        Motion::Towed { speed: 7.5, position: (69.6, 18.9), has_pilot: true },
        json!({"Towed": course}),
    );
    assert_same(&codec, Motion::Unlisted(99), json!(99));
    assert_same(&port("Route"), vec![[1.0, 2.0]], json!([{"Latitude": 1, "Longitude": 2}]));
}

#[test]
fn an_enumeration_is_an_enum_a_name_or_a_number() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Open {
        Moored,
        Unlisted(u8),
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Closed {
        Moored,
    }
    let codec = port("Status");
    assert_same(&codec, Open::Moored, json!(1));
    assert_same(&codec, Open::Unlisted(3), json!("Towed"));
    assert_same(&codec, Open::Unlisted(200), json!(200));
    assert_same(&codec, Closed::Moored, json!(1));
    assert_same(&codec, "Towed".to_owned(), json!(3));
    assert_same(&codec, 3u8, json!("Towed"));
    assert_says(codec.decode_as::<Closed>(&[3]).unwrap_err(), &["`Status`, at byte 0: unknown variant `Towed`"]);
}

#[test]
fn an_unlisted_discriminant_keeps_the_catch_alls_value() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Reading {
        Unlisted(i32, f32),
    }
    let codec = codec(&[variant("T", "HLAboolean", "HLAvariantRecord", "HLAother=HLAfloat32BE")]);
    assert_same(&codec, Reading::Unlisted(-5, 0.5), json!({"-5": 0.5}));
}

#[test]
fn a_struct_may_decode_some_fields_and_borrow_them() {
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(rename_all = "PascalCase")]
    struct Label<'a> {
        name: &'a str,
        data: &'a [u8],
    }
    let codec = codec(&[record("T", "Id=HLAunicodeString Name=HLAASCIIstring Data=HLAopaqueData")]);
    let bytes = codec.encode(&("unused", "Tug", [1u8, 2])).unwrap();
    assert_eq!(codec.decode_as::<Label<'_>>(&bytes).unwrap(), Label { name: "Tug", data: &[1, 2] });
}

#[test]
fn padding_fields_may_be_left_out() {
    let codec = codec(&[record("T", "A=HLAoctet Padding=U B=HLAoctet"), array("U", "HLAoctet", "3", "HLAfixedArray")]);
    assert_eq!(codec.encode(&json!({"A": 1, "B": 2})).unwrap(), [1, 0, 0, 0, 2]);
}

#[test]
fn a_rust_type_of_another_shape_is_an_error() {
    let position = port("Position");
    assert_says(position.decode_as::<[f64; 1]>(&[0; 16]).unwrap_err(), &["takes only 1 of the fields"]);
    assert_says(position.decode_as::<[f64; 3]>(&[0; 16]).unwrap_err(), &["invalid length 2"]);
    assert_says(position.encode(&[0.0; 3]).unwrap_err(), &["more fields than the record"]);
    assert_says(port("Word").decode_as::<u8>(&[1, 0]).unwrap_err(), &["`256`, expected u8"]);
    assert_says(port("Knots").encode(&1e300).unwrap_err(), &["too large for a 32-bit float"]);
}

#[test]
fn encoding_into_a_buffer_aligns_from_the_values_start_and_undoes_a_failure() {
    let (codec, mut buffer) = (port("Motion"), vec![0xEE]);
    codec.encode_into(&Motion::Berth(1), &mut buffer).unwrap();
    assert!(codec.encode_into(&json!({"Moored": -1}), &mut buffer).is_err());
    assert_eq!(buffer, hex("EE 01000000 00000000 0001"));
}
