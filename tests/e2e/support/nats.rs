//! Real NATS servers on loopback.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};

pub struct Nats {
    pub directory: tempfile::TempDir,
    pub ports: Vec<u16>,
    servers: Vec<Option<Child>>,
}

impl Nats {
    /// One server, or a cluster of several. `settings` go into each one's configuration.
    pub fn start(count: usize, settings: &str) -> Self {
        // Ports below those that the system hands out cannot be taken by a connection before the server has them.
        let start = 10_000 + std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0) % 20_000;
        let free: Vec<_> =
            (start as u16..).filter(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).take(2 * count).collect();
        let (directory, (ports, routes)) = (tempfile::tempdir().unwrap(), free.split_at(count));
        let all: Vec<_> = routes.iter().map(|port| format!("nats://127.0.0.1:{port}")).collect();
        for (index, (port, route)) in ports.iter().zip(routes).enumerate() {
            let store = directory.path().join(index.to_string());
            let mut text = format!(
                "server_name: n{index}\nlisten: 127.0.0.1:{port}\njetstream {{ store_dir: {store:?} }}\n{settings}\n"
            );
            if count > 1 {
                text += &format!(
                    "cluster {{ name: test, listen: 127.0.0.1:{route}, routes: {all:?}, no_advertise: true }}"
                );
            }
            std::fs::write(store.with_extension("conf"), text).unwrap();
        }
        let mut nats = Self { directory, ports: ports.into(), servers: (0..count).map(|_| None).collect() };
        (0..count).for_each(|index| nats.revive(index));
        nats
    }

    pub fn url(&self) -> String {
        Vec::from_iter(self.ports.iter().map(|port| format!("nats://127.0.0.1:{port}"))).join(",")
    }

    pub fn kill(&mut self, index: usize) {
        if let Some(mut server) = self.servers[index].take() {
            _ = server.kill();
            _ = server.wait();
        }
    }

    pub fn revive(&mut self, index: usize) {
        let file = self.directory.path().join(format!("{index}.conf"));
        let mut server =
            Command::new("nats-server").arg("-c").arg(file).stderr(Stdio::piped()).spawn().expect("nats-server");
        let mut log = BufReader::new(server.stderr.take().unwrap()).lines().map_while(Result::ok);
        self.servers[index] = Some(server);
        assert!(log.any(|line| line.contains("Server is ready")), "nats-server did not start");
        std::thread::spawn(|| log.count());
    }
}

impl Drop for Nats {
    fn drop(&mut self) {
        (0..self.servers.len()).for_each(|index| self.kill(index));
    }
}
