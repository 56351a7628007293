//! The users, and the file that keeps them with their secrets hashed.

use std::fmt::{Display, Write};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use argon2::{Argon2, PasswordHasher, PasswordVerifier};
use ring::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

use super::Secret;
use crate::cluster::Nats;
use crate::storage::{Storage, write_atomically};
use crate::{ClusterConfig, Error};

const OF_THE_CLUSTER: &str = "the cluster's users";

/// Someone who may connect. Each right lists federations by name, or by the start of a name followed by `*`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct User {
    pub(super) name: String,
    /// The federations that it may create.
    #[serde(default)]
    pub create: Vec<String>,
    /// The federations that it may destroy.
    #[serde(default)]
    pub destroy: Vec<String>,
    /// The federations that it may join.
    #[serde(default)]
    pub join: Vec<String>,
    /// The federations in which it may use the MOM to act on other federates.
    #[serde(default)]
    pub manage: Vec<String>,
    /// The federations that it may observe, and see in the console and the metrics, besides those that it may join.
    #[serde(default)]
    pub watch: Vec<String>,
    /// A token is too random to guess, so a fast hash is enough.
    token_sha256: Option<String>,
    password_argon2: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default, rename = "version", deserialize_with = "crate::config::known_version")]
    _version: (),
    #[serde(default)]
    user: Vec<User>,
}

#[derive(Serialize)]
struct NewFile {
    version: u32,
    user: Vec<User>,
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::new(), |mut text, byte| {
        _ = write!(text, "{byte:02x}");
        text
    })
}

fn token_hash(token: &str) -> String {
    hex(digest(&SHA256, token.as_bytes()).as_ref())
}

/// Where the users are kept. They are read at each login, so that a change needs no restart.
#[derive(Clone)]
pub(crate) enum Users {
    File(PathBuf),
    Cluster(Arc<Nats>),
}

fn parse(bytes: &[u8], place: &dyn Display) -> Result<Vec<User>, Error> {
    let file = rti_fom::decode_settings(bytes).and_then(|text| crate::config::parse::<File>(&text));
    file.map(|file| file.user).map_err(|fault| Error::Config(format!("{place}: {fault}")))
}

fn read_file(path: &Path) -> Result<Vec<u8>, Error> {
    match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        other => other.map_err(|cause| Error::Storage { path: path.to_owned(), cause }),
    }
}

impl Users {
    pub(super) async fn read(&self) -> Result<Vec<User>, Error> {
        match self.clone() {
            Self::Cluster(nats) => parse(&nats.users().await?, &OF_THE_CLUSTER),
            Self::File(path) => {
                let read = tokio::task::spawn_blocking(move || parse(&read_file(&path)?, &path.display()));
                read.await.map_err(|fault| Error::Config(fault.to_string()))?
            }
        }
    }
}

pub(super) fn identify(users: Vec<User>, secret: &Secret) -> Option<User> {
    match secret {
        Secret::Token(token) => {
            let hash = Some(token_hash(token));
            users.into_iter().find(|user| user.token_sha256 == hash)
        }
        Secret::Password { user: name, password } => {
            let user = users.into_iter().find(|user| user.name == *name);
            let Some(hash) = user.as_ref().and_then(|user| user.password_argon2.as_deref()) else {
                // As slow as a real check, so that the time does not tell which names exist.
                _ = Argon2::default().hash_password(password.as_bytes());
                return None;
            };
            let is_right = Argon2::default().verify_password(password.as_bytes(), hash).is_ok();
            user.filter(|_| is_right)
        }
        Secret::Unreadable => None,
    }
}

impl User {
    /// A user with every right in every federation.
    pub fn new(name: impl Into<String>) -> Self {
        let all = || vec!["*".to_owned()];
        Self { name: name.into(), create: all(), destroy: all(), join: all(), manage: all(), ..Self::default() }
    }

    /// Stores the user in a data directory, in place of any with the same name, and gives its new token.
    pub fn add_to(self, data_dir: &Path, password: Option<&str>) -> Result<String, Error> {
        self.add_to_file(&Storage::open(Some(data_dir))?.users_file(), password)
    }

    /// Like [`add_to`](Self::add_to), for a server whose [`users_file`](crate::Config::users_file) is set.
    pub fn add_to_file(mut self, path: &Path, password: Option<&str>) -> Result<String, Error> {
        let token = self.renew_secrets(password)?;
        let text = self.among(parse(&read_file(path)?, &path.display())?)?;
        write_atomically(path, &[text.as_bytes()]).map_err(|cause| Error::Storage { path: path.to_owned(), cause })?;
        Ok(token)
    }

    /// Like [`add_to`](Self::add_to), for all the nodes of a cluster.
    pub async fn add_to_cluster(mut self, cluster: &ClusterConfig, password: Option<&str>) -> Result<String, Error> {
        let token = self.renew_secrets(password)?;
        Nats::connect(cluster).await?.change_users(|text| self.among(parse(text, &OF_THE_CLUSTER)?)).await?;
        Ok(token)
    }

    /// Gives the new token.
    fn renew_secrets(&mut self, password: Option<&str>) -> Result<String, Error> {
        if self.name.is_empty() || self.name.contains(':') || password == Some("") {
            return Err(Error::Config("a user's name has no colon, and neither it nor a password can be empty".into()));
        }
        let unhashed = |fault: &dyn Display| Error::Config(format!("cannot make the user's secrets: {fault}"));
        let mut random = [0; 32];
        getrandom::fill(&mut random).map_err(|fault| unhashed(&fault))?;
        let token = format!("partita_{}", hex(&random));
        self.token_sha256 = Some(token_hash(&token));
        let hashed =
            password.map(|password| Argon2::default().hash_password(password.as_bytes()).map(|hash| hash.to_string()));
        self.password_argon2 = hashed.transpose().map_err(|fault| unhashed(&fault))?;
        Ok(token)
    }

    /// The text of a file with these users and this one.
    fn among(&self, mut user: Vec<Self>) -> Result<String, Error> {
        user.retain(|other| other.name != self.name);
        user.push(self.clone());
        toml::to_string(&NewFile { version: 1, user }).map_err(|fault| Error::Config(fault.to_string()))
    }

    /// What a session keeps of its user.
    pub(super) fn without_secrets(self) -> Self {
        Self { token_sha256: None, password_argon2: None, ..self }
    }
}
