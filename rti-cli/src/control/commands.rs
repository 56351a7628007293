//! The commands of `rti control`.

use anyhow::{Context, bail};
use federate_sdk::control::*;
use serde_json::Value;

use super::{listing, password};

/// Name a unit, an overlay, a graphic or a simulator by its label, or by its instance name if several have that label.
#[derive(clap::Parser)]
#[command(multicall = true)]
pub enum Command {
    /// Take a role.
    Role { path: String },
    /// List the permission tree, and what the role may do at each node.
    Nodes,
    /// Create a node. Creating Root also takes that role.
    AddNode { path: String },
    /// Delete an empty node.
    DeleteNode { path: String },
    /// Set the password of a node, or of Simulators.
    Password { path: String },
    /// List the simulators.
    Simulators,
    /// Print a simulator's tasks as a JSON Schema.
    Catalogue { simulator: String },
    /// List the units, with members below their groups.
    Units,
    /// Create a unit.
    Create {
        label: String,
        #[arg(value_name = "TYPE")]
        unit_type: String,
        /// Its node, in place of the role's own.
        #[arg(long)]
        node: Option<String>,
        #[arg(long)]
        simulator: Option<String>,
        #[arg(long)]
        group: Option<String>,
        #[arg(long, value_name = "JSON", value_parser = json)]
        parameters: Option<Value>,
    },
    /// Change a unit's tasking.
    Task {
        unit: String,
        #[command(subcommand)]
        change: Change,
    },
    /// Show the execution matrix of a unit and its members.
    Matrix { unit: String },
    /// Assign a unit or an overlay to another node.
    Reassign { what: String, node: String },
    /// Hand a unit to a simulator, or to the least loaded other one.
    Move { unit: String, simulator: Option<String> },
    /// List the overlays and what is on them.
    Overlays,
    /// Create an overlay, at the role's own node unless another is given.
    Overlay { label: String, node: Option<String> },
    /// Draw on an overlay.
    Draw {
        overlay: String,
        #[arg(value_parser = ["point", "line", "route", "text"])]
        shape: String,
        label: String,
        #[arg(value_name = "LATITUDE,LONGITUDE", required = true, allow_hyphen_values = true, value_parser = position)]
        points: Vec<Position>,
    },
    /// Delete a unit, an overlay or a graphic.
    Delete { what: String },
    /// Resign.
    Quit,
}

#[derive(clap::Subcommand)]
pub enum Change {
    /// Add a frame at the end.
    Append(FrameArguments),
    /// Add a frame before another.
    Insert {
        before: String,
        #[command(flatten)]
        frame: FrameArguments,
    },
    /// Replace the frame with this name.
    Replace(FrameArguments),
    /// Run a frame at once, and then go on with the present one.
    Interrupt(FrameArguments),
    /// Change some parameters of a frame's tasks.
    Set(FrameArguments),
    /// Change when a frame ends.
    Until {
        frame: String,
        #[arg(value_parser = transition)]
        when: Transition,
    },
    /// Remove a frame.
    Remove { frame: String },
    /// End the running frame.
    Proceed,
    /// Halt all tasks.
    Suspend,
    /// Let them go on.
    Resume,
    /// Remove every frame.
    Clear,
}

#[derive(clap::Args)]
pub struct FrameArguments {
    frame: String,
    /// Each task and then its parameters, as in `Sail route=@Track speed=12`. `@` names a graphic or a unit.
    #[arg(value_name = "TASK | FIELD=VALUE")]
    words: Vec<String>,
    /// all-done, any-done, order, after=SECONDS or at=SECONDS.
    #[arg(long, value_name = "WHEN", default_value = "all-done", value_parser = transition)]
    until: Transition,
}

fn json(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text)
}

fn position(text: &str) -> anyhow::Result<Position> {
    let (latitude, longitude) = text.split_once(',').context("it has no comma")?;
    Ok((latitude.trim().parse()?, longitude.trim().parse()?).into())
}

fn transition(text: &str) -> anyhow::Result<Transition> {
    Ok(match text.split_once('=').unwrap_or((text, "")) {
        ("all-done", "") => Transition::AllDone,
        ("any-done", "") => Transition::AnyDone,
        ("order", "") => Transition::OnOrder,
        ("after", seconds) => Transition::After(seconds.parse()?),
        ("at", seconds) => Transition::AtTime(seconds.parse()?),
        _ => bail!("it is none of all-done, any-done, order, after=SECONDS and at=SECONDS"),
    })
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Unit,
    Overlay,
    Graphic,
    Simulator,
}

/// The one thing of some kinds that has a label or an instance name.
fn find(view: View<'_>, kinds: &[Kind], name: &str) -> anyhow::Result<(Kind, Reference)> {
    let of_kind = |kind: &Kind| {
        let all: Vec<_> = match kind {
            Kind::Unit => view.units().into_iter().map(|it| (it.id, it.label)).collect(),
            Kind::Overlay => view.overlays().into_iter().map(|it| (it.id, it.label)).collect(),
            Kind::Graphic => {
                view.overlays().iter().flat_map(|it| view.graphics(&it.id)).map(|(id, it)| (id, it.label)).collect()
            }
            Kind::Simulator => view.simulators().into_iter().map(|it| (it.id, it.label)).collect(),
        };
        all.into_iter()
            .filter(|(id, label)| label == name || id.name() == name)
            .map(|(id, _)| (*kind, id))
            .collect::<Vec<_>>()
    };
    match &kinds.iter().flat_map(of_kind).collect::<Vec<_>>()[..] {
        [only] => Ok(only.clone()),
        [] => bail!(
            "the role can see no {} named {name:?}",
            kinds.iter().map(|it| format!("{it:?}").to_lowercase()).collect::<Vec<_>>().join(" or ")
        ),
        [(_, one), (_, other), ..] => bail!("{name:?} could be {one} or {other}; give that name"),
    }
}

impl FrameArguments {
    fn frame(self, view: View<'_>) -> anyhow::Result<Frame> {
        let mut tasks = Vec::<(&str, serde_json::Map<_, _>)>::new();
        for word in &self.words {
            let Some((field, text)) = word.split_once('=') else {
                tasks.push((word, Default::default()));
                continue;
            };
            let value = match text.strip_prefix('@') {
                Some(name) => serde_json::to_value(find(view, &[Kind::Graphic, Kind::Unit], name)?.1)?,
                None => json(text).unwrap_or_else(|_| text.into()),
            };
            tasks
                .last_mut()
                .with_context(|| format!("{word:?} comes before any task"))?
                .1
                .insert(field.to_owned(), value);
        }
        Ok(tasks.into_iter().fold(Frame::new(&self.frame).until(self.until), |frame, (task, fields)| {
            frame.with_json(task, fields.into())
        }))
    }
}

impl Change {
    fn tasking(self, view: View<'_>) -> anyhow::Result<Tasking> {
        Ok(match self {
            Self::Append(frame) => Tasking::Append(frame.frame(view)?),
            Self::Insert { before, frame } => Tasking::Insert(frame.frame(view)?, before),
            Self::Replace(frame) => Tasking::Replace(frame.frame(view)?),
            Self::Interrupt(frame) => Tasking::Interrupt(frame.frame(view)?),
            Self::Set(frame) => Tasking::SetParameters(frame.frame(view)?),
            Self::Until { frame, when } => Tasking::SetTransition(frame, when),
            Self::Remove { frame } => Tasking::Remove(frame),
            Self::Proceed => Tasking::Proceed,
            Self::Suspend => Tasking::Suspend,
            Self::Resume => Tasking::Resume,
            Self::Clear => Tasking::Clear,
        })
    }
}

impl Command {
    /// Gives the lines to print.
    pub async fn run(self, operator: &mut Operator) -> anyhow::Result<Vec<String>> {
        let view = operator.view();
        let one = |kind, name: &str| find(view, &[kind], name).map(|(_, id)| id);
        let own_node = |node: Option<String>| node.or(operator.role()).context("take a role first");
        match self {
            Self::Role { path } => {
                let needs_password = operator.access(&path) < Access::Write && view.nodes().contains(&path);
                let password = if needs_password { Some(password(operator, &path).await?) } else { None };
                operator.take_role(&path, password.as_deref()).await?;
            }
            Self::Nodes => return Ok(listing::nodes(operator)),
            Self::AddNode { path } => {
                let password = if path == ROOT { Some(password(operator, &path).await?) } else { None };
                operator.create_node(&path, password.as_deref()).await?;
            }
            Self::DeleteNode { path } => operator.delete_node(&path).await?,
            Self::Password { path } => {
                let password = password(operator, &path).await?;
                operator.set_password(&path, Some(&password)).await?;
            }
            Self::Simulators => return Ok(listing::simulators(view)),
            Self::Catalogue { simulator } => {
                let catalogue =
                    view.catalogue(&one(Kind::Simulator, &simulator)?).context("its catalogue is not JSON")?;
                return Ok(format!("{catalogue:#}").lines().map(str::to_owned).collect());
            }
            Self::Units => return Ok(listing::units(view)),
            Self::Create { label, unit_type, node, simulator, group, parameters } => {
                let mut unit =
                    parameters.iter().fold(NewUnit::new(&label, &unit_type, &own_node(node)?), NewUnit::parameters);
                unit = simulator.map(|name| one(Kind::Simulator, &name)).transpose()?.iter().fold(unit, NewUnit::on);
                unit = group.map(|name| one(Kind::Unit, &name)).transpose()?.iter().fold(unit, NewUnit::in_group);
                operator.create_unit(unit).await?;
            }
            Self::Task { unit, change } => {
                let (unit, change) = (one(Kind::Unit, &unit)?, change.tasking(view)?);
                operator.task(&unit, change).await?;
            }
            Self::Matrix { unit } => {
                let unit = one(Kind::Unit, &unit)?;
                return listing::matrix(operator, &unit).await;
            }
            Self::Reassign { what, node } => match find(view, &[Kind::Unit, Kind::Overlay], &what)? {
                (Kind::Unit, unit) => operator.reassign_unit(&unit, &node).await?,
                (_, overlay) => operator.reassign_overlay(&overlay, &node).await?,
            },
            Self::Move { unit, simulator } => {
                let (unit, simulator) =
                    (one(Kind::Unit, &unit)?, simulator.map(|name| one(Kind::Simulator, &name)).transpose()?);
                operator.move_unit(&unit, simulator.as_ref()).await?;
            }
            Self::Overlays => return Ok(listing::overlays(view)),
            Self::Overlay { label, node } => {
                let node = own_node(node)?;
                operator.create_overlay(&label, &node).await?;
            }
            Self::Draw { overlay, shape, label, points } => {
                let shapes = [Shape::Point, Shape::Line, Shape::Route, Shape::Text];
                let shape = shapes
                    .into_iter()
                    .find(|it| format!("{it:?}").eq_ignore_ascii_case(&shape))
                    .context("it is no shape")?;
                let overlay = one(Kind::Overlay, &overlay)?;
                operator.draw(&overlay, &Graphic::new(shape, &label, points)).await?;
            }
            Self::Delete { what } => match find(view, &[Kind::Unit, Kind::Overlay, Kind::Graphic], &what)? {
                (Kind::Unit, unit) => operator.delete_unit(&unit).await?,
                (Kind::Overlay, overlay) => operator.delete_overlay(&overlay).await?,
                (_, graphic) => operator.erase(&graphic).await?,
            },
            Self::Quit => {}
        }
        Ok(Vec::new())
    }
}
