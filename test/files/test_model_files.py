"""SMPS, SIPLIB and MATPOWER files are read whole, or refused with their line."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import public_data

from dist_opt_ros import InputError, run
from dist_opt_ros.files.models.matpower import read_case
from dist_opt_ros.missions.two_stage.problem import joined
from dist_opt_ros.missions.two_stage.task import read_scenarios
from dist_opt_ros.scenario.shipped import CONFIG


def changed(name, old, new):
    for path in [*CONFIG.glob("farmer.*"), CONFIG / "small_grid.m"]:
        if not Path(path.name).exists():
            shutil.copy(path, ".")
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new, 1))
    return Path(name)


def optimum(path, gap=1e-9):
    read = read_scenarios(path)
    whole = joined([*map(read.build, range(len(read.chances)))], read.chances, len(read.names))
    return whole.solve(gap).fun + whole.offset


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("farmer.cor", "ENDATA\n", "", "line 27: the file ends without ENDATA"),
        ("farmer.cor", "FEED_C    3", "FEED_X    3", "line 14: there is no row FEED_X"),
        ("farmer.cor", "2.5", "2,5", "line 12: '2,5' is not a number"),
        ("farmer.cor", "BOUNDS", "QUADOBJ", "line 26: the section QUADOBJ is not supported"),
        ("farmer.cor", "ROWS", "OBJSENSE\n MAX\nROWS", "line 5: only minimisation"),
        ("farmer.cor", " UP ", " SC ", "line 27: the bound SC"),
        ("farmer.cor", "FEED_W    2.5", "LAND 2.5", "line 12: this entry is given twice"),
        ("farmer.cor", "238        FEED_W", "238 LAND", "line 4: a row of the first stage has"),
        ("farmer.tim", "ENDATA", " SELL_B STOCK_B LATER\nENDATA", "line 5: only two stages"),
        ("farmer.sto", "0.333333333", "0.5", "line 11: probabilities must .* sum to 1"),
        ("farmer.sto", "SCENARIOS     DISCRETE", "INDEP NORMAL", "line 2: NORMAL is not supported"),
        ("farmer.sto", "WHEAT     FEED_W", "WHEET FEED_W", "line 4: there is no column WHEET"),
        ("farmer.sto", "WHEAT     FEED_W", "RHS LAND", "line 4: a row of the first stage cannot"),
        ("small_grid.m", "200 40;", "200;", "line 17: this row of mpc.gen has 9 numbers"),
        ("small_grid.m", "120 20;", "120 200;", "line 18: Pmin 200 and Pmax 120"),
        ("small_grid.m", " 85 ", " 8S ", "line 11: '8S' is not a number"),
        ("small_grid.m", "0.9;\n];", "0.9;\n", "line 8: mpc.bus is not closed"),
        (
            "small_grid.m",
            "0    0    0;\n];",
            "0    0    0;\n",
            "line 25: mpc.gencost is never closed",
        ),
        ("small_grid.m", "3  0.04", "3 -0.04", "line 26: .* not convex"),
        ("small_grid.m", "3  0.04", "4  0.04", "line 26: only costs up to quadratic"),
        (
            "small_grid.m",
            "% model",
            "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\n%",
            "line 24: .* code is not run",
        ),
        ("small_grid.m", "0.9;\n];", "0.9;\n] * 2;", "line 13: .* code is not run"),
        ("small_grid.m", "  2 0 0 2 12      0   0   0    0    0;\n", "", "4 rows for 5 generators"),
    ],
)
def test_a_damaged_file_names_its_line_and_the_cause(name, old, new, message):
    with pytest.raises(InputError, match=message):
        run(
            "dispatch" if name.endswith(".m") else "two_stage",
            set={"problem.data": changed(name, old, new)},
        )


def test_ranges_bounds_integers_and_a_constant_are_read():
    changed(
        "farmer.cor",
        "BOUNDS\n",
        "    RHS COST -1000\nRANGES\n    R LAND 5\nBOUNDS\n LI QUOTA CORN 90.5\n",
    )
    path = changed(
        "farmer.cor", " LI QUOTA CORN 90.5\n", " LI QUOTA CORN 90.5\n FX QUOTA WHEAT 100\n"
    )
    program = read_scenarios(path).build(0)
    assert (program.row_lower[0], program.row_upper[0], program.offset) == (495, 500, 1000)
    assert (program.lower[:2].tolist(), program.upper[0]) == ([100, 90.5], 100)
    assert program.integer.tolist() == [False, True] + [False] * 7


def test_independent_values_and_blocks_make_every_combination():
    changed("farmer.sto", "", "").write_text(
        "STOCH\nINDEP DISCRETE\n RHS FEED_W 100 HARVEST 0.25\n RHS FEED_W 300 HARVEST 0.75\n"
        "BLOCKS DISCRETE\n BL B HARVEST 0.4\n CORN FEED_C 2\n BUY_C COST 400\n BL B HARVEST "
        "0.6\n CORN FEED_C 4\n"
        "ENDATA\n"
    )
    read = read_scenarios(Path("."))
    programs = [read.build(k) for k in range(4)]
    assert read.chances == pytest.approx([0.1, 0.15, 0.3, 0.45])
    assert [(p.row_lower[1], p.matrix[2, 1], p.cost[4]) for p in programs] == [
        (feed, crop, 400) for feed in (100, 300) for crop in (2, 4)
    ]


def test_a_decision_is_mended_until_it_is_feasible_in_every_scenario():
    changed("farmer.cor", "ENDATA", " UP QUOTA BUY_C 0\n UP QUOTA BUY_W 0\nENDATA")
    method = {"name": "progressive_hedging", "options": {"iterations": 1}}
    result = run("two_stage", set={"problem.data": "farmer.cor", "method": method})
    end = result.summary["tasks"]["optimization"]
    assert (result.x[0, :2] * [2, 2.4] >= np.array([200, 240]) - 1e-6).all()
    assert end["bound"] <= optimum(Path("farmer.cor")) <= end["cost"] + 1e-6 < 0


def test_the_sizes_model_has_its_known_optimum():
    assert optimum(public_data("siplib_sizes/SIZES3"), gap=2e-3) == pytest.approx(
        224275.33, rel=2e-3
    )
    read = read_scenarios(public_data("siplib_sizes/SMPS/sizes.cor"))
    assert (len(read.chances), len(read.names), read.build(9).integer.sum()) == (10, 75, 20)


def test_a_damaged_siplib_file_names_its_line():
    shutil.copytree(public_data("siplib_sslp/sslp_15_45_5"), "sslp", copy_function=shutil.copyfile)
    Path("sslp/Scenario4.dat").write_text(Path("sslp/Scenario4.dat").read_text()[:1500])
    with pytest.raises(InputError, match=r"Scenario4.dat, line \d+: this statement lacks its `;`"):
        run("two_stage", set={"problem.data": "sslp"})


def test_a_case_is_read_as_matlab_would():
    changed(
        "small_grid.m",
        "1 0 0 0 0 1 100 1 200 40;",
        "1, 0, 0, Inf, -Inf, 1, ... more\n 100, 1, 2e2, 40 % x]\n%{\n9;\n%}",
    )
    changed("small_grid.m", "100 1  60", "100 0  60")
    case = read_case(changed("small_grid.m", "% model", "mpc.bus_name = {\n 'a]%';\n};\n%"))
    assert ([unit.least for unit in case.units], sum(case.loads)) == ([40, 20, 0, 10], 400)
