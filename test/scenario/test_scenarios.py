from pathlib import Path

import pytest

from dist_opt_ros import InputError, run
from dist_opt_ros.scenario.loading import FleetFile, dump
from dist_opt_ros.scenario.shipped import shipped


def load(text, encoding="utf-8"):
    Path("fleet.yaml").write_text(text, encoding)
    return FleetFile("fleet.yaml").scenario


@pytest.mark.parametrize("name", shipped())
def test_a_resolved_scenario_loads_as_itself(name):
    scenario = FleetFile(name).scenario
    assert load(dump(scenario)) == scenario


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_values_are_taken_as_people_write_them(encoding):
    scenario = load(
        "name: Süd\r\nfleet: {size: 4.0, max_speed: 2}\r\nnetwork: {graph: Directed-Ring}\r\n"
        "field: {drift: 1e-3}\r\nseed: 010\r\ntracking:\r\n",
        encoding,
    )
    assert (scenario.name, scenario.seed, [*scenario.tasks]) == ("Süd", 10, ["tracking"])
    assert repr((scenario.fleet.size, scenario.fleet.max_speed)) == "(4, 2.0)"
    assert (scenario.network.graph, scenario.field.drift) == ("directed_ring", 0.001)


def test_paths_are_relative_to_the_file_that_holds_them():
    Path("site").mkdir()
    Path("site/rows.csv").write_text("a,y\n1,2\n2,4\n")
    Path("site/fleet.yaml").write_text("problem: {data: rows.csv, target: y}")
    assert run("site/fleet.yaml").x == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fleet:\n  sise: 4", "fleet.yaml, line 3: fleet.sise: unknown key. Did you mean 'size'"),
        ("drift: 1", "Did you mean 'field.drift'"),
        ("fleet: {size: 2.5}", "fleet.size: must be a whole number"),
        ("fleet: {size: true}", "fleet.size: must be a whole number"),
        ("fleet: {size: 101}", "past the limit of 100 UAVs"),
        ("fleet: {size: 2, start: [[0, 0]]}", "Give one per UAV"),
        ("fleet: 3", "fleet: must hold keys"),
        ("field: {drift: .nan}", "field.drift: nan is not a finite number"),
        ("field: {sources: [{east: 1}]}", r"field.sources\[0\]: lacks north"),
        ("field: {sources: [{east: 1, north: 99}]}", "outside the area"),
        ("field: {sources: 90}", "do not fit"),
        ("area: {cell: 0.01}", "cells are past the limit"),
        ("network: {graph: rign}", "Did you mean 'ring'"),
        ("network: {graph: [[0, 1], [2, 3]]}", "line 2: network.graph: the graph is disconnected"),
        ("problem: {kind: rendezvous, l2: 1}", "problem.l2: has no meaning"),
        ("problem: {box: {lower: 1, upper: 0}}", "a lower bound is above an upper one"),
        ("format: 2", "Upgrade dist_opt_ros"),
        ("seed: 1\nseed: 2", "line 3: .*given twice"),
        ("fleet:\n\tsize: 2", "Indent with spaces"),
        ("name: !!python/name:os.getcwd", "not valid YAML"),
        ("name: &loop [*loop]", "levels of nesting"),
    ],
)
def test_a_fault_is_named_with_its_place_and_fix(text, message):
    Path("fleet.yaml").write_text(f"tracking: {{}}\n{text}\n")
    with pytest.raises(InputError, match=message):
        run("fleet.yaml", out="out")
    assert not Path("out").exists()


def test_an_override_is_not_blamed_on_the_file():
    with pytest.raises(InputError, match=r"optimization, as overridden: fleet\.size"):
        run("optimization", set={"fleet.size": 0})
