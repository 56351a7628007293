//! One unit's frames at work.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use rti_proto::catalog::{quoted, suggestion};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::view::references_in;
use super::{Catalogue, Frame, FrameState, FrameStatus, Progress, Tasking, TaskingState, Transition, Unit, View};

/// How many frames that are done stay in the matrix.
const KEPT_FRAMES: usize = 16;

/// How many frames a unit can have ahead of it.
const MAX_FRAMES: usize = 1000;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct TaskAtWork {
    parameters: Value,
    memory: Value,
    status: String,
    is_done: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct FrameAtWork {
    name: String,
    transition: Transition,
    /// The seconds that it has run.
    elapsed: f64,
    tasks: BTreeMap<String, TaskAtWork>,
}

impl FrameAtWork {
    fn state(&self, status: FrameStatus) -> FrameState {
        let ((transition, seconds), tasks) = (self.transition.parts(), self.tasks.keys().cloned().collect());
        FrameState { name: self.name.clone(), status, transition: transition.to_owned(), seconds, tasks }
    }

    fn is_over(&self, now: f64) -> bool {
        match self.transition {
            Transition::AllDone => self.tasks.values().all(|task| task.is_done),
            Transition::AnyDone => self.tasks.values().any(|task| task.is_done),
            Transition::After(seconds) => self.elapsed >= seconds,
            Transition::AtTime(time) => now >= time,
            Transition::OnOrder => false,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Matrix {
    done: VecDeque<FrameAtWork>,
    /// The first is running.
    frames: VecDeque<FrameAtWork>,
    is_suspended: bool,
}

/// What a change is checked against.
pub(super) struct Checks<'a, U> {
    pub(super) catalogue: &'a Catalogue<U>,
    pub(super) view: View<'a>,
    /// The references that the server has found the operator able to read.
    pub(super) readable: &'a [String],
}

impl<U: Unit> Checks<'_, U> {
    /// `given` are the parameters that the operator has sent, and `all` those that the task would then have.
    fn parameters(&self, task: &str, given: &Value, all: &Value) -> Result<Value, String> {
        let definition = self.catalogue.find(task)?;
        let given = given.as_object().ok_or_else(|| format!("{task}: its parameters must be a JSON object"))?;
        let kept = all.as_object().into_iter().flatten().filter(|(field, _)| !given.contains_key(*field));
        let readable = Vec::from_iter(kept.flat_map(|(_, value)| references_in(value)).chain(self.readable.to_vec()));
        (definition.check)(all, &readable, self.view)
    }

    fn frame(&self, Frame { name, tasks, transition }: Frame) -> Result<FrameAtWork, String> {
        let task = |(task, parameters): (String, Value)| {
            let parameters = self.parameters(&task, &parameters, &parameters)?;
            Ok((task, TaskAtWork { parameters, memory: Value::Null, status: "not begun".to_owned(), is_done: false }))
        };
        Ok(FrameAtWork {
            name,
            transition,
            elapsed: 0.0,
            tasks: tasks.into_iter().map(task).collect::<Result<_, String>>()?,
        })
    }
}

impl Matrix {
    fn place(&self, name: &str) -> Result<usize, String> {
        let names = || self.frames.iter().map(|frame| &*frame.name);
        names()
            .position(|it| it == name)
            .ok_or_else(|| format!("the unit has no frame {} ahead of it{}", quoted(name), suggestion(name, names())))
    }

    fn insert(&mut self, place: usize, frame: FrameAtWork) -> Result<(), String> {
        if frame.name.is_empty() || self.frames.iter().any(|other| other.name == frame.name) {
            return Err(format!("a frame needs a name of its own, and {} is none", quoted(&frame.name)));
        } else if self.frames.len() >= MAX_FRAMES {
            return Err(format!("a unit can have at most {MAX_FRAMES} frames ahead of it"));
        }
        self.frames.insert(place, frame);
        Ok(())
    }

    fn proceed(&mut self) {
        self.done.extend(self.frames.pop_front());
        self.done.drain(..self.done.len().saturating_sub(KEPT_FRAMES));
    }

    /// A refusal changes nothing.
    pub(super) fn change<U: Unit>(&mut self, change: Tasking, checks: &Checks<'_, U>) -> Result<(), String> {
        match change {
            Tasking::Append(frame) => self.insert(self.frames.len(), checks.frame(frame)?)?,
            Tasking::Insert(frame, before) => self.insert(self.place(&before)?, checks.frame(frame)?)?,
            Tasking::Interrupt(frame) => self.insert(0, checks.frame(frame)?)?,
            Tasking::Replace(frame) => {
                let place = self.place(&frame.name)?;
                self.frames[place] = checks.frame(frame)?;
            }
            Tasking::Remove(name) => _ = self.frames.remove(self.place(&name)?),
            Tasking::SetParameters(Frame { name, tasks, .. }) => {
                let place = self.place(&name)?;
                let mut frame = self.frames[place].clone();
                for (task, given) in tasks {
                    let own = frame
                        .tasks
                        .get_mut(&task)
                        .ok_or_else(|| format!("{} has no task {}", quoted(&name), quoted(&task)))?;
                    let fields = [&own.parameters, &given].into_iter().filter_map(Value::as_object).flatten();
                    let all = fields.map(|(field, value)| (field.clone(), value.clone())).collect();
                    (own.parameters, own.is_done) = (checks.parameters(&task, &given, &Value::Object(all))?, false);
                }
                self.frames[place] = frame;
            }
            Tasking::SetTransition(name, transition) => {
                let place = self.place(&name)?;
                self.frames[place].transition = transition;
            }
            Tasking::Proceed if self.frames.is_empty() => return Err("the unit has no frame to end".to_owned()),
            Tasking::Proceed => self.proceed(),
            Tasking::Suspend => self.is_suspended = true,
            Tasking::Resume => self.is_suspended = false,
            Tasking::Clear => *self = Self::default(),
        }
        Ok(())
    }

    pub(super) fn has_work(&self) -> bool {
        !self.is_suspended && !self.frames.is_empty()
    }

    /// Runs the first frame for the seconds that have led up to `now`.
    pub(super) fn run<U: Unit>(
        &mut self,
        unit: &mut U,
        catalogue: &Catalogue<U>,
        view: View<'_>,
        (seconds, now): (f64, f64),
    ) {
        let Some(frame) = self.frames.front_mut().filter(|_| !self.is_suspended) else { return };
        for (name, task) in frame.tasks.iter_mut().filter(|(_, task)| !task.is_done) {
            let progress = catalogue
                .find(name)
                .map_err(Into::into)
                .and_then(|it| (it.run)(&task.parameters, unit, &mut task.memory, view, seconds));
            (task.status, task.is_done) = match progress {
                Ok(Progress::Running(status)) => (status, false),
                Ok(Progress::Done(status)) => (status, true),
                Err(fault) => (format!("failed: {fault}"), true),
            };
        }
        frame.elapsed += seconds;
        if frame.is_over(now) {
            self.proceed();
        }
    }

    pub(super) fn state(&self) -> TaskingState {
        let done = self.done.iter().map(|frame| frame.state(FrameStatus::Done));
        let ahead = (0..)
            .zip(&self.frames)
            .map(|(at, it)| it.state(if at == 0 { FrameStatus::Running } else { FrameStatus::Pending }));
        TaskingState { frames: done.chain(ahead).collect(), is_suspended: self.is_suspended }
    }

    /// The frame, the name and the parameters of each task that is not over.
    pub(super) fn parameters(&self) -> impl Iterator<Item = (&str, &str, &Value)> {
        self.frames
            .iter()
            .flat_map(|frame| frame.tasks.iter().map(|(name, task)| (&*frame.name, &**name, &task.parameters)))
    }

    /// What the tasks of the running frame say, or else those of the last.
    pub(super) fn status(&self) -> Vec<String> {
        let tasks = self.frames.front().or(self.done.back()).into_iter().flat_map(|frame| &frame.tasks);
        tasks.map(|(name, task)| format!("{name}: {}", task.status)).collect()
    }

    pub(super) fn references(&self) -> BTreeSet<String> {
        self.parameters().flat_map(|(.., parameters)| references_in(parameters)).collect()
    }
}
