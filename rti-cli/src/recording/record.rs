//! `rti record`: an observer that writes down everything that is sent.

use std::collections::HashSet;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use bytes::Bytes;
use federate_sdk::{Callback, ExceptionKind, Federate, FederateHandle, ResignAction, Rti, Timestamp};
use rti_fom::{Fom, printable};
use rti_proto::catalog::quoted;

use super::writer::Writer;
use super::{Event, Heading, Sent, Values};
use crate::connect::{Place, connect, positive, stop_signal};
use crate::output::note;

/// How often `--wait` looks for the federation.
const WAIT_POLL: Duration = Duration::from_millis(20);

/// While callbacks keep coming, the file is written out and a stop is noticed after this many.
const BATCH_CALLBACKS: usize = 4096;

/// How long a recorder that is told to stop goes on writing what had been sent before.
const DRAIN_TIME: Duration = Duration::from_secs(2);

const OF_THE_FEDERATION: &str = "/federation";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    place: Place,
    /// The MCAP file to write, which must not exist
    file: PathBuf,
    /// Stop after this long, and not only at Ctrl-C or when the federation is destroyed
    #[arg(long, value_name = "N", value_parser = positive)]
    seconds: Option<f64>,
    /// Wait for the federation to be created
    #[arg(long)]
    wait: bool,
    /// Do not ask the owners for the values of the objects that exist already
    #[arg(long)]
    no_request: bool,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

pub struct Recorder {
    rti: Rti,
    federation: String,
    federate: Federate,
    writer: Writer,
    asks_for_values: bool,
    named: HashSet<FederateHandle>,
}

fn values<'a>(named: impl Iterator<Item = (&'a str, &'a [u8])>) -> Values {
    named.map(|(name, value)| (name.to_owned(), Bytes::copy_from_slice(value))).collect()
}

fn sent(producer: FederateHandle, timestamp: Option<Timestamp>, tag: &[u8]) -> Sent {
    let retraction = timestamp.and_then(|timestamp| timestamp.retraction).map(|handle| handle.number());
    let time = timestamp.map(|timestamp| timestamp.time.into());
    // In a replay, the answers are the only values that there are to start from.
    let tag = if tag.starts_with(rti_proto::extensions::ASKER_TAG) { &[] } else { tag };
    Sent { federate: producer.get(), time, retraction, tag: Bytes::copy_from_slice(tag) }
}

fn create(path: &Path, replace: bool) -> Result<File> {
    match if replace { File::create(path) } else { File::create_new(path) } {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            bail!("{} exists; choose another name", path.display())
        }
        other => other.with_context(|| format!("cannot create {}", path.display())),
    }
}

impl Recorder {
    /// Joins, and only then makes the file. Whatever is sent from here on is recorded.
    pub async fn start(rti: Rti, federation: &str, path: &Path, replace: bool, asks_for_values: bool) -> Result<Self> {
        let federate = rti.join(federation, "").as_observer_of_all().await?;
        let (fom, federation) = (federate.fom().await?, federation.to_owned());
        let mim = Some(fom.mim()).filter(|mim| mim.designator() != rti_mom::STANDARD_MIM_DESIGNATOR);
        let heading = Heading {
            federation: federation.clone(),
            time_implementation: federate.time_implementation(),
            edition: fom.mim().edition(),
            mim: mim.map(|mim| mim.designator().to_owned()),
        };
        let mut writer = Writer::new(create(path, replace)?, &heading)?;
        mim.map_or(Ok(()), |mim| writer.attach(mim))?;
        let mut recorder = Self { rti, federation, federate, writer, asks_for_values, named: HashSet::new() };
        recorder.begin(&fom).await?;
        Ok(recorder)
    }

    fn attach_modules(&mut self, fom: &Fom) -> Result<()> {
        let mut modules = fom.modules().iter().filter(|module| module.source() != rti_mom::MONITOR_MODULE);
        modules.try_for_each(|module| self.writer.attach(module))
    }

    async fn begin(&mut self, fom: &Fom) -> Result<()> {
        self.attach_modules(fom)?;
        self.writer.flush()?;
        let classes =
            fom.object_classes().iter().filter(|class| self.asks_for_values && !fom.is_from_mim(class.definition()));
        // A request covers the subclasses too, so each class asks only for the attributes that it adds.
        for class in classes {
            let attributes = class.attributes().iter().map(|id| &fom.attributes()[id.index()]);
            let own =
                attributes.filter(|attribute| fom.object_classes()[attribute.class().index()].path() == class.path());
            let names: Vec<_> = own.map(|attribute| attribute.name()).collect();
            if !names.is_empty()
                && let Err(error) = self.federate.request_class_values(class.path(), names, b"").await
            {
                note(format!("warning: the owners were not asked for their values: {error}"));
                break;
            }
        }
        Ok(())
    }

    async fn write(&mut self, topic: String, producer: FederateHandle, event: Event) -> Result<()> {
        // One that has resigned already stays nameless.
        if self.named.insert(producer)
            && let Ok(name) = self.federate.get_federate_name(producer).await
        {
            self.writer.write(OF_THE_FEDERATION, &Event::Federate { federate: producer.get(), name })?;
        }
        self.writer.write(&topic, &event)
    }

    /// Gives whether the recording goes on.
    async fn take(&mut self, callback: Callback) -> Result<bool> {
        let topic_of = |object: &federate_sdk::ObjectInstance| format!("/objects/{}", object.class_name());
        match callback {
            Callback::Discover(it) => {
                let (object, class) = (it.object().handle().get(), it.object().class_name().to_owned());
                let event = Event::Register { object, name: it.name().into(), class, federate: it.producer().get() };
                self.write(topic_of(it.object()), it.producer(), event).await?;
            }
            Callback::Reflect(it) => {
                let (object, sent) = (it.object().handle().get(), sent(it.producer(), it.timestamp(), it.tag()));
                let event = Event::Update { object, values: values(it.named_values()), sent };
                self.write(topic_of(it.object()), it.producer(), event).await?;
            }
            Callback::Interaction(it) => {
                let (class, target) = (it.class_name().to_owned(), it.target().map(|target| target.get()));
                let (topic, sent) = (format!("/interactions/{class}"), sent(it.producer(), it.timestamp(), it.tag()));
                let event = Event::Interaction { class, target, values: values(it.named_values()), sent };
                self.write(topic, it.producer(), event).await?;
            }
            Callback::Remove(it) => {
                let (object, sent) = (it.object().handle().get(), sent(it.producer(), it.timestamp(), it.tag()));
                self.write(topic_of(it.object()), it.producer(), Event::Delete { object, sent }).await?;
            }
            Callback::RequestRetraction { retraction } => {
                self.writer.write(OF_THE_FEDERATION, &Event::Retract { retraction: retraction.number() })?;
            }
            Callback::FomChanged => match self.federate.fom().await {
                Ok(fom) => self.attach_modules(&fom)?,
                Err(error) => note(format!("warning: the recording lacks a module that was just added: {error}")),
            },
            Callback::FederationRestored => {
                self.writer.write(OF_THE_FEDERATION, &Event::Restore {})?;
                // The restore has resigned every observer, which the next callback says.
                self.federate.next_callback().await?;
                (self.federate, self.named) =
                    (self.rti.join(&self.federation, "").as_observer_of_all().await?, HashSet::new());
                note(
                    "warning: the federation was restored, and the recording may lack what was sent just afterwards"
                        .to_owned(),
                );
                self.begin(&self.federate.fom().await?).await?;
            }
            Callback::FederateResigned { .. } => return Ok(false),
            Callback::ConnectionLost { fault } => bail!("the connection was lost: {fault}"),
            _ => {}
        }
        Ok(true)
    }

    /// Takes the callbacks that have arrived, up to a batch. Gives `None` if the recording has ended, or else whether
    /// more may be waiting.
    async fn take_arrived(&mut self) -> Result<Option<bool>> {
        for _ in 0..BATCH_CALLBACKS {
            let Some(callback) = self.federate.try_next_callback()? else { return Ok(Some(false)) };
            if !self.take(callback).await? {
                return Ok(None);
            }
        }
        Ok(Some(true))
    }

    async fn follow(&mut self, stop: impl Future<Output = ()>) -> Result<()> {
        tokio::pin!(stop);
        loop {
            let callback = tokio::select! {
                biased;
                () = &mut stop => break,
                callback = self.federate.next_callback() => callback?,
            };
            let Some(callback) = callback else { return Ok(()) };
            if !self.take(callback).await? || self.take_arrived().await?.is_none() {
                return Ok(());
            }
            self.writer.flush()?;
            tokio::task::yield_now().await;
        }
        let deadline = Instant::now() + DRAIN_TIME;
        // A flush is answered after all that was sent before it. It fails if the federation has just been destroyed.
        _ = tokio::time::timeout(DRAIN_TIME, self.federate.flush()).await;
        while self.take_arrived().await? == Some(true) && Instant::now() < deadline {}
        _ = tokio::time::timeout(DRAIN_TIME, self.federate.resign(ResignAction::NoAction)).await;
        Ok(())
    }

    /// Records until `stop`, or until the federation is destroyed. Gives the number of events.
    pub async fn run(mut self, stop: impl Future<Output = ()>) -> Result<u64> {
        let (outcome, events) = (self.follow(stop).await, self.writer.events);
        let closed = self.writer.finish();
        outcome.and(closed).map(|()| events).with_context(|| format!("the recording has ended after {events} events"))
    }
}

#[tokio::main(flavor = "current_thread")]
pub async fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { place, file, .. } = arguments;
    anyhow::ensure!(
        arguments.force || !file.exists(),
        "{} exists; choose another name, or give --force",
        file.display()
    );
    let rti = connect(&place.url).await?;
    let is_missing = async || {
        rti.list_members(&place.federation)
            .await
            .is_err_and(|it| it.kind() == ExceptionKind::FederationExecutionDoesNotExist)
    };
    if arguments.wait && is_missing().await {
        note(format!("waiting for {} to be created", quoted(&place.federation)));
        while is_missing().await {
            tokio::time::sleep(WAIT_POLL).await;
        }
    }
    let signal = stop_signal()?;
    let recorder = Recorder::start(rti, &place.federation, file, arguments.force, !arguments.no_request).await?;
    note(format!("recording {}; Ctrl-C stops", quoted(&place.federation)));
    let stop = async {
        match arguments.seconds {
            Some(seconds) => _ = tokio::time::timeout(Duration::from_secs_f64(seconds), signal).await,
            None => signal.await,
        }
    };
    let events = recorder.run(stop).await?;
    note(format!("{events} events are in {}", printable(&file.display().to_string())));
    Ok(())
}
