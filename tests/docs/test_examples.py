"""Runs the examples of the README and the docs, page by page, in the order in which they stand.

A block is left out if the line before it is `<!-- not run: the reason -->`. If the line after it is
`<!-- prints: this | and that -->`, its output must hold each of those.
"""

import re
import shlex
from pathlib import Path

import pytest

import riskvol
from tests.docs.examples import prepare
from tests.support import cli, sql

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(
    r"(<!-- not run: [^\n]* -->\n)?```(sh|python|sql|toml)\n(.*?)```(?:\n<!-- prints: (.*?) -->)?",
    re.DOTALL,
)


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for left_out, *block in found if not left_out]


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if blocks(page)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::riskvol.DataWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    prepare(tmp_path, "1999" if page.name == "README.md" else "2014")  # it quotes the demo's
    names = {}
    for language, code, claims in blocks(page):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            (tmp_path / "riskvol.toml").write_text(code)
        elif language == "sql":
            with riskvol.connect() as db:
                for query in filter(str.strip, code.split(";")):
                    assert sql(db, query) is not None
        else:
            for line in code.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "riskvol", line
                print(cli(*arguments).stdout)
        printed = " ".join(capsys.readouterr().out.split())
        assert " ... " not in printed  # pandas has left no column out
        for claim in filter(None, claims.split(" | ")):
            assert claim in printed


def test_no_claim_has_come_loose_from_its_example():
    for page in PAGES:
        claims = sum(bool(claims) for *_, claims in blocks(page))
        assert claims == page.read_text(encoding="utf-8").count("<!-- prints:"), page.name


def test_the_model_that_fails_in_the_readme_is_the_more_accurate(returns, ranges):
    result = riskvol.backtest(returns, ["egarch-set", "gjr(dist=t)"], start="2015", ranges=ranges)
    assert list(result.failures("reject")["model"]) == ["egarch-set"]
    assert (
        result.losses.query("loss == 'qlike'").set_index("model")["mean"].idxmin() == "egarch-set"
    )
