//! Any bytes as a value. The first byte picks the datatype.

#![no_main]

use std::sync::LazyLock;

use rti_fom::{Codec, Edition, MergeOptions, Module};

static CODECS: LazyLock<Vec<Codec>> = LazyLock::new(|| {
    let module = Module::parse("encodings.xml", include_str!("../encodings.xml")).unwrap();
    let fom = rti_mom::create_fom(Edition::Hla4, None, vec![module], &MergeOptions::default()).unwrap();
    let own = fom.datatypes().filter(|datatype| !fom.is_from_mim(datatype));
    own.map(|datatype| fom.codec(datatype.name()).unwrap()).collect()
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, bytes)) = input.split_first() else { return };
    let codec = &CODECS[usize::from(*choice) % CODECS.len()];
    let (dynamic, typed) = (codec.decode(bytes), codec.decode_as::<serde_json::Value>(bytes));
    assert_eq!(dynamic.is_ok(), typed.is_ok(), "{dynamic:?} {typed:?}");
    if let Ok(value) = dynamic {
        // Bytes are compared, since NaN is not equal to itself.
        let canonical = codec.encode(&value).expect("what was decoded can be encoded");
        assert_eq!(codec.encode(&codec.decode(&canonical).unwrap()).unwrap(), canonical);
    }
});
