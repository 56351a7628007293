//! Frames of tasks, and the ways in which a unit's tasking can be changed.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Task, Unit};

/// When a frame gives way to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Transition {
    /// When all its tasks are done.
    #[default]
    AllDone,
    /// When one of them is.
    AnyDone,
    /// When it has run for so many seconds.
    After(f64),
    /// When the simulator's clock shows this time.
    AtTime(f64),
    /// When an operator says [`Proceed`](Tasking::Proceed).
    OnOrder,
}

impl Transition {
    /// Its enumerator and its seconds, as the module has them.
    pub(super) fn parts(self) -> (&'static str, f64) {
        match self {
            Self::AllDone => ("AllDone", 0.0),
            Self::AnyDone => ("AnyDone", 0.0),
            Self::After(seconds) => ("After", seconds),
            Self::AtTime(seconds) => ("AtTime", seconds),
            Self::OnOrder => ("OnOrder", 0.0),
        }
    }

    pub(super) fn from_parts(name: &str, seconds: f64) -> Option<Self> {
        let all = [Self::AllDone, Self::AnyDone, Self::After(seconds), Self::AtTime(seconds), Self::OnOrder];
        all.into_iter().find(|it| it.parts().0 == name).filter(|_| seconds.is_finite() && seconds >= 0.0)
    }
}

/// Tasks that run side by side, under a name.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub(super) name: String,
    pub(super) tasks: Map<String, Value>,
    pub(super) transition: Transition,
}

impl Frame {
    /// One with no tasks, which ends when all that it gets are done.
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), tasks: Map::new(), transition: Transition::AllDone }
    }

    /// Adds a task by its Rust definition.
    #[must_use]
    pub fn with<U: Unit, T: Task<U>>(self, task: &T) -> Self {
        // What is not JSON is refused by the simulator, like any other bad parameter.
        self.with_json(T::NAME, serde_json::to_value(task).unwrap_or_default())
    }

    /// Adds a task by its name in a simulator's catalogue.
    #[must_use]
    pub fn with_json(mut self, task: &str, parameters: Value) -> Self {
        self.tasks.insert(task.to_owned(), parameters);
        self
    }

    /// When it gives way to the next.
    #[must_use]
    pub fn until(self, transition: Transition) -> Self {
        Self { transition, ..self }
    }
}

/// A change to a unit's tasking. A frame is named among those that are not done.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Tasking {
    /// Adds a frame at the end.
    Append(Frame),
    /// Adds a frame before the named one.
    Insert(Frame, String),
    /// Replaces the frame with the same name, which starts again if it was running.
    Replace(Frame),
    /// Removes the named frame.
    Remove(String),
    /// Changes the given parameters of the given tasks, in the frame with the same name. The tasks go on from where
    /// they are.
    SetParameters(Frame),
    /// Changes when the named frame ends.
    SetTransition(String, Transition),
    /// Ends the running frame now.
    Proceed,
    /// Runs a frame at once. The one that was running goes on afterwards.
    Interrupt(Frame),
    /// Halts all tasks.
    Suspend,
    /// Lets them go on.
    Resume,
    /// Removes every frame.
    Clear,
}

/// The parameters of the interaction `ModifyTasking`.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
pub(super) struct ModifyTasking {
    change: String,
    frame: String,
    before: String,
    transition: Option<String>,
    seconds: f64,
    tasks: String,
}

impl Tasking {
    pub(super) fn frame(&self) -> Option<&Frame> {
        match self {
            Self::Append(frame)
            | Self::Insert(frame, _)
            | Self::Replace(frame)
            | Self::SetParameters(frame)
            | Self::Interrupt(frame) => Some(frame),
            _ => None,
        }
    }

    pub(super) fn encode(&self) -> ModifyTasking {
        let (change, name, transition) = match self {
            Self::Append(_) => ("Append", None, None),
            Self::Insert(..) => ("Insert", None, None),
            Self::Replace(_) => ("Replace", None, None),
            Self::Remove(name) => ("Remove", Some(name), None),
            Self::SetParameters(_) => ("SetParameters", None, None),
            Self::SetTransition(name, transition) => ("SetTransition", Some(name), Some(*transition)),
            Self::Proceed => ("Proceed", None, None),
            Self::Interrupt(_) => ("Interrupt", None, None),
            Self::Suspend => ("Suspend", None, None),
            Self::Resume => ("Resume", None, None),
            Self::Clear => ("Clear", None, None),
        };
        let (transition, seconds) =
            transition.or(self.frame().map(|frame| frame.transition)).unwrap_or_default().parts();
        ModifyTasking {
            change: change.to_owned(),
            frame: name.or(self.frame().map(|frame| &frame.name)).cloned().unwrap_or_default(),
            before: if let Self::Insert(_, before) = self { before.clone() } else { String::new() },
            transition: Some(transition.to_owned()),
            seconds,
            tasks: self.frame().map(|frame| Value::from(frame.tasks.clone()).to_string()).unwrap_or_default(),
        }
    }

    pub(super) fn decode(
        ModifyTasking { change, frame: name, before, transition, seconds, tasks }: ModifyTasking,
    ) -> Result<Self, String> {
        let transition = Transition::from_parts(transition.as_deref().unwrap_or("AllDone"), seconds)
            .ok_or("Seconds must be 0 or more")?;
        let tasks = if tasks.is_empty() { Ok(Map::new()) } else { serde_json::from_str(&tasks) };
        let frame =
            Frame { name, transition, tasks: tasks.map_err(|fault| format!("Tasks is no JSON object: {fault}"))? };
        Ok(match &*change {
            "Append" => Self::Append(frame),
            "Insert" => Self::Insert(frame, before),
            "Replace" => Self::Replace(frame),
            "Remove" => Self::Remove(frame.name),
            "SetParameters" => Self::SetParameters(frame),
            "SetTransition" => Self::SetTransition(frame.name, transition),
            "Proceed" => Self::Proceed,
            "Interrupt" => Self::Interrupt(frame),
            "Suspend" => Self::Suspend,
            "Resume" => Self::Resume,
            "Clear" => Self::Clear,
            _ => return Err("Change is missing".to_owned()),
        })
    }
}

/// How far a frame has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FrameStatus {
    /// Its turn is still to come.
    Pending,
    /// It is the first that is not done.
    Running,
    /// It has ended.
    Done,
}

/// A cell of the execution matrix.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct FrameState {
    /// The frame's name.
    pub name: String,
    /// How far it has come.
    pub status: FrameStatus,
    pub(super) transition: String,
    pub(super) seconds: f64,
    /// Its tasks' names.
    pub tasks: Vec<String>,
}

impl FrameState {
    /// When it gives way to the next.
    pub fn transition(&self) -> Transition {
        Transition::from_parts(&self.transition, self.seconds).unwrap_or_default()
    }
}

/// A unit's row of the execution matrix.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
#[non_exhaustive]
pub struct TaskingState {
    /// In order, from the last few that are done.
    pub frames: Vec<FrameState>,
    /// Whether its tasks are halted.
    pub is_suspended: bool,
}
