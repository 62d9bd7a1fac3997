import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dist_opt_ros.optimize.problems.regularizer import Regularizer

BOX = {"lower": np.array([-1, 0.2, -np.inf, 2]), "upper": np.array([1, 0.5, 3, 2])}
BALL = {"centre": np.array([0, 1, 0.5, 1.5]), "radius": 1.5}
L1 = {"l1": np.array([1, 2, 3, 0.0])}
PARTS = {
    "box": BOX,
    "ball": BALL,
    "l1": L1,
    "l1_box": L1 | BOX,
    "l1_cylinder": L1 | BALL | {"axes": np.array([1, 1, 1, 0])},
    "all": L1 | BOX | BALL,
}


def draw(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(6, 4, 4))
    return random, 4 * random.normal(size=(6, 4)), root @ root.swapaxes(1, 2) + 0.01 * np.eye(4)


@pytest.mark.parametrize("parts", PARTS)
@given(seed=st.integers(0, 10**6), euclidean=st.booleans())
def test_no_feasible_point_beats_the_prox(parts, seed, euclidean):
    h, (random, x, metric) = Regularizer(**PARTS[parts]), draw(seed)
    y = h.prox(x, 0.7, None if euclidean else metric)
    assert np.allclose(h.project(y), y)

    # y is the prox exactly when the pull towards x is a subgradient of h there.
    pull = x - y if euclidean else np.einsum("nij,nj->ni", metric, x - y)
    others = h.project(3 * random.normal(size=(60, 4)))[:, None]
    others = np.concatenate([others + 0 * y, 0.99 * y + 0.01 * others])
    gain = np.einsum("ni,kni->kn", pull, others - y) - 0.7 * (h.value(others) - h.value(y))
    assert gain.max() < 1e-8


def test_the_prox_in_another_basis_is_that_of_cvxpy():
    random, points, _ = draw(550)
    basis = random.normal(size=(4, 4))
    ours = Regularizer(**PARTS["all"]).in_basis(basis).prox(points, 0.7)
    for point, own in zip(points, ours, strict=True):
        z = cp.Variable(4)
        x = basis @ z
        inside = [
            x >= np.maximum(BOX["lower"], -99),
            x <= BOX["upper"],
            cp.norm(x - BALL["centre"]) <= 1.5,
        ]
        cost = 0.7 * L1["l1"] @ cp.abs(x) + cp.sum_squares(z - point) / 2
        cp.Problem(cp.Minimize(cost), inside).solve(cp.CLARABEL)
        assert own == pytest.approx(z.value, abs=1e-3)
