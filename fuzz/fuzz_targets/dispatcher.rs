//! Any sequence of calls, MOM interactions included, from three federates.

#![no_main]

use std::sync::LazyLock;

use rti_fom::{Edition, Fom, Module};

static MODEL: LazyLock<Fom> = LazyLock::new(|| {
    let module = Module::parse("airspace.xml", include_str!("../../tests/models/airspace.xml")).unwrap();
    rti_mom::create_fom(Edition::Hla4, None, vec![module], &Default::default()).unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rti_server::fuzz_dispatcher(&MODEL, bytes));
