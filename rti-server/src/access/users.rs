//! The users, and the file that keeps them with their secrets hashed.

use std::fmt::Write;
use std::io::ErrorKind;
use std::path::Path;

use argon2::{Argon2, PasswordHasher, PasswordVerifier};
use ring::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

use super::Secret;
use crate::Error;
use crate::storage::{Storage, write_atomically};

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

pub(super) fn read(path: &Path) -> Result<Vec<User>, Error> {
    let text = match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        other => other.map_err(|error| error.to_string()).and_then(|bytes| rti_fom::decode_settings(&bytes)),
    };
    let parse = |text: String| crate::config::parse::<File>(&text);
    text.and_then(parse).map(|file| file.user).map_err(|fault| Error::Config(format!("{}: {fault}", path.display())))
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
        if self.name.is_empty() || self.name.contains(':') || password == Some("") {
            return Err(Error::Config("a user's name has no colon, and neither it nor a password can be empty".into()));
        }
        let unhashed =
            |fault: &dyn std::fmt::Display| Error::Config(format!("cannot make the user's secrets: {fault}"));
        let mut random = [0; 32];
        getrandom::fill(&mut random).map_err(|fault| unhashed(&fault))?;
        let token = format!("partita_{}", hex(&random));
        self.token_sha256 = Some(token_hash(&token));
        let hashed =
            password.map(|password| Argon2::default().hash_password(password.as_bytes()).map(|hash| hash.to_string()));
        self.password_argon2 = hashed.transpose().map_err(|fault| unhashed(&fault))?;

        let mut users = read(path)?;
        users.retain(|other| other.name != self.name);
        users.push(self);
        let text = toml::to_string(&NewFile { version: 1, user: users }).map_err(|fault| unhashed(&fault))?;
        write_atomically(path, &[text.as_bytes()]).map_err(|cause| Error::Storage { path: path.to_owned(), cause })?;
        Ok(token)
    }
}
