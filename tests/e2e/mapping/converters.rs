//! Converters, against published values.

use federate_sdk::fom::Value;
use federate_sdk::mapping::{Converter, Converters, Direction, Mapping};
use serde_json::{Value as Json, json};

use crate::support::worlds::*;
use crate::support::*;

#[derive(serde::Deserialize)]
struct Power {
    exponent: f64,
}

impl Converter for Power {
    fn convert(&self, values: &mut Vec<Value>, direction: Direction) -> Result<(), String> {
        let exponent = direction.choose(self.exponent, self.exponent.recip());
        values.iter_mut().for_each(|value| *value = Value::Float64(value.as_f64().unwrap().powf(exponent)));
        Ok(())
    }
}

/// What a chain makes of `own`, and what it makes of `native` on the way back.
async fn through(attribute: &str, chain: &str, own: &Json, native: &Json) -> (Json, Json) {
    let text = format!(
        "version = 1\n[[object]]\nsom = 'Gauge'\nfom = 'Gauge'\nrule = [{{ som = '{attribute}', fom = '{attribute}', convert = [{chain}] }}]"
    );
    let mapping = Mapping::parse("", &text).unwrap().converters(Converters::default().with("power", Ok::<Power, _>));
    let sky = Sky::new().await;
    let (mut one, mut other) =
        (sky.mapped("gauges.xml", mapping, "gauges.xml").await, sky.native("gauges.xml", "native").await);
    one.create("Gauge").with(attribute, own).await.unwrap();
    other.create("Gauge").with(attribute, native).await.unwrap();
    settle([&mut one, &mut other]).await;
    (only(&other, "Gauge")[attribute].take(), only(&one, "Gauge")[attribute].take())
}

async fn both_ways(attribute: &str, chain: &str, (own, of_own): (Json, f64), (native, of_native): (Json, f64)) {
    let (sent, received) = through(attribute, chain, &own, &native).await;
    assert_near(&sent, &native, of_native);
    assert_near(&received, &own, of_own);
}

/// The worked examples of IOGP Guidance Note 7-2, for the geocentric and the topocentric conversion.
#[tokio::test]
async fn positions_match_the_iogp_reference_points() {
    let geodetic = json!([53.0 + 48.0 / 60.0 + 33.82 / 3600.0, 2.0 + 7.0 / 60.0 + 46.38 / 3600.0, 73.0]);
    let geocentric = json!([3_771_793.968, 140_253.342, 5_124_304.349]);
    let chain = "{ use = 'frame', from = 'geodetic', to = 'geocentric' }";
    let (sent, received) = through("Three", chain, &geodetic, &geocentric).await;
    assert_near(&sent, &geocentric, 0.001);
    [1e-8, 1e-8, 0.001].into_iter().enumerate().for_each(|(at, it)| assert_near(&received[at], &geodetic[at], it));

    let chain = "{ use = 'frame', from = 'geocentric', to = 'enu', origin = [55, 5, 200] }";
    both_ways("Three", chain, (geocentric, 0.002), (json!([-189_013.869, -128_642.040, -4_220.171]), 0.002)).await;
    let chain = "{ use = 'frame', from = 'ned', to = 'geodetic', origin = [55, 5, 200], reverse = true }";
    both_ways("Three", chain, (geodetic, 0.002), (json!([-128_642.040, -189_013.869, 4_220.171]), 0.002)).await;
}

/// The aircraft over Adelaide in Koks, "Using Rotations to Build Aerospace Coordinate Systems" (DSTO-TN-0640).
#[tokio::test]
async fn orientation_matches_the_published_dis_angles() {
    let chain = "{ use = 'frame', from = 'geodetic', to = 'geocentric', orientation = true },
        { use = 'unit', from = 'rad', to = 'deg', skip = 3 }, { use = 'scale', factor = 1e-5, skip_last = 3 }";
    let own = json!([-34.9, 138.5, 10_000.0, 135.0, 20.0, 30.0]);
    let (sent, _) = through("Six", chain, &own, &json!([64.0, 0.0, 0.0, 0.0, 0.0, 0.0])).await;
    assert_near(&sent, &json!([-39.3, 34.8, -36.3, -123.0, 47.8, -29.7]), 0.051);
    assert_near(&through("Six", chain, &own, &sent).await.1, &own, 1e-6);
}

#[tokio::test]
async fn the_poles_and_the_date_line_convert_both_ways() {
    let chain = "{ use = 'frame', from = 'geodetic', to = 'geocentric' }";
    for (own, native) in [
        (json!([90.0, 0.0, 10.0]), json!([0.0, 0.0, 6_356_762.314_245])),
        (json!([-90.0, 0.0, -10.0]), json!([0.0, 0.0, -6_356_742.314_245])),
        (json!([0.0, 180.0, 35_786e3]), json!([-42_164_137.0, 0.0, 0.0])),
    ] {
        both_ways("Three", chain, (own, 1e-5), (native, 1e-5)).await;
    }
}

#[tokio::test]
async fn chains_run_forwards_and_backwards() {
    for (attribute, chain, own, native) in [
        ("Number", "{ use = 'unit', from = 'degF', to = 'Celsius' }", json!(212.0), json!(100.0)),
        ("Number", "{ use = 'unit', from = 'nautical miles', to = 'km' }", json!(10.0), json!(18.52)),
        ("Number", "{ use = 'unit', from = 'atm', to = 'hPa' }", json!(1.0), json!(1013.25)),
        (
            "Number",
            "{ use = 'scale', factor = 2, offset = 1 }, { use = 'power', exponent = 2 }",
            json!(3.0),
            json!(49.0),
        ),
        ("Whole", "{ use = 'scale', factor = 0.3 }", json!(7), json!(2)),
        ("Whole", "{ use = 'swap_bytes', size = 2, signed = true }", json!(128), json!(-32768)),
        ("Three", "{ use = 'reorder', order = [2, 0, 1] }", json!([1.0, 2.0, 3.0]), json!([3.0, 1.0, 2.0])),
        ("List", "{ use = 'unit', from = 'km', to = 'm' }", json!([1.0, 2.5]), json!([1000.0, 2500.0])),
        ("Octets", "{ use = 'swap_bytes', size = 2 }", json!([1, 2, 3, 4]), json!([2, 1, 4, 3])),
        ("Text", "{ use = 'table', rows = [['a', 'b']], else_som = 'x', else_fom = 'y' }", json!("x"), json!("y")),
    ] {
        both_ways(attribute, chain, (own, 1e-9), (native, 1e-9)).await;
    }
}
