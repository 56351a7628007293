//! The public object models beside the checkout.

use std::path::{Path, PathBuf};

/// The files of a named set.
pub fn set(name: &str) -> Vec<PathBuf> {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/foms");
    let table = std::fs::read_to_string(corpus.join("expected.tsv")).expect("the corpus is not beside the checkout");
    let row =
        table.lines().find_map(|row| row.strip_prefix(name)?.strip_prefix('\t')).expect("the corpus has no such set");
    row.split('\t').next().unwrap().split(',').map(|file| corpus.join(file)).collect()
}

/// What NETN 3 adds to RPR 2.
pub fn netn3_modules() -> Vec<PathBuf> {
    let rpr = set("rpr2-all");
    set("netn3-all").into_iter().filter(|file| !rpr.contains(file)).collect()
}
