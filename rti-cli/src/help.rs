//! Examples for each command's help, and what to try after an error.

use federate_sdk::ExceptionKind;

/// Each is shown in the help of the command that it runs. The first of each is also shown in its parents' help.
const EXAMPLES: &str = "\
rti demo
rti demo --keep-running
rti demo --record harbour.mcap
rti demo --fom ships.xml locks.xml
rti federations
rti federations quic://rti.example --json
rti monitor tcp://127.0.0.1 Harbour
rti monitor tcp://127.0.0.1 Harbour --once --json
rti resign tcp://127.0.0.1 Harbour tug
rti resign tcp://127.0.0.1 Harbour tug --keep-objects
rti save tcp://127.0.0.1 Harbour 'before the storm'
rti save tcp://127.0.0.1 Harbour noon --at 43200 --timeout 600
rti record tcp://127.0.0.1 Harbour harbour.mcap
rti record tcp://127.0.0.1 Harbour harbour.mcap --wait --seconds 60
rti replay tcp://127.0.0.1 Review harbour.mcap --speed 10
rti replay tcp://127.0.0.1 Review harbour.mcap --time-managed --speed max --wait-for radar --synchronize Ready
rti export harbour.mcap
rti fom check ships.xml locks.xml
rti fom check --strict --json ships.xml
rti fom merge ships.xml locks.xml --output all.xml
rti fom show ships.xml
rti fom show --class Vessel ships.xml
rti fom diff old.xml new.xml
rti fom convert ships.fed --to hla4 --output ships.xml
rti fom decode --datatype HLAfloat64BE --hex 4008000000000000 ships.xml
rti fom codegen ships.xml
rti map check port.toml --som boats.xml --fom port.xml
rti map suggest --som boats.xml --fom port.xml --output port.toml
rti control tcp://127.0.0.1 Rescue --role Sea
rti bench tcp://127.0.0.1 latency 100 10000
rti bench tcp://127.0.0.1 throughput 100 300000 1
rti bench tcp://127.0.0.1 step 16 500 --json
rti bench tcp://127.0.0.1 register 30000
rti bench tcp://127.0.0.1 relay latency 100 10000
rti bench tcp://127.0.0.1 relay throughput 100 300000 1
rti bench tcp://127.0.0.1 relay step 16 500
rti bench tcp://127.0.0.1 relay register 30000
rti bench tcp://127.0.0.1 late-join 100000
rti bench tcp://127.0.0.1 regions 10000 100 100000
rti bench tcp://127.0.0.1 ownership on-update 5000
rti bench tcp://127.0.0.1 events 4 10000
rti bench tcp://127.0.0.1 crowd 100 200
rti bench tcp://127.0.0.1 stall 1000
rti bench tcp://127.0.0.1 soak 3600
rti completions bash
rti completions zsh";

/// Adds the examples to a command and to all below it. `path` names it, from below `rti`.
pub fn with_examples(command: clap::Command, path: &[String]) -> clap::Command {
    let words = |example: &'static str| example.split(' ').skip(1).filter(|word| !word.contains("://"));
    let is_below = |example: &&'static str| words(example).take(path.len()).eq(path.iter().map(String::as_str));
    let mut examples: Vec<_> = EXAMPLES.lines().filter(is_below).collect();
    if command.has_subcommands() {
        examples.dedup_by_key(|example| words(example).nth(path.len()));
    }
    let command = command.after_help(format!("Examples:\n  {}", examples.join("\n  ")));
    command.mut_subcommands(|below| {
        let path = [path, &[below.get_name().to_owned()]].concat();
        with_examples(below, &path)
    })
}

pub fn advice(error: &anyhow::Error) -> Option<&'static str> {
    Some(match error.downcast_ref::<federate_sdk::Error>()?.kind() {
        ExceptionKind::ConnectionFailed => {
            "start a server with `rti-server`, or give one of the URLs that it printed after `listening`"
        }
        ExceptionKind::Unauthorized | ExceptionKind::InvalidCredentials => {
            "put a token in RTI_TOKEN; `rti-server add-user` makes one with the rights that you give it"
        }
        ExceptionKind::FederationExecutionDoesNotExist => "`rti federations URL` lists those that run",
        ExceptionKind::FederateNameAlreadyInUse => "choose another with --name, or remove the member with `rti resign`",
        ExceptionKind::SaveInProgress | ExceptionKind::RestoreInProgress => {
            "try again when that has ended; `rti monitor` shows whom it waits for"
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use clap::{CommandFactory, Parser};

    use super::*;

    #[test]
    fn every_example_is_accepted_and_every_command_has_one() {
        for example in EXAMPLES.lines() {
            let parsed = crate::Command::try_parse_from(shlex::split(example).unwrap());
            assert!(parsed.is_ok(), "{example}: {}", parsed.err().unwrap());
        }
        let mut commands = vec![with_examples(crate::Command::command(), &[])];
        while let Some(command) = commands.pop() {
            assert!(command.get_after_help().unwrap().to_string().contains("\n  rti "), "{}", command.get_name());
            commands.extend(command.get_subcommands().cloned());
        }
    }
}
