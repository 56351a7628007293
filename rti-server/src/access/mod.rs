//! Who may connect, and what they may then do. No secret is logged or kept in clear.

mod users;

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};

use std::sync::Arc;
use std::time::{Duration, Instant};

use argon2::{Argon2, PasswordHasher, PasswordVerifier};
use parking_lot::Mutex;
use rti_proto::catalog::quoted;
use rti_proto::extensions::{PASSWORD_CREDENTIALS, TOKEN_CREDENTIALS, TOKEN_SETTING};
use rti_proto::fedpro::Credentials;
use rti_proto::{Exception, exception};
use tokio::sync::Semaphore;

pub use self::users::User;
pub(crate) use self::users::Users;
use crate::Error;
use crate::transport::Peer;

/// An address that has failed this often is refused, unheard, until the period has passed since its first failure.
const MAX_FAILED_LOGINS: u32 = 10;
const FAILURE_PERIOD: Duration = Duration::from_secs(60);

/// While this many addresses have failed lately, a further one is refused too, since it could not be counted.
const MAX_FAILING_ADDRESSES: usize = 100_000;

/// What a client offers as proof.
pub(crate) enum Secret {
    Token(String),
    Password {
        user: String,
        password: String,
    },
    /// Credentials of a type that we lack, or that do not decode.
    Unreadable,
}

impl Secret {
    pub(crate) fn of(credentials: Option<Credentials>, settings: &str) -> Option<Self> {
        let Some(given) = credentials.filter(|given| !matches!(given.r#type.as_str(), "" | "HLAnoCredentials")) else {
            let token = settings.split(['\n', ',']).find_map(|entry| entry.trim().strip_prefix(TOKEN_SETTING));
            return token.map(|token| Self::Token(token.trim().to_owned()));
        };
        let text = match given.r#type.as_str() {
            TOKEN_CREDENTIALS => String::from_utf8(given.data.to_vec()).ok(),
            PASSWORD_CREDENTIALS => given.data.get(4..).and_then(|units| {
                char::decode_utf16(units.as_chunks().0.iter().map(|unit| u16::from_be_bytes(*unit)))
                    .collect::<Result<_, _>>()
                    .ok()
            }),
            _ => None,
        };
        Some(text.map_or(Self::Unreadable, |text| match text.split_once(':') {
            Some((user, password)) => Self::Password { user: user.to_owned(), password: password.to_owned() },
            None => Self::Token(text.trim().to_owned()),
        }))
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Right {
    Create,
    Destroy,
    Join,
    Manage,
    /// To be an observer, and to use the console and the metrics. The right to join includes it.
    Watch,
}

/// What a session may do. The default is nothing.
#[derive(Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Rights(Option<User>);

impl Rights {
    pub(crate) fn check(&self, right: Right, federation: &str) -> Result<(), Exception> {
        let Some(user) = &self.0 else { return Err(exception!(Unauthorized, "the session has no user")) };
        let (verb, patterns) = match right {
            Right::Create => ("create", &user.create),
            Right::Destroy => ("destroy", &user.destroy),
            Right::Join => ("join", &user.join),
            Right::Manage => ("manage", &user.manage),
            Right::Watch if self.check(Right::Join, federation).is_ok() => return Ok(()),
            Right::Watch => ("watch", &user.watch),
        };
        let matches = |pattern: &String| {
            pattern.strip_suffix('*').map_or(pattern == federation, |start| federation.starts_with(start))
        };
        match patterns.iter().any(matches) {
            true => Ok(()),
            false => {
                Err(exception!(Unauthorized, "the user {} may not {verb} {}", quoted(&user.name), quoted(federation)))
            }
        }
    }

    pub(crate) fn may_see(&self, federation: &str) -> bool {
        [Right::Create, Right::Destroy, Right::Watch].into_iter().any(|right| self.check(right, federation).is_ok())
    }
}

pub(crate) struct Gate {
    users: Users,
    /// For each address, when it first failed and how often it has.
    failures: Mutex<HashMap<IpAddr, (Instant, u32)>>,
    /// Hashing takes memory and a core. Few at a time also keeps parallel guesses from outrunning the count.
    checkers: Semaphore,
}

/// One IPv6 network can use any number of addresses, so it counts as one.
fn origin(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        other => other,
    }
}

impl Gate {
    pub(crate) fn new(users: Users) -> Self {
        Self { users, failures: Mutex::default(), checkers: Semaphore::new(2) }
    }

    pub(crate) async fn has_users(&self) -> Result<bool, Error> {
        Ok(!self.users.read().await?.is_empty())
    }

    /// A new hash of a role's password, or the given one if the password matches it.
    pub(crate) async fn hash_or_verify(&self, password: String, hash: Option<String>) -> Option<String> {
        let _turn = self.checkers.acquire().await;
        let work = move || match hash {
            None => Argon2::default().hash_password(password.as_bytes()).ok().map(|hash| hash.to_string()),
            Some(hash) => Argon2::default().verify_password(password.as_bytes(), &*hash).ok().map(|()| hash),
        };
        tokio::task::spawn_blocking(work).await.ok().flatten()
    }

    fn is_locked_out(&self, origin: IpAddr) -> bool {
        let mut failures = self.failures.lock();
        let is_recent = |since: &Instant| since.elapsed() < FAILURE_PERIOD;
        if failures.len() >= MAX_FAILING_ADDRESSES || failures.get(&origin).is_some_and(|(since, _)| !is_recent(since))
        {
            failures.retain(|_, (since, _)| is_recent(since));
        }
        failures.get(&origin).map_or(failures.len() >= MAX_FAILING_ADDRESSES, |(_, count)| *count >= MAX_FAILED_LOGINS)
    }

    pub(crate) async fn admit(&self, peer: &Peer, secret: Option<Secret>) -> Result<Arc<Rights>, Exception> {
        let anonymous = || Ok(Arc::new(Rights(Some(User::new("anonymous")))));
        let Some(secret) = secret else {
            return if peer.may_be_anonymous {
                anonymous()
            } else {
                Err(exception!(Unauthorized, "this listener needs a token or a password"))
            };
        };
        let (_turn, origin) = (self.checkers.acquire().await, origin(peer.address.ip()));
        if self.is_locked_out(origin) {
            return Err(exception!(
                Unauthorized,
                "too many logins from this address have failed; try again in {FAILURE_PERIOD:?}"
            ));
        }
        let all = self.users.read().await;
        let checked =
            tokio::task::spawn_blocking(move || all.map(|all| (all.is_empty(), users::identify(all, &secret))));
        let checked =
            checked.await.map_err(|fault| fault.to_string()).and_then(|read| read.map_err(|fault| fault.to_string()));
        match checked {
            Ok((_, Some(user))) => {
                // An open console, and Prometheus, log in again every few seconds.
                if !peer.scheme.is_http() {
                    tracing::info!(%peer, user = user.name.as_str(), "logged in");
                }
                Ok(Arc::new(Rights(Some(user.without_secrets()))))
            }
            // A federate that was set up for another RTI may send credentials to a server that has no use for them.
            Ok((true, None)) if peer.may_be_anonymous => anonymous(),
            Ok(_) => {
                self.failures.lock().entry(origin).or_insert((Instant::now(), 0)).1 += 1;
                tracing::warn!(%peer, "a login failed");
                Err(exception!(InvalidCredentials, "that is neither a known token nor a known USER:PASSWORD"))
            }
            Err(fault) => {
                tracing::error!("nobody can log in: {fault}");
                Err(exception!(RTIinternalError, "the server cannot read its users; its log says why"))
            }
        }
    }
}
