//! The control protocol.

mod bypass;
#[path = "../../../federate-sdk/examples/control_room/craft.rs"]
mod craft;
mod permissions;
mod tasking;
mod units;

use craft::*;
use federate_sdk::ExceptionKind::RequestRefused;
use federate_sdk::control::{self, *};
use federate_sdk::objects::World;
use federate_sdk::{Federate, FomModule};

use crate::support::worlds::model;
use crate::support::{Sky, refused, soon};

const PASSWORD: &str = "Fresnel lens 1823";

/// The tree of the paper's Figure 1, in a coastguard's words.
const NODES: [&str; 6] = [ROOT, "Coast", "Coast.Sea", "Coast.Sea.Boats", "Coast.Sea.Divers", "Coast.Air"];

/// Its Figure 2: a row for each role, and a column for each node.
const FIGURE_2: [&str; 6] = ["WWWWWW", "RWWWWW", "RRWWW-", "RRRW--", "RRR-W-", "RR---W"];

async fn member(sky: &Sky, name: &str) -> Federate {
    let modules = [control::module(), FomModule::file(model("rescue.xml"))];
    sky.connect("tcp").await.join("Rescue", name).create_with(modules).await.unwrap()
}

async fn newcomer(sky: &Sky, name: &str) -> Operator {
    Operator::new(World::new(member(sky, name).await).await.unwrap()).await.unwrap()
}

async fn operator(sky: &Sky, name: &str, role: &str) -> Operator {
    let mut operator = newcomer(sky, name).await;
    soon(operator.take_role(role, Some(PASSWORD))).await.unwrap();
    operator
}

async fn simulator(sky: &Sky, name: &str, types: &[&str]) -> Simulator<Craft> {
    let world = World::new(member(sky, name).await).await.unwrap();
    Simulator::new(world, PASSWORD, types.iter().copied(), catalogue()).await.unwrap()
}

/// The root's operator, who has made the tree, and a simulator of boats.
async fn control_room(sky: &Sky) -> (Operator, Clock) {
    let mut chief = newcomer(sky, "chief").await;
    chief.create_root(PASSWORD).await.unwrap();
    for node in &NODES[1..] {
        chief.create_node(node, None).await.unwrap();
    }
    (chief, Clock::start(simulator(sky, "east", &["Boat"]).await))
}

/// What one node owns.
struct Estate {
    overlay: Reference,
    route: Reference,
    unit: Reference,
}

fn track(label: &str) -> Graphic {
    Graphic::new(Shape::Route, label, [(69.1, 18.0), (69.2, 18.0)])
}

async fn estate(operator: &mut Operator, node: &str) -> Estate {
    let overlay = operator.create_overlay(node, node).await.unwrap();
    let route = operator.draw(&overlay, &track(node)).await.unwrap();
    Estate { overlay, route, unit: soon(operator.create_unit(NewUnit::new(node, "Boat", node))).await.unwrap() }
}

async fn estates(chief: &mut Operator) -> Vec<Estate> {
    let mut estates = Vec::new();
    for node in NODES {
        estates.push(estate(chief, node).await);
    }
    estates
}

fn sail(name: &str, route: &Reference) -> Frame {
    Frame::new(name).with(&Sail { route: route.clone(), speed: 6.0 })
}

fn labels(operator: &Operator) -> Vec<String> {
    operator.view().units().into_iter().map(|unit| unit.label).collect()
}
