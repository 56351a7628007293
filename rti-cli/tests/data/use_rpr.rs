//! A user's program on the types generated for RPR FOM 2.0. Its arguments are the MIM and the modules.

#![deny(warnings)]

pub mod rpr;

use rti_fom::{Fom, MergeOptions, Module};

/// Samples of a datatype keep their bytes on a trip through its Rust type.
fn check<T: serde::Serialize + serde::de::DeserializeOwned>(fom: &Fom, datatype: &str) {
    let codec = fom.codec(datatype).unwrap();
    for seed in 0..20 {
        let bytes = codec.encode(&codec.sample(seed)).unwrap();
        assert_eq!(codec.encode(&codec.decode_as::<T>(&bytes).unwrap()).unwrap(), bytes, "{datatype}");
    }
}

fn main() {
    let mut modules = std::env::args().skip(1).flat_map(|file| Module::open(file).unwrap());
    let fom = Fom::with_mim(modules.next().unwrap(), &[], modules.collect(), &MergeOptions::default()).unwrap();
    include!("checks.rs");

    let spatial = rpr::SpatialVariantStruct::Static(rpr::SpatialStaticStruct {
        world_location: rpr::WorldLocationStruct { x: 1.0, y: 2.0, z: 3.0 },
        is_frozen: true,
        orientation: rpr::OrientationStruct { psi: 0.5, theta: 0.0, phi: -1.0 },
    });
    let vessel = rpr::SurfaceVessel { spatial: Some(spatial), ..Default::default() };
    let class = fom.find_object_class(rpr::SurfaceVessel::CLASS).unwrap();
    let attribute = &fom.attributes()[fom.find_attribute(class, "Spatial").unwrap().index()];
    let bytes = fom.codec(attribute.datatype().unwrap()).unwrap().encode(&vessel.spatial).unwrap();
    println!("{}", bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>());
}
