//! The lists that `rti control` prints.

use std::collections::BTreeMap;

use federate_sdk::control::*;

fn place(position: &Position) -> String {
    format!("{:.4},{:.4}", position.latitude, position.longitude)
}

pub fn nodes(operator: &Operator) -> Vec<String> {
    let (mut nodes, role) = (operator.view().nodes(), operator.role());
    nodes.sort_by_cached_key(|path| (path != ROOT, path.split('.').map(str::to_owned).collect::<Vec<_>>()));
    let line = |path: &String| {
        let access = match role.as_ref().map(|role| Access::of(role, path)) {
            Some(Access::Write) => "write",
            Some(Access::Read) => "read",
            _ => "-",
        };
        format!("{access:6}{path}")
    };
    nodes.iter().map(line).collect()
}

pub fn simulators(view: View<'_>) -> Vec<String> {
    let line = |it: &SimulatorInfo| {
        format!("{}: load {}, simulates {} ({})", it.label, it.load, it.capabilities.join(", "), it.id)
    };
    view.simulators().iter().map(line).collect()
}

pub fn units(view: View<'_>) -> Vec<String> {
    let simulators: BTreeMap<_, _> = view.simulators().into_iter().map(|it| (it.id, it.label)).collect();
    let mut members = BTreeMap::<_, Vec<_>>::new();
    for unit in view.units().into_iter().rev() {
        members.entry(unit.group.clone().filter(|group| view.object(group).is_some())).or_default().push(unit);
    }
    let (mut lines, mut stack) = (Vec::new(), Vec::new());
    // The units without a group come first. Any that are left after them are each other's groups.
    while let Some((_, tops)) = members.pop_first() {
        stack.extend(tops.into_iter().map(|unit| (0, unit)));
        while let Some((depth, UnitInfo { id, label, unit_type, node, simulator, position, .. })) = stack.pop() {
            let (simulator, at) = (simulators.get(&simulator).map_or("", String::as_str), place(&position));
            lines.push(format!("{}{label}: {unit_type} of {node} at {at}, on {simulator} ({id})", "  ".repeat(depth)));
            stack.extend(members.remove(&Some(id)).into_iter().flatten().map(|unit| (depth + 1, unit)));
        }
    }
    lines
}

pub fn overlays(view: View<'_>) -> Vec<String> {
    let graphic = |(id, it): (Reference, Graphic)| {
        let (shape, points) =
            (format!("{:?}", it.shape).to_lowercase(), it.points.iter().map(place).collect::<Vec<_>>());
        format!("  {}: {shape} {} ({id})", it.label, points.join(" "))
    };
    let lines = |it: OverlayInfo| {
        [format!("{}: of {} ({})", it.label, it.node, it.id)]
            .into_iter()
            .chain(view.graphics(&it.id).into_iter().map(graphic))
    };
    view.overlays().into_iter().flat_map(lines).collect()
}

/// The units are monitored just for as long as it takes to look.
pub async fn matrix(operator: &mut Operator, top: &Reference) -> anyhow::Result<Vec<String>> {
    let mut lines = Vec::new();
    for UnitInfo { id, label, .. } in operator.view().hierarchy(top) {
        operator.monitor(&id).await?;
        let (view, row) = (operator.view(), operator.view().tasking(&id).unwrap_or_default());
        lines.push(format!("{label}{}", if row.is_suspended { " (suspended)" } else { "" }));
        for frame in &row.frames {
            let parameters = |task: &String| {
                view.task_parameters(&id, &frame.name, task).filter(|_| frame.status != FrameStatus::Done)
            };
            let tasks: Vec<_> = frame
                .tasks
                .iter()
                .map(|task| parameters(task).map_or(task.clone(), |it| format!("{task} {it}")))
                .collect();
            let status = format!("{:?}", frame.status).to_lowercase();
            lines.push(format!("  {status:8}{}, until {:?}: {}", frame.name, frame.transition(), tasks.join(", ")));
        }
        lines.extend(view.behaviour_status(&id).iter().map(|line| format!("  - {line}")));
        operator.stop_monitoring(&id).await?;
    }
    Ok(lines)
}
