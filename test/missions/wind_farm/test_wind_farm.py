"""The wind farm against its published powers."""

from pathlib import Path

import numpy as np
import pytest
from helpers import figures

from dist_opt_ros import run


@pytest.mark.parametrize(
    ("wind_from", "greedy", "optimal"),
    [(270, 5.6511, 6.6198), (180, 6.3860, 7.1343), (45, 8.3154, 8.6820)],
)
def test_one_tuning_gets_99_percent_of_the_farms_power(wind_from, greedy, optimal):
    end = figures(run("wind_farm", set={"farm.wind_from": wind_from}))
    assert [end["greedy_mw"], end["optimal_mw"]] == pytest.approx([greedy, optimal], abs=1e-4)
    assert end["power_mw"] > 0.99 * optimal


def test_power_rises_with_the_consensus_speed():
    powers = [
        figures(run("wind_farm", set={"farm.beta": beta}))["power_mw"] for beta in (0, 0.2, 1, 5)
    ]
    assert powers[0] == pytest.approx(5.6511, rel=1e-2) and (np.diff(powers) > 0).all()


def test_a_users_layout_and_wind():
    Path("farm.csv").write_text(
        "Name;North (m);East (m)\nA;0;0\nB;30;400\nC;-20;900\nD;500;100\nE;520;700\n"
    )
    result = run({"problem": {"kind": "wind_farm", "data": "farm.csv"}, "farm": {"wind_speed": 13}})
    end = figures(result)
    assert (
        len(result.x) == 5 and end["power_mw"] > 0.99 * end["optimal_mw"] > 1.03 * end["greedy_mw"]
    )
