"""Every snippet of the manual runs, and every link in it leads somewhere."""

import importlib
import re
import shlex
from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOK = ROOT / "docs" / "tour.ipynb"
BLOCK = re.compile(r"^```(python|sh|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=() if page.name == "README.md" else pytest.mark.slow)
        for page in PAGES
        if BLOCK.search(text(page))
    ],
)
def test_snippets_run(page, chessarm, tmp_path):
    for language, code in BLOCK.findall(text(page)):
        if named := re.match(r"# ([\w-]+\.\w+)\n", code):
            (tmp_path / named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), {})
        else:
            for program, *arguments in (shlex.split(line, comments=True) for line in code.splitlines()):
                assert program == "chessarm", "use a console block for another program"
                ran = chessarm(*arguments)
                assert ran.status == 0, (arguments, ran.err)


def test_the_notebook_is_kept_without_its_outputs():
    code = [cell for cell in nbformat.read(NOTEBOOK, 4).cells if cell.cell_type == "code"]
    assert code and not any(cell.outputs or cell.execution_count for cell in code)


@pytest.mark.slow
def test_the_notebook_runs_and_shows_tables_and_pictures(tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))  # So that the kernel is this Python, and none of the user's.
    notebook = nbclient.execute(nbformat.read(NOTEBOOK, 4), cwd=tmp_path, timeout=600)
    shown = [kind for cell in notebook.cells for output in cell.get("outputs", []) for kind in output.get("data", {})]
    assert (shown.count("text/html"), shown.count("image/png")) == (4, 5)


def test_the_reference_is_fresh(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    made = importlib.import_module("generate_reference").reference()
    assert made == text(ROOT / "docs" / "reference.md"), "run scripts/generate_reference.py"


def test_every_figure_has_been_measured():
    figures = [each for page in PAGES for each in re.findall(r"<!-- figure (\S+) -->(.*?)<!--", text(page), re.DOTALL)]
    assert len(dict(figures)) == len(figures) > 20
    assert [name for name, figure in figures if not figure.strip()] == []


def test_links_lead_somewhere():
    links = [(page, *link) for page in PAGES for link in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text(page))]
    assert len(links) > 20
    for page, target, section in links:
        linked = page.parent / target if target else page
        assert linked.exists(), (page.name, target)
        if section:
            headings = re.findall(r"^#+ (.*)", text(linked), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert section in anchors, (page.name, section)
