"""What the applications refuse."""

import pytest

from dist_opt_ros import InputError, run


@pytest.mark.parametrize(
    ("scenario", "keys", "message"),
    [
        ("dispatch", {"method.name": "admm"}, "admm needs a cost to minimise. Use price_search"),
        ("optimization", {"method.name": "dist_ph"}, "dist_ph needs a two-stage problem"),
        ("optimization", {"attack.kind": "random"}, "attack: is for a minmax problem"),
        ("two_stage", {"fleet.size": 4}, "only 3 scenarios"),
        ("formation", {"network.loss": 0.1}, "lossless links"),
        ("formation", {"formation.shapes": [[[0, 0]]]}, "Give one per UAV"),
        ("wind_farm", {"farm.layout": [[0, 0], [0.5, 0]]}, "overlap"),
        ("robust_identification", {"robust.epsilon": 1e-9}, "past the limit"),
        ("attacked_rendezvous", {"attack.target": [1, 2, 3]}, "one number, or 2"),
    ],
)
def test_bad_applications_are_refused(scenario, keys, message):
    with pytest.raises(InputError, match=message):
        run(scenario, set=keys)
