//! A world's part in the federation's saves and restores.

use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use rti_proto::catalog::quoted;
use rti_proto::{ExceptionKind, LogicalTime, exception};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::snapshot::{self, Snapshot};
use super::{Event, World};
use crate::{Callback, Error, Result};

/// How many saves a world without a directory keeps in memory.
const KEPT_SAVES: usize = 8;

pub(crate) type Restore = Box<dyn FnOnce() + Send>;

/// State of the federate's own that is saved with the world.
pub(crate) trait Kept: Send {
    fn save(&self) -> std::result::Result<Vec<u8>, String>;
    /// Gives the step that would restore it, so that all are read before any is changed.
    fn read(&self, bytes: &[u8]) -> std::result::Result<Restore, String>;
}

impl<T: Serialize + DeserializeOwned + Send + 'static> Kept for Arc<Mutex<T>> {
    fn save(&self) -> std::result::Result<Vec<u8>, String> {
        let state = self.try_lock().map_err(|_| "it is locked")?;
        rmp_serde::to_vec_named(&*state).map_err(|fault| fault.to_string())
    }

    fn read(&self, bytes: &[u8]) -> std::result::Result<Restore, String> {
        drop(self.try_lock().map_err(|_| "it is locked")?);
        let (shared, state) = (self.clone(), rmp_serde::from_slice(bytes).map_err(|fault| fault.to_string())?);
        Ok(Box::new(move || *shared.lock().unwrap_or_else(PoisonError::into_inner) = state))
    }
}

/// What the world must do next.
enum Step {
    BeginSave,
    CompleteSave(bool),
    CompleteRestore(bool),
    BecomeRestored,
}

#[derive(Default)]
pub(super) struct Saving {
    directory: Option<PathBuf>,
    pub(super) kept: BTreeMap<String, Box<dyn Kept>>,
    /// By their labels and their federates' names, the latest last.
    in_memory: VecDeque<((String, String), Vec<u8>)>,
    /// The label of the save or the restore that is under way.
    label: Option<String>,
    step: Option<Step>,
    /// What the save under way has made, which counts only if the whole save succeeds.
    made: Option<Vec<u8>>,
    loaded: Option<(Snapshot, Vec<Restore>)>,
    /// Why this federate failed its part.
    fault: Option<String>,
    /// The label of the last save or restore that ended, and why it failed if it did.
    outcome: Option<(String, Option<String>)>,
    /// How many have ended, and how many restores have succeeded.
    endings: u64,
    restores: u64,
}

impl Saving {
    #[inline]
    pub(super) fn is_under_way(&self) -> bool {
        self.label.is_some()
    }

    #[inline]
    pub(super) fn has_step(&self) -> bool {
        self.step.is_some()
    }

    fn store(&mut self, key: (String, String), bytes: Vec<u8>) -> std::result::Result<(), String> {
        if let Some(directory) = &self.directory {
            return snapshot::write(&snapshot::path(directory, &key, true), &bytes);
        }
        self.made = Some(bytes);
        Ok(())
    }

    /// Lets the save that has just succeeded replace any earlier one with its label.
    fn commit(&mut self, key: (String, String)) -> std::io::Result<()> {
        if let Some(bytes) = self.made.take() {
            self.in_memory.retain(|(other, _)| *other != key);
            self.in_memory.push_back((key, bytes));
            self.in_memory.drain(..self.in_memory.len().saturating_sub(KEPT_SAVES));
        } else if let Some(directory) = &self.directory {
            std::fs::rename(snapshot::path(directory, &key, true), snapshot::path(directory, &key, false))?;
        }
        Ok(())
    }

    fn load(&mut self, key: &(String, String)) -> std::result::Result<(), String> {
        let bytes = match (self.in_memory.iter().find(|(other, _)| other == key), &self.directory) {
            (_, Some(directory)) => {
                let [path, pending] = [false, true].map(|is_pending| snapshot::path(directory, key, is_pending));
                if pending.exists() {
                    return Err(format!(
                        "a save with this label was cut short: if the federation completed it, rename {} to {}, and otherwise delete it",
                        pending.display(),
                        path.display()
                    ));
                }
                std::fs::read(&path).map_err(|fault| format!("{}: {fault}", path.display()))?
            }
            (Some((_, bytes)), None) => bytes.clone(),
            (None, None) => return Err("it is not in memory, and the world has no directory for saves".to_owned()),
        };
        let snapshot = Snapshot::decode(&bytes)?;
        let read = |name: &String, kept: &dyn Kept| {
            let bytes = snapshot.kept.get(name).ok_or_else(|| "it was not saved".to_owned());
            bytes.and_then(|bytes| kept.read(bytes)).map_err(|fault| format!("the state {}: {fault}", quoted(name)))
        };
        let steps = self.kept.iter().map(|(name, kept)| read(name, &**kept)).collect::<std::result::Result<_, _>>()?;
        self.loaded = Some((snapshot, steps));
        Ok(())
    }

    /// Gives whether this federate's part has succeeded.
    fn note(&mut self, outcome: std::result::Result<(), String>) -> bool {
        self.fault = outcome.err().inspect(|fault| tracing::warn!("cannot save or restore: {fault}"));
        self.fault.is_none()
    }

    fn end(&mut self, failure: Option<String>) -> String {
        let (label, own) = (self.label.take().unwrap_or_default(), self.fault.take());
        let failure = failure.map(|reason| own.map_or(reason, |own| format!("this federate's part failed: {own}")));
        (self.outcome, self.step, self.made, self.loaded) = (Some((label.clone(), failure)), None, None, None);
        self.endings += 1;
        label
    }
}

/// Saves and restores. A world takes part in every one by itself, with its proxies, its declarations and its time.
impl World {
    /// Keeps the world's saves in this directory, so that a later run can restore them. Otherwise the last eight are
    /// kept in memory. Each federation needs a directory of its own.
    pub fn save_in(&mut self, directory: impl Into<PathBuf>) {
        self.saving.directory = Some(directory.into());
    }

    /// Has state of the federate's own saved and restored with the world, under a name. It must not be locked while
    /// one of the world's methods is waited for.
    pub fn keep<T: Serialize + DeserializeOwned + Send + 'static>(&mut self, name: &str, state: &Arc<Mutex<T>>) {
        self.keep_boxed(name, Box::new(state.clone()));
    }

    pub(crate) fn keep_boxed(&mut self, name: &str, state: Box<dyn Kept>) {
        self.saving.kept.insert(name.to_owned(), state);
    }

    /// Saves the federation, and waits until that is done. A constrained federate takes part in a save only while it
    /// advances, so it uses [`request_save_at`](Self::request_save_at) instead.
    pub async fn save(&mut self, label: &str) -> Result<()> {
        self.send_changes().await?;
        if self.clock.is_constrained {
            return Err(exception!(
                FederateUnableToUseTime,
                "a constrained federate saves with request_save_at, and then advances"
            )
            .into());
        }
        self.federate.request_federation_save(label).await?;
        self.await_outcome(label, "save").await
    }

    /// Asks for a save when the federation reaches a time, and does not wait. [`Event::Saved`] says that it is done.
    pub async fn request_save_at(&mut self, label: &str, time: impl Into<LogicalTime>) -> Result<()> {
        self.federate.request_federation_save_at(label, time).await
    }

    /// Restores the federation, and waits until that is done.
    pub async fn restore(&mut self, label: &str) -> Result<()> {
        self.federate.request_federation_restore(label).await?;
        self.await_outcome(label, "restore").await
    }

    pub(crate) fn restores(&self) -> u64 {
        self.saving.restores
    }

    async fn await_outcome(&mut self, label: &str, what: &str) -> Result<()> {
        self.saving.outcome = None;
        // A later request replaces one that has not begun, so the next save to end is this one's.
        let (ended, failure) = self.work_until(|world| world.saving.outcome.take()).await?;
        let failure = failure.or_else(|| (ended != label).then(|| format!("{} came in its place", quoted(&ended))));
        failure.map_or(Ok(()), |failure| {
            Err(exception!(FederateInternalError, "the {what} of {} failed: {failure}", quoted(label)).into())
        })
    }

    /// Waits for the end of the save or the restore that a call was refused for, or else gives its error.
    pub(crate) async fn outwait_saving(&mut self, error: Error) -> Result<()> {
        if error.is_deferred()
            || !matches!(error.kind(), ExceptionKind::SaveInProgress | ExceptionKind::RestoreInProgress)
        {
            return Err(error);
        }
        let endings = self.saving.endings;
        self.work_until(|world| (world.saving.endings > endings).then_some(())).await
    }

    /// Gives the callback back unless the world has dealt with it.
    pub(super) fn take_saving(&mut self, callback: Callback) -> Option<Callback> {
        let saving = &mut self.saving;
        match &callback {
            Callback::InitiateFederateSave { label, .. } => {
                (saving.label, saving.step) = (Some(label.clone()), Some(Step::BeginSave))
            }
            Callback::FederationSaved => {
                let key = (saving.label.clone().unwrap_or_default(), self.federate.name());
                let failure = saving.commit(key).err().map(|fault| fault.to_string());
                failure.iter().for_each(|fault| tracing::warn!("cannot put its save in place: {fault}"));
                let label = saving.end(failure);
                self.emit(Event::Saved(label));
            }
            Callback::RequestFederationRestoreSucceeded { .. } => {}
            Callback::FederationRestoreBegun => saving.label = Some(String::new()),
            Callback::InitiateFederateRestore { label, name, .. } => {
                let loaded = saving.load(&(label.clone(), name.clone()));
                let checked =
                    loaded.and_then(|()| self.saving.loaded.as_ref().map_or(Ok(()), |(it, _)| self.check_snapshot(it)));
                self.saving.label = Some(label.clone());
                self.saving.step = Some(Step::CompleteRestore(self.saving.note(checked)));
            }
            Callback::FederationRestored => saving.step = Some(Step::BecomeRestored),
            Callback::RequestFederationRestoreFailed { label } => {
                let reason = "the server has no such save, or it does not suit the members; its log says which";
                saving.outcome = Some((label.clone(), Some(reason.to_owned())));
            }
            Callback::FederationNotSaved { reason } => {
                if let Some((directory, label)) = saving.directory.as_ref().zip(saving.label.clone()) {
                    _ = std::fs::remove_file(snapshot::path(directory, &(label, self.federate.name()), true));
                }
                return Some(saving.end(Some(reason.as_str_name().into()))).and(Some(callback));
            }
            Callback::FederationNotRestored { reason } => {
                return Some(saving.end(Some(reason.as_str_name().into()))).and(Some(callback));
            }
            _ => return Some(callback),
        }
        None
    }

    pub(super) async fn take_saving_step(&mut self) -> Result<()> {
        while let Some(step) = &self.saving.step {
            let (outcome, next) = match step {
                Step::BeginSave => {
                    let key = (self.saving.label.clone().unwrap_or_default(), self.federate.name());
                    let stored = self.snapshot().and_then(|bytes| self.saving.store(key, bytes));
                    let next = Step::CompleteSave(self.saving.note(stored));
                    (self.federate.federate_save_begun().await, Some(next))
                }
                Step::CompleteSave(true) => (self.federate.federate_save_complete().await, None),
                Step::CompleteSave(false) => (self.federate.federate_save_not_complete().await, None),
                Step::CompleteRestore(true) => (self.federate.federate_restore_complete().await, None),
                Step::CompleteRestore(false) => (self.federate.federate_restore_not_complete().await, None),
                Step::BecomeRestored => return self.become_restored().await,
            };
            self.saving.step = next;
            // The save has been aborted meanwhile, and the callback that says so is on its way.
            use ExceptionKind::{FederateHasNotBegunSave, RestoreNotRequested, SaveNotInitiated};
            outcome.or_else(|it| {
                if matches!(it.kind(), SaveNotInitiated | FederateHasNotBegunSave | RestoreNotRequested) {
                    Ok(())
                } else {
                    Err(it)
                }
            })?;
        }
        Ok(())
    }

    async fn become_restored(&mut self) -> Result<()> {
        self.fetch_fom().await?;
        let (loaded, label) = (self.saving.loaded.take(), self.saving.end(None));
        if let Some((snapshot, steps)) = loaded {
            self.adopt(snapshot)
                .map_err(|fault| exception!(FederateInternalError, "cannot restore {}: {fault}", quoted(&label)))?;
            steps.into_iter().for_each(|restore| restore());
        }
        self.saving.restores += 1;
        // It comes before the events that were waiting when the save was made.
        let waiting = std::mem::take(&mut self.events);
        self.emit(Event::Restored(label));
        self.events.extend(waiting.into_iter().filter(|_| self.queues_events));
        Ok(())
    }
}
