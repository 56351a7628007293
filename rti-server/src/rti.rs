//! What all sessions share: the federations, and the services that need no membership.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use dashmap::{DashMap, Entry};
use rti_fom::Edition;
use rti_link::Link;
use rti_proto::catalog::{quoted, suggestion};
use rti_proto::fedpro::{self as wire, Callback, FomModule};
use rti_proto::{Exception, TimeImplementation, exception};
use tokio::sync::Semaphore;
use tokio::sync::mpsc::UnboundedSender;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::Config;
use crate::access::{Gate, Right, Rights, Users};
use crate::cluster::{Cluster, Replica};
use crate::engine::{Federation, Input, Join, SessionKey, is_observer_type};
use crate::host::Host;
use crate::limits::check_room;
use crate::modules::Loader;
use crate::session::Port;
use crate::storage::Storage;

pub(crate) struct Rti {
    pub(crate) config: Config,
    pub(crate) storage: Storage,
    pub(crate) gate: Gate,
    pub(crate) cluster: Option<Arc<Cluster>>,
    /// One for each connection that may still be opened.
    pub(crate) connection_slots: Arc<Semaphore>,
    /// In a cluster, those that this node has a replica of.
    federations: DashMap<String, Arc<Host>>,
    /// By the id that resumes each.
    pub(crate) sessions: DashMap<u64, Arc<Port>>,
    pub(crate) counters: Counters,
    pub(crate) stopping: CancellationToken,
    pub(crate) connections: TaskTracker,
    pub(crate) disk_work: TaskTracker,
    /// Reading modules takes memory and a core, so only a few calls do it at once.
    module_readers: Semaphore,
    /// Where connections go in place of the session layer, if this server is only a benchmark's relay.
    pub(crate) bypass: Option<UnboundedSender<Box<dyn Link>>>,
}

/// Counts since the server started.
#[derive(Default)]
pub(crate) struct Counters {
    pub(crate) sessions: AtomicU64,
    pub(crate) lost_sessions: AtomicU64,
    pub(crate) resumes: AtomicU64,
    pub(crate) received_bytes: AtomicU64,
    pub(crate) sent_bytes: AtomicU64,
    pub(crate) checkpoints: AtomicU64,
}

/// The arguments of any of the create calls.
#[derive(Debug, Default)]
pub(crate) struct Create {
    pub(crate) name: String,
    pub(crate) modules: Vec<FomModule>,
    pub(crate) mim: Option<FomModule>,
    pub(crate) time: String,
}

impl Rti {
    pub(crate) fn new(config: Config, storage: Storage, cluster: Option<Arc<Cluster>>) -> Self {
        let users = match (&config.users_file, &cluster) {
            (None, Some(cluster)) => Users::Cluster(cluster.nats.clone()),
            (file, _) => Users::File(file.clone().unwrap_or_else(|| storage.users_file())),
        };
        Self {
            gate: Gate::new(users),
            cluster,
            connection_slots: Arc::new(Semaphore::new(config.limits.max_connections.min(Semaphore::MAX_PERMITS))),
            config,
            storage,
            bypass: None,
            federations: DashMap::new(),
            sessions: DashMap::new(),
            counters: Counters::default(),
            stopping: CancellationToken::new(),
            connections: TaskTracker::new(),
            disk_work: TaskTracker::new(),
            module_readers: Semaphore::new(std::thread::available_parallelism().map_or(1, usize::from)),
        }
    }

    /// Federates that are `handed_over` are told nothing, and resume on another node.
    pub(crate) fn begin_shutdown(&self, handed_over: bool) {
        self.stopping.cancel();
        self.connections.close();
        self.sessions.iter().for_each(|port| if handed_over { port.evict() } else { port.expel(SHUTTING_DOWN) });
    }

    /// Reads and merges modules away from the threads that serve sessions.
    pub(crate) async fn load<T: Send + 'static>(
        &self,
        work: impl FnOnce(Loader) -> Result<T, Exception> + Send + 'static,
    ) -> Result<T, Exception> {
        let _permit = self.module_readers.acquire().await;
        let loader = Loader { directory: self.config.fom_dir.clone(), strict: self.config.strict };
        let finished = tokio::task::spawn_blocking(|| work(loader)).await;
        finished.map_err(|fault| exception!(RTIinternalError, "reading the FOM modules failed: {fault}"))?
    }

    /// Creates a federation. Without an `edition`, the modules' format picks the MIM.
    pub(crate) async fn create(
        &self,
        create: Create,
        edition: Option<Edition>,
        rights: &Rights,
        creator: (SessionKey, u32),
    ) -> Result<(), Exception> {
        let Create { name, modules, mim, time } = create;
        let limits = self.config.limits;
        limits.check_name("a federation name", &name)?;
        let time = TimeImplementation::from_name(&time).ok_or_else(|| {
            exception!(
                CouldNotCreateLogicalTimeFactory,
                "{} is neither HLAfloat64Time nor HLAinteger64Time",
                quoted(&time)
            )
        })?;
        let exists = || exception!(FederationExecutionAlreadyExists, "a federation named {} exists", quoted(&name));
        let (is_anothers, count) = match &self.cluster {
            Some(cluster) => (cluster.is_anothers(&name, creator).await?, cluster.count_federations().await?),
            None => (self.federations.contains_key(&name).then_some(true), self.federations.len()),
        };
        if is_anothers == Some(false) {
            return Ok(());
        } else if is_anothers.is_some() {
            // A federate that may only join tries to create first, and expects this answer.
            return rights.check(Right::Create, &name).or(rights.check(Right::Join, &name)).and(Err(exists()));
        }
        rights.check(Right::Create, &name)?;
        check_room!(limits, max_federations, count + 1)?;
        let model = self.load(move |loader| loader.create(modules, mim, edition)).await?;
        let (modules, federation) = (model.fom.modules().len(), Federation::new(name.clone(), model, time, limits));
        if let Some(cluster) = &self.cluster {
            cluster.create(&name, federation, creator).await?.then_some(()).ok_or_else(exists)?;
        } else {
            check_room!(limits, max_federations, self.federations.len() + 1)?;
            let Entry::Vacant(entry) = self.federations.entry(name.clone()) else { return Err(exists()) };
            entry.insert(Host::new(name.clone(), federation));
        }
        tracing::info!(federation = name.as_str(), modules, "created");
        Ok(())
    }

    /// Each federation's name and kind of time, by name, on whichever node it is.
    pub(crate) async fn directory(&self) -> Result<Vec<(String, TimeImplementation)>, Exception> {
        Ok(match &self.cluster {
            Some(cluster) => {
                cluster.listings().await?.into_iter().map(|listing| (listing.name, listing.time)).collect()
            }
            None => self.hosts().iter().map(|host| (host.name.clone(), host.time_implementation)).collect(),
        })
    }

    pub(crate) async fn missing(&self, name: &str) -> Exception {
        let names = self.directory().await.unwrap_or_default();
        let hint = suggestion(name, names.iter().map(|(name, _)| name.as_str()));
        exception!(FederationExecutionDoesNotExist, "no federation is named {}{hint}", quoted(name))
    }

    /// The federations, by name.
    pub(crate) fn hosts(&self) -> Vec<Arc<Host>> {
        let mut hosts: Vec<_> = self.federations.iter().map(|host| host.clone()).collect();
        hosts.sort_by(|left, right| left.name.cmp(&right.name));
        hosts
    }

    /// In a cluster the host is a replica's, which stays open while it is held.
    pub(crate) async fn find(self: &Arc<Self>, name: &str) -> Result<(Arc<Host>, Option<Arc<Replica>>), Exception> {
        if self.cluster.is_some() {
            return self.visit(name).await.map(|(_, replica)| (replica.host.clone(), Some(replica)));
        }
        match self.federations.get(name).map(|host| host.clone()) {
            Some(host) => Ok((host, None)),
            None => Err(self.missing(name).await),
        }
    }

    pub(crate) fn list(&self, host: &Arc<Host>) {
        self.federations.insert(host.name.clone(), host.clone());
    }

    /// Frees a name, unless a newer federation has it.
    pub(crate) fn forget(&self, host: &Arc<Host>) {
        self.federations.remove_if(&host.name, |_, listed| Arc::ptr_eq(listed, host));
    }

    pub(crate) async fn destroy(self: &Arc<Self>, name: &str, rights: &Rights) -> Result<(), Exception> {
        rights.check(Right::Destroy, name)?;
        let members = match &self.cluster {
            Some(cluster) => cluster.destroy(self, name).await?,
            None => self.destroy_here(name).await?,
        };
        if let Some(first) = members.first() {
            let others = if members.len() > 1 { format!(" and {} more", members.len() - 1) } else { String::new() };
            return Err(exception!(FederatesCurrentlyJoined, "{} still has {}{others}", quoted(name), quoted(first)));
        }
        tracing::info!(federation = name, "destroyed");
        Ok(())
    }

    /// Gives the members that keep the federation from being destroyed.
    async fn destroy_here(self: &Arc<Self>, name: &str) -> Result<Vec<String>, Exception> {
        let (host, _) = self.find(name).await?;
        let mut running = host.lock().await;
        let Some(federation) = running.federation() else { return Err(self.missing(name).await) };
        let members: Vec<_> = federation.members().map(|(name, _)| name.to_owned()).collect();
        if members.is_empty() {
            running.run(self, |federation, now| federation.apply(now, Input::Destroy));
            running.end();
            self.forget(&host);
        }
        Ok(members)
    }

    /// Merges the joiner's modules while the federation runs on, then seats it. The engine answers the call, unless
    /// this gives an exception.
    pub(crate) async fn join(
        self: &Arc<Self>,
        federation: &str,
        mut join: Join,
        modules: Vec<FomModule>,
        port: &Arc<Port>,
    ) -> Result<Arc<Host>, Exception> {
        let (host, _) = self.find(federation).await?;
        let _turn = if modules.is_empty() { None } else { Some(host.merging.lock().await) };
        let mut merged_into = None;
        loop {
            let mut running = host.lock().await;
            let Some(model) = running.federation().map(Federation::model) else {
                return Err(self.missing(federation).await);
            };
            // A restore may have replaced the model while the modules were being merged into it.
            if modules.is_empty() || merged_into.is_some_and(|base| Arc::ptr_eq(&base, &model.fom)) {
                running.admit(port, is_observer_type(&join.kind));
                running.run(self, |federation, now| federation.apply(now, Input::Join(Box::new(join))));
                return Ok(host.clone());
            }
            let (model, modules, supplier) = (model.clone(), modules.clone(), join.name.clone());
            drop(running);
            merged_into = Some(model.fom.clone());
            (join.model, join.modules) = self.load(move |loader| loader.extend(&model, modules, &supplier)).await?;
        }
    }

    pub(crate) async fn list_federations(&self, rights: &Rights) -> Result<Callback, Exception> {
        let information = |(name, time): (String, TimeImplementation)| wire::FederationExecutionInformation {
            federation_execution_name: name,
            logical_time_implementation_name: time.name().to_owned(),
        };
        let all =
            self.directory().await?.into_iter().filter(|(name, _)| rights.may_see(name)).map(information).collect();
        let report = Some(wire::FederationExecutionInformationSet { federation_execution_information: all });
        Ok(wire::ReportFederationExecutions { report }.into())
    }

    pub(crate) async fn list_members(self: &Arc<Self>, federation_name: String, rights: &Rights) -> Callback {
        let information = |(name, kind): (&str, &str)| wire::FederationExecutionMemberInformation {
            federate_name: name.to_owned(),
            federate_type: kind.to_owned(),
        };
        if rights.may_see(&federation_name)
            && let Ok((host, _replica)) = self.find(&federation_name).await
            && let Some(federation) = host.lock().await.federation()
        {
            let federation_execution_member_information = federation.members().map(information).collect();
            let report =
                Some(wire::FederationExecutionMemberInformationSet { federation_execution_member_information });
            return wire::ReportFederationExecutionMembers { federation_name, report }.into();
        }
        wire::ReportFederationExecutionDoesNotExist { federation_name }.into()
    }
}

pub(crate) const SHUTTING_DOWN: &str = "the server is shutting down";
