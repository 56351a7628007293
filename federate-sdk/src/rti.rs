//! Connecting, and the services that need no membership.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use rti_link::Address;
use rti_proto::catalog::quoted;
use rti_proto::extensions::{
    EXTENSIONS_SETTING, OBSERVER_OF_ALL_TYPE, OBSERVER_TYPE, PASSWORD_CREDENTIALS, TOKEN_CREDENTIALS, Terms,
};
use rti_proto::fedpro::{self as wire, FomModuleSet};
use rti_proto::{Exception, ExceptionKind, TimeImplementation, exception};

use crate::connection::{Connection, wrong_response};
use crate::services::Pending;
use crate::{Federate, FomModule, Result};

/// How long [`Rti::connect`] waits for a server, unless it is told otherwise.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// Long enough to outlast the wake-up of a sleeping virtual processor.
const SPIN: Duration = Duration::from_millis(2);

/// How often a join creates its federation again, if others keep destroying it in between.
const CREATE_ATTEMPTS: usize = 8;

/// A connection to a server. It carries one federate at a time, and its clones share it.
///
/// When it and its [`Federate`] have been dropped, the session ends. A federate that has not resigned is then resigned
/// with its automatic resign directive.
#[derive(Clone)]
pub struct Rti {
    connection: Arc<Connection>,
}

/// A federation execution on a server.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FederationInformation {
    /// Its name.
    pub name: String,
    /// The kind of logical time that it uses.
    pub time_implementation: TimeImplementation,
}

/// A member of a federation execution.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemberInformation {
    /// The federate's name.
    pub name: String,
    /// Its type.
    pub federate_type: String,
}

fn listed(modules: impl IntoIterator<Item = impl Into<FomModule>>) -> impl Iterator<Item = FomModule> {
    modules.into_iter().map(Into::into)
}

fn load(modules: Vec<FomModule>) -> Result<FomModuleSet> {
    Ok(FomModuleSet { fom_module: modules.into_iter().map(FomModule::load).collect::<std::result::Result<_, _>>()? })
}

impl Rti {
    /// Connects to a server. The URL's scheme picks the transport: `grpc`, `grpcs`, `quic`, `tcp`, `tls`, `ws` or `wss`.
    /// A bare host means `tcp`, and each scheme has a default port.
    ///
    /// For a cluster, give several URLs with commas between. The first that answers is used, and the session resumes on
    /// another if that node is lost.
    pub fn connect(url: impl Into<String>) -> Connect {
        Connect { url: url.into(), timeout: CONNECT_TIMEOUT, spin: None, credentials: None }
    }

    /// Create Federation Execution, from FOM modules.
    pub fn create(
        &self,
        federation: impl Into<String>,
        modules: impl IntoIterator<Item = impl Into<FomModule>>,
    ) -> Create<'_> {
        Create {
            rti: self,
            federation: federation.into(),
            modules: listed(modules).collect(),
            mim: None,
            time: Default::default(),
        }
    }

    /// Destroy Federation Execution.
    pub async fn destroy(&self, federation: &str) -> Result<()> {
        self.connection
            .call(wire::DestroyFederationExecutionRequest { federation_name: federation.into() })
            .await
            .map(drop)
    }

    /// Join Federation Execution. An empty name leaves it to the RTI to make one.
    pub fn join(&self, federation: impl Into<String>, name: impl Into<String>) -> Join<'_> {
        Join {
            create: self.create(federation, Vec::<FomModule>::new()),
            may_create: false,
            name: name.into(),
            federate_type: None,
        }
    }

    /// List Federation Executions, with the report as its result.
    pub async fn list_federations(&self) -> Result<Vec<FederationInformation>> {
        let wire::Callback::ReportFederationExecutions(listed) =
            self.connection.report(wire::ListFederationExecutionsRequest {}).await?
        else {
            return Err(wrong_response("listFederationExecutions"));
        };
        let information = |listed: wire::FederationExecutionInformation| FederationInformation {
            time_implementation: TimeImplementation::from_name(&listed.logical_time_implementation_name)
                .unwrap_or_default(),
            name: listed.federation_execution_name,
        };
        Ok(listed.report.unwrap_or_default().federation_execution_information.into_iter().map(information).collect())
    }

    /// List Federation Execution Members, with the report as its result. The report that there is no such federation
    /// becomes `FederationExecutionDoesNotExist`.
    pub async fn list_members(&self, federation: &str) -> Result<Vec<MemberInformation>> {
        let request = wire::ListFederationExecutionMembersRequest { federation_name: federation.into() };
        let wire::Callback::ReportFederationExecutionMembers(listed) = self.connection.report(request).await? else {
            return Err(
                exception!(FederationExecutionDoesNotExist, "no federation is named {}", quoted(federation)).into()
            );
        };
        let members = listed.report.unwrap_or_default().federation_execution_member_information.into_iter();
        Ok(members
            .map(|member| MemberInformation { name: member.federate_name, federate_type: member.federate_type })
            .collect())
    }

    /// Disconnect, and end the session.
    pub async fn disconnect(&self) -> Result<()> {
        self.connection.call(wire::DisconnectRequest {}).await?;
        self.connection.close();
        self.connection.closed().await;
        Ok(())
    }
}

impl fmt::Debug for Rti {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Rti").finish_non_exhaustive()
    }
}

/// The builder of [`Rti::connect`].
#[must_use = "nothing happens until this is awaited"]
pub struct Connect {
    url: String,
    timeout: Duration,
    spin: Option<Duration>,
    credentials: Option<wire::Credentials>,
}

/// Leaves out the credentials.
impl fmt::Debug for Connect {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Connect").field("url", &self.url).finish_non_exhaustive()
    }
}

impl Connect {
    /// Logs in with a token from `rti-server add-user`. Only a secure transport keeps it secret.
    pub fn token(self, token: &str) -> Self {
        Self {
            credentials: Some(wire::Credentials { r#type: TOKEN_CREDENTIALS.into(), data: token.to_owned().into() }),
            ..self
        }
    }

    /// Logs in with a user's name and password. Only a secure transport keeps them secret.
    pub fn password(self, user: &str, password: &str) -> Self {
        let units: Vec<_> = format!("{user}:{password}").encode_utf16().collect();
        let data =
            (units.len() as u32).to_be_bytes().into_iter().chain(units.iter().flat_map(|unit| unit.to_be_bytes()));
        Self {
            credentials: Some(wire::Credentials { r#type: PASSWORD_CREDENTIALS.into(), data: data.collect() }),
            ..self
        }
    }

    /// How long a [blocking](crate::Wait) thread keeps looking for a grant or a response before it sleeps, yielding
    /// the processor between looks. It does so only while answers come within that time. The default is 2 ms, or zero
    /// if the process has one processor. Zero saves processor time, and slows federations that step as fast as they can.
    pub fn spin(self, spin: Duration) -> Self {
        Self { spin: Some(spin), ..self }
    }

    /// How long to wait for the server. The default is five seconds.
    pub fn timeout(self, timeout: Duration) -> Self {
        // Longer would overflow the clock.
        Self { timeout: timeout.min(Duration::from_secs(u32::MAX.into())), ..self }
    }
}

impl IntoFuture for Connect {
    type Output = Result<Rti>;
    type IntoFuture = Pending<'static, Rti>;

    fn into_future(self) -> Self::IntoFuture {
        Pending::new(async move {
            let addresses = self
                .url
                .split(',')
                .map(str::parse::<Address>)
                .collect::<std::result::Result<_, _>>()
                .map_err(|error| exception!(ConnectionFailed, "{error}"))?;
            let has_company = || std::thread::available_parallelism().is_ok_and(|processors| processors.get() > 1);
            let spin = self.spin.unwrap_or_else(|| if has_company() { SPIN } else { Duration::ZERO });
            let connection = Arc::new(Connection::open(addresses, self.timeout, spin).await?);
            let rti_configuration =
                Some(wire::RtiConfiguration { additional_settings: EXTENSIONS_SETTING.into(), ..Default::default() });
            let connected = connection
                .call(wire::ConnectWithConfigurationAndCredentialsRequest {
                    rti_configuration,
                    credentials: self.credentials,
                })
                .await?;
            connection.lock().terms = Terms::parse(&connected.configuration_result.unwrap_or_default().message)
                .ok_or_else(|| exception!(ConnectionFailed, "the server at {} is an RTI, but not Partita", self.url))?;
            connection.shared.call_keeper();
            Ok(Rti { connection })
        })
    }
}

/// The builder of [`Rti::create`].
#[derive(Debug)]
#[must_use = "nothing happens until this is awaited"]
pub struct Create<'a> {
    rti: &'a Rti,
    federation: String,
    modules: Vec<FomModule>,
    mim: Option<FomModule>,
    time: TimeImplementation,
}

impl Create<'_> {
    /// The kind of logical time. The default is `HLAfloat64Time`.
    pub fn time(self, time: TimeImplementation) -> Self {
        Self { time, ..self }
    }

    /// A MIM in place of the standard one that suits the modules' format.
    pub fn mim(self, mim: impl Into<FomModule>) -> Self {
        Self { mim: Some(mim.into()), ..self }
    }

    async fn send(&self, modules: FomModuleSet) -> Result<()> {
        let (federation_name, fom_modules) = (self.federation.clone(), Some(modules));
        let (connection, logical_time_implementation_name) = (&self.rti.connection, self.time.name().to_owned());
        let Some(mim) = self.mim.clone() else {
            let request = wire::CreateFederationExecutionWithModulesAndTimeRequest {
                federation_name,
                fom_modules,
                logical_time_implementation_name,
            };
            return connection.call(request).await.map(drop);
        };
        let mim_module =
            Some(mim.load().map_err(|unopened| Exception::new(ExceptionKind::CouldNotOpenMIM, unopened.details()))?);
        let request = wire::CreateFederationExecutionWithMimAndTimeRequest {
            federation_name,
            fom_modules,
            mim_module,
            logical_time_implementation_name,
        };
        connection.call(request).await.map(drop)
    }
}

impl<'a> IntoFuture for Create<'a> {
    type Output = Result<()>;
    type IntoFuture = Pending<'a, ()>;

    fn into_future(mut self) -> Self::IntoFuture {
        Pending::new(async move {
            let modules = load(std::mem::take(&mut self.modules))?;
            self.send(modules).await
        })
    }
}

/// The builder of [`Rti::join`].
#[derive(Debug)]
#[must_use = "nothing happens until this is awaited"]
pub struct Join<'a> {
    create: Create<'a>,
    may_create: bool,
    name: String,
    federate_type: Option<String>,
}

impl Join<'_> {
    /// The federate's type, by which a restore pairs it with a saved federate. The default is its name.
    pub fn federate_type(self, federate_type: impl Into<String>) -> Self {
        Self { federate_type: Some(federate_type.into()), ..self }
    }

    /// Joins as an observer, which subscribes and uses the MOM, but owns, sends and regulates nothing.
    ///
    /// It counts for no synchronization point, save, restore or destruction, its subscriptions are passive, and it never
    /// slows a sender. The MOM does not show it. A restore or a destruction ends its membership with
    /// [`Callback::FederateResigned`](crate::Callback::FederateResigned).
    pub fn as_observer(self) -> Self {
        self.federate_type(OBSERVER_TYPE)
    }

    /// Joins [as an observer](Self::as_observer) that is subscribed to every class but the MOM's and the control
    /// protocol's. A class that a later module adds is subscribed to before anything can be sent in it.
    pub fn as_observer_of_all(self) -> Self {
        self.federate_type(OBSERVER_OF_ALL_TYPE)
    }

    /// FOM modules to add to the federation's, all or none.
    pub fn modules(mut self, modules: impl IntoIterator<Item = impl Into<FomModule>>) -> Self {
        self.create.modules.extend(listed(modules));
        self
    }

    /// Like [`modules`](Self::modules), but first creates the federation from them if it does not exist.
    pub fn create_with(self, modules: impl IntoIterator<Item = impl Into<FomModule>>) -> Self {
        Self { may_create: true, ..self.modules(modules) }
    }

    /// The kind of logical time, if this join creates the federation.
    pub fn time(self, time: TimeImplementation) -> Self {
        Self { create: self.create.time(time), ..self }
    }

    async fn send(&self, modules: &FomModuleSet) -> Result<Federate> {
        if self.may_create
            && let Err(error) = self.create.send(modules.clone()).await
            && error.kind() != ExceptionKind::FederationExecutionAlreadyExists
        {
            return Err(error);
        }
        let request = wire::JoinFederationExecutionWithNameAndModulesRequest {
            federate_name: self.name.clone(),
            federate_type: self.federate_type.as_ref().unwrap_or(&self.name).clone(),
            federation_name: self.create.federation.clone(),
            additional_fom_modules: Some(modules.clone()),
        };
        let connection = &self.create.rti.connection;
        // What a forced resign left unread is not for the new membership.
        let start_afresh = |state: &mut crate::connection::State| {
            if !state.mirror.is_joined() {
                state.inbox.clear();
            }
            Ok(())
        };
        let federate = connection.call_with(request, start_afresh).await?.result.unwrap_or_default().federate_handle;
        // Nor are the refusals of the calls that were on their way when it came.
        while connection.lock().take_refusal().is_err() {}
        let name = match self.name.as_str() {
            "" => connection.call(wire::GetFederateNameRequest { federate }).await?.result,
            given => given.to_owned(),
        };
        Ok(Federate::new(connection.clone(), name))
    }
}

impl<'a> IntoFuture for Join<'a> {
    type Output = Result<Federate>;
    type IntoFuture = Pending<'a, Federate>;

    fn into_future(mut self) -> Self::IntoFuture {
        Pending::new(async move {
            let modules = load(std::mem::take(&mut self.create.modules))?;
            for _ in 1..CREATE_ATTEMPTS {
                match self.send(&modules).await {
                    Err(error) if self.may_create && error.kind() == ExceptionKind::FederationExecutionDoesNotExist => {
                    }
                    outcome => return outcome,
                }
            }
            self.send(&modules).await
        })
    }
}
