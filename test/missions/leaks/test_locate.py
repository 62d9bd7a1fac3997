"""`dist-opt locate` on logs of a textbook plume, and on public data."""

import csv
import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from helpers import public_data, summary_in, write_table

LEAK, RATE = np.array([30.0, 55.0]), 5.0
LATITUDE, LONGITUDE = 48.0, 11.0
METRES_PER_DEGREE = 111_190.0, 74_625.0  # WGS 84, at that latitude
MG_PER_PPM = 0.6785  # methane at 15 °C


def plume(east, north, bearing=270):
    """mg/m³ at 2 m, in Briggs's class D and a wind of 3 m/s, from a leak 1 m up."""
    apart = (east - LEAK[0] + 1j * (north - LEAK[1])) * np.exp(1j * np.radians(bearing - 270))
    x = np.maximum(apart.real, 1e-3)
    wide, tall = 0.08 * x / np.sqrt(1 + 1e-4 * x), 0.06 * x / np.sqrt(1 + 1.5e-3 * x)
    upright = np.exp(-0.5 * (1 / tall) ** 2) + np.exp(-0.5 * (3 / tall) ** 2)
    return (
        RATE
        / 3.6e-3
        / (6 * np.pi * wide * tall)
        * np.exp(-0.5 * (apart.imag / wide) ** 2)
        * upright
    )


def survey(lanes=(20, 42, 50, 62, 80, 110), leaking=True):
    north = np.concatenate([np.arange(20, 90, 1.0)[:: (-1) ** k] for k in range(len(lanes))])
    east, random = np.repeat(lanes, 70).astype(float), np.random.default_rng(5)
    broken = random.gamma(10, 0.1, len(east)) * leaking
    ppm = 2 + broken * plume(east, north) / MG_PER_PPM + 0.03 * random.normal(size=len(east))
    wind = {"wind_speed": np.full(len(east), 3), "wind_from": np.full(len(east), 270)}
    return {"time": np.arange(len(east)), "east": east, "north": north, "ch4_ppm": ppm} | wind


def without(columns, *names):
    return {name: column for name, column in columns.items() if name not in names}


@pytest.fixture
def locate(cli):
    def call(*arguments):
        out = f"out{len(list(Path().glob('out*')))}"
        status, _, errors = cli("locate", *arguments, "--out", out)
        assert status == 0, errors
        return summary_in(out)

    return call


def assert_found(summary, metres=8):
    (leak,) = summary["sources"]
    assert np.hypot(*([leak["east"], leak["north"]] - LEAK)) < metres
    assert leak["rate_kg_h"] == pytest.approx(RATE, rel=0.25)
    assert leak["rate_kg_h_90"][0] < RATE < leak["rate_kg_h_90"][1]
    return leak


def test_two_logs_that_each_hold_half_give_every_agent_the_same_leak(locate):
    logs = [write_table("a.csv", survey((20, 50, 80))), write_table("b.csv", survey((42, 62, 110)))]
    summary = locate(*logs)
    leak = assert_found(summary)
    for agent in summary["agents"]:
        assert agent["sources"][0]["rate_kg_h"] == pytest.approx(leak["rate_kg_h"], rel=1e-6)


def test_degrees_ppb_dates_and_a_wind_table_in_knots_give_the_same_leak(locate):
    plain = survey()
    expected = assert_found(locate(write_table("plain.csv", plain)))
    start = datetime(2025, 3, 4, 23, 58)
    stamps = [f"{start + timedelta(seconds=int(t)):%d.%m.%Y %H:%M:%S}" for t in plain["time"]]
    latitudes = LATITUDE + plain["north"] / METRES_PER_DEGREE[0]
    longitudes = LONGITUDE + plain["east"] / METRES_PER_DEGREE[1]
    rows = zip(stamps, latitudes, longitudes, 1000 * plain["ch4_ppm"], strict=True)
    lines = [f"{t};" + f"{a:.8f};{b:.8f};{gas:.2f}".replace(".", ",") for t, a, b, gas in rows]
    Path("log.csv").write_text("\n".join(["Timestamp;Lat;Lon;Methane [ppb]", *lines]))
    mast = [f"{stamp},5.8315,W" for stamp in stamps[::60]]
    Path("mast.csv").write_text("\n".join(["Time,Wind speed (kn),Wind direction", *mast]))

    summary = locate("log.csv", "--wind", "mast.csv", "--origin", f"{LATITUDE},{LONGITUDE}")
    leak = assert_found(summary)
    assert leak["rate_kg_h"] == pytest.approx(expected["rate_kg_h"], rel=0.01)
    assert "'Methane [ppb]' in ppb of CH4" in " ".join(summary["notes"])
    (feature,) = json.loads(Path("out1/leaks.geojson").read_text())["features"]
    metres = np.subtract(feature["geometry"]["coordinates"][::-1], [LATITUDE, LONGITUDE])
    assert metres * METRES_PER_DEGREE == pytest.approx([leak["north"], leak["east"]], abs=0.05)
    (row,) = csv.DictReader(Path("out1/leaks.csv").read_text().splitlines())
    assert float(row["rate_kg_h"]) == pytest.approx(leak["rate_kg_h"])


def test_another_gas_weighs_by_its_molar_mass(locate):
    log = write_table("log.csv", without(survey(), "ch4_ppm") | {"probe": survey()["ch4_ppm"]})
    methane, other = (
        locate(log, "--column", "gas=probe", *more)["sources"][0]["rate_kg_h"]
        for more in ([], ["--gas", "propane"])
    )
    assert other / methane == pytest.approx(44.097 / 16.043, rel=0.01)


def test_open_paths_in_a_turning_wind_place_the_leak_while_it_is_open(locate):
    ends = np.array([[75, 20], [40, 95], [60, 100], [100, 90], [45, 10]])
    write_table("beams.csv", {"east": ends[:, 0], "north": ends[:, 1]})
    times = np.arange(0, 3600, 30)
    bearings, random = 270 + 50 * np.sin(times / 200), np.random.default_rng(1)
    for number, end in enumerate(ends[1:], 1):
        path = np.linspace(ends[0], end, 400).T
        gas = plume(*path, bearings[:, None]).mean(axis=1) * (times < 2400)
        log = {"time": times, "ch4_mg_m3": 1.3 + gas + 0.01 * random.normal(size=len(times))}
        write_table(f"{number}.csv", log | {"wind_speed": 3 + 0 * times, "wind_from": bearings})
    logs = [f"{number}.csv" for number in range(1, 5)]
    options = ["--beams", "beams.csv", "--stability", "d", "--source-height", 1, "--stop", 2370]
    assert_found(locate(*logs, *options))


@pytest.mark.parametrize(
    ("columns", "note", "has_spots"),
    [
        (without(survey(), "wind_speed", "wind_from"), "No reading has a wind", True),
        (survey() | {"wind_speed": np.full(420, 0.1)}, "No reading has a wind", True),
        (survey(leaking=False), "No plume was crossed", False),
        (survey((110,)), "too little of it", True),
    ],
    ids=["no wind", "calm", "clean air", "one crossing"],
)
def test_data_that_cannot_fix_a_leak_gives_no_number(locate, columns, note, has_spots):
    summary = locate(write_table("log.csv", columns))
    assert summary["sources"] == []
    assert note in " ".join(summary["notes"])
    assert bool(summary["hot_spots"]) == has_spots


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        (without(survey(), "east"), [], "no column looks like a place"),
        (survey(), ["--gas", "so2"], "Choose one with --gas: ch4"),
        (survey(), ["--unit", "furlong"], "logs.unit"),
        (without(survey(), "wind_speed", "wind_from"), ["--wind-speed", 3], "logs.wind_from"),
        (survey(), ["--start", 900], "0 rows between the start and the stop"),
        (survey(), ["--stop", "12:00"], "has no time of day"),
        (survey(), ["--stop", "noon"], "such as 13:05:00"),
    ],
)
def test_a_log_that_cannot_be_read_is_refused_with_the_cause(cli, columns, options, cause):
    status, _, errors = cli("locate", write_table("log.csv", columns), *options)
    assert status == 2
    assert cause in " ".join(errors.split())


def test_prairie_grass_needs_no_option_and_its_truth_lies_within_the_errors(locate):
    (leak,) = locate(public_data("prairie_grass/run21.csv"))["sources"]
    assert np.hypot(leak["east"], leak["north"]) < leak["radius_90"] < 40
    assert 100 < leak["rate_kg_h_90"][0] < 183.2 < leak["rate_kg_h_90"][1] < 400


def test_the_chilbolton_release_is_weighed_while_its_valve_is_open(locate):
    folder = public_data("chilbolton_ch4")
    options = ["--beams", folder / "instruments.csv", "--source-height", 0.3]
    options += ["--start", "11:26:30", "--stop", "11:42"]
    (leak,) = locate(*sorted(folder.glob("rel02/*")), *options)["sources"]
    assert np.hypot(leak["east"] - 68.91, leak["north"] - 92.75) < 15
    assert leak["rate_kg_h_90"][0] < 1.36 < leak["rate_kg_h_90"][1]


def test_a_drone_that_smelt_gas_only_where_it_took_off_gives_a_hot_spot(locate):
    folder = public_data("uav_co2_flights")
    log, wind = folder / "Datalog_day1_raw_100m.csv", folder / "wind_100m_raw_day1.csv"
    summary = locate(log, "--gas", "co2", "--wind", wind)
    assert summary["sources"] == []
    assert summary["hot_spots"][0]["latitude"] == pytest.approx(53.32789, abs=1e-4)


def test_the_doubtful_wind_of_a_car_is_not_used(locate):
    summary = locate(*public_data("mobile_ch4_csu").glob("*.dat"))
    assert summary["sources"] == []
    assert summary["hot_spots"][0]["excess_mg_m3"] == pytest.approx(2.6 * MG_PER_PPM, rel=0.2)
