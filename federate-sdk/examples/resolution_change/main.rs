//! Four aircraft fly as one model, split across two federates near an airport, swap three degrees of freedom for six,
//! and merge again, while an observer checks that no object vanishes or jumps. `resolution_change [URL]`

mod behaviour;
mod motion;
mod observer;
#[cfg(test)]
mod random;
#[path = "../support/mod.rs"]
mod support;

use std::path::Path;

use federate_sdk::models::{self, Factory, Host, Notice, Scenario};
use federate_sdk::objects::World;
use federate_sdk::{Federate, FomModule, ResignAction, Rti};
use support::{Outcome, file};

const END: f64 = 800.0;

fn scenario(path: &Path) -> Outcome<Scenario> {
    let factory = Factory::default()
        .with::<motion::ThreeDof>("three_dof")
        .with::<motion::SixDof>("six_dof")
        .with::<behaviour::Route>("route")
        .with::<behaviour::Tank>("tank")
        .with::<behaviour::Approach>("approach")
        .with::<behaviour::Detail>("detail")
        .with::<behaviour::Rejoin>("rejoin");
    Ok(Scenario::from_file(path, &factory)?)
}

/// The two hosts, and the observer.
async fn join(url: &str, scenario: &Scenario) -> Outcome<([Host; 2], Federate)> {
    let modules = [models::module(), FomModule::file(file("flights.xml"))];
    let join = async |name| Rti::connect(url).await?.join("Survey", name).create_with(&modules).await;
    let host = async |name| Host::new(World::new(join(name).await?).await?, scenario).await;
    let (mut hosts, observer) = ([host("en route").await?, host("tower").await?], join("observer").await?);
    observer::prepare(&observer).await?;
    for host in &mut hosts {
        host.create_first_models().await?;
    }
    Ok((hosts, observer))
}

async fn fly(host: &mut Host) -> Outcome<Vec<String>> {
    let mut log = Vec::new();
    while host.now() < END {
        for notice in host.run_until(host.now() + 10.0).await? {
            let deed = match notice {
                Notice::Done(order) => order.to_string(),
                Notice::Arrived(model) => format!("take {model} over"),
                other => return Err(format!("{other:?}").into()),
            };
            log.push(format!("by {:3} s, {:9} {deed}", host.now(), host.world().federate().name() + ":"));
        }
    }
    Ok(log)
}

async fn run(url: Option<String>) -> Outcome<(Vec<String>, observer::Sightings, f64)> {
    let (url, _server) = support::server(url).await?;
    let ([mut en_route, mut tower], observer) = join(&url, &scenario(&file("survey.toml"))?).await?;
    let (one, other, seen) = tokio::try_join!(fly(&mut en_route), fly(&mut tower), observer::observe(&observer, END))?;
    let fuel =
        en_route.call("Survey", |tank: &mut behaviour::Tank, context| Ok(tank.fuel("Four", context.now()))).await?;
    for federate in [&observer, en_route.world().federate(), tower.world().federate()] {
        federate.resign(ResignAction::DeleteObjectsThenDivest).await?;
    }
    Rti::connect(&url).await?.destroy("Survey").await?;
    let mut log = [one, other].concat();
    log.sort_by(|one, other| one[..6].cmp(&other[..6]));
    Ok((log, seen, fuel))
}

#[tokio::main]
async fn main() -> Outcome {
    let (log, seen, fuel) = run(std::env::args().nth(1)).await?;
    println!("{}\nFour has {fuel:.0} kg of fuel left.", log.join("\n"));
    println!("The observer saw {:?} come, and {:?} go.", seen.came, seen.went);
    println!("It got {} contracts, and the largest jump was {:.1} m.", seen.contracts, seen.largest_jump);
    Ok(())
}

#[tokio::test]
async fn the_flight_splits_swaps_and_merges_unnoticed() -> Outcome {
    let (log, seen, fuel) = run(None).await?;
    let count = |deed| log.iter().filter(|line| line.contains(deed)).count();
    assert_eq!(
        ["split", "to terminal", "to cruise", "tower:    swap", "take", "merge"].map(count),
        [1, 4, 4, 4, 4, 1],
        "{log:#?}"
    );
    assert_eq!((seen.came.into_values().collect(), seen.went.into_values().collect()), (vec![4, 1, 4], vec![4]));
    assert!((fuel - (700.0 - 0.3 * END)).abs() < 1e-6 && seen.largest_jump > 1.0, "{fuel} {}", seen.largest_jump);
    Ok(())
}
