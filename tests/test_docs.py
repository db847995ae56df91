"""The manual's short commands work, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TESTED = re.compile(r"<!-- tested -->\n```(sh|python)\n(.*?)```", re.DOTALL)
PROGRAMS = {"python train.py": "train", "python evaluate.py": "evaluate", "ecgtorch": ""}


def page_id(page):
    return page.name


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
