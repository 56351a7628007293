//! The object model of the tests: a harbour.
//!
//! | Class | Members | Dimensions |
//! |---|---|---|
//! | `Vessel` | `Name`, `Position` (T), `Wake` (B), `Echo` (T, by `Radio`), `Berth` (U) | `East`, `North` |
//! | `Vessel.Ferry` | `Passengers` (T) | also `Depth`, which defaults to [0, 3) |
//! | `Vessel.Ferry.Hydrofoil` | `Lift` | |
//! | `Buoy` | `Light` | |
//! | `Signal` (T), `Signal.Mayday` (T) | `Text`, and `Souls` | `East`, `North` |
//! | `Forecast`, `Chatter` (B) | `Wind`, `Words` | |
//! | `Tow` (T), directed at `Vessel` in the 2025 form | `Line` | |
//!
//! T prefers timestamp order, B is best effort and U is taken on update. No class has the dimension `Channel`.

use rti_fom::{Edition, Fom, MergeOptions, Module};

use crate::engine::Model;

const RELIABLE: &str = "HLAreliable";
const BEST_EFFORT: &str = "HLAbestEffort";

fn dimensions(names: &[&str]) -> String {
    let list: String = names.iter().map(|name| format!("<dimension>{name}</dimension>")).collect();
    if list.is_empty() { list } else { format!("<dimensions>{list}</dimensions>") }
}

fn handling(transportation: &str, order: &str) -> String {
    format!("<transportation>{transportation}</transportation><order>{order}</order>")
}

/// The 2010 form gives dimensions to each attribute, and the 2025 form to the class.
fn object_class(edition: Edition, name: &str, space: &[&str], members: &[(&str, &str, &str)], rest: &str) -> String {
    let (own, each) = if edition == Edition::Hla4 { (space, &[][..]) } else { (&[][..], space) };
    let attribute = |(name, transportation, order): &(&str, &str, &str)| {
        let (space, handling) = (dimensions(each), handling(transportation, order));
        format!("<attribute><name>{name}</name>{space}{handling}</attribute>")
    };
    let attributes: String = members.iter().map(attribute).collect();
    format!("<objectClass><name>{name}</name>{}{attributes}{rest}</objectClass>", dimensions(own))
}

fn interaction_class(name: &str, space: &[&str], handling: String, parameter: &str, rest: &str) -> String {
    let parameter = format!("<parameter><name>{parameter}</name></parameter>");
    format!("<interactionClass><name>{name}</name>{}{handling}{parameter}{rest}</interactionClass>", dimensions(space))
}

fn objects(edition: Edition) -> String {
    let hydrofoil = object_class(edition, "Hydrofoil", &[], &[("Lift", RELIABLE, "Receive")], "");
    let mut below = object_class(edition, "Ferry", &["Depth"], &[("Passengers", RELIABLE, "TimeStamp")], &hydrofoil);
    if edition == Edition::Hla4 {
        below.insert_str(0, "<directedInteraction><name>HLAinteractionRoot.Tow</name></directedInteraction>");
    }
    let members = [
        ("Name", RELIABLE, "Receive"),
        ("Position", RELIABLE, "TimeStamp"),
        ("Wake", BEST_EFFORT, "Receive"),
        ("Echo", "Radio", "TimeStamp"),
        ("Berth", "OwnershipOnUpdate", "TimeStamp"),
    ];
    object_class(edition, "Vessel", &["East", "North"], &members, &below)
        + &object_class(edition, "Buoy", &[], &[("Light", RELIABLE, "Receive")], "")
}

fn interactions() -> String {
    let chart = ["East", "North"];
    let mayday = interaction_class("Mayday", &chart, handling(RELIABLE, "TimeStamp"), "Souls", "");
    interaction_class("Signal", &chart, handling(RELIABLE, "TimeStamp"), "Text", &mayday)
        + &interaction_class("Forecast", &[], handling(RELIABLE, "Receive"), "Wind", "")
        + &interaction_class("Chatter", &[], handling(BEST_EFFORT, "Receive"), "Words", "")
        + &interaction_class("Tow", &[], handling(RELIABLE, "TimeStamp"), "Line", "")
}

/// The model with switches such as `autoProvide`, `!nonRegulatedGrant` for one that is off, or `resign=NoAction`.
pub(super) fn harbour(edition: Edition, switches: &str) -> Model {
    let fom = rti_mom::create_fom(edition, None, vec![module(edition, switches)], &MergeOptions::default());
    Model::new(fom.unwrap(), edition).unwrap()
}

/// The same on a MIM that has only the roots, which makes a snapshot much quicker to read.
pub(super) fn bare_harbour(switches: &str) -> Model {
    let members = [("HLAprivilegeToDeleteObject", RELIABLE, "TimeStamp")];
    let mim = format!(
        r#"<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025"><objects>{}</objects>
          <interactions><interactionClass><name>HLAinteractionRoot</name></interactionClass></interactions>
        </objectModel>"#,
        object_class(Edition::Hla4, "HLAobjectRoot", &[], &members, ""),
    );
    let (mim, modules) = (Module::parse("roots.xml", mim).unwrap(), vec![module(Edition::Hla4, switches)]);
    Model::new(Fom::with_mim(mim, &[], modules, &MergeOptions::default()).unwrap(), Edition::Hla4).unwrap()
}

fn module(edition: Edition, switches: &str) -> Module {
    let switch = |word: &str| match (word.strip_prefix("resign="), word.strip_prefix('!')) {
        (Some(action), _) => format!(r#"<automaticResignAction resignAction="{action}"/>"#),
        (_, Some(name)) => format!(r#"<{name} isEnabled="false"/>"#),
        _ => format!(r#"<{word} isEnabled="true"/>"#),
    };
    let dimension = |(name, bound, default)| {
        format!("<dimension><name>{name}</name><upperBound>{bound}</upperBound><value>{default}</value></dimension>")
    };
    let space = [("East", 100, "Excluded"), ("North", 100, "Excluded"), ("Depth", 10, "[0..3)")];
    let text = format!(
        r#"<objectModel xmlns="http://standards.ieee.org/IEEE1516-{year}">
          <modelIdentification><name>Harbour</name></modelIdentification>
          <objects><objectClass><name>HLAobjectRoot</name>{objects}</objectClass></objects>
          <interactions><interactionClass><name>HLAinteractionRoot</name>{sent}</interactionClass></interactions>
          <dimensions>{dimensions}</dimensions>
          <transportations>
            <transportation><name>Radio</name><reliable>No</reliable></transportation>
            <transportation><name>OwnershipOnUpdate</name><reliable>Yes</reliable></transportation>
          </transportations>
          <switches>{switches}</switches>
          <updateRates>
            <updateRate><name>Slow</name><rate>1</rate></updateRate>
            <updateRate><name>Fast</name><rate>10</rate></updateRate>
          </updateRates>
        </objectModel>"#,
        year = if edition == Edition::Hla4 { 2025 } else { 2010 },
        objects = objects(edition),
        sent = interactions(),
        dimensions = space.into_iter().chain([("Channel", 16, "Excluded")]).map(dimension).collect::<String>(),
        switches = switches.split_whitespace().map(switch).collect::<String>(),
    );
    Module::parse("harbour.xml", text).unwrap()
}
