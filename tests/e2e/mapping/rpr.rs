//! A plain vessel, in degrees and knots, in a federation on the real RPR FOM 2.

use federate_sdk::mapping::{Mapping, suggest};
use federate_sdk::objects::{World, read_model};
use serde_json::json;

use crate::support::worlds::*;
use crate::support::*;

// At 57.7 N, 11.85 E, on a course of 250 degrees at 14 knots. These come from the closed formulas of the ellipsoid,
// and from the directions of the bow and of starboard, worked out without the SDK.
const LOCATION: [f64; 3] = [3_343_544.959_310, 701_548.627_204, 5_367_957.695_832];
const ORIENTATION_AND_VELOCITY: [f32; 6] =
    [-1.065_514_4, 0.183_792_26, 2.605_560_4, 3.427_549, -6.196_074_5, -1.316_272_9];

#[tokio::test]
#[ignore = "needs ../shared"]
async fn a_boat_is_a_surface_vessel_byte_for_byte() -> Outcome {
    let (sky, som) = (Sky::new().await, read_model([model("boats.xml")])?);
    let join = async |name| sky.connect("tcp").await.join("Coast", name).create_with(corpus::set("rpr2-all")).await;
    let mut own =
        everything(World::with_som(join("own").await?, &som, Mapping::from_file(model("rpr2.toml"))?).await?).await;
    let mut native = everything(World::new(join("native").await?).await?).await;
    let boat = json!({ "Name": "STENA DANICA", "Kind": "Ferry", "Latitude": 57.7, "Longitude": 11.85, "Course": 250.0, "Speed": 14.0 });
    let id = own.create("Boat").with_all(&boat).await?;
    settle([&mut own, &mut native]).await;

    let bytes = |name| native[id].bytes(name).unwrap().unwrap();
    assert_eq!(native[id].class(), "BaseEntity.PhysicalEntity.Platform.SurfaceVessel");
    assert_eq!((bytes("EntityType"), bytes("Marking")), (&[1, 3, 0, 163, 61, 3, 0, 0][..], &b"\x01STENA DANIC"[..]));
    // DRM_FPW and its padding, the location, "not frozen" and its padding, and the six floats.
    let spatial = bytes("Spatial");
    assert_eq!((spatial.len(), &spatial[..8], &spatial[32..36]), (60, &[2, 0, 0, 0, 0, 0, 0, 0][..], &[0; 4][..]));
    let location: Vec<_> = spatial[8..32].as_chunks().0.iter().map(|it| f64::from_be_bytes(*it)).collect();
    let floats: Vec<_> = spatial[36..].as_chunks().0.iter().map(|it| f32::from_be_bytes(*it)).collect();
    assert_near(&json!([location, floats]), &json!([LOCATION, ORIENTATION_AND_VELOCITY]), 1e-6);

    // The way back, from another algorithm: DRM_RVW, with no acceleration and no rotation.
    let (location, floats) =
        (LOCATION.map(f64::to_be_bytes).concat(), ORIENTATION_AND_VELOCITY.map(f32::to_be_bytes).concat());
    let other = native.create("SurfaceVessel").await?;
    native.set_bytes(
        other,
        "Spatial",
        &[&[4, 0, 0, 0, 0, 0, 0, 0], &location[..], &[0; 4], &floats, &[0; 24]].concat(),
    )?;
    native.set_bytes(other, "EntityType", &[1, 3, 0, 205, 61, 2, 0, 0])?;
    native.set_bytes(other, "Marking", b"\x01BOB\0\0\0\0\0\0\0\0")?;
    settle([&mut native, &mut own]).await;
    let expected =
        json!({ "Name": "BOB", "Kind": "Tug", "Latitude": 57.7, "Longitude": 11.85, "Course": 250, "Speed": 14 });
    assert_near(&only(&own, "Boat"), &expected, 1e-5);
    Ok(())
}

#[test]
#[ignore = "needs ../shared"]
fn drafts_between_real_models_pass_the_check() -> Outcome {
    let (boats, rpr2, rpr3) = (
        read_model([model("boats.xml")])?,
        read_model(corpus::set("rpr2-platforms"))?,
        read_model(corpus::set("rpr3-all"))?,
    );
    for (som, fom) in [(&boats, &rpr2), (&rpr2, &boats), (&rpr2, &rpr3)] {
        assert!(!Mapping::parse("draft.toml", &suggest(som, fom))?.check(som, fom)?.findings.is_empty());
    }
    Ok(())
}
