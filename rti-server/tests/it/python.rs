use std::process::Command;

use crate::daemon::{Daemon, command};

#[test]
#[ignore = "needs Python with examples/python/requirements.txt"]
fn the_python_example_exchanges_an_update() {
    let stubs = tempfile::tempdir().unwrap();
    let daemon = Daemon::start(command(stubs.path()).args(["--listen", "grpc://127.0.0.1:0"]));
    let script = r#"python -m grpc_tools.protoc -I proto/proto --python_out="$0" --grpc_python_out="$0" proto/proto/*/*.proto
                    PYTHONPATH="$0" python examples/python/federate.py "$1""#;
    let mut python = Command::new("sh");
    python.current_dir("..").args(["-ec", script]).arg(stubs.path()).arg(&daemon.urls[0]["grpc://".len()..]);
    let output = python.output().unwrap();
    assert!(output.status.success(), "{output:?}");
}
