//! A headless Chromium, driven through WebDriver.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use base64::Engine;
use serde_json::{Value, json};

use super::agent;
use crate::support::PATIENCE;

/// Ends when the condition holds, which it looks at after each change of the page.
const WAIT: &str = "const [condition, done] = [new Function(`return ${arguments[0]}`), arguments[1]];
    const look = () => { try { if (condition()) { observer.disconnect(); done(true); } } catch {} };
    const observer = new MutationObserver(look);
    observer.observe(document, { subtree: true, childList: true, characterData: true, attributes: true });
    look();";

pub struct Chromium {
    driver: Child,
    session: String,
}

impl Chromium {
    pub fn start() -> Self {
        let mut driver = Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(driver.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let port = lines.find_map(|line| Some(line.split_once("successfully on port ")?.1.replace('.', ""))).unwrap();
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
            --disable-component-update --disable-sync --no-proxy-server --hide-scrollbars --ignore-certificate-errors";
        let is_root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
        let args: Vec<_> = flags.split(' ').chain(is_root.then_some("--no-sandbox")).collect();
        let wanted = json!({
            "goog:chromeOptions": { "args": args },
            "goog:loggingPrefs": { "browser": "SEVERE" },
            "timeouts": { "script": PATIENCE.as_millis() / 2 },
        });
        let mut chromium = Self { driver, session: format!("http://127.0.0.1:{port}/session") };
        let opened = chromium.post("", json!({ "capabilities": { "alwaysMatch": wanted } })).unwrap();
        chromium.session += &format!("/{}", opened["sessionId"].as_str().unwrap());
        chromium.emulate(1360, 850, "light");
        chromium
    }

    fn post(&self, path: &str, body: Value) -> Result<Value, Value> {
        let mut response = agent().post(format!("{}{path}", self.session)).send_json(body).unwrap();
        let value = response.body_mut().read_json::<Value>().unwrap()["value"].take();
        if response.status().is_success() { Ok(value) } else { Err(value["message"].clone()) }
    }

    fn devtools(&self, cmd: &str, params: Value) -> Value {
        self.post("/goog/cdp/execute", json!({ "cmd": cmd, "params": params })).unwrap()
    }

    pub fn emulate(&self, width: u32, height: u32, scheme: &str) {
        let metrics = json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        self.devtools("Emulation.setDeviceMetricsOverride", metrics);
        self.devtools(
            "Emulation.setEmulatedMedia",
            json!({ "features": [{ "name": "prefers-color-scheme", "value": scheme }] }),
        );
    }

    pub fn open(&self, url: &str) {
        self.post("/url", json!({ "url": url })).unwrap();
    }

    pub fn evaluate(&self, expression: &str) -> Value {
        self.post("/execute/sync", json!({ "script": format!("return {expression}"), "args": [] })).unwrap()
    }

    #[track_caller]
    pub fn wait_until(&self, condition: &str) {
        if let Err(fault) = self.post("/execute/async", json!({ "script": WAIT, "args": [condition] })) {
            panic!(
                "{condition}: {fault}\n{}\n{}",
                self.evaluate("document.body.innerText").as_str().unwrap(),
                self.errors()
            );
        }
    }

    /// Waits for the page to have this text, however that is spaced.
    #[track_caller]
    pub fn see(&self, text: &str) {
        self.wait_until(&format!("document.body.innerText.replace(/\\s+/g, ' ').includes({})", json!(text)));
    }

    fn act(&self, (using, value): (&str, &str), action: &str, body: Value) {
        let found = self.post("/element", json!({ "using": using, "value": value })).unwrap();
        let id = found.as_object().unwrap().values().next().unwrap().as_str().unwrap();
        self.post(&format!("/element/{id}/{action}"), body).unwrap();
    }

    pub fn follow(&self, link: &str) {
        self.see(link);
        self.act(("link text", link), "click", json!({}));
    }

    pub fn click(&self, selector: &str) {
        self.act(("css selector", selector), "click", json!({}));
    }

    pub fn type_in(&self, selector: &str, text: &str) {
        self.act(("css selector", selector), "value", json!({ "text": text }));
    }

    /// What the page has logged as errors since this was last asked.
    pub fn errors(&self) -> Value {
        self.post("/se/log", json!({ "type": "browser" })).unwrap()
    }

    /// Leaves a picture in `target/tmp`, for a person to look at.
    pub fn photograph(&self, name: &str) {
        let data = self.devtools("Page.captureScreenshot", json!({}))["data"].take();
        let picture = base64::prelude::BASE64_STANDARD.decode(data.as_str().unwrap()).unwrap();
        std::fs::write(format!("{}/console-{name}.png", env!("CARGO_TARGET_TMPDIR")), picture).unwrap();
    }
}

impl Drop for Chromium {
    fn drop(&mut self) {
        _ = agent().delete(&self.session).call();
        _ = self.driver.kill();
        _ = self.driver.wait();
    }
}
