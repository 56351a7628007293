//! What the console and the metrics read of a federation. Each look is short, and changes nothing.

mod objects;

use std::time::Duration;

use rti_mom::Holdup;
use rti_proto::{FederateHandle, LogicalTimeInterval};
use serde::Serialize;

pub(crate) use self::objects::{Cursor, ObjectView, Selection};
use super::federate::Federate;
use super::messages::Flow;
use super::{Federation, SessionKey};

/// A list of declarations ends at this many attributes and classes in all.
const MAX_LISTED_DECLARATIONS: usize = 200_000;

/// The synchronization points that are described, and the names given for each point or save.
const MAX_LISTED_NAMES: usize = 100;

#[derive(Debug, Serialize)]
pub(crate) struct Overview {
    pub(crate) name: String,
    time_implementation: &'static str,
    pub(crate) age_ms: u128,
    pub(crate) modules: usize,
    pub(crate) objects: usize,
    pub(crate) federates: Vec<FederateView>,
    pub(crate) holdups: Vec<HoldupView>,
    points: Vec<Pending>,
    save: Option<Pending>,
    restore: Option<Pending>,
}

#[derive(Debug, Serialize)]
pub(crate) struct FederateView {
    handle: u32,
    pub(crate) name: String,
    #[serde(rename = "type")]
    kind: String,
    host: String,
    pub(crate) observer: bool,
    pub(crate) regulating: bool,
    pub(crate) constrained: bool,
    pub(crate) time: f64,
    lookahead: Option<f64>,
    requested_time: Option<f64>,
    pub(crate) waited_ms: u32,
    waiting_for: Vec<String>,
    pub(crate) queued: usize,
    pub(crate) updates_sent: u64,
    pub(crate) reflections_received: u64,
    pub(crate) interactions_sent: u64,
    pub(crate) interactions_received: u64,
    #[serde(skip)]
    pub(crate) session: Option<SessionKey>,
    /// The session layer knows these two.
    pub(crate) unsent_bytes: usize,
    pub(crate) connected: bool,
}

#[derive(Debug, Serialize)]
pub(crate) struct HoldupView {
    pub(crate) blocker: Option<String>,
    bound: Option<f64>,
    open: bool,
    waiting: Vec<String>,
    pub(crate) waited_ms: u32,
}

/// Something with a label that waits for some of the federates.
#[derive(Debug, Serialize)]
struct Pending {
    label: String,
    awaited: Vec<String>,
    awaited_count: usize,
}

#[derive(Debug, Serialize)]
pub(crate) struct Declarations {
    federates: Vec<(u32, String)>,
    declarations: Vec<Declaration>,
    /// Whether the list was cut short.
    partial: bool,
    /// Each registered class that has instances, and their number.
    instances: Vec<(u32, usize)>,
    /// How many modules the model has, which tells whether it has changed.
    modules: usize,
}

#[derive(Debug, Serialize)]
struct Declaration {
    federate: u32,
    /// Of an object class if there are attributes, and otherwise of an interaction class.
    class: u32,
    attributes: Option<Vec<u32>>,
    publishes: bool,
}

impl Federation {
    fn pending(&self, label: &str, awaited: impl IntoIterator<Item = FederateHandle>) -> Pending {
        let names: Vec<_> = awaited.into_iter().filter_map(|who| Some(&self.federates.get(&who)?.name)).collect();
        let awaited = names.iter().take(MAX_LISTED_NAMES).map(|name| (*name).clone()).collect();
        Pending { label: label.to_owned(), awaited, awaited_count: names.len() }
    }

    fn view_of(&self, who: FederateHandle, federate: &Federate) -> FederateView {
        let (kind, clock, traffic) = (self.time_implementation, &federate.clock, &federate.traffic);
        let [interactions_sent, interactions_received] = [&traffic.sent, &traffic.received]
            .map(|counts| counts.total(Flow::Interactions) + counts.total(Flow::DirectedInteractions));
        let lookahead = clock.regulating.then(|| clock.actual_lookahead(kind).encoded().bits()).flatten();
        FederateView {
            handle: who.get(),
            name: federate.name.clone(),
            kind: federate.kind.clone(),
            host: federate.host.clone(),
            observer: self.is_observer(who),
            regulating: clock.regulating,
            constrained: clock.constrained,
            time: clock.granted.value(kind).as_f64(),
            lookahead: lookahead.map(|bits| LogicalTimeInterval::from_bits(kind, bits).as_f64()),
            requested_time: clock.request.map(|request| request.to.value(kind).as_f64()),
            waited_ms: 0,
            waiting_for: Vec::new(),
            queued: federate.inbox.lengths().iter().sum(),
            updates_sent: traffic.sent.total(Flow::Updates),
            reflections_received: traffic.received.total(Flow::Updates),
            interactions_sent,
            interactions_received,
            session: self.out.seats.get(&who).map(|seat| seat.session),
            unsent_bytes: 0,
            connected: true,
        }
    }

    /// `now` is the federation's age, which the engine knows only as of its last input.
    pub(crate) fn overview(&self, now: Duration) -> Overview {
        let mut federates: Vec<_> = self.federates.iter().map(|(who, it)| self.view_of(*who, it)).collect();
        let waits = self.waits(now);
        let holdups = Holdup::all(&waits).into_iter().map(|holdup| HoldupView {
            bound: holdup.blocker.as_ref().map(|blocker| blocker.bound.as_f64()),
            open: holdup.blocker.as_ref().is_some_and(|blocker| blocker.open),
            blocker: holdup.blocker.map(|blocker| blocker.name),
            waiting: holdup.waiting,
            waited_ms: holdup.milliseconds,
        });
        let holdups = holdups.collect();
        for wait in waits {
            if let Ok(position) = federates.binary_search_by_key(&wait.federate.get(), |federate| federate.handle) {
                federates[position].waited_ms = wait.milliseconds;
                federates[position].waiting_for = wait.blockers.into_iter().map(|blocker| blocker.name).collect();
            }
        }
        let points = self.synchronization_points.iter().take(MAX_LISTED_NAMES);
        Overview {
            name: self.name.clone(),
            time_implementation: self.time_implementation.name(),
            age_ms: now.as_millis(),
            modules: self.model.fom.modules().len(),
            objects: self.objects.instances.len() - self.mom.object_count(),
            federates,
            holdups,
            points: points.map(|(label, point)| self.pending(label, point.moving.iter().copied())).collect(),
            save: self.awaited_by_save().map(|(label, awaited)| self.pending(label, awaited)),
            restore: self.awaited_by_restore().map(|(label, awaited)| self.pending(label, awaited)),
        }
    }

    /// What each member but the observers publishes and subscribes to.
    pub(crate) fn declarations(&self) -> Declarations {
        let participants = || self.federates.iter().filter(|(who, _)| !self.is_observer(**who));
        let mut all = participants().flat_map(|(who, Federate { declarations: own, .. })| {
            let one = |class, attributes, publishes| Declaration { federate: who.get(), class, attributes, publishes };
            let published = own.published.iter();
            let published =
                published.map(move |(at, it)| one(at.get(), Some(it.iter().map(|it| it.get()).collect()), true));
            let subscribed = own.subscribed.iter();
            let subscribed =
                subscribed.map(move |(at, it)| one(at.get(), Some(it.keys().map(|it| it.get()).collect()), false));
            let sent = own.published_interactions.iter().chain(own.published_directed.iter().map(|(_, it)| it));
            let received = own.subscribed_interactions.keys().chain(own.subscribed_directed.keys().map(|(_, it)| it));
            let interactions = sent.map(|class| (class, true)).chain(received.map(|class| (class, false)));
            published.chain(subscribed).chain(interactions.map(move |(class, sends)| one(class.get(), None, sends)))
        });
        let (mut declarations, mut listed) = (Vec::new(), 0);
        while listed < MAX_LISTED_DECLARATIONS
            && let Some(declaration) = all.next()
        {
            listed += 1 + declaration.attributes.as_ref().map_or(0, Vec::len);
            declarations.push(declaration);
        }
        let classes = self.objects.by_class.iter().filter(|(_, instances)| !instances.is_empty());
        Declarations {
            federates: participants().map(|(who, federate)| (who.get(), federate.name.clone())).collect(),
            declarations,
            partial: all.next().is_some(),
            modules: self.model.fom.modules().len(),
            instances: classes.map(|(class, instances)| (class.get(), instances.len())).collect(),
        }
    }
}
