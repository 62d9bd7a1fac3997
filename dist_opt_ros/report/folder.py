"""The run folder: claiming one, writing it, and opening it again."""

import json
import re
from collections.abc import Iterable
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from dist_opt_ros.core.evaluation import Run
from dist_opt_ros.errors import InputError
from dist_opt_ros.files.text import read_text
from dist_opt_ros.scenario.loading import FleetFile, dump
from dist_opt_ros.scenario.scenario import Scenario
from .bag import BAG, write_bag
from .journal import FORMAT as JOURNAL_FORMAT
from .journal import JOURNAL, read_journal
from .page import page
from .recorder import Recorder
from .saving import replacing, write_json, write_table
from .summary import FORMAT, for_json, summarise

SCENARIO, SUMMARY = "scenario.yaml", "summary.json"
RECORDING, REPORT = "recording.npz", "report.html"
FAILURE = "failure.txt"
"""Where a launch tells the monitor of a node that died without a word."""


def claim(scenario: Scenario, out: Path | None, also: Iterable[str] = ()) -> Path:
    """Write the scenario into `out`, or into a new folder under runs/. No file is overwritten."""
    folder = free_folder(scenario.name, out, [*_results(scenario), *also])
    try:
        with (folder / SCENARIO).open("x", encoding="utf-8") as file:
            file.write(dump(scenario))
    except FileExistsError:
        raise _taken(folder / SCENARIO) from None
    except OSError as error:
        raise _unusable(error) from None
    return folder


def free_folder(name: str, out: Path | None, files: Iterable[str]) -> Path:
    """`out`, if it has none of `files`, or a new folder under runs/."""
    try:
        folder = out.expanduser() if out else _new_folder(name)
        folder.mkdir(parents=True, exist_ok=True)
        _refuse(folder, files)
    except OSError as error:
        raise _unusable(error) from None
    return folder


def adopt(scenario: Scenario, out: Path | None) -> Path:
    """As `claim`, but `out` may already have been claimed for this very scenario."""
    if out and (out / SCENARIO).is_file() and (out / SCENARIO).read_text("utf-8") == dump(scenario):
        _refuse(out, _results(scenario))
        return out
    return claim(scenario, out)


def _results(scenario: Scenario) -> list[str]:
    """The files that its run may write."""
    own = [name for task in scenario.tasks.values() for name in task.files]
    return [SUMMARY, RECORDING, REPORT, FAILURE, JOURNAL, BAG, *own, *_histories(scenario)]


def _histories(scenario: Scenario) -> list[str]:
    _, *further = scenario.tasks
    return ["history.csv", *(f"history_{task}.csv" for task in further)]


def _refuse(folder: Path, files: Iterable[str]) -> None:
    for name in files:
        if (folder / name).exists() or (folder / name).is_symlink():
            raise _taken(folder / name)


def conclude(recorder: Recorder, backend: str, folder: Path | None) -> Run:
    """The results so far, saved if there is a folder."""
    scenario, (summary, scores) = recorder.scenario, summarise(recorder, backend)
    arrays = {name: array for score in scores.values() for name, array in score.arrays.items()}
    run = Run(summary, arrays, folder)
    if folder:
        with replacing(folder / RECORDING) as draft, draft.open("wb") as file:
            np.savez_compressed(file, **dict[str, Any](arrays))
        for history, score in zip(_histories(scenario), scores.values(), strict=True):
            write_table(folder / history, score.header, score.history)
            for name, content in for_json(score.files).items():
                if isinstance(content, dict):
                    write_json(folder / name, content)
                else:
                    write_table(folder / name, content[0], content[1:])
        # The summary marks the results as whole, and until then the journal stands for them.
        write_json(folder / SUMMARY, summary)
        (folder / JOURNAL).unlink(missing_ok=True)
        if recorder.journal:
            recorder.journal.close()
        if scenario.record.bag:
            write_bag(run, scenario.evaluators.values(), folder / BAG)
        _write_report(run, scenario)
    return run


def report_again(folder: Path) -> tuple[Run, Scenario]:
    """Draw a saved run's report anew. A run that was killed is first saved from its journal."""
    if not (folder / SUMMARY).exists() and (folder / JOURNAL).is_file():
        return _recover(folder)
    run, scenario = open_run(folder)
    try:
        _write_report(run, scenario)
    except (LookupError, TypeError) as error:
        raise _damaged(folder, error) from None
    return run, scenario


def _recover(folder: Path) -> tuple[Run, Scenario]:
    recorder, entries = Recorder(FleetFile(folder / SCENARIO).preflight()), read_journal(folder)
    try:
        version, backend = next(entries, (JOURNAL_FORMAT, "sim"))
        if version > JOURNAL_FORMAT:
            raise InputError(f"{folder / JOURNAL}: is from a newer release. Upgrade dist_opt_ros.")
        for entry in entries:
            recorder.replay(entry)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError) as error:
        raise _damaged(folder / JOURNAL, error) from None
    recorder.stop("interrupted", "The run was killed. These are the results that it had written.")
    return conclude(recorder, backend, folder), recorder.scenario


def _write_report(run: Run, scenario: Scenario) -> None:
    assert run.folder
    with replacing(run.folder / REPORT) as draft:
        draft.write_text(page(run, scenario), "utf-8")


def open_run(folder: Path) -> tuple[Run, Scenario]:
    """A saved run. Neither its tables nor its cost function are needed, or touched."""
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder}: has no {SUMMARY}. Give the folder that a run wrote.")
    text = read_text(folder / SUMMARY, megabytes=2000)
    try:
        summary = json.loads(text)
        newer = summary["format"] > FORMAT
    except (ValueError, LookupError, TypeError) as error:
        raise _damaged(folder / SUMMARY, error) from None
    if newer:
        raise InputError(
            f"{folder / SUMMARY}: format {summary['format']} is newer than this release reads "
            f"({FORMAT}). Upgrade dist_opt_ros."
        )
    try:
        with (folder / RECORDING).open("rb") as file, np.load(file) as archive:
            arrays = dict(archive)
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        raise _damaged(folder / RECORDING, error) from None
    return Run(summary, arrays, folder), FleetFile(folder / SCENARIO).scenario


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path}: is missing or damaged ({type(error).__name__}: {error}). "
        f"Run the folder's {SCENARIO} again to get a new one."
    )


def _new_folder(name: str) -> Path:
    stem = re.sub(r"[^\w-]+", "_", name)[:50].strip("-_") or "run"
    stem += f"-{datetime.now():%Y%m%d-%H%M%S}"
    Path("runs").mkdir(exist_ok=True)
    for attempt in count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def _unusable(error: OSError) -> InputError:
    return InputError(
        f"{error.filename}: cannot hold a run: {error.strerror}. Choose another --out."
    )


def _taken(path: Path) -> InputError:
    return InputError(
        f"{path.parent}: already holds {path.name}, and a run overwrites nothing. "
        "Choose another --out, or leave it out."
    )
