//! Any bytes as a module: every reader, the merge, the datatype compiler and the writer.

#![no_main]

use std::sync::LazyLock;

use rti_fom::{Edition, Fom, MergeOptions, Module};

static HARBOUR: LazyLock<Fom> = LazyLock::new(|| {
    let harbour = Module::parse("harbour.xml", include_str!("../../fom/tests/models/harbour.xml")).unwrap();
    rti_mom::create_fom(Edition::Hla4, None, vec![harbour], &MergeOptions::default()).unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let module = match Module::parse("fuzz.xml", bytes.to_vec()) {
        Ok(module) => module,
        Err(error) => return assert!(!error.to_string().contains(|c: char| c.is_control() && c != '\n')),
    };
    let options = MergeOptions::default();
    if let Ok(joined) = HARBOUR.merge(vec![module.clone()], &options) {
        let mut attributes = HARBOUR.attributes().iter().zip(joined.attributes());
        assert!(attributes.all(|(old, new)| (old.class(), old.name()) == (new.class(), new.name())));
    }
    let edition = module.edition();
    let Ok(fom) = rti_mom::create_fom(edition, None, vec![module], &options) else { return };
    for datatype in fom.datatypes().filter(|datatype| !fom.is_from_mim(datatype)) {
        if let Ok(codec) = fom.codec(datatype.name()) {
            let _ = codec.encode(&codec.sample(bytes.len() as u64)).map(|bytes| codec.decode(&bytes));
        }
    }
    let written = Module::parse("written.xml", fom.to_module_xml(edition).text).expect("what we write is readable");
    assert_eq!(written.edition(), edition);
});
