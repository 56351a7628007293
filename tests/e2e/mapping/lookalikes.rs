//! Datatypes that differ only a little.

use federate_sdk::mapping::Mapping;
use federate_sdk::objects::{World, read_model};
use serde_json::json;

use crate::support::worlds::*;
use crate::support::*;

/// A class Buoy whose attributes have the given datatypes.
fn buoy_text(attributes: &[(&str, &str)]) -> String {
    let attribute = |(name, datatype): &(&str, &str)| {
        format!(
            "<attribute><name>{name}</name><dataType>{datatype}</dataType><transportation>HLAreliable</transportation>\
             <order>Receive</order></attribute>"
        )
    };
    let text = std::fs::read_to_string(model("buoys.xml")).unwrap();
    text.replace("<!-- attributes -->", &attributes.iter().map(attribute).collect::<String>())
}

fn buoy_model(attributes: &[(&str, &str)]) -> rti_fom::Fom {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("buoys.xml"), buoy_text(attributes)).unwrap();
    read_model([directory.path().join("buoys.xml")]).unwrap()
}

#[tokio::test]
async fn fields_go_by_name_through_a_converter_and_a_table_knows_a_short_float() -> Outcome {
    let sky = Sky::new().await;
    let rules = "version = 1\n[[object]]\nsom = 'Buoy'\nfom = 'Buoy'\nrule = [
        { som = 'Place', fom = 'Place', convert = [{ use = 'scale', factor = 2 }] },
        { som = 'Drift', fom = 'Drift', convert = [{ use = 'table', rows = [[0.1, 1]] }] }]";
    let module =
        federate_sdk::FomModule::from_bytes("buoys.xml", buoy_text(&[("Place", "EastNorth"), ("Drift", "Knots")]));
    let member = async |name| sky.connect("tcp").await.join("Sea", name).create_with([&module]).await;
    let som = buoy_model(&[("Place", "NorthEast"), ("Drift", "Knots")]);
    let mut own = everything(World::with_som(member("own").await?, &som, Mapping::parse("", rules)?).await?).await;
    let mut native = everything(World::new(member("native").await?).await?).await;
    own.create("Buoy").with_all(&json!({ "Place": { "North": 1, "East": 10 }, "Drift": 0.1 })).await?;
    settle([&mut own, &mut native]).await;
    assert_eq!(only(&native, "Buoy"), json!({ "Place": { "North": 2.0, "East": 20.0 }, "Drift": 1.0 }));
    Ok(())
}

#[test]
fn a_copy_between_other_units_or_lengths_is_refused_and_never_suggested() -> Outcome {
    for (own, other, cause) in [
        ("Knots", "MetresASecond", "the SOM has kn where the FOM has m/s"),
        ("Track", "MetricTrack", "the SOM has kn where the FOM has m/s"),
        ("Track", "LongTrack", "never have the same length"),
    ] {
        let [som, fom] = [own, other].map(|datatype| buoy_model(&[("Drift", datatype)]));
        let error = Mapping::default().check(&som, &fom).expect_err(cause).to_string();
        assert!(error.contains(cause), "{error}");
        Mapping::parse("", &federate_sdk::mapping::suggest(&som, &fom))?.check(&som, &fom)?;
    }
    Ok(())
}
