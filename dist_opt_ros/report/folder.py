"""The run folder: claiming one, writing it, and opening it again."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from math import isnan
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from dist_opt_ros.errors import InputError
from dist_opt_ros.files.text import read_text
from dist_opt_ros.missions.leaks import evaluation as leaks
from dist_opt_ros.report.bag import BAG, write_bag
from dist_opt_ros.report.journal import FORMAT as JOURNAL_FORMAT
from dist_opt_ros.report.journal import JOURNAL, read_journal
from dist_opt_ros.report.recorder import Recorder
from dist_opt_ros.report.summary import FORMAT, Run, summarise
from dist_opt_ros.results.preflight import preflight
from dist_opt_ros.scenario.loading import FleetFile, dump
from dist_opt_ros.scenario.scenario import Scenario

SCENARIO, SUMMARY, RECORDING, REPORT = (
    "scenario.yaml",
    "summary.json",
    "recording.npz",
    "report.html",
)
FAILURE = "failure.txt"
"""Where a launch tells the monitor of a node that died without a word."""
_HISTORIES = ["history.csv", "history_optimization.csv", "history_fusion.csv"]
LEAKS, LEAK_MAP = "leaks.csv", "leaks.geojson"
_RESULTS = [SUMMARY, RECORDING, REPORT, FAILURE, JOURNAL, BAG, LEAKS, LEAK_MAP, *_HISTORIES]


def claim(scenario: Scenario, out: Path | None, also: Iterable[str] = ()) -> Path:
    """Write the scenario into `out`, or into a new folder under runs/. No file is overwritten."""
    folder = free_folder(scenario.name, out, [*_RESULTS, *also])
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
        _refuse(out, _RESULTS)
        return out
    return claim(scenario, out)


def _refuse(folder: Path, files: Iterable[str]) -> None:
    for name in files:
        if (folder / name).exists() or (folder / name).is_symlink():
            raise _taken(folder / name)


def conclude(recorder: Recorder, backend: str, folder: Path | None) -> Run:
    """The results so far, saved if there is a folder."""
    summary, found = summarise(recorder, backend)
    arrays = {name: array for task in found.values() for name, array in task.arrays.items()}
    run = Run(summary, arrays, folder)
    if folder:
        with _replacing(folder / RECORDING) as draft, draft.open("wb") as file:
            np.savez_compressed(file, **dict[str, Any](arrays))
        for number, (task, findings) in enumerate(found.items()):
            name = f"history_{task}.csv" if number else "history.csv"
            write_table(folder / name, findings.header, findings.history)
        if recorder.scenario.seeks_leaks:
            write_table(folder / LEAKS, leaks.COLUMNS, leaks.leak_rows(summary))
            if recorder.scenario.site.origin:
                _write_json(folder / LEAK_MAP, leaks.geojson(summary))
        # The summary marks the results as whole, and until then the journal stands for them.
        _write_json(folder / SUMMARY, summary)
        (folder / JOURNAL).unlink(missing_ok=True)
        if recorder.journal:
            recorder.journal.close()
        if recorder.scenario.record.bag:
            write_bag(run, recorder.scenario)
        write_report(run, recorder.scenario)
    return run


def recover(folder: Path) -> Run | None:
    """Save the results of a run that was killed, from its journal. None if it is no such run."""
    if (folder / SUMMARY).exists() or not (folder / JOURNAL).is_file():
        return None
    fleet_file, entries = FleetFile(folder / SCENARIO), read_journal(folder)
    with fleet_file.blame():
        recorder = Recorder(preflight(fleet_file.scenario))
    try:
        version, backend = next(entries, (JOURNAL_FORMAT, "sim"))
        if version > JOURNAL_FORMAT:
            raise InputError(f"{folder / JOURNAL}: is from a newer release. Upgrade dist_opt_ros.")
        for entry in entries:
            recorder.replay(entry)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError) as error:
        raise damaged(folder / JOURNAL, error) from None
    recorder.stop("interrupted", "The run was killed. These are the results that it had written.")
    return conclude(recorder, backend, folder)


def write_report(run: Run, scenario: Scenario) -> Path:
    from dist_opt_ros.report.page import render  # Matplotlib takes long to import

    assert run.folder
    with _replacing(run.folder / REPORT) as draft:
        draft.write_text(render(run, scenario), "utf-8")
    return run.folder / REPORT


def open_run(folder: Path) -> tuple[Run, Scenario]:
    """A saved run. Neither its tables nor its cost function are needed, or touched."""
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder}: has no {SUMMARY}. Give the folder that a run wrote.")
    text = read_text(folder / SUMMARY, megabytes=2000)
    try:
        summary = json.loads(text)
        newer = summary["format"] > FORMAT
    except (ValueError, LookupError, TypeError) as error:
        raise damaged(folder / SUMMARY, error) from None
    if newer:
        raise InputError(
            f"{folder / SUMMARY}: format {summary['format']} is newer than this release reads "
            f"({FORMAT}). Upgrade dist_opt_ros."
        )
    try:
        with (folder / RECORDING).open("rb") as file, np.load(file) as archive:
            arrays = dict(archive)
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        raise damaged(folder / RECORDING, error) from None
    return Run(summary, arrays, folder), FleetFile(folder / SCENARIO).scenario


def damaged(path: Path, error: Exception) -> InputError:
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


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A file appears whole or not at all."""
    draft = path.with_name(f".{path.name}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _write_json(path: Path, document: dict[str, Any]) -> None:
    with _replacing(path) as draft:
        draft.write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n", "utf-8")


def write_table(path: Path, header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    with _replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would run a user's text that looks like a formula
        return f"'{value}" if re.match(r"[=@\t\r]|[-+](?![\d.,]+$)", value) else value
    return value if not isinstance(value, float) else "" if isnan(value) else float(value)
