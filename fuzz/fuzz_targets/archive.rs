//! Any bytes as a ZIP archive of modules.

#![no_main]

use rti_fom::Module;
use rti_fom::limits::MAX_INFLATED_BYTES;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(modules) = Module::from_zip(bytes) {
        assert!(modules.iter().map(|module| module.source().len()).sum::<usize>() <= MAX_INFLATED_BYTES);
    }
});
