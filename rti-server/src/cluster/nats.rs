//! The connection to NATS, and the buckets that a cluster keeps there.

use std::collections::BTreeSet;
use std::time::{Duration, SystemTime};

use async_nats::jetstream::object_store::{self, GetErrorKind, ObjectStore};
use async_nats::jetstream::stream::{LastRawMessageErrorKind, Stream};
use async_nats::jetstream::{self, Context, kv};
use async_nats::{Client, ConnectOptions};
use base64::Engine;
use bytes::Bytes;
use futures_util::TryStreamExt;
use tokio::io::AsyncReadExt;

use super::ClusterConfig;
use crate::Error;

/// Something that NATS did not do, and may do if it is asked again.
pub(super) type Fault = async_nats::Error;

const OLDEST_SERVER: (i64, i64) = (2, 10);

/// A request that was lost in a change of leader is made again after this long.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(1);

/// How long a node that starts waits for JetStream, which may be choosing its first leader.
const START_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) const RETRY_PAUSE: Duration = Duration::from_millis(100);

/// Of a large object, each such part may take as long as a request.
const BYTES_FOR_EACH_TIMEOUT: usize = 4 << 20;

/// A key-value bucket whose reads come from its leader, so that they are never stale.
#[derive(Clone)]
pub(super) struct Table(kv::Store);

/// A bucket of the object store.
pub(super) struct Shelf {
    objects: ObjectStore,
    bucket: String,
    stream: Stream<()>,
}

pub(crate) struct Nats {
    pub(super) client: Client,
    pub(super) jetstream: Context,
    pub(super) replicas: usize,
    /// The directory, the leases, the sessions, the users and the certificate.
    pub(super) table: Table,
    pub(super) snapshots: Shelf,
    pub(super) saves: Shelf,
}

async fn dial(config: &ClusterConfig) -> Result<Client, Fault> {
    let (servers, secret) = config.servers();
    let mut options = ConnectOptions::new().name("Partita").ping_interval(Duration::from_secs(2));
    options = options
        .connection_timeout(2 * REQUEST_TIMEOUT)
        .reconnect_delay_callback(|tries| RETRY_PAUSE * tries.min(5) as u32 / 2);
    if let Some(file) = &config.credentials {
        options = options.credentials_file(file).await.map_err(|fault| format!("{}: {fault}", file.display()))?;
    }
    let decoded = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    options = match secret.map(|secret| (secret, secret.split_once(':'))) {
        Some((_, Some((user, password)))) => options.user_and_password(decoded(user), decoded(password)),
        Some((token, None)) => options.token(decoded(token)),
        None => options,
    };
    if let Some(authority) = &config.authority {
        options = options.add_root_certificates(authority.clone()).require_tls(true);
    }
    if let Some(certificate) = &config.certificate {
        let key = config.private_key.as_ref().unwrap_or(certificate);
        options = options.add_client_certificate(certificate.clone(), key.clone());
    }
    let client = options.connect(servers).await?;
    let (server, (major, minor)) = (client.server_info(), OLDEST_SERVER);
    if !client.is_server_compatible(major, minor, 0) {
        return Err(format!("its version is {}, and a cluster needs {major}.{minor} or later", server.version).into());
    }
    if server.jetstream { Ok(client) } else { Err("it has no JetStream: start it with -js".into()) }
}

impl Nats {
    pub(crate) async fn connect(config: &ClusterConfig) -> Result<Self, Error> {
        config.validate().map_err(|fault| Error::Config(format!("the cluster's settings are unusable: {fault}")))?;
        let failed = |fault| Error::Cluster(format!("cannot use NATS at {}: {fault}", config.servers().0.join(",")));
        let (client, deadline) = (dial(config).await.map_err(failed)?, tokio::time::Instant::now() + START_TIMEOUT);
        loop {
            match Self::open(client.clone(), config).await {
                Err(_) if tokio::time::Instant::now() < deadline => tokio::time::sleep(RETRY_PAUSE).await,
                outcome => return outcome.map_err(failed),
            }
        }
    }

    async fn open(client: Client, config: &ClusterConfig) -> Result<Self, Fault> {
        let mut jetstream = jetstream::new(client.clone());
        jetstream.set_timeout(REQUEST_TIMEOUT);
        let replicas = config.replicas.unwrap_or(if client.server_info().cluster.is_some() { 3 } else { 1 });
        let table = match jetstream.get_key_value(&config.name).await {
            Ok(table) => table,
            Err(_) => {
                let bucket = kv::Config { bucket: config.name.clone(), num_replicas: replicas, ..Default::default() };
                jetstream.create_key_value(bucket).await?
            }
        };
        let snapshots = Shelf::open(&jetstream, format!("{}-snapshots", config.name), replicas).await?;
        let saves = Shelf::open(&jetstream, format!("{}-saves", config.name), replicas).await?;
        Ok(Self { client, jetstream, replicas, table: Table(table), snapshots, saves })
    }
}

impl Table {
    fn subject(&self, key: &str) -> String {
        format!("{}{key}", self.0.prefix)
    }

    /// The value and its revision.
    pub(super) async fn get(&self, key: &str) -> Result<Option<(Bytes, u64)>, Fault> {
        match self.0.stream.get_last_raw_message_by_subject(&self.subject(key)).await {
            Err(fault) if fault.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
            found => Ok(found.map(|message| Some((message.payload, message.sequence)))?),
        }
    }

    pub(super) async fn put(&self, key: &str, value: Bytes) -> Result<u64, Fault> {
        Ok(self.0.put(key, value).await?)
    }

    /// Writes a value if the key has this revision, where 0 stands for none. Gives the new revision, or `None` if another
    /// has written first. It can be repeated after a fault, since it knows its own value again.
    pub(super) async fn swap(&self, key: &str, value: &Bytes, revision: u64) -> Result<Option<u64>, Fault> {
        let fault = match self.0.update(key, value.clone(), revision).await {
            Ok(revision) => return Ok(Some(revision)),
            Err(fault) => fault,
        };
        match self.get(key).await? {
            Some((found, now)) if now != revision && found == *value => Ok(Some(now)),
            found if found.as_ref().map_or(0, |(_, now)| *now) == revision => Err(fault.into()),
            _ => Ok(None),
        }
    }

    /// Removes a key without leaving a marker, unless it has been written after this revision.
    pub(super) async fn remove(&self, key: &str, revision: u64) -> Result<(), Fault> {
        Ok(self.0.stream.purge().filter(self.subject(key)).sequence(revision + 1).await.map(drop)?)
    }

    /// The keys that start with `kind` and a dot.
    pub(super) async fn keys(&self, kind: &str) -> Result<Vec<String>, Fault> {
        let subjects = self.0.stream.info_with_subjects(self.subject(&format!("{kind}.*"))).await?;
        Ok(subjects.map_ok(|(subject, _)| subject[self.0.prefix.len()..].to_owned()).try_collect().await?)
    }
}

fn patience(bytes: usize) -> Duration {
    REQUEST_TIMEOUT * (3 + bytes / BYTES_FOR_EACH_TIMEOUT) as u32
}

impl Shelf {
    async fn open(jetstream: &Context, bucket: String, num_replicas: usize) -> Result<Self, Fault> {
        let objects = match jetstream.get_object_store(&bucket).await {
            Ok(objects) => objects,
            Err(_) => {
                let config = object_store::Config { bucket: bucket.clone(), num_replicas, ..Default::default() };
                jetstream.create_object_store(config).await?
            }
        };
        Ok(Self { objects, stream: jetstream.get_stream_no_info(format!("OBJ_{bucket}")).await?, bucket })
    }

    pub(super) async fn put(&self, name: &str, mut content: &[u8]) -> Result<(), Fault> {
        Ok(tokio::time::timeout(patience(content.len()), self.objects.put(name, &mut content)).await?.map(drop)?)
    }

    pub(super) async fn get(&self, name: &str) -> Result<Option<Bytes>, Fault> {
        let mut object = match tokio::time::timeout(patience(0), self.objects.get(name)).await? {
            Err(fault) if fault.kind() == GetErrorKind::NotFound => return Ok(None),
            other => other?,
        };
        let mut content = Vec::new();
        tokio::time::timeout(patience(object.info().size), object.read_to_end(&mut content)).await??;
        Ok(Some(content.into()))
    }

    pub(super) async fn names(&self) -> Result<Vec<String>, Fault> {
        let subjects = self.stream.info_with_subjects(format!("$O.{}.M.*", self.bucket)).await?;
        let name = |subject: &str| base64::prelude::BASE64_URL_SAFE.decode(subject.rsplit('.').next()?).ok();
        let subjects: Vec<_> = subjects.try_collect().await?;
        Ok(subjects.iter().filter_map(|(subject, _)| String::from_utf8(name(subject)?).ok()).collect())
    }

    /// Removes the parts of objects that were never finished, or were written twice at once, if they are of this age.
    pub(super) async fn sweep(&self, age: Duration) -> Result<(), Fault> {
        #[derive(serde::Deserialize)]
        struct Heading {
            nuid: String,
        }
        let subjects = async |kind| -> Result<BTreeSet<String>, Fault> {
            let all = self.stream.info_with_subjects(format!("$O.{}.{kind}.*", self.bucket)).await?;
            Ok(all.map_ok(|(subject, _)| subject).try_collect().await?)
        };
        let (mut parts, headings, start) = (subjects('C').await?, subjects('M').await?, SystemTime::now());
        if parts.len() <= headings.len() {
            return Ok(());
        }
        for subject in headings {
            let heading = self.stream.get_last_raw_message_by_subject(&subject).await?.payload;
            parts.remove(&format!("$O.{}.C.{}", self.bucket, serde_json::from_slice::<Heading>(&heading)?.nuid));
        }
        for subject in parts {
            if SystemTime::from(self.stream.get_last_raw_message_by_subject(&subject).await?.time) + age < start {
                self.stream.purge().filter(subject).await?;
            }
        }
        Ok(())
    }

    /// Also removes the marker that a deletion leaves, since no name is used twice.
    pub(super) async fn remove(&self, name: &str) -> Result<(), Fault> {
        self.objects.delete(name).await?;
        let marker = format!("$O.{}.M.{}", self.bucket, base64::prelude::BASE64_URL_SAFE.encode(name));
        Ok(self.stream.purge().filter(marker).await.map(drop)?)
    }
}
