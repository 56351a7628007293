//! The engine's tests. A test of a numbered service rule has a name that starts with the rule's id.
//!
//! `scenario` drives a federation, `verbs` are the calls that its federates make, and `story` puts what they hear
//! into words. All of them name the things of the model in `harbour`.

// The harness offers more than any one group of tests needs.
#![allow(dead_code)]

mod harbour;
mod scenario;
mod scenes;
mod story;
mod verbs;
mod wiring;

mod bad_calls;
mod declaration;
mod dialects;
mod general;
mod limits;
mod membership;
mod messages;
mod objects;
mod ownership;
mod regions;
mod saving;
mod simulator;
mod slices;
mod synchronization;
mod taking;
mod time_advance;
mod time_roles;
