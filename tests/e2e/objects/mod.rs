//! Object proxies and time managers.

mod declarations;
mod ownership;
mod proxies;
mod saving;
mod time;

const BOATS: &str = "boats.xml";
