//! Faults of a real network, between two network namespaces that the test makes and removes.

use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use federate_sdk::{Callback, Federate, Result, Rti};

use crate::daemon::Daemon;

const SERVER: &str = "10.15.16.1";
/// The same server, over a second link that delays each packet by 15 to 25 ms.
const DISTANT_SERVER: &str = "10.15.16.5";
const UPDATES: u32 = 3000;

/// Holds the server's URLs in the run of this test that is inside the federates' namespace.
const INSIDE: &str = "PARTITA_NETWORK_TEST";

#[track_caller]
fn shell(script: &str) {
    assert!(Command::new("sh").args(["-ec", script]).status().unwrap().success(), "{script}");
}

struct Namespaces([String; 2]);

impl Namespaces {
    fn new() -> Self {
        let made = Self(["server", "federates"].map(|side| format!("partita-{side}-{}", std::process::id())));
        let [server, federates] = &made.0;
        shell(&format!(
            "ip netns add {server}; ip netns add {federates}
             ip -n {server} link add wire type veth peer name wire netns {federates}
             ip -n {server} address add {SERVER}/30 dev wire; ip -n {federates} address add 10.15.16.2/30 dev wire
             ip -n {server} link set wire up; ip -n {federates} link set wire up"
        ));
        made
    }

    fn command(&self, side: usize, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.0[side]]).arg(program);
        command
    }
}

impl Drop for Namespaces {
    fn drop(&mut self) {
        self.0.iter().for_each(|name| _ = Command::new("ip").args(["netns", "delete", name]).status());
    }
}

/// The link with delay: a tap in each namespace, joined by two programs that are ended with it.
struct DistantLink {
    switch: String,
    filter: Child,
}

impl DistantLink {
    fn new(namespaces: &Namespaces, directory: &Path) -> Self {
        let ([server, federates], directory) = (&namespaces.0, directory.display());
        shell(&format!(
            "ip -n {server} tuntap add far mode tap; ip -n {federates} tuntap add far mode tap
             ip -n {server} address add {DISTANT_SERVER}/30 dev far; ip -n {federates} address add 10.15.16.6/30 dev far
             ip -n {server} link set far up; ip -n {federates} link set far up
             ip netns exec {server} vde_switch --daemon --hub --tap far --sock {directory}/hub --pidfile {directory}/pid"
        ));
        let mut filter = namespaces.command(1, "wirefilter");
        filter
            .args(["-v", &format!("{directory}/hub:tap://far"), "-d", "20+5"])
            .stdin(Stdio::piped())
            .stdout(Stdio::null());
        Self { switch: format!("{directory}/pid"), filter: filter.spawn().unwrap() }
    }
}

impl Drop for DistantLink {
    fn drop(&mut self) {
        _ = self.filter.kill();
        _ = self.filter.wait();
        _ = Command::new("sh").args(["-c", &format!("kill $(cat {})", self.switch)]).status();
    }
}

/// Drops this share of the packets in each direction.
fn lose(percent: u32) {
    let rule = if percent == 100 { "drop".to_owned() } else { format!("numgen random mod 100 lt {percent} drop") };
    let chain = |hook| format!("chain at_{hook} {{ type filter hook {hook} device wire priority 0; {rule}; }};");
    shell(&format!("nft 'flush ruleset; table netdev faults {{ {} {} }}'", chain("ingress"), chain("egress")));
}

/// Sends reliable and best-effort updates in turn, and gives how many of the latter arrived before the last of the
/// former. Those must all arrive, in order.
async fn exchange(pilot: &Federate, radar: &Federate, meanwhile: impl Future<Output = ()>) -> Result<u32> {
    let aircraft = pilot.register("Aircraft").await?;
    for number in 0..UPDATES {
        pilot.update(aircraft, [("Weather", [0; 200])]).await?;
        pilot.update(aircraft, [("Callsign", number.to_be_bytes())]).await?;
        if number % 10 == 0 {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    }
    meanwhile.await;
    let (mut reliable, mut best_effort) = (0_u32, 0);
    while reliable < UPDATES {
        match radar.next_callback().await? {
            Some(Callback::Reflect(update)) if update.object().handle() == aircraft => match update.value("Callsign") {
                Some(number) => {
                    assert_eq!(number, reliable.to_be_bytes());
                    reliable += 1;
                }
                None => best_effort += 1,
            },
            other => assert!(matches!(other, Some(Callback::Discover(_) | Callback::Reflect(_))), "{other:?}"),
        }
    }
    Ok(best_effort)
}

async fn fly(url: &str) -> Result<()> {
    let scheme = url.split(':').next().unwrap();
    let join = async |name| {
        Rti::connect(url)
            .timeout(Duration::from_secs(30))
            .await?
            .join(url, name)
            .create_with(["../tests/models/airspace.xml"])
            .await
    };
    lose(0);
    let (pilot, radar) = (join("pilot").await?, join("radar").await?);
    pilot.publish("Aircraft", ["Callsign", "Weather"]).await?;
    radar.subscribe("Aircraft", ["Callsign", "Weather"]).await?;
    if url.contains(DISTANT_SERVER) {
        let best_effort = exchange(&pilot, &radar, async {}).await?;
        println!("{scheme}, delayed: all {UPDATES} reliable updates arrived, and {best_effort} best-effort ones");
        return Ok(());
    }
    // Long enough for QUIC to give the connection up, so that the session must be resumed.
    let partition = Duration::from_secs(if scheme == "quic" { 20 } else { 3 });
    for percent in [0, 5, 100] {
        lose(percent);
        let heal = async {
            if percent == 100 {
                tokio::time::sleep(partition).await;
                lose(0);
            }
        };
        let best_effort = exchange(&pilot, &radar, heal).await?;
        println!(
            "{scheme}, {percent}% of packets lost: all {UPDATES} reliable updates arrived, and {best_effort} best-effort ones"
        );
        assert!(scheme == "quic" || best_effort == UPDATES);
        assert!(scheme == "tcp" || percent == 0 || best_effort < UPDATES, "the fault had no effect");
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs root, iproute2, nftables, vde-switch and vde-wirefilter"]
async fn reliable_data_survives_loss_delay_and_a_partition() -> Result<()> {
    if let Ok(urls) = std::env::var(INSIDE) {
        for url in urls.split(' ') {
            tokio::time::timeout(Duration::from_secs(200), fly(url)).await.expect("the federates have hung")?;
        }
        return Ok(());
    }
    let (namespaces, data) = (Namespaces::new(), tempfile::tempdir().unwrap());
    let _distant = DistantLink::new(&namespaces, data.path());
    let mut server = namespaces.command(0, env!("CARGO_BIN_EXE_rti-server"));
    server
        .env("RTI_LISTEN", format!("tcp://{DISTANT_SERVER},quic://{DISTANT_SERVER},tcp://{SERVER},quic://{SERVER}"))
        .env("RTI_DATA_DIR", data.path());
    let daemon = Daemon::start(server.arg("--allow-anonymous").stdout(Stdio::piped()).stderr(Stdio::null()));
    let mut federates = namespaces.command(1, std::env::current_exe().unwrap());
    federates.args(["--ignored", "--nocapture", "reliable_data_survives"]).env(INSIDE, daemon.urls.join(" "));
    let output = federates.output().unwrap();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    said.lines().filter(|line| line.contains("arrived")).for_each(|line| println!("{line}"));
    assert!(output.status.success() && said.matches("arrived").count() == 8, "{said}");
    Ok(())
}
