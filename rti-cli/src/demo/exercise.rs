//! Exercises a user's model. Three federates share out its publishable classes, send each once with a valid value for
//! every member, and check what the other two receive.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use federate_sdk::{Callback, Federate, FomModule};
use rti_fom::{Codec, Fom, MergeOptions, Module, Sharing, Value, printable};

use crate::time::{keep_in_step, until_granted};

/// Stands in for a value whose datatype the model does not describe well enough to encode.
const OPAQUE: &[u8] = b"opaque";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Object,
    Interaction,
}

/// A class's kind, and its path without the root.
type ClassKey = (Kind, String);

struct Sample {
    bytes: Vec<u8>,
    typed: Option<(Codec, Value)>,
}

/// What is sent for each class, by member name.
struct Plan(BTreeMap<ClassKey, BTreeMap<String, Sample>>);

fn is_publishable(path: &str, sharing: Option<Sharing>) -> bool {
    let mut levels = path.split('.').skip(1);
    levels.next().is_some_and(|top| top != "HLAmanager")
        && matches!(sharing, Some(Sharing::Publish | Sharing::PublishSubscribe))
}

impl Plan {
    fn of(fom: &Fom) -> Result<Self> {
        let (mut plan, mut codecs, mut seed) = (BTreeMap::new(), BTreeMap::new(), 0);
        let mut add = |kind, path: &str, members: Vec<(&str, Option<&str>)>| -> Result<()> {
            let mut samples = BTreeMap::new();
            for (name, datatype) in members {
                seed += 1;
                let codec = datatype
                    .and_then(|name| codecs.entry(name.to_owned()).or_insert_with(|| fom.codec(name).ok()).clone());
                let typed = codec.map(|codec: Codec| (codec.clone(), codec.sample(seed)));
                let bytes = typed.as_ref().map_or(Ok(OPAQUE.to_vec()), |(codec, value)| codec.encode(value));
                samples.insert(
                    name.to_owned(),
                    Sample { bytes: bytes.with_context(|| printable(&format!("{path}.{name}")).into_owned())?, typed },
                );
            }
            plan.insert((kind, path.split_once('.').map_or(path, |(_, below)| below).to_owned()), samples);
            Ok(())
        };
        for class in fom.object_classes().iter().filter(|class| is_publishable(class.path(), class.sharing())) {
            let ancestry =
                std::iter::successors(Some(class), |class| class.parent().map(|id| &fom.object_classes()[id.index()]));
            // The first attribute is the delete privilege, which has no value.
            let attributes = ancestry.flat_map(|class| class.attributes()).filter(|id| id.index() != 0);
            let attributes = attributes.map(|id| &fom.attributes()[id.index()]);
            add(
                Kind::Object,
                class.path(),
                attributes.map(|attribute| (attribute.name(), attribute.datatype())).collect(),
            )?;
        }
        for class in fom.interaction_classes().iter().filter(|class| is_publishable(class.path(), class.sharing())) {
            let ancestry = std::iter::successors(Some(class), |class| {
                class.parent().map(|id| &fom.interaction_classes()[id.index()])
            });
            let parameters = ancestry.flat_map(|class| class.parameters()).map(|id| &fom.parameters()[id.index()]);
            add(
                Kind::Interaction,
                class.path(),
                parameters.map(|parameter| (parameter.name(), parameter.datatype())).collect(),
            )?;
        }
        Ok(Self(plan))
    }

    async fn subscribe(&self, federate: &Federate) -> Result<()> {
        for (kind, class) in self.0.keys() {
            match kind {
                Kind::Object => federate.subscribe(class, federate.get_attribute_handles(class).await?).await?,
                Kind::Interaction => federate.subscribe_interaction(class).await?,
            }
        }
        Ok(())
    }

    /// Sends a class with a timestamp, which also keeps best-effort data out of datagrams, so that all can be counted.
    async fn send(&self, federate: &Federate, key: &ClassKey) -> Result<()> {
        let ((kind, class), values) = (key, self.0[key].iter().map(|(name, sample)| (name, &sample.bytes)));
        if *kind == Kind::Object {
            federate.publish(class, federate.get_attribute_handles(class).await?).await?;
            federate.update(federate.register(class).await?, values).at(1.0).await?;
        } else {
            federate.publish_interaction(class).await?;
            federate.send(class, values).at(1.0).await?;
        }
        Ok(())
    }

    /// Takes a federate's callbacks up to its grant, and checks each value. Gives the members received of each class.
    async fn receive(&self, federate: &Federate) -> Result<BTreeMap<ClassKey, BTreeSet<String>>> {
        let mut received = BTreeMap::<ClassKey, BTreeSet<String>>::new();
        until_granted(federate, |callback| {
            let (kind, class, values): (_, _, Vec<_>) = match &callback {
                Callback::Discover(discovery) => (Kind::Object, discovery.object().class_name(), Vec::new()),
                Callback::Reflect(update) => {
                    (Kind::Object, update.object().class_name(), update.named_values().collect())
                }
                Callback::Interaction(sent) => (Kind::Interaction, sent.class_name(), sent.named_values().collect()),
                _ => return Ok(()),
            };
            let key = (kind, class.to_owned());
            let members = received.entry(key.clone()).or_default();
            for (name, bytes) in values {
                let sample = self.0.get(&key).and_then(|samples| samples.get(name));
                let is_right = match sample {
                    Some(Sample { typed: Some((codec, value)), .. }) => {
                        codec.decode(bytes).is_ok_and(|decoded| decoded == *value)
                    }
                    other => other.is_some_and(|sample| sample.bytes == bytes),
                };
                ensure!(
                    is_right && members.insert(name.to_owned()),
                    "{class:?} arrived with a wrong or repeated {name:?}"
                );
            }
            Ok(())
        })
        .await?;
        Ok(received)
    }

    fn report(&self, kind: Kind, words: [&str; 3], received: usize) -> std::io::Result<()> {
        let classes: Vec<_> = self.0.iter().filter(|(key, _)| key.0 == kind).map(|(_, samples)| samples).collect();
        let (sent, values) = (classes.len(), classes.iter().map(|samples| samples.len()).sum::<usize>());
        let [what, verb, members] = words;
        writeln!(
            std::io::stdout(),
            "{what}: {sent} {verb}, {received} received by both other federates, with {values} {members} values"
        )
    }
}

fn load(files: &[PathBuf], mim: Option<&Path>) -> Result<Fom> {
    let modules = files.iter().map(Module::open).collect::<Result<Vec<_>, _>>()?.concat();
    let mim = mim.map(Module::open).transpose()?.and_then(|mut modules| modules.pop());
    Ok(rti_mom::create_fom(rti_mom::edition_of(&modules), mim, modules, &MergeOptions::default())?)
}

pub(super) async fn run(venue: &mut super::Venue<'_>, files: &[PathBuf], mim: Option<&Path>) -> Result<()> {
    let fom = load(files, mim)?;
    let plan = Plan::of(&fom)?;
    ensure!(
        !plan.0.is_empty(),
        "no class of the model has the sharing Publish or PublishSubscribe, so there is nothing to send"
    );
    let modules = files.iter().map(FomModule::from).collect();
    let federates = super::convene(venue, modules, mim.map(FomModule::from), ["First", "Second", "Third"]).await?;
    for federate in &federates {
        keep_in_step(federate, |_| Ok(())).await?;
        plan.subscribe(federate).await?;
    }
    let senders: BTreeMap<_, _> = plan.0.keys().zip((0..federates.len()).cycle()).collect();
    for (class, sender) in &senders {
        plan.send(&federates[*sender], class).await?;
    }
    for federate in &federates {
        federate.time_advance_request(1.0).await?;
    }
    let mut arrivals = BTreeMap::<&ClassKey, usize>::new();
    for (index, federate) in federates.iter().enumerate() {
        let received = plan.receive(federate).await?;
        for (class, samples) in plan.0.iter().filter(|(class, _)| senders[class] != index) {
            match received.get(class) {
                Some(members) if members.len() == samples.len() => *arrivals.entry(class).or_default() += 1,
                _ => bail!("{} did not receive all of {:?}", federate.name(), class.1),
            }
        }
    }
    super::adjourn(&federates).await?;

    let arrived = |kind| arrivals.iter().filter(|(class, receivers)| class.0 == kind && **receivers == 2).count();
    let opaque = plan.0.values().flat_map(BTreeMap::values).filter(|sample| sample.typed.is_none()).count();
    writeln!(std::io::stdout(), "\nmodules: {}", fom.modules().len())?;
    plan.report(Kind::Object, ["object classes", "registered", "attribute"], arrived(Kind::Object))?;
    plan.report(Kind::Interaction, ["interaction classes", "sent", "parameter"], arrived(Kind::Interaction))?;
    match opaque {
        0 => {
            writeln!(std::io::stdout(), "Every value was encoded by its datatype, and decoded to the same on receipt.")?
        }
        _ => writeln!(
            std::io::stdout(),
            "Every value arrived as it was sent; {opaque} went as plain bytes, for want of a usable datatype."
        )?,
    }
    if !fom.warnings().is_empty() {
        writeln!(std::io::stdout(), "warnings about the model: {} (`rti fom check` shows them)", fom.warnings().len())?;
    }
    Ok(())
}
