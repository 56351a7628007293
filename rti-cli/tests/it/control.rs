//! `rti control`, driven by a script.

#[path = "../../../federate-sdk/examples/control_room/craft.rs"]
mod craft;

use std::io::Write;
use std::process::{Command, Stdio};

use federate_sdk::control::{self, Outcome, Simulator};
use federate_sdk::objects::World;
use federate_sdk::{FomModule, Rti};
use rti_server::{Config, Server};

use crate::run::Run;

fn script(url: &str, role: &[&str], password: &str, lines: &str) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rti"));
    command.args(["control", url, "Rescue"]).args(role).env("RTI_ROLE_PASSWORD", password);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // It may have ended already, with a refused role.
    _ = child.stdin.take().unwrap().write_all(lines.as_bytes());
    Run::from(child.wait_with_output().unwrap())
}

#[tokio::test(flavor = "multi_thread")]
async fn an_operator_takes_a_role_draws_creates_tasks_and_reassigns() -> Outcome {
    let server = Server::start(Config::embedded()).await?;
    let url = server.url("tcp").unwrap();
    let modules = [
        control::module(),
        FomModule::file(concat!(env!("CARGO_MANIFEST_DIR"), "/../federate-sdk/examples/models/rescue.xml")),
    ];
    let world = World::new(Rti::connect(url).await?.join("Rescue", "east").create_with(modules).await?).await?;
    let setup = "\u{feff}add-node Root\r\nadd-node Sea\r\n\r\n# A comment\nadd-node Air\noverlay Plan\ndraw Plan route Track 69.1,18 -1.5,-2\nnodes";
    script(url, &[], "lamp", setup).expect(0, &["write Root write Air write Sea"]);
    let clock = craft::Clock::start(Simulator::new(world, "lamp", ["Boat"], craft::catalogue()).await?);

    let orders = "create Pair Boat
        create 'Skua \u{1b}[2J' Boat --group Pair --parameters '{\"fuel\": 5}'
        task Pair append Out Sail route=@Track speed=60 Lookout --until any-done
        task Pair append Wait Lookout --until after=90
        simulators
        catalogue east
        units
        overlays";
    let parts = [
        "east: load 2, simulates Boat",
        "\"default\": 20.0",
        "Pair: Boat of Sea at 69.0000,18.0000, on east",
        "Track: route 69.1000,18.0000 -1.5000,-2.0000",
    ];
    let run = script(url, &["--role", "Sea"], "lamp", orders);
    assert!(run.expect(0, &parts).out.contains("\n  Skua ") && !run.out.contains('\u{1b}'));
    clock.pass(10).await?;
    let parts = [
        "running Out, until AnyDone: Lookout {}, Sail {",
        "pending Wait, until After(90.0)",
        "- Sail: 1 of 2 points passed",
    ];
    script(url, &["--role", "Sea"], "lamp", "matrix Pair").expect(0, &parts);

    script(url, &["--role", "Sea"], "wrong", "units").expect(1, &["not the password"]);
    script(url, &["--role", "Sea"], "lamp", "units\ndelete Track").expect(1, &["line 2", "may not write"]);
    script(url, &["--role", "Sea"], "lamp", "task Pair append In Sail sped=1").expect(1, &["Sail.sped"]);
    script(url, &["--role", "Root"], "lamp", "reassign Pair Air\nrole Sea\nnodes\nmatrix Pair")
        .expect(1, &["read Root - Air write Sea", "can see no unit"]);
    script(url, &[], "", "help\nquit\nnonsense").expect(0, &["Draw on an overlay"]);
    Ok(())
}
