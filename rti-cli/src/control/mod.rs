//! `rti control`: an operator of the control protocol, at a terminal or from a script.

mod commands;
mod listing;

use std::io::{IsTerminal, Write};

use anyhow::Context;
use clap::Parser;
use federate_sdk::ResignAction;
use federate_sdk::control::{self, Operator};
use federate_sdk::objects::World;
use rti_fom::printable;

use self::commands::Command;
use crate::connect::{Place, connect};
use crate::output::note;

const PASSWORD_VARIABLE: &str = "RTI_ROLE_PASSWORD";

/// Commands come from standard input, one to a line; `help` lists them. A script ends at its first error. Passwords are
/// asked for, or taken from RTI_ROLE_PASSWORD.
#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    place: Place,
    /// Take this role first.
    #[arg(long, value_name = "PATH")]
    role: Option<String>,
    /// The federate's name, in place of one that the server makes up.
    #[arg(long, default_value = "", hide_default_value = true)]
    name: String,
}

/// Does something that blocks, while the operator keeps up with the federation and takes part in its saves.
async fn beside<T: Send + 'static>(
    operator: &mut Operator,
    work: impl FnOnce() -> T + Send + 'static,
) -> anyhow::Result<T> {
    let (result, outcome) = tokio::sync::oneshot::channel();
    // Unlike a blocking task, a thread that still waits for input does not keep the program from ending.
    std::thread::spawn(move || result.send(work()).is_ok());
    tokio::select! {
        outcome = outcome => Ok(outcome?),
        Err(error) = operator.wait_for(|_| None::<()>) => Err(error.into()),
    }
}

/// A password is never an argument, where a history or a list of processes would show it.
async fn password(operator: &mut Operator, path: &str) -> anyhow::Result<String> {
    if let Ok(password) = std::env::var(PASSWORD_VARIABLE) {
        return Ok(password);
    }
    anyhow::ensure!(std::io::stdin().is_terminal(), "{path} needs a password; put it in {PASSWORD_VARIABLE}");
    let prompt = format!("password for {}: ", printable(path));
    Ok(beside(operator, || rpassword::prompt_password(prompt)).await??)
}

/// Gives `false` for the command to quit.
async fn obey(operator: &mut Operator, line: &str) -> anyhow::Result<bool> {
    let words = shlex::split(line.trim_start_matches('\u{feff}').trim()).context("a quotation is not closed")?;
    let lines = match Command::try_parse_from(&words) {
        _ if words.is_empty() => return Ok(true),
        Ok(Command::Quit) => return Ok(false),
        Ok(command) => {
            operator.refresh().await?;
            command.run(operator).await?
        }
        Err(error) if error.use_stderr() => {
            anyhow::bail!("{}", error.to_string().trim_start_matches("error: ").trim_end())
        }
        Err(help) => help.to_string().lines().map(str::to_owned).collect(),
    };
    lines.iter().try_for_each(|line| writeln!(std::io::stdout(), "{}", printable(line)))?;
    Ok(true)
}

async fn converse(operator: &mut Operator) -> anyhow::Result<()> {
    let is_terminal = std::io::stdin().is_terminal();
    for number in 1.. {
        if is_terminal {
            eprint!("{}> ", printable(&operator.role().unwrap_or_else(|| "no role".to_owned())));
        }
        let Some(line) = beside(operator, || std::io::stdin().lines().next()).await? else { break };
        match async { obey(operator, &line?).await }.await {
            Ok(true) => {}
            Ok(false) => break,
            Err(error) if is_terminal => format!("error: {error:#}").lines().for_each(|line| note(printable(line))),
            Err(error) => return Err(error.context(format!("line {number}"))),
        }
    }
    Ok(())
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
        let rti = connect(&arguments.place.url).await?;
        let join = rti
            .join(&arguments.place.federation, &arguments.name)
            .federate_type("rti control")
            .modules([control::module()]);
        let mut operator = Operator::new(World::new(join.await?).await?).await?;
        if let Some(path) = arguments.role.clone() {
            Command::Role { path }.run(&mut operator).await?;
        }
        let outcome = converse(&mut operator).await;
        outcome.and(operator.world().federate().resign(ResignAction::NoAction).await.map_err(Into::into))
    })
}
