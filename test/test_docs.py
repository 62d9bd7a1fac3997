import re
import runpy
import shlex
from pathlib import Path

import pytest
from helpers import ROOT

from dist_opt_ros import run
from dist_opt_ros.cli.arguments import make_parser
from dist_opt_ros.scenario.loading import FleetFile, parse_assignments
from dist_opt_ros.scenario.shipped import shipped

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
UPDATE = runpy.run_path(ROOT / "docs" / "update.py")


def examples(language):
    return [
        pytest.param(code, id=f"{page.stem}{number}")
        for page in PAGES
        for number, code in enumerate(re.findall(f"(?s)```{language}\n(.*?)```", page.read_text()))
    ]


@pytest.mark.parametrize("page", UPDATE["TABLES"])
def test_generated_tables_are_current(page):
    assert (ROOT / "docs" / page).read_text() == UPDATE["updated"](page), "run docs/update.py"


@pytest.mark.parametrize("code", examples("python"))
def test_python_examples_print_what_their_comments_say(code, capsys):
    Path("example.py").write_text(code)
    runpy.run_path("example.py")
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", code) != []


@pytest.mark.parametrize("text", examples("yaml"))
def test_scenario_examples_run(text):
    Path("example.yaml").write_text(text)
    assert run("example.yaml").ok


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_use_only_flags_and_keys_that_exist(page):
    for line in re.findall(r"(?m)^dist-opt (.*)", page.read_text().replace("\\\n", " ")):
        arguments = make_parser().parse_args(shlex.split(line, comments=True))
        if vars(arguments).get("scenario") in shipped() and "problem.data" not in line:
            FleetFile(arguments.scenario, parse_assignments(arguments.set))
