//! One run of the `rti` binary to its end.

use std::process::{Command, Output};

use serde_json::Value;

pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().unwrap(), out, err }
    }
}

impl Run {
    pub fn of<'a>(directory: &str, arguments: impl IntoIterator<Item = &'a str>) -> Self {
        Command::new(env!("CARGO_BIN_EXE_rti")).current_dir(directory).args(arguments).output().unwrap().into()
    }

    /// Checks the status, and that the output has each part, however its columns are spaced.
    #[track_caller]
    pub fn expect(&self, status: i32, parts: &[&str]) -> &Self {
        let text = format!("{}{}", self.out, self.err);
        assert_eq!(self.status, status, "{text}");
        let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
        parts.iter().for_each(|part| assert!(words.contains(part), "{part:?} is not in:\n{text}"));
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}
