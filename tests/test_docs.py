"""The examples in the README and docs/ run, and what they show is true."""

import doctest
import re
import shlex

import pytest

from support import ROOT, launch, read_csv, rqps

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "results/README.md"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    text = page.read_text()
    monkeypatch.chdir(tmp_path)
    for name, content in re.findall(r"<!-- (\S+) -->\n```\w+\n(.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(content)
    for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL):
        for command in (shlex.split(line, comments=True) for line in block.splitlines()):
            if command[0] in ("rqps", "mpiexec"):
                needs_mpi = "--ranks" in command or command[0] == "mpiexec"
                done = launch(command) if needs_mpi else rqps(*command[1:])
                assert done.returncode == 0, done.stderr
    assert not doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors_in(linked), f"{target}#{anchor}"


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_manuals_index_lists_every_page():
    index = (ROOT / "README.md").read_text()
    assert all(f"(docs/{page.name})" in index for page in ROOT.glob("docs/*.md"))


def test_the_worked_slot_is_the_real_trace(tmp_path):
    rqps("solve", "--random", 4, "--slots", 1, "--seed", 1, "--trace", tmp_path / "t.csv")
    rounds = re.findall(
        r"\| (\d+) \| ([a-z]+) \| ([\d→ ]+) \|", (ROOT / "docs/protocol.md").read_text()
    )
    shown = [(number, phase, arrow) for number, phase, arrows in rounds for arrow in arrows.split()]
    assert shown == [
        (m["round"], m["phase"], f"{m['src']}→{m['dst']}") for m in read_csv(tmp_path / "t.csv")
    ]


def test_the_readmes_report_is_that_of_its_command():
    shown = re.search(
        r"<!-- the report -->\n```text\n(.*?)```", (ROOT / "README.md").read_text(), re.S
    )
    printed = [
        line.split() for line in rqps("solve", "--random", 500, "--exact").stdout.splitlines()
    ]
    lines = [line.split() for line in shown[1].splitlines()]
    assert [line[0] for line in lines if line not in printed] == ["phase"]  # whose heading wraps
