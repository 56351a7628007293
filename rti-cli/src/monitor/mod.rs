//! `rti monitor`: who is in a federation, and who holds back whom.

mod observer;
mod picture;
mod screen;

use std::io::{IsTerminal, Write, stdout};
use std::time::Duration;

use anyhow::Result;
use rti_proto::catalog::quoted;

use self::observer::Observer;
use crate::connect::{Place, positive};
use crate::output::{note, print_json, print_json_line};

/// The first two looks are this far apart, since a rate needs two.
const FIRST_GAP: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    place: Place,
    /// Print the state once, and end
    #[arg(long)]
    once: bool,
    /// Print JSON; without --once, one object on a line for each look
    #[arg(long)]
    json: bool,
    /// The time between looks
    #[arg(long, value_name = "SECONDS", default_value = "0.5", value_parser = positive)]
    interval: f64,
}

#[tokio::main(flavor = "current_thread")]
pub async fn run(arguments: &Arguments) -> Result<()> {
    let mut observer = Observer::join(&arguments.place).await?;
    let interval = Duration::from_secs_f64(arguments.interval);
    observer.look().await?;
    tokio::time::sleep(FIRST_GAP).await;
    if !arguments.once && !arguments.json && stdout().is_terminal() {
        if screen::show(&mut observer, interval).await? == screen::Ending::Quit {
            return observer.leave().await;
        }
    } else {
        while let Some(picture) = observer.look().await? {
            match (arguments.json, arguments.once) {
                (true, true) => print_json(&picture, &mut stdout())?,
                (true, false) => print_json_line(&picture, &mut stdout())?,
                (false, _) => writeln!(stdout(), "{}", picture.text())?,
            }
            if arguments.once {
                return observer.leave().await;
            }
            tokio::time::sleep(interval).await;
        }
    }
    let ending = format!("{} has been destroyed", quoted(&arguments.place.federation));
    anyhow::ensure!(!arguments.once, ending);
    note(ending);
    Ok(())
}
