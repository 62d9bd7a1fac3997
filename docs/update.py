"""Rewrites the tables that the docs derive from the code: `python docs/update.py`."""

import ast
import inspect
import re
from dataclasses import fields
from itertools import pairwise
from pathlib import Path

from dist_opt_ros.files import yaml_text
from dist_opt_ros.missions.registry import ALL_METHODS
from dist_opt_ros.optimize.entry import Need
from dist_opt_ros.scenario import schema
from dist_opt_ros.scenario.scenario import FullScenario, Scenario

DOCS = Path(__file__).parent
SECTIONS = {own.name: own.metadata.get("section") for own in fields(FullScenario)}
USUAL = (Need.COST, Need.LOSSLESS)


def meanings(settings):
    """The docstring under each key of a section, and of those that it derives from."""
    found = {}
    for part in settings.__mro__[:-1]:
        body = ast.parse(inspect.getsource(part)).body[0].body
        for declaration, text in pairwise(body):
            if isinstance(declaration, ast.AnnAssign) and isinstance(text, ast.Expr):
                found[declaration.target.id] = " ".join(text.value.value.split())
    return found


def key_table():
    yield "| Key | Default | Meaning |\n|---|---|---|"
    for name, field in schema.keys():  # noqa: SIM118
        section, _, key = name.rpartition(".")
        meaning = meanings(SECTIONS.get(section, Scenario))[key].replace("|", r"\|")
        default = yaml_text.dump(field.default).splitlines()[0]
        own = schema.schema_of(name, field)
        choices = own.get("anyOf", [own])[0].get("enum")
        if name == "logs.columns":
            choices = own["properties"]
        listed = f" Names: {', '.join(f'`{choice}`' for choice in choices)}." if choices else ""
        yield f"| `{name}` | `{default}` | {meaning}{listed} |"


def method_table():
    yield "| Name | Is | Error falls | Needs | Options |\n|---|---|---|---|---|"
    for method in ALL_METHODS:
        needs = "; ".join(need.value for need in method.needs if need not in USUAL)
        options = ", ".join(f"`{name}`" for name in method.options)
        yield f"| `{method.name}` | {method.summary} | {method.rate.label} | {needs} | {options} |"


TABLES = {"scenarios.md": key_table, "methods.md": method_table}


def updated(page):
    table = "\n".join(TABLES[page]())
    generated = re.compile(r"(?<=<!-- update.py -->\n).*?(?=<!-- end -->)", re.DOTALL)
    return generated.sub(lambda _: f"{table}\n", (DOCS / page).read_text("utf-8"))


if __name__ == "__main__":
    for name in TABLES:
        (DOCS / name).write_text(updated(name), "utf-8")
