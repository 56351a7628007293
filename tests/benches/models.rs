//! What large object models cost a running server: memory over many federations, and other federations' latency.

#[path = "../e2e/support/corpus.rs"]
mod corpus;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use federate_sdk::{Federate, FomModule, ResignAction, Result, Rti};
use rti_server::{Config, Server};

const CYCLES: usize = 1000;
const JOINS: usize = 40;

fn resident_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("this benchmark reads Linux's /proc");
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok());
    kilobytes.unwrap_or(f64::NAN) / 1024.0
}

async fn memory(rti: &Rti) -> Result<()> {
    for cycle in 1..=CYCLES {
        rti.create("Cycle", corpus::set("rpr2-all")).await?;
        rti.destroy("Cycle").await?;
        if cycle % (CYCLES / 10) == 0 {
            println!("after {cycle:4} cycles of create and destroy: {:.1} MB resident", resident_megabytes());
        }
    }
    Ok(())
}

/// The round trips of a federate's calls until it is told to stop, sorted.
async fn round_trips(federate: Federate, stop: Arc<AtomicBool>) -> Result<Vec<Duration>> {
    let mut trips = Vec::new();
    while !stop.load(Ordering::Relaxed) {
        let start = Instant::now();
        federate.query_galt().await?;
        trips.push(start.elapsed());
    }
    trips.sort_unstable();
    Ok(trips)
}

async fn stalls(rti: &Rti, url: &str) -> Result<()> {
    let bystander = Rti::connect(url).await?.join("Bystanders", "one").create_with(Vec::<FomModule>::new()).await?;
    for merging in [false, true] {
        let (stop, mut joins) = (Arc::new(AtomicBool::new(false)), Vec::new());
        let watcher = tokio::spawn(round_trips(bystander.clone(), stop.clone()));
        for _ in 0..if merging { JOINS } else { 0 } {
            rti.create("Coast", corpus::set("rpr2-all")).await?;
            let start = Instant::now();
            let federate = rti.join("Coast", "netn").modules(corpus::netn3_modules()).await?;
            joins.push(start.elapsed());
            federate.resign(ResignAction::NoAction).await?;
            rti.destroy("Coast").await?;
        }
        if !merging {
            tokio::time::sleep(Duration::from_secs(2)).await;
        }
        stop.store(true, Ordering::Relaxed);
        let trips = watcher.await.expect("the watcher does not panic")?;
        joins.sort_unstable();
        let beside =
            joins.get(JOINS / 2).map_or("an idle server".to_owned(), |join| format!("joins that take {join:.1?}"));
        let [median, p99, p999] = [500, 990, 999].map(|rank| trips[trips.len() * rank / 1000]);
        println!(
            "another federation's round trip beside {beside}: median {median:.1?}, p99 {p99:.1?}, p99.9 {p999:.1?}"
        );
    }
    Ok(())
}

#[tokio::main]
async fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let server = Server::start(Config::embedded()).await?;
    let url = server.url("tcp").ok_or("no tcp listener")?;
    let rti = Rti::connect(url).await?;
    memory(&rti).await?;
    Ok(stalls(&rti, url).await?)
}
