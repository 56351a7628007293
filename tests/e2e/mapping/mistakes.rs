//! A mapping is checked at load.

use federate_sdk::ExceptionKind;
use federate_sdk::mapping::Mapping;
use federate_sdk::objects::{World, read_model};

use crate::support::worlds::*;
use crate::support::*;

const START: &str = "version = 1\n[[object]]\nsom = 'Boat'\nfom = 'Vessel'\n";

#[test]
fn each_mistake_has_its_line_and_a_suggestion() -> Outcome {
    let (som, fom) = (read_model([model("boats.xml")])?, read_model([model("port.xml")])?);
    let rule = |som: &str, fom: &str, chain: &str| {
        format!("{START}[[object.rule]]\nsom = {som}\nfom = {fom}\nconvert = [{chain}]")
    };
    let speed = |chain| rule("'Speed'", "'Speed'", chain);
    for (text, line, parts) in [
        ("version = 2".to_owned(), 1, &["reads version 1, not 2"][..]),
        (START.replace("version = 1", ""), 1, &["version"]),
        (START.replace("Vessel", "Vesel"), 4, &["in the FOM", "did you mean \"Vessel\""]),
        (format!("{START}ignor = []"), 5, &["did you mean \"ignore\""]),
        (format!("{START}fom_defaults = {{ Signal = 'Drak' }}"), 5, &["Dark"]),
        (format!("{START}fom_host = 'Speed'"), 5, &["must be text"]),
        (rule("'Cuorse'", "'Heading'", ""), 6, &["did you mean \"Course\""]),
        (rule("'Latitude'", "'Position.Nort'", ""), 7, &["North"]),
        (rule("'Name'", "'Heading'", ""), 6, &["Heading is a number, but gets text", "add a `table`"]),
        (rule("['Latitude', 'Longitude']", "'Position'", ""), 6, &["gives 2 values", "takes 3"]),
        (rule("'Lights'", "'Signal'", ""), 6, &["add a `table`"]),
        (rule("'Lights'", "'Signal'", "{ use = 'table', rows = [['Of', 'Dark']] }"), 8, &["\"Off\""]),
        (
            rule("['Latitude', 'Longitude']", "'Heading'", "'magnitude'"),
            8,
            &["cannot run backwards", "only = \"send\""],
        ),
        (speed("{ use = 'scale', factor = 0 }"), 8, &["cannot run backwards"]),
        (speed("'scael'"), 8, &["did you mean \"scale\""]),
        (speed("{ use = 'scale', facter = 2 }"), 8, &["did you mean \"factor\""]),
        (speed("{ use = 'unit', from = 'knotz', to = 'm/s' }"), 8, &["did you mean \"knot\""]),
        (speed("{ use = 'unit', from = 'kn', to = 'm' }"), 8, &["kn measures speed, but m measures length"]),
        (speed("{ use = 'scale', skip = 2 }"), 8, &["skips more"]),
        (
            speed("'scale'") + "\n[[object.rule]]\nsom = 'Course'\nfom = 'Speed'\nconvert = ['scale']",
            10,
            &["line 6 writes Speed too"],
        ),
        (format!("{START}[[dimension]]\nsom = 'East'\nfom = 'GridZ'"), 7, &["did you mean \"Grid"]),
        (format!("{START}[[dimension]]\nfom = 'Basin'\nrange = [1, 9]"), 5, &["within [0, 4]"]),
    ] {
        let error = Mapping::parse("own.toml", &text).and_then(|it| it.check(&som, &fom)).expect_err(&text).to_string();
        let is_right =
            |it: &str| it.starts_with(&format!("own.toml:{line}: ")) && parts.iter().all(|part| it.contains(part));
        assert!(error.lines().any(is_right), "{text}\ngives {error}");
    }
    let one_way = rule("['Latitude', 'Longitude']", "'Heading'", "'magnitude'") + "\nonly = 'send'";
    let one_way = one_way.replacen("[[object.rule]]", "ignore = ['Speed']\n[[object.rule]]", 1);
    assert!(Mapping::parse("", &one_way)?.check(&som, &fom)?.to_string().contains("the direction is dropped"));
    Ok(())
}

#[tokio::test]
async fn a_world_refuses_a_mapping_with_all_its_mistakes() -> Outcome {
    let (sky, som) = (Sky::new().await, read_model([model("boats.xml")])?);
    let mapping = Mapping::parse(
        "own.toml",
        &format!("{START}rule = [\n{{ som = 'A', fom = 'Speed' }},\n{{ som = 'Name', fom = 'B' }}]"),
    )?;
    let error = World::with_som(sky.member("port.xml", "own").await, &som, mapping).await.unwrap_err();
    assert_eq!(error.kind(), ExceptionKind::InconsistentFOM);
    assert!(["own.toml:6: ", "own.toml:7: "].iter().all(|line| error.details().contains(line)), "{error}");
    Ok(())
}
