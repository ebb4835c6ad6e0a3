import doctest
import inspect
import re

import pytest

import riskvol
from riskvol.common.results import Result
from tests.docs.examples import prepare

PUBLIC = {
    f"{module.__name__}.{name}": found
    for module in (riskvol, riskvol.evaluation)
    for name in module.__all__
    if inspect.isfunction(found := getattr(module, name))
    or (inspect.isclass(found) and not issubclass(found, Exception))
}
PUBLIC |= {f"Result.{name}": getattr(Result, name) for name in ("plot", "to_html", "to_excel")}
PUBLIC |= {
    f"Book.{name}": found
    for name, found in {**vars(riskvol.Book), **vars(riskvol.BookForecast)}.items()
    if inspect.isfunction(found) and not name.startswith("_")
}


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring_is_complete_and_its_example_runs(name, tmp_path, monkeypatch):
    found = PUBLIC[name]
    text = inspect.getdoc(found)
    if inspect.isfunction(found):
        signature = inspect.signature(found)
        described = re.findall(r"^([\w*, ]+?)(?: : .*)?$", text, re.MULTILINE)
        names = {each.strip("* ") for line in described for each in line.split(",")}
        assert set(signature.parameters) - {"self"} <= names
        assert signature.return_annotation is None or "\nReturns\n---" in text
    assert "\nExamples\n---" in text

    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(text, prepare(tmp_path), name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(examples)
    assert outcome.attempted
    assert not outcome.failed
