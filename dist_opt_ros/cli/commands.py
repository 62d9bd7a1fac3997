"""What each command does. It returns the exit status."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from dist_opt_ros.errors import InputError, suggestion
from dist_opt_ros.files.yaml_text import parse
from dist_opt_ros.missions.registry import ALL_METHODS
from dist_opt_ros.report.folder import claim, free_folder, report_again
from dist_opt_ros.runner import Job
from dist_opt_ros.scenario.loading import FleetFile, Source, parse_assignments
from dist_opt_ros.scenario.shipped import shipped
from dist_opt_ros.studies.comparison import Comparison
from dist_opt_ros.studies.monte_carlo.cases import cases_of, parse_grid
from dist_opt_ros.studies.monte_carlo.study import Study
from . import display
from .arguments import LOCATE_OPTIONS
from .doctor import PROBLEM, examine
from .swarm import swarm


def run(arguments: Namespace) -> int:
    return _run(arguments.scenario, arguments)


def solve(arguments: Namespace) -> int:
    return _run(_regression(arguments.data, arguments), arguments)


def fuse(arguments: Namespace) -> int:
    return _run({"name": Path(arguments.data).stem, "fusion": {"data": arguments.data}}, arguments)


def locate(arguments: Namespace) -> int:
    given = {key: vars(arguments)[f.replace("-", "_")] for f, (key, *_) in LOCATE_OPTIONS.items()}
    given["logs.wind"] = arguments.wind
    given["site.origin"] = arguments.origin and arguments.origin.replace(",", " ").split()
    for assignment in arguments.column:
        role, _, name = assignment.partition("=")
        if not name:
            raise InputError(f"--column {assignment}: write ROLE=NAME, such as gas=CH4_dry.")
        given[f"logs.columns.{role.strip().lower()}"] = name
    problem = {"kind": "leaks", "data": arguments.logs}
    source = {"name": Path(arguments.logs[0]).stem, "problem": problem}
    return _run(source, arguments, {key: v for key, v in given.items() if v is not None})


def compare(arguments: Namespace) -> int:
    source, overrides = arguments.scenario, _overrides(arguments)
    if arguments.target:
        source = _regression(source, arguments)
    elif arguments.loss:
        overrides["problem.loss"] = arguments.loss
    methods = [parse(text, text) if text.startswith("{") else text for text in arguments.methods]
    comparison = Comparison(source, methods, overrides)
    folder = comparison.claim(arguments.out)
    runs = comparison.run(folder, display.show_start)
    display.show_comparison(runs, folder)
    return 0


def study(arguments: Namespace) -> int:
    cases = cases_of(arguments.scenario, parse_grid(arguments.vary), _overrides(arguments))
    study = Study(cases, arguments.seeds, arguments.out)
    with display.study_bar(study) as watch:
        outcome = study.run(watch)
    display.show_study(study, outcome)
    return int(study.done < study.size or bool(outcome.failures))


def reproduce(arguments: Namespace) -> int:
    from dist_opt_ros.studies.papers.catalogue import EXPERIMENTS  # late, as it loads Matplotlib
    from dist_opt_ros.studies.papers.lab import Lab

    if arguments.all == bool(arguments.names):
        raise InputError("Give either --all, or names of experiments from `dist-opt list`.")
    if not 0 <= (seed := arguments.seed or 0) <= 10**12:
        raise InputError("--seed: must be from 0 to 10^12.")
    names = list(dict.fromkeys(arguments.names or EXPERIMENTS))
    for name in names:
        if name not in EXPERIMENTS:
            raise InputError(f"There is no experiment '{name}'. {suggestion(name, EXPERIMENTS)}")
    files = [f"{name}.{kind}" for name in names for kind in ("png", "json")]
    folder = free_folder("reproduce", arguments.out, files)
    for name in names:
        display.show_start(name)
        claims = EXPERIMENTS[name].reproduce(Lab(seed), folder)
        rows = [[c.published, c.measured, "holds" if c.holds else "DOES NOT HOLD"] for c in claims]
        display.show_claims(EXPERIMENTS[name].summary, rows, folder / f"{name}.png")
    return 0


def list_(arguments: Namespace) -> int:
    from dist_opt_ros.studies.papers.catalogue import EXPERIMENTS

    listing: dict[str, list[dict[str, Any]]] = {
        "methods": [
            {
                "name": m.name,
                "summary": m.summary,
                "needs": [need.value for need in m.needs],
                "rate": m.rate.label,
                "options": m.options,
            }
            for m in ALL_METHODS
        ],
        "scenarios": [
            {"name": name, "summary": FleetFile(path).scenario.description}
            for name, path in shipped().items()
        ],
        "experiments": [{"name": e.name, "summary": e.summary} for e in EXPERIMENTS.values()],
    }
    if arguments.json:
        print(json.dumps(listing, indent=1))
    else:
        display.show_listing(listing)
    return 0


def report(arguments: Namespace) -> int:
    display.show_result(*report_again(arguments.folder))
    return 0


def doctor(arguments: Namespace) -> int:
    findings = [*examine(arguments.scenario, parse_assignments(arguments.set), arguments.live)]
    display.show_findings(findings)
    return int(any(level == PROBLEM for _, level, _ in findings))


def _regression(table: str, arguments: Namespace) -> Source:
    problem = {"data": table, "target": arguments.target, "loss": arguments.loss or "squared"}
    return {"name": Path(table).stem, "problem": problem}


def _overrides(arguments: Namespace) -> dict[str, Any]:
    seed = {} if arguments.seed is None else {"seed": arguments.seed}
    return parse_assignments(arguments.set) | seed


def _run(source: Source, arguments: Namespace, flags: dict[str, Any] | None = None) -> int:
    overrides = (flags or {}) | _overrides(arguments)
    overrides |= {"record.bag": True} if arguments.bag else {}
    job = Job(FleetFile(source, overrides), arguments.backend)
    folder = claim(job.scenario, arguments.out)
    with display.progress_bars(job.scenario, job.backend) as watch:
        result = job.run(folder, watch)
    display.show_result(result, job.scenario)
    return 0 if result.ok else 1


COMMANDS = {
    "run": run,
    "solve": solve,
    "fuse": fuse,
    "locate": locate,
    "compare": compare,
    "study": study,
    "reproduce": reproduce,
    "list": list_,
    "report": report,
    "doctor": doctor,
    "swarm": swarm,
}
