//! The `http` listener.

mod browser;
mod chromium;
mod requests;

use rti_server::Config;
use serde_json::Value;

use crate::support::*;

async fn sky_with_console(adjust: impl FnOnce(&mut Config)) -> Sky {
    Sky::on_one_node(|config| {
        config.listen.push("http://127.0.0.1:0".into());
        adjust(config);
    })
    .await
}

fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().proxy(None).http_status_as_error(false).timeout_global(Some(PATIENCE)).build().into()
}

/// The status and the body. It blocks, so the server needs a runtime with threads of its own.
fn get(url: &str, headers: &[(&str, &str)]) -> (u16, String) {
    let request = headers.iter().fold(agent().get(url), |request, (name, value)| request.header(*name, *value));
    let mut response = request.call().unwrap();
    (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
}

fn api(sky: &Sky, route: &str) -> Value {
    let (status, body) = get(&format!("{}/api/{route}", sky.url("http")), &[]);
    assert_eq!(status, 200, "{body}");
    serde_json::from_str(&body).unwrap()
}
