"""Two-stage programs against published optima."""

import pytest
from helpers import figures, public_data, worst_error

from dist_opt_ros import run


@pytest.mark.parametrize(
    ("method", "graph"), [("progressive_hedging", "directed_ring"), ("dist_ph", "star")]
)
def test_hedging_is_exact_on_the_farmers_problem(method, graph):
    result = run("two_stage", set={"method.name": method, "network.graph": graph})
    assert result.status == "converged"
    assert worst_error(result.x, [170, 80, 250]) < 1e-4
    assert figures(result)["cost"] == pytest.approx(-108390, rel=1e-6)
    assert result.arrays["bounds"][:, 0].max() <= -108390 + 1e-6


def test_sslp_5_25_50_has_its_published_optimum():
    keys = {"problem.data": public_data("siplib_sslp/sslp_5_25_50"), "fleet.size": 10}
    result = run(
        "two_stage",
        set=keys | {"method": {"name": "progressive_hedging", "options": {"iterations": 2}}},
    )
    assert result.x.tolist() == [[1, 0, 1, 0, 0]] * 10
    assert figures(result)["bound"] <= figures(result)["cost"] == pytest.approx(-121.60)
