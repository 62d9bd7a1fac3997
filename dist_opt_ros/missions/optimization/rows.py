"""The rows of a regression, shared out among the UAVs: from users' tables, or drawn."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from dist_opt_ros.core import Array, random_stream
from dist_opt_ros.core.keys import MAX_UNKNOWNS
from dist_opt_ros.errors import InputError
from dist_opt_ros.files.tables.numerals import is_missing
from dist_opt_ros.files.tables.table import Table, plain_name
from dist_opt_ros.optimize.problems.regression import Huber, Logistic, Loss, Regression, Squared
from dist_opt_ros.optimize.settings import ProblemSettings

_TRUTH_VALUES = {"true": 1.0, "yes": 1.0, "false": -1.0, "no": -1.0}


@dataclass(frozen=True)
class TrainingRows:
    names: list[str]
    shares: list[tuple[Array, Array]]
    """Each agent's features and targets. Logistic labels are ±1."""
    notes: list[str]


def training_rows(
    settings: ProblemSettings, decimal: str, seed: int, size: int, agents: list[int]
) -> TrainingRows:
    """Those of `agents`, in a fleet of `size`."""
    if settings.data is None:
        return _draw(settings, seed, agents)
    if isinstance(settings.data, str):
        whole = _read(Table(settings.data, decimal), settings, has_all_rows=True)
        ((features, target),) = whole.shares
        shares = [(features[agent::size], target[agent::size]) for agent in agents]
        return TrainingRows(whole.names, shares, whole.notes)

    paths = [settings.data[agent] for agent in agents]
    own = [_read(Table(p, decimal), settings, has_all_rows=False) for p in paths]
    for path, samples in zip(paths, own, strict=True):
        if [*map(plain_name, samples.names)] != [*map(plain_name, own[0].names)]:
            raise InputError(
                f"{path}: has the columns {samples.names}, but {paths[0]} has {own[0].names}. "
                "Give every UAV's table the same columns, in the same order."
            )
    return TrainingRows(own[0].names, [s.shares[0] for s in own], [n for s in own for n in s.notes])


def _read(table: Table, settings: ProblemSettings, has_all_rows: bool) -> TrainingRows:
    assert settings.target is not None
    target = table.find(settings.target)
    columns = table.others([settings.target, *(settings.ignore or [])])
    if not 0 < len(columns) + settings.intercept <= MAX_UNKNOWNS:
        raise InputError(
            f"{table.path}: has {len(columns)} columns beside the target, and the limits are 1 and "
            f"{MAX_UNKNOWNS}. Check the delimiter, or leave some out with problem.ignore."
        )
    features = np.reshape(
        [table.numbers(column, "problem.ignore") for column in columns], (-1, len(table.lines))
    )
    is_logistic = settings.loss == "logistic"
    values = _labels(table, target, has_all_rows) if is_logistic else table.numbers(target)
    return TrainingRows([table.names[c] for c in columns], [(features.T, values)], table.notes)


def _labels(table: Table, column: int, has_all_rows: bool) -> Array:
    if table.is_text(column):
        labels = np.array([cell.casefold() for cell in table.columns[column]])
        if missing := [row for row, label in enumerate(labels) if is_missing(label)]:
            raise table.error(column, missing[0], "has no label. Mend the cell or delete the row.")
        if set(labels) <= set(_TRUTH_VALUES):
            return np.array([_TRUTH_VALUES[label] for label in labels])
    else:
        labels = table.numbers(column)
        if set(labels) <= {0, 1} or set(labels) <= {-1, 1}:
            return np.where(labels > 0, 1.0, -1.0)

    classes, first_rows = np.unique(labels, return_index=True)
    # A UAV with its own table may see one class only, and could not tell which of the two it is.
    if len(classes) != 2 or not has_all_rows:
        row = int(np.sort(first_rows)[:3][-1])
        fault = f"'{table.columns[column][row]}' is not a label of the logistic loss"
        raise table.error(column, row, f"{fault}. Use two classes, such as 0 and 1, or -1 and 1.")
    table.notes.append(f"{table.path}: '{table.columns[column][first_rows[1]]}' is the class +1.")
    return np.where(labels == classes[1], 1.0, -1.0)


def _draw(settings: ProblemSettings, seed: int, agents: list[int]) -> TrainingRows:
    """Noisy measurements of one hidden x. For the Huber loss, one in ten is an outlier."""
    hidden = random_stream(seed, "hidden x").normal(size=settings.unknowns)
    # In one block, which goes back to the system when it is freed. Many small ones would not.
    shares, block = [], np.empty((len(agents), settings.rows, settings.unknowns))
    for agent, features in zip(agents, block, strict=True):
        random = random_stream(seed, "rows", agent)
        features[:] = random.normal(size=features.shape)
        target = features @ hidden
        if settings.loss == "logistic":
            target = np.where(random.random(settings.rows) < expit(target), 1.0, -1.0)
        else:
            outlier = (random.random(settings.rows) < 0.1) & (settings.loss == "huber")
            target += np.where(outlier, 10.0, 0.1) * random.normal(size=settings.rows)
        shares.append((features, target))
    return TrainingRows([f"x{i}" for i in range(settings.unknowns)], shares, [])


def regression_of(
    settings: ProblemSettings, shares: list[tuple[Array, Array]], size: int
) -> Regression:
    l2 = np.full(shares[0][0].shape[1], settings.l2 / size)
    if settings.intercept:
        shares = [(np.column_stack([a, np.ones(len(b))]), b) for a, b in shares]
        l2 = np.append(l2, 0.0)
    losses: dict[str, Loss] = {
        "squared": Squared(),
        "huber": Huber(settings.huber_delta),
        "logistic": Logistic(),
    }
    return Regression.from_rows(shares, losses[settings.loss], l2)
