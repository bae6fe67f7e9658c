"""The Python in the README and the manual runs, and their links lead somewhere."""

import re
from pathlib import Path

import pytest

import sklr

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def code(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if code(p)], ids=lambda page: page.name
)
def test_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(code(page)), page.name, "exec"), {"__name__": "page"})


def test_links_lead_to_files():
    targets = [
        page.parent / link
        for page in PAGES
        for link in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text("utf-8"))
    ]
    assert targets
    assert [target for target in targets if not target.exists()] == []


def test_ci_runs_the_readmes_test_command():
    lines = (ROOT / "README.md").read_text("utf-8").splitlines()
    (command,) = (line for line in lines if "bin/pytest" in line)
    for script in ".ci/run", ".github/workflows/tests.yml":
        assert command in map(str.strip, (ROOT / script).read_text().splitlines())


def test_the_citation_has_this_version():
    assert f"\nversion: {sklr.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_architecture_quotes_the_real_code():
    source = "".join(path.read_text() for path in (ROOT / "sklr").rglob("*.py"))
    page = (ROOT / "docs" / "architecture.md").read_text()
    lines = "".join(re.findall(r"```py\n(.*?)```", page, re.DOTALL)).splitlines()
    assert len(lines) > 20
    assert not [x for x in lines if x.partition("#")[0].strip() not in source]
