//! What follows for a type from the types that it holds. Types may be recursive, so nothing here recurses.

use super::plan::*;
use crate::limits::{MAX_VALUE_DEPTH, MAX_VALUE_ELEMENTS};
use crate::text::quote;

pub(super) fn measure(nodes: &mut [Node]) {
    let mut holders = vec![Vec::new(); nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        node.layout.children().into_iter().for_each(|child| holders[child].push(index));
    }
    find_boundaries(nodes, &holders);
    reject_misplaced_open_ends(nodes);
    spread_flaws(nodes, &holders);
    find_smallest_values(nodes);
    spread_flaws(nodes, &holders);
}

fn find_boundaries(nodes: &mut [Node], holders: &[Vec<NodeId>]) {
    for node in nodes.iter_mut() {
        node.boundary = match &node.layout {
            Layout::Integer(number) | Layout::Float(number) | Layout::Character(number) => number.bytes,
            Layout::Octets(bytes) => bytes.next_power_of_two(),
            Layout::Enumeration(enumeration) => enumeration.integer.bytes,
            Layout::Array(array) if array.framing == Framing::Counted => 4,
            Layout::Variant(variant) if variant.kind == VariantKind::Extendable => 8,
            Layout::Variant(variant) => variant.discriminant.integer.bytes,
            _ => 1,
        };
    }
    // A boundary only grows, by doubling, so each node is visited a few times at most.
    let mut pending: Vec<NodeId> = (0..nodes.len()).collect();
    while let Some(child) = pending.pop() {
        let boundary = nodes[child].boundary;
        for &holder in &holders[child] {
            let node = &mut nodes[holder];
            match &mut node.layout {
                Layout::Variant(variant) if variant.kind == VariantKind::Extendable => continue,
                Layout::Variant(variant) => variant.alternative_boundary = variant.alternative_boundary.max(boundary),
                _ => {}
            }
            if node.boundary < boundary {
                node.boundary = boundary;
                pending.push(holder);
            }
        }
    }
}

/// An array that runs to the end of the value can have nothing after it.
fn reject_misplaced_open_ends(nodes: &mut [Node]) {
    let mut pending = Vec::new();
    // For each node, its holders, and whether it comes last in them.
    let mut holders = vec![Vec::new(); nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        match &node.layout {
            Layout::Array(array) => {
                holders[array.element].push((index, false));
                pending.extend(matches!(array.framing, Framing::Lengthless { .. }).then_some(index));
            }
            Layout::Record(record) => {
                for (position, field) in record.fields.iter().enumerate().filter(|(_, field)| field.length.is_none()) {
                    holders[field.node].push((index, position + 1 == record.fields.len()));
                }
            }
            Layout::Variant(variant) if variant.kind == VariantKind::Plain => {
                node.layout.children().into_iter().for_each(|child| holders[child].push((index, true)));
            }
            _ => {}
        }
    }
    while let Some(open) = pending.pop() {
        for (holder, is_last) in std::mem::take(&mut holders[open]) {
            if is_last {
                pending.push(holder);
            } else {
                let (name, open) = (quote(&nodes[holder].name), quote(&nodes[open].name));
                nodes[holder].flaw = Some(format!("in {name}, more follows {open}, whose length nothing gives").into());
            }
        }
    }
}

fn spread_flaws(nodes: &mut [Node], holders: &[Vec<NodeId>]) {
    let mut pending: Vec<NodeId> = (0..nodes.len()).filter(|index| nodes[*index].flaw.is_some()).collect();
    while let Some(child) = pending.pop() {
        for &holder in &holders[child] {
            if nodes[holder].flaw.is_none() {
                nodes[holder].flaw = nodes[child].flaw.clone();
                nodes[holder].inherits_flaw = true;
                pending.push(holder);
            }
        }
    }
}

/// Round `n` finds the types whose simplest value is `n` deep.
fn find_smallest_values(nodes: &mut [Node]) {
    let mut pending: Vec<NodeId> = (0..nodes.len()).filter(|index| nodes[*index].flaw.is_none()).collect();
    for depth in 1..=MAX_VALUE_DEPTH {
        let mut found = Vec::new();
        pending.retain(|&index| {
            let smallest = smallest(nodes, &nodes[index].layout);
            found.extend(smallest.map(|(elements, discriminant)| (index, Smallest { depth, elements, discriminant })));
            smallest.is_none()
        });
        if found.is_empty() {
            break;
        }
        for (index, smallest) in found {
            nodes[index].smallest = Some(smallest);
            nodes[index].size = size(nodes, &nodes[index].layout);
            if smallest.elements > MAX_VALUE_ELEMENTS as u64 {
                let name = quote(&nodes[index].name);
                let flaw =
                    format!("every value of {name} has more than {MAX_VALUE_ELEMENTS} elements (MAX_VALUE_ELEMENTS)");
                nodes[index].flaw = Some(flaw.into());
            }
        }
    }
    for index in pending {
        let name = quote(&nodes[index].name);
        let flaw = format!("{name} must contain itself, or nests more than {MAX_VALUE_DEPTH} deep (MAX_VALUE_DEPTH)");
        nodes[index].flaw = Some(flaw.into());
    }
}

/// The elements and the discriminant of the simplest value that can be made of the values found so far.
fn smallest(nodes: &[Node], layout: &Layout) -> Option<(u64, i128)> {
    let elements = |node: NodeId| nodes[node].smallest.map(|smallest| smallest.elements);
    let repeated = |array: &Array, count: u64| {
        if count == 0 { Some(0) } else { Some(elements(array.element)?.saturating_mul(count)) }
    };
    let (inner, discriminant) = match layout {
        Layout::Octets(bytes) => (*bytes as u64, 0),
        Layout::Array(array) => (repeated(array, *array.length.start())?, 0),
        Layout::Record(record) => {
            let field = |field: &Field| match (&field.length, &nodes[field.node].layout) {
                (Some(rule), Layout::Array(array)) => {
                    elements(field.node).and(repeated(array, rule.small_solutions(array).next()?.1))
                }
                _ => elements(field.node),
            };
            (record.fields.iter().try_fold(0u64, |sum, one| Some(sum.saturating_add(field(one)?)))?, 0)
        }
        Layout::Variant(variant) => {
            let enumerators = &variant.discriminant.enumerators;
            // The start of each range and the position after it cover every alternative, and having none.
            let positions =
                variant.selectors.iter().flat_map(|(range, _)| [*range.start(), range.end() + 1]).chain([0]);
            let values = positions.filter_map(|position| Some(enumerators.get(position)?.1));
            let options = values.chain(enumerators.is_empty().then_some(0));
            options.filter_map(|value| Some((variant.content(value).map_or(Some(0), elements)?, value))).min()?
        }
        _ => (0, 0),
    };
    Some((inner.saturating_add(1), discriminant))
}

fn size(nodes: &[Node], layout: &Layout) -> Option<usize> {
    match layout {
        Layout::Integer(number) | Layout::Float(number) | Layout::Character(number) => Some(number.bytes),
        Layout::Enumeration(enumeration) => Some(enumeration.integer.bytes),
        Layout::Octets(bytes) => Some(*bytes),
        Layout::Array(array) if array.framing == Framing::Fixed => {
            let Some(others) = usize::try_from(*array.length.start()).ok()?.checked_sub(1) else { return Some(0) };
            let Node { size, boundary, .. } = nodes[array.element];
            size?.checked_next_multiple_of(boundary)?.checked_mul(others)?.checked_add(size?)
        }
        Layout::Record(record) => record.fields.iter().try_fold(0usize, |end, field| {
            let Node { size, boundary, .. } = nodes[field.node];
            end.checked_next_multiple_of(boundary)?.checked_add(size?)
        }),
        _ => None,
    }
}
