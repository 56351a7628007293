//! The work that one node does for all: saves, and the control protocol's passwords.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Replica;
use crate::cluster::ledger::Chore;
use crate::cluster::record::Record;
use crate::cluster::{Cluster, Term, random};
use crate::engine::{Password, SessionKey};
use crate::rti::Rti;
use crate::storage::saves;

/// A password whose request was refused before its check is forgotten after this long.
const PASSWORD_PERIOD: Duration = Duration::from_secs(60);

/// The engine checks one password of a federate at a time. Of more than this many, the oldest is forgotten.
const KEPT_FOR_A_SESSION: usize = 16;

/// The passwords that this node has kept out of the log, each with the random text that stands in for it.
#[derive(Default)]
pub(super) struct Passwords(HashMap<SessionKey, VecDeque<(String, Instant, Password)>>);

impl Passwords {
    fn take(&mut self, stand_in: &str) -> Option<Password> {
        let found = self.0.values_mut().find_map(|kept| kept.remove(kept.iter().position(|it| it.0 == stand_in)?));
        found.map(|(.., password)| password)
    }

    pub(super) fn forget_old(&mut self) {
        self.0.retain(|_, kept| {
            kept.retain(|(_, since, _)| since.elapsed() < PASSWORD_PERIOD);
            !kept.is_empty()
        });
    }
}

impl Replica {
    pub(crate) fn stand_in_for(&self, session: SessionKey, password: Password) -> String {
        let (stand_in, passwords) = (format!("{:016x}", random()), &mut self.passwords.lock().0);
        let kept = passwords.entry(session).or_default();
        kept.drain(..kept.len().saturating_sub(KEPT_FOR_A_SESSION - 1));
        kept.push_back((stand_in.clone(), Instant::now(), password));
        stand_in
    }
}

async fn write_save(
    cluster: &Cluster,
    term: &Term,
    name: &str,
    state: &[u8],
    max_saves: usize,
) -> Option<Result<(), String>> {
    let (shelf, file) = (&cluster.nats.saves, [&saves::heading(state), state].concat());
    let names = term.persist(|| shelf.names()).await.ok()?;
    if names.len() >= max_saves && !names.iter().any(|known| known == name) {
        return Some(Err(format!("the cluster holds as many saves as the limit max_saves ({max_saves}) allows")));
    }
    Some(term.attempt(|| shelf.put(name, &file)).await.ok()?.map_err(|fault| format!("NATS: {fault}")))
}

/// Does nothing if the node's term ends meanwhile: the chore then passes to another.
pub(super) async fn carry_out(
    rti: Arc<Rti>,
    cluster: Arc<Cluster>,
    term: Term,
    replica: Arc<Replica>,
    chore: Chore,
) -> Option<()> {
    let record = match chore {
        Chore::WriteSave { ticket, label, state } => {
            let name = saves::file_name(&replica.host.name, &label);
            Record::SaveWritten {
                ticket,
                result: write_save(&cluster, &term, &name, &state, rti.config.limits.max_saves).await?,
            }
        }
        Chore::ReadSave { ticket, label } => {
            let name = saves::file_name(&replica.host.name, &label);
            let file =
                term.attempt(|| cluster.nats.saves.get(&name)).await.ok()?.map_err(|fault| format!("NATS: {fault}"));
            let federation = replica.host.name.clone();
            let result = match file {
                Ok(Some(file)) => saves::state_in(&file).map_err(|fault| format!("{name} {fault}")),
                // One that this server made before it was a node.
                Ok(None) => {
                    tokio::task::spawn_blocking(move || rti.storage.read_save(&federation, &label)).await.ok()?
                }
                Err(fault) => Err(fault),
            };
            Record::SaveRead { ticket, result }
        }
        Chore::CheckPassword { ticket, stand_in, hash } => {
            let kept = replica.passwords.lock().take(&stand_in);
            let hash = match kept {
                Some(Password(password)) => rti.gate.hash_or_verify(password, hash).await,
                None => None,
            };
            Record::PasswordChecked { ticket, hash }
        }
    };
    replica.tell(&record);
    Some(())
}
