//! Packages and scenarios are checked at load.

use super::*;

/// Loads a package that extends the fixture, and a scenario.
fn load(package: &str, scenario: &str) -> federate_sdk::Result<Scenario> {
    let directory = tempfile::tempdir().unwrap();
    let (package, scenario) = (
        format!("version = 1\nextends = ['{FIXTURES}/package.toml']\n{package}"),
        format!("version = 1\npackages = ['own.toml']\nlookahead = 1\n{scenario}"),
    );
    std::fs::write(directory.path().join("own.toml"), package).unwrap();
    std::fs::write(directory.path().join("scenario.toml"), scenario).unwrap();
    Scenario::from_file(directory.path().join("scenario.toml"), &factory())
}

#[track_caller]
fn assert_refused(outcome: federate_sdk::Result<Scenario>, expected: &str) {
    let error = outcome.expect_err(expected);
    assert!(expected.split("...").all(|part| error.details().contains(part)), "expected {expected}, got {error}");
}

#[test]
fn a_mistake_in_a_package_has_its_line() {
    for (text, expected) in [
        ("submodels.hull.use = 'hul'", "own.toml:4: there is no submodel type \"hul\"; did you mean \"hull\""),
        ("submodels.new = {}", "own.toml:4: new needs `use`"),
        ("\nsubmodels.hull.parameters.speed = 'fast'", "own.toml:5: hull: invalid type"),
        ("\nsubmodels.fine.parameters.speed = -1", "own.toml:5: fine: `speed` cannot be negative"),
        ("\nsubmodels.hull.parameters.sped = 1", "own.toml:5: hull: it has no parameter `sped`"),
        ("configurations.new = ['crew']", "own.toml:4: in new, nothing provides Drive to crew"),
        (
            "submodels.t.use = 'tender'\nconfigurations.new = ['hull', 't', 'crew']",
            "own.toml:5: in new, hull and t both provide Drive",
        ),
        ("submodels.crew.links.Drive = 'dud'", "own.toml:4: dud does not provide Drive"),
        ("submodels.crew.links.Driev = 'hull'", "own.toml:4: ...did you mean \"Drive\""),
        ("configurations.new = ['hull', 'fine']", "own.toml:4: in new, hull and fine both publish Hull"),
        ("configurations.new = ['hull', 'crwe']", "own.toml:4: ...did you mean \"crew\""),
        (
            "submodels.d.use = 'deck'\nconfigurations.new = ['hull', 'd']",
            "own.toml:5: new publishes Deck and Hull, but plain",
        ),
        ("transitions = [['plain', 'fien']]", "own.toml:4: ...did you mean \"fine\""),
        ("spawns = ['Bot']", "own.toml:4: ...did you mean \"Boat\""),
        ("[models.Fleet]\nsplits_into = ['Boat']", "own.toml:5: only a model of the level \"group\" splits"),
        (
            "[models.Convoy]\nsplits_into = ['Ship']",
            "own.toml:5: Convoy publishes Hull, but Ship publishes Deck and Hull",
        ),
        ("[models.Ship]\nconfigurations.only = ['deck.tender']", "own.toml:5: deck.tender runs only within deck"),
        ("[models.Ship]\nconfigurations.only = ['deck', 'deck.tender', 'crew']", "nothing provides Drive to crew"),
        ("[models.New]\nbased_on = 'Baot'", "own.toml:5: ...did you mean \"Boat\""),
        ("intial = 'fine'", "own.toml:4: ...did you mean \"initial\""),
    ] {
        assert_refused(load(&format!("[models.Boat]\n{text}"), "[allow]"), expected);
    }
}

#[test]
fn a_scenario_can_only_narrow_what_the_packages_allow() {
    let create = "[allow.Boat]\n[[create]]\nname = 'Skua'\n";
    for (text, expected) in [
        ("[allow.Baot]".to_owned(), "scenario.toml:4: ...did you mean \"Boat\""),
        (
            "[allow.Boat]\nconfigurations = ['new']".to_owned(),
            "scenario.toml:5: in the packages, there is no configuration",
        ),
        ("[allow.Boat]\nconfigurations = ['fine']".to_owned(), "scenario.toml:4: `initial`"),
        (
            "[allow.Boat]\ntransitions = [['fine', 'broken']]".to_owned(),
            "scenario.toml:5: no transition from fine to broken",
        ),
        ("[allow.Boat]\nrecovers = ['Boat']".to_owned(), "scenario.toml:5: in the packages, there is no recovery of"),
        (format!("{create}model = 'Ship'"), "scenario.toml:7: there is no allowed model type \"Ship\""),
        (format!("{create}model = 'Boat'\nconfiguration = 'x'"), "scenario.toml:8: there is no allowed configuration"),
        (format!("{create}model = 'Boat'\nstate.Skau.at = 1"), "scenario.toml:8: ...did you mean \"Skua\""),
        (format!("{create}model = 'Boat'\nentities = []"), "scenario.toml:6: a model needs entities"),
        (
            format!("{create}model = 'Boat'\n[[create]]\nname = 'Skua'\nmodel = 'Boat'"),
            "scenario.toml:9: there are two models",
        ),
    ] {
        assert_refused(load("", &text), expected);
    }
}

#[tokio::test]
async fn a_package_extends_others_but_not_itself() -> Outcome {
    let scenario = load("models.Boat.submodels.hull.parameters.speed = 3", "[allow.Boat]")?;
    let sky = Sky::new().await;
    let mut host = Host::new(world(&sky, "one").await, &scenario).await?;
    host.carry_out(Order::create(boat("Skua", 0.0))).await?;
    host.run_until(2.0).await?;
    assert_eq!(place(&host, "Skua"), 6.0);
    let error = Host::new(
        sky.connect("tcp").await.join("Bare", "one").create_with([model("boats.xml")]).await.map(World::new)?.await?,
        &scenario,
    )
    .await;
    assert!(error.unwrap_err().details().contains("models::module()"));

    let directory = tempfile::tempdir()?;
    std::fs::write(directory.path().join("own.toml"), "version = 1\nextends = ['./own.toml']")?;
    std::fs::write(
        directory.path().join("scenario.toml"),
        "version = 1\npackages = ['own.toml']\nlookahead = 1\n[allow]",
    )?;
    assert_refused(
        Scenario::from_file(directory.path().join("scenario.toml"), &factory()),
        "own.toml:2: ...extends itself",
    );
    Ok(())
}

#[test]
fn parameters_stay_when_an_extending_package_first_says_what_a_submodel_is() -> Outcome {
    let directory = tempfile::tempdir()?;
    for (name, text) in [
        ("base", "[models.Hulk]\nconfigurations.only = ['spare']\nsubmodels.spare.parameters.speed = -1"),
        ("own", "extends = ['base.toml']\nmodels.Hulk.submodels.spare.use = 'hull'"),
        ("scenario", "packages = ['own.toml']\nlookahead = 1\nallow.Hulk = {}"),
    ] {
        std::fs::write(directory.path().join(format!("{name}.toml")), format!("version = 1\n{text}"))?;
    }
    assert_refused(Scenario::from_file(directory.path().join("scenario.toml"), &factory()), "cannot be negative");
    Ok(())
}
