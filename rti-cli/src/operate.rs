//! `rti federations`, `rti resign` and `rti save`: an operator's single acts.

use std::io::{Write, stdout};
use std::time::Duration;

use anyhow::{Result, bail};
use federate_sdk::mom::{Report, Request};
use federate_sdk::{Callback, ExceptionKind, Federate, ResignAction, SaveFailureReason, SaveStatus};
use rti_fom::printable;
use rti_proto::catalog::{quoted, suggestion};
use serde_json::json;

use crate::connect::{Place, connect, positive};
use crate::output::{columns, print_json, some_of};
use crate::time::next;

#[derive(clap::Args)]
pub struct Federations {
    /// The server; RTI_TOKEN holds the token, if it needs one
    #[arg(default_value = "tcp://127.0.0.1")]
    url: String,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[tokio::main(flavor = "current_thread")]
pub async fn federations(arguments: &Federations) -> Result<()> {
    let (rti, mut all) = (connect(&arguments.url).await?, Vec::new());
    for federation in rti.list_federations().await? {
        match rti.list_members(&federation.name).await {
            Err(error) if error.kind() == ExceptionKind::FederationExecutionDoesNotExist => {}
            members => all.push((federation, members?)),
        }
    }
    rti.disconnect().await?;
    if arguments.json {
        let described = all.iter().map(|(federation, members)| {
            let federates: Vec<_> = members.iter().map(|it| json!({ "name": it.name, "type": it.federate_type })).collect();
            json!({ "name": federation.name, "time_implementation": federation.time_implementation.name(), "federates": federates })
        });
        return print_json(&json!({ "federations": Vec::from_iter(described) }), &mut stdout());
    }
    if all.is_empty() {
        return Ok(writeln!(stdout(), "No federation is running.")?);
    }
    let rows = all.iter().map(|(federation, members)| {
        let names: Vec<_> = members.iter().map(|member| member.name.clone()).collect();
        let time = federation.time_implementation.name();
        [printable(&federation.name).into(), time.into(), names.len().to_string(), some_of(&names)]
    });
    let lines = columns(["FEDERATION", "TIME", "FEDERATES", "NAMES"], rows);
    Ok(lines.iter().try_for_each(|line| writeln!(stdout(), "{line}"))?)
}

#[derive(clap::Args)]
pub struct Resign {
    #[command(flatten)]
    place: Place,
    /// The federate's name
    federate: String,
    /// Leave its objects without an owner, in place of deleting them
    #[arg(long)]
    keep_objects: bool,
}

#[tokio::main(flavor = "current_thread")]
pub async fn resign(Resign { place, federate: name, keep_objects }: &Resign) -> Result<()> {
    let rti = connect(&place.url).await?;
    let observer = rti.join(&place.federation, "").as_observer().await?;
    let Ok(federate) = observer.get_federate_handle(name).await else {
        let names: Vec<_> = rti.list_members(&place.federation).await?.into_iter().map(|member| member.name).collect();
        let hint = suggestion(name, names.iter().map(String::as_str));
        let hint = if hint.is_empty() { format!("; the members are: {}", some_of(&names)) } else { hint };
        bail!("{} has no federate named {}{hint}", quoted(&place.federation), quoted(name));
    };
    let action = if *keep_objects {
        ResignAction::UnconditionallyDivestAttributes
    } else {
        ResignAction::CancelThenDeleteThenDivest
    };
    let (mom, request) = (observer.mom(), Request::ResignFederationExecution { federate, action });
    mom.subscribe_reports().await?;
    mom.send(&request).await?;
    observer.flush().await?;
    while let Some(callback) = observer.try_next_callback()? {
        if let Callback::Interaction(interaction) = callback
            && let Some(Report::MomException { federate: about, service, exception, .. }) = mom.report(&interaction)?
            && about == Some(federate)
            && service.ends_with(request.class())
        {
            bail!("{} was not resigned: {exception}", quoted(name));
        }
    }
    observer.resign(ResignAction::NoAction).await?;
    Ok(writeln!(stdout(), "{} has been resigned from {}.", quoted(name), quoted(&place.federation))?)
}

#[derive(clap::Args)]
pub struct Save {
    #[command(flatten)]
    place: Place,
    /// The label to restore it by
    label: String,
    /// Save at this logical time, and not as soon as may be
    #[arg(long, value_name = "TIME")]
    at: Option<f64>,
    /// How long to wait for the federates. A save that they have begun is then aborted
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = positive)]
    timeout: f64,
}

async fn outcome_of_save(observer: &Federate) -> Result<()> {
    loop {
        let why = match next(observer).await? {
            Callback::FederationSaved => return Ok(()),
            Callback::FederationNotSaved { reason } => match reason {
                SaveFailureReason::FederateReportedFailureDuringSave => "a federate could not save",
                SaveFailureReason::FederateResignedDuringSave => "a federate resigned, or none has joined",
                SaveFailureReason::SaveAborted => "a federate aborted it",
                _ => "the server could not write it; its log says why",
            },
            _ => continue,
        };
        bail!("the save failed: {why}");
    }
}

/// Says who has not done its part, and frees the others from a save that would hold them for ever.
async fn give_up_save(observer: &Federate, seconds: f64) -> Result<()> {
    observer.query_federation_save_status().await?;
    let statuses = loop {
        match next(observer).await? {
            Callback::FederationSaveStatusResponse { statuses } => break statuses,
            Callback::FederationSaved => return Ok(()),
            _ => {}
        }
    };
    if statuses.iter().all(|(_, status)| *status == SaveStatus::NoSaveInProgress) {
        bail!(
            "the save has not begun after {seconds} s, and stays requested: each time-constrained federate must first \
             ask to advance. `rti monitor` shows who has not"
        );
    }
    let mut late = Vec::new();
    for (federate, _) in statuses.iter().filter(|(_, it)| *it != SaveStatus::FederateWaitingForFederationToSave) {
        late.push(observer.get_federate_name(*federate).await?);
    }
    if late.is_empty() {
        return outcome_of_save(observer).await;
    }
    observer.abort_federation_save().await?;
    bail!(
        "the save is aborted: {} had not saved after {seconds} s. Give a longer --timeout if that is to be expected",
        some_of(&late)
    )
}

#[tokio::main(flavor = "current_thread")]
pub async fn save(Save { place, label, at, timeout }: &Save) -> Result<()> {
    let observer = connect(&place.url).await?.join(&place.federation, "").as_observer().await?;
    match (*at, observer.time_implementation()) {
        (None, _) => observer.request_federation_save(label).await?,
        (Some(time), federate_sdk::TimeImplementation::Float64) => {
            observer.request_federation_save_at(label, time).await?
        }
        (Some(time), _) if time.fract() == 0.0 => observer.request_federation_save_at(label, time as i64).await?,
        (Some(time), _) => bail!("the federation's times are whole numbers, and {time} is not one"),
    }
    match tokio::time::timeout(Duration::from_secs_f64(*timeout), outcome_of_save(&observer)).await {
        Ok(outcome) => outcome?,
        Err(_) => give_up_save(&observer, *timeout).await?,
    }
    observer.resign(ResignAction::NoAction).await?;
    Ok(writeln!(stdout(), "{} has been saved as {}.", quoted(&place.federation), quoted(label))?)
}
