//! Random orders, under the same observer.

use federate_sdk::models::{Host, Notice, Order};

use crate::behaviour::Tank;
use crate::support::{self, Outcome, file};
use crate::{join, observer, scenario};

const NAMES: [&str; 4] = ["One", "Two", "Three", "Four"];
const END: f64 = 100.0;

/// With no circles to cross, the models give no orders of their own.
const PACKAGE: &str = "
    [models.Aircraft.submodels]
    detail.parameters.radius = 0
    rejoin.parameters.radius = 0
    [models.Flight.submodels]
    approach.parameters.radius = 0";

/// Gives the kinds of order that were carried out. Many others are refused, since both hosts order what they like.
async fn meddle(host: &mut Host, seed: u64) -> Outcome<Vec<String>> {
    let (mut random, mut done) = (fastrand::Rng::with_seed(seed), Vec::new());
    while host.now() < END - 5.0 {
        let mut own: Vec<_> = host.models().map(|model| model.name().to_owned()).collect();
        own.sort();
        let model = random.choice(own).unwrap_or_default();
        let order = match random.u8(..8) {
            0 | 1 => Order::split(&model, "Aircraft"),
            2 => Order::merge(
                &format!("Flight {seed} {}", host.now()),
                "Flight",
                NAMES.into_iter().filter(|_| random.u8(..4) > 0),
            ),
            3 | 4 => Order::hand_over(&model, ["en route", "tower", "observer"][random.usize(..3)]),
            _ => Order::swap(&model, ["cruise", "terminal"][random.usize(..2)]),
        };
        let is_at_once = !["merge", "hand"].iter().any(|word| order.to_string().starts_with(word));
        done.extend((host.carry_out(order.clone()).await.is_ok() && is_at_once).then(|| order.to_string()));
        for notice in host.run_until(host.now() + f64::from(random.u8(..12)) / 8.0).await? {
            match notice {
                Notice::Done(order) => done.push(order.to_string()),
                Notice::Fault { .. } => return Err(format!("{notice:?}").into()),
                _ => {}
            }
        }
    }
    host.run_until(END).await?;
    Ok(done.iter().filter_map(|order| Some(order.split_once(' ')?.0.to_owned())).collect())
}

async fn try_seed(seed: u64) -> Outcome<Vec<String>> {
    let ((url, _server), directory) = (support::server(None).await?, tempfile::tempdir()?);
    std::fs::write(
        directory.path().join("aircraft.toml"),
        format!("version = 1\nextends = [{:?}]{PACKAGE}", file("aircraft.toml")),
    )?;
    std::fs::copy(file("survey.toml"), directory.path().join("survey.toml"))?;
    let (mut hosts, watcher) = join(&url, &scenario(&directory.path().join("survey.toml"))?).await?;
    let [one, other] = &mut hosts;
    let (one, other, seen) =
        tokio::try_join!(meddle(one, 2 * seed), meddle(other, 2 * seed + 1), observer::observe(&watcher, END))?;
    assert_eq!(
        [seen.came["Modelled.Dynamics"], seen.came.get("Modelled.Formation").copied().unwrap_or(0).min(1)],
        [4, 1],
        "seed {seed}"
    );

    let mut fuels = Vec::new();
    for host in &mut hosts {
        for model in host.models() {
            assert!(model.objects().all(|id| host.world().owns(id, "Collection").unwrap()), "seed {seed}: {model:?}");
        }
        for model in host.models().map(|model| model.name().to_owned()).collect::<Vec<_>>() {
            let of_all = |tank: &mut Tank, context: &mut federate_sdk::models::Context<'_>| {
                Ok(context
                    .entities()
                    .iter()
                    .map(|it| (it.name().to_owned(), tank.fuel(it.name(), END).round()))
                    .collect::<Vec<_>>())
            };
            fuels.extend(host.call(&model, of_all).await?);
        }
    }
    fuels.sort_by(|one, other| one.0.cmp(&other.0));
    assert_eq!(
        fuels,
        [("Four", 670.0), ("One", 870.0), ("Three", 870.0), ("Two", 870.0)].map(|(it, fuel)| (it.to_owned(), fuel)),
        "seed {seed}"
    );
    Ok([one, other].concat())
}

#[tokio::test]
async fn random_swaps_splits_merges_and_moves_leave_each_entity_with_one_model() {
    let (seeds, mut done) = (std::env::var("MODEL_SEEDS").map_or(4, |it| it.parse().unwrap()), Vec::new());
    for seed in 0..seeds {
        done.extend(try_seed(seed).await.unwrap_or_else(|fault| panic!("seed {seed}: {fault}")));
    }
    let counts = ["swap", "split", "merge", "hand"].map(|kind| (kind, done.iter().filter(|it| *it == kind).count()));
    println!("{counts:?}");
    assert!(counts.iter().all(|(_, count)| *count > 0));
}
