//! Object proxies: a federate's view of the federation, kept up to date for it.
//!
//! ```no_run
//! use federate_sdk::objects::{ALL, Event, World};
//! use federate_sdk::{Rti, Wait};
//!
//! # fn main() -> federate_sdk::Result<()> {
//! let federate = Rti::connect("tcp://localhost").wait()?.join("Harbour", "ferry").wait()?;
//! let mut world = World::new(federate).wait()?;
//! world.publish("Vessel", ALL).wait()?;
//! world.subscribe("Vessel", ["Position"]).wait()?;
//!
//! let ferry = world.create("Vessel").named("Puffin").with("Position", &[69.65, 18.96]).wait()?;
//! world.set(ferry, "Position", &[69.66, 18.97])?;
//! world.send_changes().wait()?;
//! loop {
//!     if let Event::Changed(change) = world.next_event().wait()? {
//!         let vessel = &world[change.object()];
//!         println!("{} is at {:?}", vessel.name(), vessel.get::<[f64; 2]>("Position")?);
//!     }
//! }
//! # }
//! ```
//!
//! A [`World`] does its work while one of its methods is waited for: it keeps the proxies current, answers requests
//! for values, and takes part in saves. It speaks the terms of the federation's FOM, or those of the federate's own
//! SOM if it is given [one](World::with_som).

mod agreements;
mod clock;
mod declarations;
mod event;
mod fields;
mod interactions;
mod local;
mod object;
mod ownership;
mod pump;
mod regions;
mod remote;
mod saving;
mod settings;
mod snapshot;

use std::collections::VecDeque;
use std::sync::Arc;

use rti_fom::Fom;
use rti_proto::{ObjectInstanceHandle, exception};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub use self::declarations::ALL;
pub use self::event::{Change, Event, Fault, Interaction, Transfer};
pub use self::fields::Fields;
pub(crate) use self::fields::encode;
pub use self::interactions::Sending;
pub use self::local::Creation;
pub use self::object::{Object, ObjectId, Objects};
pub use self::regions::Area;
pub(crate) use self::saving::{Kept, Restore};
pub use self::settings::{Settings, read_model};
use crate::mapping::plan::{Binding, Plan, Workbench};
use crate::mapping::{Cost, Mapping};
use crate::schema::{Class, Schema, Tree, Values};
use crate::{Federate, Result};

/// Events that nobody takes. Beyond this many, every method that waits fails until some are taken.
pub const MAX_QUEUED_EVENTS: usize = 1 << 22;

type Listener = Box<dyn FnMut(&Event, &Objects) + Send>;

/// An object instance of the federation, in the FOM's terms.
struct Instance {
    class: Arc<Class>,
    name: Arc<str>,
    /// As last sent or reflected.
    values: Values,
    /// The objects that it is, is a part of, or hosts.
    users: SmallVec<[(ObjectId, Arc<Binding>); 1]>,
}

/// A federate's proxies of the federation's objects, with its declarations, its events and its logical time.
pub struct World {
    federate: Federate,
    /// While this stays the same, so does what the federate may set.
    rights_version: Arc<std::sync::atomic::AtomicU64>,
    fom: Arc<Schema>,
    /// What the federate's code speaks: its SOM, or else the FOM itself.
    local: Arc<Schema>,
    mapping: Option<Mapping>,
    plan: Arc<Plan>,
    workbench: Workbench,
    objects: Objects,
    instances: FxHashMap<ObjectInstanceHandle, Instance>,
    hosts: remote::Hosts,
    outgoing: local::Outgoing,
    declarations: declarations::Declarations,
    regions: regions::Regions,
    clock: clock::Clock,
    agreements: agreements::Agreements,
    transfers: ownership::Transfers,
    saving: saving::Saving,
    chores: VecDeque<pump::Chore>,
    events: VecDeque<Event>,
    queues_events: bool,
    listeners: Vec<Listener>,
}

impl World {
    /// A world in the terms of the federation's FOM, whatever that is or becomes. It takes the federate's callbacks
    /// from now on.
    pub async fn new(federate: Federate) -> Result<Self> {
        Self::open(federate, None).await
    }

    /// A world in the terms of the federate's own model. The mapping is checked against the federation's FOM and
    /// compiled now. [`Mapping::default`] will do where the two models use the same names.
    pub async fn with_som(federate: Federate, som: &Fom, mapping: Mapping) -> Result<Self> {
        Self::open(federate, Some((Arc::new(Schema::new(som)), mapping))).await
    }

    async fn open(federate: Federate, som: Option<(Arc<Schema>, Mapping)>) -> Result<Self> {
        let fom = Arc::new(Schema::new(&federate.fom().await?));
        let (local, mapping) = som.map_or_else(|| (fom.clone(), None), |(som, mapping)| (som, Some(mapping)));
        let rights_version = federate.connection.lock().mirror.rights_version.clone();
        Ok(Self {
            rights_version,
            plan: Arc::new(mapping.clone().unwrap_or_default().compile(&local, &fom)?),
            clock: clock::Clock::at(federate.query_logical_time().await?),
            federate,
            fom,
            local,
            mapping,
            workbench: Workbench::default(),
            objects: Objects::default(),
            instances: FxHashMap::default(),
            hosts: Default::default(),
            outgoing: Default::default(),
            declarations: Default::default(),
            regions: Default::default(),
            agreements: Default::default(),
            transfers: Default::default(),
            saving: Default::default(),
            chores: VecDeque::new(),
            events: VecDeque::new(),
            queues_events: true,
            listeners: Vec::new(),
        })
    }

    /// The federate underneath, for the services that the world has no method for. Leave its callbacks, its
    /// declarations and its time to the world.
    pub fn federate(&self) -> &Federate {
        &self.federate
    }

    /// The federation's current FOM. It follows the modules that later joiners add.
    pub fn fom(&self) -> &Fom {
        &self.fom.fom
    }

    /// All the proxies, local and remote.
    pub fn objects(&self) -> &Objects {
        &self.objects
    }

    /// Has a function called with each event as it happens, while the proxies are just as the event has left them.
    pub fn listen(&mut self, listener: impl FnMut(&Event, &Objects) + Send + 'static) {
        self.listeners.push(Box::new(listener));
    }

    /// Whether events are kept until they are taken, as they are at first. A federate that only has listeners, or
    /// only looks at its proxies, turns this off.
    pub fn queue_events(&mut self, queues: bool) {
        self.queues_events = queues;
        self.events.retain(|_| queues);
    }

    /// How often each rule of the mapping has run and failed, and what it has cost.
    pub fn conversions(&self) -> Vec<Cost> {
        self.workbench.costs(&self.plan)
    }

    #[inline]
    fn emit(&mut self, event: Event) {
        self.listeners.iter_mut().for_each(|listener| listener(&event, &self.objects));
        if self.queues_events {
            self.events.push_back(event);
        }
    }

    /// Reports what the last conversion could not convert.
    #[inline]
    fn report_failures(&mut self, subject: impl Fn(&Self) -> String, class: &Class) {
        while !self.workbench.failures.is_empty() {
            let (members, cause) = self.workbench.failures.remove(0);
            let members = members.iter().map(|member| class.member_name(*member).to_owned()).collect();
            self.report(Fault { subject: subject(self), members, cause });
        }
    }

    fn report(&mut self, fault: Fault) {
        tracing::warn!("{fault}");
        self.emit(Event::Fault(Box::new(fault)));
    }

    pub(crate) fn has_som(&self) -> bool {
        self.mapping.is_some()
    }

    pub(crate) fn class(&self, tree: Tree, name: &str) -> Result<Arc<Class>> {
        Ok(self.local.find(tree, name).map_err(|fault| exception!(NameNotFound, "{fault}"))?.clone())
    }

    fn object(&self, id: ObjectId) -> Result<&Object> {
        self.objects.get(id).ok_or_else(|| object::unknown(id))
    }
}

/// The proxy with this id. It panics if there is none; [`Objects::get`] does not.
impl std::ops::Index<ObjectId> for World {
    type Output = Object;

    #[inline]
    fn index(&self, id: ObjectId) -> &Object {
        &self.objects[id]
    }
}

impl std::fmt::Debug for World {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("World");
        fields.field("federate", &self.federate).field("objects", &self.objects.len()).finish_non_exhaustive()
    }
}
