"""The manual builds, covers the public names, and its commands and examples work."""

import doctest
import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TESTED = re.compile(r"<!-- tested -->\n```(sh|python)\n(.*?)```", re.DOTALL)
PROGRAMS = {"python train.py": "train", "python evaluate.py": "evaluate", "ecgtorch": ""}
PUBLIC = {
    f"{package}.{name}": getattr(import_module(package), name)
    for package in ("ecgtorch", "ecgtorch.io", "ecgtorch.features", "ecgtorch.classifiers")
    for name in import_module(package).__all__
}


def page_id(page):
    return page.name


def build(config, folder):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "-f", config, "-d", folder]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The HTML of all the built pages."""
    folder = tmp_path_factory.mktemp("site")
    result = build(ROOT / "mkdocs.yml", folder)
    assert result.returncode == 0, result.stderr
    return "".join(page.read_text("utf-8") for page in folder.rglob("*.html"))


def test_the_site_builds_strictly_and_loads_nothing_from_other_hosts(site):
    assert not re.findall(r'<(?:script|link|img|iframe)[^>]*"(?:https?:)?//[^>]*', site)


@pytest.mark.parametrize(
    ("text", "stray_page", "complaint"),
    [
        ("[link](gone.md)", False, "gone.md"),
        ("[link](#gone)", False, "#gone"),
        ("", True, "stray.md"),
    ],
    ids=["link", "anchor", "nav"],
)
def test_a_strict_build_fails_on_faults(text, stray_page, complaint, tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/index.md").write_text(f"# Home\n\n{text}\n")
    if stray_page:
        (tmp_path / "docs/stray.md").write_text("# Stray\n")
    config = tmp_path / "mkdocs.yml"
    config.write_text(f"INHERIT: {ROOT / 'mkdocs.yml'}\nnav: [index.md]\nwatch: []\nplugins: []\n")
    result = build(config, tmp_path / "site")
    assert result.returncode and complaint in result.stderr


def test_the_api_reference_has_every_public_name(site):
    # A name that two packages export needs only one entry.
    documented = [value for name, value in PUBLIC.items() if f'id="{name}"' in site]
    assert [name for name, value in PUBLIC.items() if value not in documented] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_in_public_docstrings_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}):
        assert not runner.run(example).failed


@pytest.mark.parametrize(
    "page", [p for p in PAGES if TESTED.search(p.read_text("utf-8"))], ids=page_id
)
def test_the_marked_blocks_run(page, command, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    for language, block in TESTED.findall(page.read_text("utf-8")):
        if language == "python":
            exec(block, {})
            continue
        for line in block.splitlines():
            program = next(name for name in PROGRAMS if line.startswith(name))
            result = command(
                *shlex.split(line.replace(program, PROGRAMS[program], 1), comments=True)
            )
            assert (result.returncode, result.stderr) == (0, ""), line


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_resolve_and_tables_are_filled(page):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    assert not re.search(r"<!-- table: \S+ -->\s*<!-- end -->", text)
