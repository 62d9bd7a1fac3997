import subprocess
import sys

import numpy as np
import pytest

from dist_opt_ros.flight.fence import Fence, is_simple, polygon_of
from dist_opt_ros.flight.frames import from_body, to_body

pytestmark = pytest.mark.filterwarnings("error")

SITE = (-20 - 20j, 20 - 20j, 20 + 20j, -20 + 20j)
SQUARE = (0, 8, 8 + 8j, 8j)
# The corners, a point that is 1 m inside, and one that is 1 m outside.
ODD_POLYGONS = {
    "collinear": ((0, 4, 8, 8 + 8j, 8j), 4 + 1j, 4 - 1j),
    "spike": ((0, 8, 14, 8, 8 + 8j, 8j), 4 + 1j, 12 + 1j),
    "pinched": ((0, 8, 8 + 8j, 14 + 8j, 14 + 14j, 8 + 14j, 8 + 8j, 8j), 9 + 11j, 9 + 4j),
    "corner on an edge": ((0, 16, 16 + 8j, 8, 8j), 1 + 3j, 8 - 1j),
    "keyhole": ((0, 9, 9 + 9j, 9j, 0, 3 + 3j, 3 + 6j, 6 + 6j, 6 + 3j, 3 + 3j), 8 + 4j, 4 + 4j),
    "loop within": ((0, 9, 9 + 9j, 9j, 0, 4, 4 + 4j, 4j), 8 + 4j, 3 + 2j),
}


@pytest.mark.parametrize("name", ODD_POLYGONS)
def test_a_polygon_may_touch_itself(name):
    polygon, *points = ODD_POLYGONS[name]
    assert is_simple(polygon)
    assert Fence(polygon, (), 0.5).clearance(np.array(points)) == pytest.approx([1, -1])
    assert Fence(SITE, (polygon,), 0.5).clearance(np.array(points)) == pytest.approx([-1, 1])


@pytest.mark.parametrize(
    "corners",
    [
        [[0, 0], [5, 5], [5, 0], [0, 4]],
        [[0, 0], [1, 1], [3, 3]],
        [[0, 0], [1, 0], [0, 0]],
        [[1, 1]],
    ],
)
def test_a_polygon_that_crosses_itself_or_is_flat_is_refused(corners):
    assert not is_simple(polygon_of(corners))


def test_zones_may_overlap_and_may_cover_everything():
    overlapping = Fence(SITE, (SQUARE, tuple(corner + 4 + 4j for corner in SQUARE)), 0.5)
    assert overlapping.clearance(6 + 6j) == -2
    covered = Fence(SQUARE, (SITE,), 0.5)
    assert (covered.clearance(4 + 4j), covered.nearest_allowed(4 + 4j)) == (-4, 4 + 4j)


def test_the_way_turns_only_where_a_zone_is_in_it():
    fence = Fence(SITE, (SQUARE,), 0.5)
    assert fence.next_stop(-5 - 1j, 15 - 1j) == 15 - 1j
    assert fence.next_stop(-5, -5) == -5
    assert fence.next_stop(-5 + 1j, 15 + 1j) == pytest.approx(-1 - 1j)


def test_a_run_that_does_not_fly_does_not_import_shapely():
    code = (
        "import sys, dist_opt_ros as d; d.run('optimization'); sys.exit('shapely' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_body_frame_of_a_uav_that_faces_north():
    """Forward is then north, and left is west. The quaternion need not have length 1."""
    assert from_body((0, 0, 1, 1), (1, 2, 3)) == pytest.approx((-2 + 1j, 3))
    assert to_body((0, 0, 1, 1), -2 + 1j, 3) == pytest.approx((1, 2, 3))
    on_its_right_side = (0.5, 0.5, 0.5, 0.5)  # left is up, and up is east
    assert from_body(on_its_right_side, (1, 2, 3)) == pytest.approx((3 + 1j, 2))
    assert to_body(on_its_right_side, 3 + 1j, 2) == pytest.approx((1, 2, 3))
