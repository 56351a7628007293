//! `rti replay`: sends a recording's traffic into a federation.

mod ordering;
mod player;
mod survey;

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use federate_sdk::{Callback, ExceptionKind, Federate, FomModule, ResignAction, Rti};
use rti_proto::catalog::quoted;
use tokio::time::Instant;

use self::ordering::Ordering;
use self::player::Player;
use self::survey::Survey;
use super::reader::Reader;
use crate::connect::{Place, connect, positive, stop_signal};
use crate::output::{note, some_of};
use crate::time::next;

/// How often `--wait-for` looks at the members.
const WAIT_POLL: Duration = Duration::from_millis(20);

/// A replay that never has to wait still attends to callbacks, and to Ctrl-C, after this many events.
const BATCH_EVENTS: u64 = 1024;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    place: Place,
    /// A file of `rti record`
    file: PathBuf,
    /// How many times as fast as it was recorded, or `max`
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = speed)]
    speed: f64,
    /// Be time regulating and constrained, and send in timestamp order what was sent so
    #[arg(long)]
    time_managed: bool,
    /// Start when the federate with this name has joined; may be given several times
    #[arg(long, value_name = "NAME")]
    wait_for: Vec<String>,
    /// Then register this synchronization point, and start when every member has achieved it
    #[arg(long, value_name = "LABEL")]
    synchronize: Option<String>,
    /// The federate's name
    #[arg(long, default_value = "replay")]
    name: String,
}

fn speed(text: &str) -> Result<f64, &'static str> {
    if text.trim() == "max" { Ok(f64::INFINITY) } else { positive(text) }
}

/// Joins with the recording's modules. Gives whether it has created the federation.
async fn join(rti: &Rti, arguments: &Arguments, recording: &Reader) -> Result<(Federate, bool)> {
    let (federation, kind) = (&arguments.place.federation, recording.heading.time_implementation);
    let module = |module: &rti_fom::Module| FomModule::from_bytes(module.designator(), module.source().clone());
    let modules: Vec<_> = recording.modules.iter().map(module).collect();
    let create = rti.create(federation, &modules).time(kind);
    let created = match recording.mim.iter().fold(create, |create, mim| create.mim(module(mim))).await {
        Err(error) if error.kind() == ExceptionKind::FederationExecutionAlreadyExists => false,
        outcome => outcome.map(|()| true)?,
    };
    let federate = rti.join(federation, &arguments.name).federate_type("rti replay").modules(modules).await?;
    let found = federate.time_implementation();
    ensure!(found == kind, "the recording has {}, and {} has {}", kind.name(), quoted(federation), found.name());
    Ok((federate, created))
}

async fn attend_until(player: &mut Player, due: Instant) -> Result<()> {
    while let Ok(callback) = tokio::time::timeout_at(due, next(&player.federate)).await {
        player.attend(callback?).await?;
    }
    Ok(())
}

async fn wait_for_the_others(rti: &Rti, arguments: &Arguments, player: &mut Player) -> Result<()> {
    let mut awaited = arguments.wait_for.clone();
    if !awaited.is_empty() {
        note(format!("waiting for {} to join", some_of(&awaited)));
    }
    while !awaited.is_empty() {
        attend_until(player, Instant::now() + WAIT_POLL).await?;
        let members = rti.list_members(&arguments.place.federation).await?;
        awaited.retain(|name| members.iter().all(|member| member.name != *name));
    }
    let Some(point) = &arguments.synchronize else { return Ok(()) };
    // If another member has registered the point, this fails, and the announcement comes all the same.
    player.federate.register_synchronization_point(point).await?;
    if !player.is_held_point_announced {
        player
            .until(|it| {
                matches!(it, Callback::AnnounceSynchronizationPoint { label, .. } if label == point).then_some(())
            })
            .await?;
    }
    player.held_point = None;
    player.federate.synchronization_point_achieved(point, true).await?;
    player
        .until(|it| matches!(it, Callback::FederationSynchronized { label, .. } if label == point).then_some(()))
        .await
}

async fn play(rti: &Rti, arguments: &Arguments, player: &mut Player) -> Result<()> {
    player.declare().await?;
    let mut ordering = if arguments.time_managed { Some(Ordering::start(player).await?) } else { None };
    wait_for_the_others(rti, arguments, player).await?;
    let (mut reader, mut start) = (Reader::open(&arguments.file)?, None);
    // A file that is still being written has grown since the survey.
    for position in 0..player.survey.events {
        let Some((at, event)) = reader.next()? else { break };
        let (first, began) = *start.get_or_insert_with(|| (at, Instant::now()));
        let due = began + at.saturating_sub(first).div_f64(arguments.speed);
        if due > Instant::now() {
            attend_until(player, due).await?;
        } else if position % BATCH_EVENTS == 0 {
            while let Some(callback) = player.federate.try_next_callback()? {
                player.attend(callback).await?;
            }
            tokio::task::yield_now().await;
        }
        let is_retracted =
            event.sent().and_then(|sent| sent.retraction).is_some_and(|it| player.survey.retracted.contains(&it));
        match &mut ordering {
            _ if is_retracted => {}
            Some(ordering) => ordering.take(player, position, event).await?,
            None => player.play(event).await?,
        }
        if let Some(ordering) = &mut ordering {
            ordering.release(player, position + 1).await?;
        }
    }
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
pub async fn run(arguments: &Arguments) -> Result<()> {
    let mut recording = Reader::open(&arguments.file)?;
    let survey = Survey::of(&mut recording)?;
    recording.warn_if_cut();
    let (rti, stop) = (connect(&arguments.place.url).await?, stop_signal()?);
    let (federate, created) = join(&rti, arguments, &recording).await?;
    let mut player = Player::new(federate, survey, arguments.synchronize.clone());
    let outcome = tokio::select! {
        outcome = play(&rti, arguments, &mut player) => outcome,
        () = stop => Ok(()),
    };
    let resigned = player.federate.resign(ResignAction::CancelThenDeleteThenDivest).await;
    if created {
        // This fails while others are joined, and the federation is then theirs.
        _ = rti.destroy(&arguments.place.federation).await;
    }
    outcome.and(resigned.map_err(Into::into))?;
    let (sent, from) = (player.sent, quoted(&recording.heading.federation));
    Ok(writeln!(
        std::io::stdout(),
        "{sent} events of {from} were replayed into {}.",
        quoted(&arguments.place.federation)
    )?)
}
