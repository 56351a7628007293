//! The management object model: the two standard MIMs, the model that a new federation starts with, and the MOM's
//! objects and interactions as typed values.

mod encoding;
mod holdup;
mod interaction;
mod objects;
mod report;
mod request;
mod values;

use std::sync::LazyLock;

use rti_fom::{Edition, Error, Fom, MergeOptions, Module};

pub use self::encoding::{Encoding, ValueError};
pub use self::holdup::Holdup;
pub use self::objects::{FederateAttributes, FederationAttributes};
pub use self::report::Report;
pub use self::request::Request;
pub use self::values::{
    Argument, Blocker, FederateState, InteractionCount, InteractionSubscription, ObjectCount, PointMember, PointStatus,
    TimeState, Transportation, Wait,
};

/// The module that adds [`Request::Waits`] and [`Report::Waits`]. A federate that wants them gives it when it joins.
pub const MONITOR_MODULE: &str = include_str!("../modules/monitor.xml");

/// The module of the control protocol. The server enforces its permissions in a federation that has it.
pub const CONTROL_MODULE: &str = include_str!("../modules/control.xml");

/// The designator of both standard MIMs. A user's own MIM may not have it.
pub const STANDARD_MIM_DESIGNATOR: &str = "HLAstandardMIM";

static MIMS: LazyLock<[Module; 2]> = LazyLock::new(|| {
    [include_str!("../mim/standard-2010.xml"), include_str!("../mim/standard-2025.xml")]
        .map(|text| Module::parse(STANDARD_MIM_DESIGNATOR, text).expect("the standard MIMs are valid"))
});
static EVOLVED: LazyLock<Fom> = LazyLock::new(|| standard_model(Edition::Evolved));
static HLA4: LazyLock<Fom> = LazyLock::new(|| standard_model(Edition::Hla4));

/// The standard MIM of an edition.
pub fn standard_mim(edition: Edition) -> &'static Module {
    &MIMS[usize::from(edition == Edition::Hla4)]
}

/// The edition that suits these modules: HLA 4 if any of them has its format.
pub fn edition_of(modules: &[Module]) -> Edition {
    modules.iter().map(Module::edition).max().unwrap_or(Edition::Evolved)
}

/// The model of a new federation: `mim`, or else the edition's standard MIM, and then the modules.
///
/// Datatypes that only another standard MIM defines still resolve.
pub fn create_fom(
    edition: Edition,
    mim: Option<Module>,
    modules: Vec<Module>,
    options: &MergeOptions,
) -> Result<Fom, Error> {
    match (mim, edition) {
        (None, Edition::Evolved) => EVOLVED.merge(modules, options),
        (None, _) => HLA4.merge(modules, options),
        (Some(mim), _) => {
            let standard = [standard_mim(edition).clone(), standard_mim(other(edition)).clone()];
            Fom::with_mim(mim, &standard, modules, options)
        }
    }
}

fn standard_model(edition: Edition) -> Fom {
    let other = [standard_mim(other(edition)).clone()];
    Fom::with_mim(standard_mim(edition).clone(), &other, Vec::new(), &MergeOptions::default().strict(true))
        .expect("the standard MIMs are consistent")
}

fn other(edition: Edition) -> Edition {
    match edition {
        Edition::Evolved => Edition::Hla4,
        _ => Edition::Evolved,
    }
}
