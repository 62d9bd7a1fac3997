"""What the terminal shows. Progress and failures go to stderr, and results to stdout."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import inf
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console, JustifyMethod
from rich.progress import BarColumn, Progress, TimeElapsedColumn, TimeRemainingColumn
from rich.table import Table

from dist_opt_ros.core.evaluation import Run
from dist_opt_ros.core.wording import counted
from dist_opt_ros.report.folder import REPORT
from dist_opt_ros.report.page import sections
from dist_opt_ros.report.recorder import Watcher
from dist_opt_ros.scenario.scenario import Scenario
from dist_opt_ros.studies.comparison import PLOT, overview
from dist_opt_ros.studies.monte_carlo.result import MEANS, StudyResult
from dist_opt_ros.studies.monte_carlo.study import PLOT as STUDY_PLOT
from dist_opt_ros.studies.monte_carlo.study import Study
from dist_opt_ros.studies.monte_carlo.workers import cores


@contextmanager
def progress_bars(scenario: Scenario, backend: str) -> Iterator[Watcher]:
    console = _console(stderr=True)
    fleet = counted(scenario.fleet.size, "UAV")
    _say(console, f"Running {scenario.name} with {fleet} on {backend} ...")
    columns = ("{task.description}", BarColumn(), "{task.fields[count]}", TimeElapsedColumn())
    with _bars(console, *columns) as progress:
        bars = {
            task: progress.add_task(task, total=inf, count="starting") for task in scenario.tasks
        }

        def watch(task: str, done: int, total: int | None) -> None:
            count = f"{done:,}{f' of {total:,}' if total else ''} {scenario.tasks[task].unit}"
            progress.update(bars[task], completed=done, total=total or inf, count=count)

        yield watch


def show_result(run: Run, scenario: Scenario) -> None:
    console = _console()
    for title, result in sections(run.summary, scenario).items():
        _say(console, f"\n{title.capitalize()}: {result.headline}", style="bold")
        if result.rows:
            console.print(_table(result.header, result.rows))
    console.print()
    for note in run.summary["notes"]:
        _say(console, f"Note: {note}", style="yellow")
    if run.summary["reason"]:
        _say(_console(stderr=True), f"{run.status}: {run.summary['reason']}", style="red")
    if run.folder:
        _say(console, f"Report: {run.folder / REPORT}")


def show_start(name: str) -> None:
    _say(_console(stderr=True), f"Running {name} ...")


def show_comparison(runs: dict[str, Run], folder: Path) -> None:
    console, result = _console(), overview(runs)
    console.print(_table(result.header, result.rows))
    for name, run in runs.items():
        if run.summary["reason"]:
            _say(console, f"{name}: {run.summary['reason']}", style="yellow")
    _say(console, f"Plot: {folder / PLOT}")


@contextmanager
def study_bar(study: Study) -> Iterator[Callable[[int], None]]:
    """A log gets a line for each tenth."""
    console, size = _console(stderr=True), study.size
    left = f"{size - study.done:,} of {size:,} runs"
    _say(console, f"Running {left} on {cores()} cores, into {study.folder} ...")
    columns = (BarColumn(), "{task.completed:,} of {task.total:,} runs", TimeRemainingColumn())
    with _bars(console, *columns) as bar:
        task = bar.add_task("", total=size, completed=study.done)

        def watch(done: int) -> None:
            bar.update(task, completed=done)
            if not console.is_terminal and 10 * done % size < 10:
                _say(console, f"{done:,} of {size:,} runs")

        yield watch


def show_study(study: Study, outcome: StudyResult) -> None:
    console, errors = _console(), _console(stderr=True)
    console.print(_table(*outcome.overview()))
    _say(console, "\nEach mean has its 95 % confidence interval below it.")
    _say(console, f"Table: {study.folder / MEANS}\nPlot: {study.folder / STUDY_PLOT}")
    for reason, count in outcome.failures.most_common(5):
        _say(errors, f"{count:,} of the runs failed: {reason}", style="red")
    if study.done < study.size:
        resume = f"To resume, give the same command with --out {study.folder}"
        _say(errors, f"Interrupted after {study.done:,} of {study.size:,} runs. {resume}")


def show_claims(title: str, rows: list[list[str]], figure: Path) -> None:
    console = _console()
    _say(console, title, style="bold")
    console.print(_table(["published", "measured", "verdict"], rows, justify="left"))
    _say(console, f"Figure: {figure}\n")


def show_event(text: str, is_fault: bool) -> None:
    _say(_console(stderr=True), text, style="yellow" if is_fault else "")


def show_findings(findings: list[tuple[str, str, str]]) -> None:
    console, styles = _console(), {"ok": "green", "warning": "yellow"}
    for subject, level, text in findings:
        _say(console, f"{level:8}{subject}: {text}", style=styles.get(level, "red"))


def show_listing(listing: dict[str, list[dict[str, Any]]]) -> None:
    console = _console()
    for title, entries in listing.items():
        if entries:
            table = Table(title, "", box=box.SIMPLE_HEAD)
            table.columns[0].no_wrap = True
            for entry in entries:
                table.add_row(entry["name"], entry["summary"])
            console.print(table)


def _bars(console: Console, *columns: Any) -> Progress:
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


def _table(
    header: Sequence[str], rows: Sequence[list[str]], justify: JustifyMethod = "right"
) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for number, name in enumerate(header):
        table.add_column(name, justify=justify if number else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_printable, row))
    return table


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if reconfigure := getattr(console.file, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # a column's name may not fit the locale
    return console


def _say(console: Console, text: str, style: str | None = None) -> None:
    console.print(_printable(text), style=style, soft_wrap=True)


def _printable(text: str) -> str:
    """Names from users' files must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
