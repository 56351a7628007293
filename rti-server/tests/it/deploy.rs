//! The configurations in `deploy/`.

use std::path::Path;

use rti_server::Config;

fn deployed(file: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../deploy").join(file)).unwrap()
}

fn read(text: &str) -> Config {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Config::from_file(&file).unwrap()
}

#[test]
fn the_defaults_that_the_configuration_shows_are_the_defaults() {
    let text = deployed("rti.toml");
    let uncomment =
        |line| str::strip_prefix(line, '#').filter(|rest| rest.starts_with(char::is_alphabetic)).unwrap_or(line);
    let stated = Vec::from_iter(text.lines().map(uncomment)).join("\n");
    assert!(stated.contains("\nresume_window = "));
    assert_eq!(read(&stated), read(&text));
}

#[test]
fn the_configuration_for_kubernetes_is_accepted() {
    let manifest = deployed("kubernetes/server.yaml");
    let text = manifest.split_once("rti.toml: |").unwrap().1.split_once("\n---").unwrap().0;
    assert_eq!(read(text).users_file.unwrap(), Path::new("/etc/partita/users/users.toml"));
}
