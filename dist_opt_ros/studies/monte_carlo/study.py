"""Running a study into its folder, from wherever it had stopped."""

from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from dist_opt_ros.errors import InputError
from dist_opt_ros.files import yaml_text
from dist_opt_ros.report.folder import free_folder
from .cases import Case
from .result import MEANS, RUNS, StudyResult
from .trials import TRIAL_LOG, TrialLog
from .workers import run_trials

PLOT, SCENARIOS = "study.png", "scenarios.yaml"
MAX_RUNS = 100_000


class Study:
    """Every case gets the same seeds, from that of the scenario on."""

    def __init__(self, cases: list[Case], seeds: int, out: Path | None) -> None:
        if not 0 < seeds * len(cases) <= MAX_RUNS:
            raise InputError(f"--seeds: must be from 1 to {MAX_RUNS // len(cases):,}.")
        first, name = cases[0].scenario["seed"], cases[0].scenario["name"]
        self._cases, self._seeds = cases, range(first, first + seeds)
        self.size = seeds * len(cases)
        is_resumed = out is not None and (out.expanduser() / TRIAL_LOG).is_file()
        files = [] if is_resumed else [TRIAL_LOG, RUNS, MEANS, PLOT, SCENARIOS]
        self.folder = free_folder(f"{name}-study", out, files)
        self._log = TrialLog(self.folder, {case.digest for case in cases}, self._seeds)
        # Seed by seed, so that a study that is cut short has some of every case.
        done = {run for run, trial in self._log.trials.items() if trial.status != "failed"}
        self._due = [(c, s) for s in self._seeds for c in cases if (c.digest, s) not in done]
        self.done = len(done)

    def run(self, watch: Callable[[int], None]) -> StudyResult:
        """After an interrupt, what there is so far. `watch` is told how many runs are done."""
        with closing(self._log):
            scenarios = yaml_text.dump([case.scenario for case in self._cases])
            (self.folder / SCENARIOS).write_text(scenarios, "utf-8")
            with suppress(KeyboardInterrupt), closing(run_trials(self._due)) as trials:
                for trial in trials:
                    self._log.add(trial)
                    self.done += 1
                    watch(self.done)
            return self._conclude()

    def _conclude(self) -> StudyResult:
        from .plot import draw  # Matplotlib takes long to import

        known = self._log.trials
        trials = [
            [known[case.digest, seed] for seed in self._seeds if (case.digest, seed) in known]
            for case in self._cases
        ]
        outcome = StudyResult(self._cases, trials)
        outcome.write_tables(self.folder)
        draw(outcome, self.folder / PLOT)
        return outcome
