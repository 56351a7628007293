//! The time managers.

use std::time::{Duration, Instant};

use federate_sdk::ExceptionKind::*;
use federate_sdk::objects::{Event, World};
use federate_sdk::time::{EventDriven, Happening, TimeStepped};

use super::BOATS;
use crate::support::worlds::*;
use crate::support::*;

async fn timed(sky: &Sky, name: &str, lookahead: f64) -> World {
    let mut world = sky.native(BOATS, name).await;
    world.regulate(lookahead).await.unwrap();
    world.constrain().await.unwrap();
    world
}

#[tokio::test]
async fn after_each_step_the_proxies_show_that_time() -> Outcome {
    let sky = Sky::new().await;
    let run = async |mut world: World, name: &str, other: &str| {
        let (id, mut clock) = (world.create("Boat").named(name).await?, TimeStepped::new(2.0));
        for step in 1..=20 {
            world.set(id, "Course", &f64::from(step))?;
            assert_eq!(clock.advance(&mut world).await?, f64::from(2 * step).into());
            assert_eq!(world.objects().named(other).unwrap().get("Course")?, Some(f64::from(step)));
        }
        refused(TimeStepped::new(0.0).advance(&mut world).await, InvalidLogicalTime, "does not advance");
        federate_sdk::Result::Ok(world)
    };
    let (one, other) = (timed(&sky, "one", 1.0).await, timed(&sky, "other", 2.0).await);
    soon(async { tokio::try_join!(run(one, "a", "b"), run(other, "b", "a")) }).await?;
    Ok(())
}

#[tokio::test]
async fn a_paced_manager_is_never_ahead_of_the_wall_clock() -> Outcome {
    let sky = Sky::new().await;
    let (mut world, mut clock, start) =
        (timed(&sky, "one", 1.0).await, TimeStepped::new(1.0).paced(100.0), Instant::now());
    for step in 1..=5 {
        clock.advance(&mut world).await?;
        assert!(start.elapsed() >= Duration::from_millis(10 * step));
    }
    let (mut events, start) = (EventDriven::new().paced(100.0), Instant::now());
    events.schedule(&world, 10.0, ())?;
    while !matches!(events.next(&mut world, 20.0).await?, Some(Happening::Scheduled(()))) {}
    assert!(start.elapsed() >= Duration::from_millis(50));
    refused(TimeStepped::new(1.0).paced(0.0).advance(&mut world).await, InvalidLogicalTime, "never comes");
    Ok(())
}

#[tokio::test]
async fn own_events_and_messages_come_in_time_order_also_without_lookahead() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other, mut events) =
        (timed(&sky, "own", 0.0).await, timed(&sky, "other", 1.0).await, EventDriven::new());
    let tickets = [(5.0, "b"), (2.0, "a"), (5.0, "c"), (6.0, "cancelled"), (11.0, "late")]
        .map(|(time, it)| events.schedule(&own, time, it).unwrap());
    assert_eq!((events.cancel(tickets[3]), events.cancel(tickets[3])), (Some("cancelled"), None));
    other.send("Distress").with("Persons", &1).at(5.0).await?;
    let retracted = other.send("Distress").with("Persons", &2).at(7.0).await?;
    other.retract(retracted.unwrap()).await?;
    let mut log = Vec::new();
    let run = async {
        while let Some(happening) = events.next(&mut own, 10.0).await? {
            match happening {
                Happening::Scheduled(name) => {
                    log.push(format!("{} {name}", own.time().as_f64()));
                    own.send("Distress").await?;
                }
                Happening::World(Event::Interaction(it)) => log.push(format!("{} {}", own.time().as_f64(), json(&it))),
                Happening::World(_) => {}
            }
        }
        Ok(())
    };
    soon(async { tokio::try_join!(run, other.advance_to(9.5)) }).await?;
    assert_eq!(log, ["2 a", r#"5 {"Persons":1}"#, "5 b", "5 c"]);
    assert_eq!(
        other.take_interactions().iter().map(|it| it.time().unwrap().as_f64()).collect::<Vec<_>>(),
        [2.0, 5.0, 5.0]
    );
    refused(events.schedule(&own, 9.0, "past"), LogicalTimeAlreadyPassed, "9");
    refused(events.schedule(&own, f64::NAN, "never"), InvalidLogicalTime, "NaN");
    Ok(())
}

#[tokio::test]
async fn a_retraction_cancels_the_event_that_its_message_caused() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other, mut events) =
        (sky.native(BOATS, "own").await, timed(&sky, "other", 1.0).await, EventDriven::new());
    let message = other.send("Distress").at(7.0).await?.unwrap();
    settle([&mut other, &mut own]).await;
    let cause = own.take_interactions()[0].timestamp().and_then(|it| it.retraction);
    events.schedule_because(&own, 8.0, "launch", cause)?;
    other.retract(message).await?;
    settle([&mut other, &mut own]).await;
    while let Some(happening) = events.next(&mut own, 10.0).await? {
        assert!(matches!(happening, Happening::World(_)), "{happening:?}");
    }
    assert!(events.is_empty());
    Ok(())
}

#[tokio::test]
async fn a_paced_event_loop_hears_of_a_message_long_before_its_next_event() -> Outcome {
    let sky = Sky::new().await;
    let (mut own, mut other) = (timed(&sky, "own", 1.0).await, sky.native(BOATS, "other").await);
    other.constrain().await?;
    let mut events = EventDriven::<()>::new().paced(100.0);
    let hear = async {
        while !matches!(events.next(&mut own, 1e9).await?, Some(Happening::World(Event::Interaction(_)))) {}
        Ok(())
    };
    let send = async { other.advance_to(5.0).await.and(other.send("Distress").await) };
    soon(async { tokio::try_join!(hear, send) }).await?;
    assert!(own.time().as_f64() < 1e6);
    Ok(())
}

#[tokio::test]
async fn the_answer_to_a_late_joiner_does_not_overtake_what_others_wait_for() -> Outcome {
    let sky = Sky::new().await;
    let (mut owner, mut reader) = (sky.native(BOATS, "owner").await, sky.native(BOATS, "reader").await);
    owner.regulate(1.0).await?;
    reader.constrain().await?;
    let id = owner.create("Boat").await?;
    settle([&mut owner, &mut reader]).await;
    for time in [1.0, 2.0, 3.0] {
        owner.set(id, "Course", &time)?;
        owner.advance_to(time).await?;
    }
    soon(reader.advance_to(1.0)).await?;
    let (mut late, plain) = (sky.native(BOATS, "late").await, sky.member(BOATS, "plain").await);
    plain.request_class_values("Boat", ["Course"], b"").await?;
    settle([&mut late, &mut owner, &mut reader]).await;
    assert_eq!([reader[id].get("Course")?, late[id].get("Course")?], [Some(1.0), Some(3.0)]);
    Ok(())
}
