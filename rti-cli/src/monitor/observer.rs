//! Learns a federation's state through the MOM.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::time::Instant;

use anyhow::Result;
use federate_sdk::mom::{self, FederateAttributes, FederationAttributes, Holdup, PointStatus, Report, Request, Wait};
use federate_sdk::{
    AttributeHandle, Callback, ExceptionKind, Federate, FederateHandle, ObjectInstanceHandle, ResignAction,
    RestoreStatus, Rti, SaveStatus,
};

use super::picture::{self, Member, Picture, Point};
use crate::connect::{Place, connect};

/// Only what is shown. Some other attributes cost the server a walk over the instances, or are reset by being read.
const WANTED: [(&str, &[&str]); 2] = [
    (FederationAttributes::CLASS, &["HLAFOMmoduleDesignatorList", "HLAlastSaveName"]),
    (
        FederateAttributes::CLASS,
        &[
            "HLAfederateHandle",
            "HLAfederateName",
            "HLAfederateType",
            "HLAfederateHost",
            "HLAFOMmoduleDesignatorList",
            "HLAtimeConstrained",
            "HLAtimeRegulating",
            "HLAlogicalTime",
            "HLAlookahead",
            "HLAGALT",
            "HLAROlength",
            "HLATSOlength",
            "HLAreflectionsReceived",
            "HLAupdatesSent",
            "HLAinteractionsReceived",
            "HLAinteractionsSent",
        ],
    ),
];

/// Rates are taken over this many looks.
const RATE_LOOKS: usize = 4;

type Counts = HashMap<ObjectInstanceHandle, [u32; 4]>;

pub(super) struct Observer {
    rti: Rti,
    name: String,
    federate: Federate,
    /// The wanted attributes that this federation's MIM has.
    wanted: Vec<(&'static str, Vec<AttributeHandle>)>,
    federation: FederationAttributes,
    members: BTreeMap<ObjectInstanceHandle, FederateAttributes>,
    counts: VecDeque<(Instant, Counts)>,
}

/// The answers to one round of requests.
#[derive(Default)]
struct Answers {
    waits: Vec<Wait>,
    points: BTreeMap<String, Vec<FederateHandle>>,
    saving: Option<Vec<FederateHandle>>,
    restoring: Option<Vec<FederateHandle>>,
}

fn counts_of(it: &FederateAttributes) -> [u32; 4] {
    [it.updates_sent, it.reflections_received, it.interactions_sent, it.interactions_received]
        .map(Option::unwrap_or_default)
}

impl Observer {
    pub(super) async fn join(place: &Place) -> Result<Self> {
        Ok(Self::join_on(connect(&place.url).await?, &place.federation).await?)
    }

    async fn join_on(rti: Rti, name: &str) -> federate_sdk::Result<Self> {
        let federate = rti.join(name, "").as_observer().modules([mom::monitor_module()]).await?;
        let mut wanted = Vec::new();
        for (class, names) in WANTED {
            let mut attributes = Vec::new();
            for name in names {
                attributes.extend(federate.get_attribute_handle(class, name).await.ok());
            }
            federate.subscribe(class, &attributes).await?;
            wanted.push((class, attributes));
        }
        for report in ["PartitaReportWaits", "HLAreportSynchronizationPointStatus"] {
            federate.subscribe_interaction(format!("HLAmanager.HLAfederation.HLAreport.{report}").as_str()).await?;
        }
        let (federation, members, counts) = Default::default();
        Ok(Self { rti, name: name.to_owned(), federate, wanted, federation, members, counts })
    }

    pub(super) async fn leave(self) -> Result<()> {
        match self.federate.resign(ResignAction::NoAction).await {
            Err(error) if error.kind() != ExceptionKind::FederateNotExecutionMember => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// The state now, or `None` if the federation has been destroyed.
    pub(super) async fn look(&mut self) -> Result<Option<Picture>> {
        let mut outcome = self.ask().await;
        loop {
            outcome = match outcome {
                Ok(answers) => return Ok(Some(self.picture(answers))),
                Err(error) if error.kind() == ExceptionKind::FederationExecutionDoesNotExist => return Ok(None),
                // A restore resigns the observers.
                Err(error) if error.kind() == ExceptionKind::FederateNotExecutionMember => self.rejoin().await,
                Err(error) => return Err(error.into()),
            }
        }
    }

    async fn rejoin(&mut self) -> federate_sdk::Result<Answers> {
        *self = Self::join_on(self.rti.clone(), &self.name).await?;
        self.ask().await
    }

    async fn ask(&mut self) -> federate_sdk::Result<Answers> {
        let (federate, mom, mut answers) = (self.federate.clone(), self.federate.mom(), Answers::default());
        if let Err(error) = federate.query_federation_save_status().await {
            if error.kind() != ExceptionKind::RestoreInProgress {
                return Err(error);
            }
            _ = federate.query_federation_restore_status().await;
        }
        for (class, attributes) in &self.wanted {
            federate.request_class_values(*class, attributes, b"").await?;
        }
        mom.send(&Request::Waits {}).await?;
        mom.send(&Request::SynchronizationPointStatus { label: None }).await?;
        federate.flush().await?;
        while let Some(callback) = federate.try_next_callback()? {
            match callback {
                Callback::Reflect(update) if update.object().class_name() == FederationAttributes::CLASS => {
                    mom.apply_to_federation(&mut self.federation, &update)?;
                }
                Callback::Reflect(update) => {
                    mom.apply_to_federate(self.members.entry(update.object().handle()).or_default(), &update)?;
                }
                Callback::Remove(removal) => _ = self.members.remove(&removal.object().handle()),
                Callback::Interaction(interaction) => match mom.report(&interaction)? {
                    Some(Report::Waits { waits }) => answers.waits = waits,
                    Some(Report::SynchronizationPointStatus { label, members }) if !members.is_empty() => {
                        let moving = members.iter().filter(|member| member.status == PointStatus::Moving);
                        answers.points.insert(label, moving.map(|member| member.federate).collect());
                    }
                    _ => {}
                },
                Callback::FederationSaveStatusResponse { statuses } => {
                    let busy = statuses.iter().filter(|(_, it)| *it != SaveStatus::FederateWaitingForFederationToSave);
                    let is_saving = statuses.iter().any(|(_, status)| *status != SaveStatus::NoSaveInProgress);
                    answers.saving = is_saving.then(|| busy.map(|(who, _)| *who).collect());
                }
                Callback::FederationRestoreStatusResponse { statuses } => {
                    let busy = statuses.iter().filter(|it| it.status == RestoreStatus::FederateRestoring);
                    answers.restoring = Some(busy.map(|it| it.pre_restore_handle).collect());
                }
                _ => {}
            }
        }
        Ok(answers)
    }

    fn picture(&mut self, answers: Answers) -> Picture {
        let now = Instant::now();
        self.counts.push_back((now, self.members.iter().map(|(object, it)| (*object, counts_of(it))).collect()));
        self.counts.drain(..self.counts.len().saturating_sub(RATE_LOOKS));
        let waits: HashMap<_, _> = answers.waits.iter().map(|wait| (wait.federate, wait)).collect();
        let member = |(object, it): (&ObjectInstanceHandle, &FederateAttributes)| {
            let earliest = self.counts.iter().find_map(|(at, counts)| Some((now - *at, counts.get(object)?)));
            let ((span, earlier), counts) = (earliest?, counts_of(it));
            let rate =
                |flow: usize| f64::from(counts[flow].saturating_sub(earlier[flow])) / span.as_secs_f64().max(1e-3);
            let wait = waits.get(&it.handle?);
            Some(Member {
                name: it.name.clone()?,
                kind: it.federate_type.clone().unwrap_or_default(),
                host: it.host.clone().unwrap_or_default(),
                modules: it.modules.clone().unwrap_or_default(),
                regulating: it.time_regulating == Some(true),
                constrained: it.time_constrained == Some(true),
                time: it.logical_time.map(Into::into),
                lookahead: it.lookahead.map(|lookahead| lookahead.as_f64()),
                galt: it.galt.map(Into::into),
                requested_time: wait.map(|wait| wait.requested_time.into()),
                waited_ms: wait.map_or(0, |wait| wait.milliseconds),
                waiting_for: wait.iter().flat_map(|wait| &wait.blockers).map(|blocker| blocker.name.clone()).collect(),
                queued_in_receive_order: it.ro_length.unwrap_or_default(),
                queued_in_timestamp_order: it.tso_length.unwrap_or_default(),
                updates_per_s: rate(0),
                reflections_per_s: rate(1),
                interactions_sent_per_s: rate(2),
                interactions_received_per_s: rate(3),
            })
        };
        let names: HashMap<_, _> = self.members.values().filter_map(|it| it.handle.zip(it.name.as_ref())).collect();
        let named =
            |handles: Vec<FederateHandle>| handles.iter().filter_map(|it| names.get(it).copied().cloned()).collect();
        let points = answers.points.into_iter().map(|(label, moving)| Point { label, waiting_for: named(moving) });
        Picture {
            federation: self.name.clone(),
            time_implementation: self.federate.time_implementation().name(),
            modules: self.federation.modules.clone().unwrap_or_default(),
            last_save: self.federation.last_save_name.clone().filter(|label| !label.is_empty()),
            federates: self.members.iter().filter_map(member).collect(),
            holdups: Holdup::all(&answers.waits).into_iter().map(picture::Holdup::from).collect(),
            synchronization_points: points.collect(),
            save_waiting_for: answers.saving.map(named),
            restore_waiting_for: answers.restoring.map(named),
        }
    }
}
