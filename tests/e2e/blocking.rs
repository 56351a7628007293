//! The blocking face of the SDK.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use federate_sdk::ExceptionKind::*;
use federate_sdk::{Callback, Federate, LogicalTime, Rti, Wait};
use tokio::runtime::Runtime;

use crate::support::relay::Relay;
use crate::support::*;

/// A server on threads of its own, so that the test's thread is in no runtime.
fn sky() -> (Sky, Runtime) {
    let runtime = Runtime::new().unwrap();
    (runtime.block_on(Sky::new()), runtime)
}

fn join(url: &str, name: &str) -> Federate {
    let federate = join_at(url, name).wait();
    federate.publish_interaction("Radio").wait().unwrap();
    federate.subscribe_interaction("Radio").wait().unwrap();
    federate
}

#[track_caller]
fn take(federate: &Federate) -> Callback {
    federate.next_callback().wait_timeout(PATIENCE).expect("the test has hung").unwrap().unwrap()
}

fn say(federate: &Federate, number: u32, bytes: usize) {
    let mut text = vec![0; bytes];
    text[..4].copy_from_slice(&number.to_be_bytes());
    federate.send("Radio", [("Text", text)]).wait().unwrap();
}

#[track_caller]
fn expect(federate: &Federate, number: u32) {
    let heard = take(federate);
    let is_it = matches!(&heard, Callback::Interaction(it) if it.value("Text").unwrap()[..4] == number.to_be_bytes());
    assert!(is_it, "expected {number}, got {heard:?}");
}

#[test]
fn federates_step_together_in_plain_loops() {
    let (sky, _runtime) = sky();
    let fleet = TRANSPORTS.map(|transport| {
        let federate = join(sky.url(transport), transport);
        federate.publish_interaction("Landing").wait().unwrap();
        federate.subscribe_interaction("Landing").wait().unwrap();
        federate.enable_time_regulation(1.0).wait().unwrap();
        assert!(matches!(take(&federate), Callback::TimeRegulationEnabled { .. }));
        federate.enable_time_constrained().wait().unwrap();
        assert!(matches!(take(&federate), Callback::TimeConstrainedEnabled { .. }));
        federate
    });
    let fly = |federate: &Federate| {
        for now in (1..=200).map(|step| LogicalTime::from(f64::from(step))) {
            federate.send("Landing", [("Runway", "27")]).at(now).wait().unwrap();
            federate.time_advance_request(now).wait().unwrap();
            for _ in 1..fleet.len() {
                assert!(matches!(take(federate), Callback::Interaction(landing) if landing.time() == Some(now)));
            }
            assert!(matches!(take(federate), Callback::TimeAdvanceGrant { time } if time == now));
        }
    };
    thread::scope(|scope| fleet.iter().for_each(|federate| _ = scope.spawn(|| fly(federate))));
}

#[test]
fn what_is_sent_leaves_though_the_sender_never_calls_again() {
    let (sky, _runtime) = sky();
    for transport in TRANSPORTS {
        let (pilot, tower) = (join(sky.url(transport), "pilot"), join(sky.url(transport), "tower"));
        // A lone message, a burst, and more than the link takes at once.
        for (count, bytes) in [(1, 10), (100, 10), (3, 1_000_000)] {
            pilot.flush().wait().unwrap();
            (0..count).for_each(|number| say(&pilot, number, bytes));
            (0..count).for_each(|number| expect(&tower, number));
        }
        // This one is held for a time request, which never comes.
        pilot.publish_interaction("Landing").wait().unwrap();
        tower.subscribe_interaction("Landing").wait().unwrap();
        pilot.enable_time_regulation(1.0).wait().unwrap();
        take(&pilot);
        assert!(pilot.send("Landing", [("Runway", "09")]).at(1.0).wait().unwrap().is_some());
        assert!(matches!(take(&tower), Callback::Interaction(landing) if landing.class_name() == "Landing"));
    }
}

#[test]
fn a_wait_that_times_out_loses_nothing_and_a_polling_loop_gets_its_callbacks() {
    let (sky, _runtime) = sky();
    for transport in TRANSPORTS {
        let (pilot, tower) = (join(sky.url(transport), "pilot"), join(sky.url(transport), "tower"));
        for timeout in [Duration::ZERO, Duration::from_millis(30)] {
            assert!(tower.next_callback().wait_timeout(timeout).is_none());
            say(&pilot, 7, 4);
            expect(&tower, 7);
        }
        say(&pilot, 8, 4);
        let polled = std::iter::repeat_with(|| tower.try_next_callback().unwrap()).flatten().next();
        assert!(matches!(polled, Some(Callback::Interaction(_))));
    }
}

#[test]
fn threads_and_tasks_share_a_federate() {
    let (sky, runtime) = sky();
    for transport in TRANSPORTS {
        let (pilot, tower) = (join(sky.url(transport), "pilot"), join(sky.url(transport), "tower"));
        let (pilot, tower) = (&pilot, &tower);
        thread::scope(|scope| {
            scope.spawn(|| (0..300).for_each(|number| expect(pilot, number)));
            scope.spawn(|| (0..300).for_each(|number| say(pilot, number, 4)));
            scope.spawn(|| (0..300).for_each(|_| assert_eq!(pilot.query_galt().wait(), Ok(None))));
            scope.spawn(|| (0..300).for_each(|_| assert_eq!(runtime.block_on(soon(pilot.query_galt())), Ok(None))));
            for number in 0..300 {
                expect(tower, number);
                say(tower, number, 4);
            }
        });
    }
}

#[test]
fn a_wait_works_inside_a_runtime_inside_another_wait_and_on_two_connections_at_once() {
    let (sky, runtime) = sky();
    let (pilot, tower) = (join(sky.url("tcp"), "pilot"), join(sky.url("quic"), "tower"));
    assert_eq!(runtime.block_on(async { pilot.query_galt().wait() }), Ok(None));
    let nested = async { (pilot.query_galt().await, tower.query_galt().wait(), pilot.query_galt().await) };
    assert_eq!(nested.wait(), (Ok(None), Ok(None), Ok(None)));
    assert_eq!(async { tokio::join!(pilot.query_galt(), tower.query_galt()) }.wait(), (Ok(None), Ok(None)));
}

#[test]
fn two_blocking_federates_that_flood_each_other_do_not_deadlock() {
    let (sky, _runtime) = sky();
    let both = [join(sky.url("tcp"), "east"), join(sky.url("quic"), "west")];
    let talk_then_listen = |federate| {
        (0..400).for_each(|number| say(federate, number, 100_000));
        (0..400).for_each(|number| expect(federate, number));
    };
    thread::scope(|scope| both.iter().for_each(|federate| _ = scope.spawn(move || talk_then_listen(federate))));
}

#[test]
fn a_blocked_federate_resumes_by_itself_and_hears_when_the_server_stops() {
    let (sky, runtime) = sky();
    let relay = runtime.block_on(Relay::to(sky.url("tcp")));
    let (pilot, tower) = (join(sky.url("grpc"), "pilot"), join(&relay.url, "tower"));
    let (heard, hearing) = mpsc::channel();
    let listener = thread::spawn(move || {
        for number in 0..20 {
            expect(&tower, number);
            // The message may have slipped through ahead of the cut, but an answer shows that the session is back.
            tower.query_galt().wait().unwrap();
            heard.send(()).unwrap();
        }
        assert!(matches!(take(&tower), Callback::ConnectionLost { .. }));
        refused(tower.query_galt().wait(), NotConnected, "shutting down");
    });
    for number in 0..20 {
        relay.cut();
        say(&pilot, number, 4);
        hearing.recv().unwrap();
    }
    assert!(relay.connections() > 10);
    runtime.block_on(sky.shutdown());
    listener.join().unwrap();
    refused(Rti::connect("tcp://127.0.0.1:0").wait(), ConnectionFailed, "127.0.0.1");
}
