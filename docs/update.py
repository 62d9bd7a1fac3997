"""Rewrites the tables that the docs derive from the code: `python docs/update.py`."""

import re
from pathlib import Path

from dist_opt_ros.files import yaml_text
from dist_opt_ros.missions.registry import ALL_METHODS
from dist_opt_ros.optimize.entry import Need
from dist_opt_ros.scenario import schema

DOCS = Path(__file__).parent
USUAL = (Need.COST, Need.LOSSLESS)


def key_table():
    yield "| Key | Default | Meaning |\n|---|---|---|"
    for name, field in schema.keys():  # noqa: SIM118
        default = yaml_text.dump(field.default).splitlines()[0]
        own = schema.schema_of(name, field)
        choices = own.get("anyOf", [own])[0].get("enum")
        meaning = field.metadata["meaning"].replace("|", r"\|")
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
