"""The arguments of `dist-opt`."""

import argparse
from pathlib import Path

EXAMPLES = """\
examples:
  dist-opt run methane_tracking --backend ros
  dist-opt run optimization --set method.name=aug_dgm --set fleet.size=20
  dist-opt solve flights.csv --target energy --loss huber
  dist-opt solve flights.csv --target energy --set network.loss=0.3
  dist-opt fuse sensors.csv
  dist-opt locate flight1.csv flight2.csv --wind mast.csv
  dist-opt compare optimization extra nids admm
  dist-opt study optimization --vary network.loss=0,0.3,0.6 --seeds 50
  dist-opt reproduce nesterov_logistic
  dist-opt swarm start fleet.yaml

exit status: 0 done, 1 the run failed or did not converge, 2 bad input"""

LOCATE_OPTIONS = {
    "gas": ("leaks.gas", str, "NAME", "a name or formula (default: methane)"),
    "molar-mass": ("leaks.molar_mass", float, "G/MOL", "for a gas that is not known"),
    "unit": ("logs.unit", str, "UNIT", "of the readings: ppm, ppb, mg/m3, ..."),
    "height": ("logs.height", float, "M", "of the sensor above the ground"),
    "wind-speed": ("logs.wind_speed", float, "M/S", "in place of a logged one"),
    "wind-from": ("logs.wind_from", float, "DEG", "clockwise from north"),
    "stability": ("leaks.stability", str, "A-F", "Pasquill's class, if known"),
    "source-height": ("leaks.source_height", float, "M", "of the leaks, if known"),
    "background": ("leaks.background", float, "READING", "what clean air reads"),
    "lag": ("sensor.lag", float, "S", "the sensor's time constant"),
    "start": ("logs.start", str, "TIME", "skip rows before 13:05:00, or before that many seconds"),
    "stop": ("logs.stop", str, "TIME", "skip rows after that"),
    "beams": ("logs.beams", str, "FILE", "open paths: the instrument, then each reflector"),
}
"""Each flag's scenario key, type, placeholder and meaning."""

_ROLES = "which column is gas, time, latitude, east, height, wind_from, ...; may be repeated"


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dist-opt",
        description="Optimization, sensor fusion and source tracking for leaderless UAV swarms.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # a new flag would break a script that shortens an old one
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    run = command("run", "Run a scenario.")
    run.add_argument("scenario", metavar="SCENARIO", help="a name from `dist-opt list`, or a file")

    solve = command("solve", "Fit a linear model to a table whose rows are dealt out to the UAVs.")
    solve.add_argument("data", metavar="DATA.csv", help="x has one entry per other column")
    solve.add_argument("--target", required=True, metavar="COLUMN", help="the column to predict")

    fuse = command("fuse", "Merge the sensors of a table, one UAV each.")
    fuse.add_argument("data", metavar="DATA.csv", help="one column per sensor, and maybe a time")

    locate = command("locate", "Find leaks and their rates in survey logs, one agent each.")
    locate.add_argument("logs", nargs="+", metavar="LOG", help="a table of places and readings")
    locate.add_argument("--column", action="append", default=[], metavar="ROLE=NAME", help=_ROLES)
    locate.add_argument("--wind", action="append", metavar="FILE", help="once, or once per log")
    locate.add_argument("--origin", metavar="LAT,LON", help="of east 0, north 0")
    for flag, (_, kind, metavar, meaning) in LOCATE_OPTIONS.items():
        locate.add_argument(f"--{flag}", type=kind, metavar=metavar, help=meaning)

    compare = command("compare", "Plot several methods against rounds, messages and gradients.")
    compare.add_argument(
        "scenario", metavar="SCENARIO", help="as for `run`; with --target, a table"
    )
    compare.add_argument(
        "methods", nargs="+", metavar="METHOD", help="a name, or '{name: dgd, step: 0.1}'"
    )
    compare.add_argument("--target", metavar="COLUMN", help="the column to predict")

    study = command("study", "Run a scenario for many seeds and settings, on all cores.")
    study.add_argument("scenario", metavar="SCENARIO", help="as for `run`")
    study.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B,...",
        help="YAML values of a scenario key; if repeated, every combination is run",
    )
    study.add_argument(
        "--seeds", type=int, default=20, metavar="N", help="how many, from --seed on (default: 20)"
    )
    study.epilog = "To resume a study, give the same command with its folder as --out."

    reproduce = command("reproduce", "Rerun a paper's experiment, and judge its claims.")
    reproduce.add_argument("names", nargs="*", metavar="NAME", help="from `dist-opt list`")
    reproduce.add_argument("--all", action="store_true", help="run every experiment")

    doctor = command("doctor", "Explain what is wrong with this machine's set-up, or a swarm's.")
    doctor.add_argument("scenario", nargs="?", metavar="SCENARIO", help="a fleet file to check too")
    doctor.add_argument("--live", action="store_true", help="listen to the running swarm")

    swarm = command("swarm", "Give a running swarm an order, and wait until it is carried out.")
    swarm.add_argument(
        "order", choices=["start", "hold", "land", "status"], help="status only asks"
    )
    swarm.add_argument("scenario", metavar="FLEET.yaml", help="or the folder of its run")
    swarm.add_argument(
        "--uav", type=int, action="append", metavar="N", help="this UAV alone; may be repeated"
    )

    for fits in (solve, compare):
        fits.add_argument(
            "--loss",
            choices=["squared", "huber", "logistic"],
            type=str.lower,
            help="default: squared",
        )
    for runs in (run, solve, fuse, locate):
        runs.add_argument(
            "--backend",
            choices=["sim", "ros"],
            default="sim",
            help="one process (the default), or a ROS 2 process per node",
        )
        runs.add_argument("--bag", action="store_true", help="also write a rosbag2 MCAP")
    for runs in (run, solve, fuse, locate, compare, study, reproduce):
        runs.add_argument("--seed", type=int, metavar="N", help="fixes everything that is random")
        runs.add_argument(
            "--out", type=Path, metavar="DIR", help="for the results (default: a new one in runs/)"
        )
    for runs in (run, solve, fuse, locate, compare, study, doctor, swarm):
        runs.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="override a scenario key with a YAML value; may be repeated",
        )

    listing = command("list", "List the methods, scenarios and experiments.")
    listing.add_argument("--json", action="store_true", help="for programs to read")

    report = command("report", "Draw a run's report again, also after it was killed.")
    report.add_argument("folder", type=Path, metavar="DIR", help="the folder that the run wrote")
    return parser
