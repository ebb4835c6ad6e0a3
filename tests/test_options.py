"""An option that is declared once is a keyword, a docstring's entry, a flag and a config key."""

import inspect
from typing import Annotated, TypedDict, Unpack

import pytest
import typer
from typer.testing import CliRunner

import riskvol
from riskvol.cli.records import with_records
from riskvol.options.keywords import About, about, takes_options
from riskvol.options.records import IndexSettings, PortfolioSettings


class Brewing(TypedDict, total=False):
    cups: Annotated[int | None, About("How many.", int, default="1")]
    levels: Annotated[list[float] | None, About("How full.", int | float, list)]
    iced: Annotated[bool, About("Cold.", bool)]
    kettle: Annotated[object, About("Only Python has this.")]


@takes_options("levels cups")
def brew(tea, *in_order, **options: Unpack[Brewing]):
    """Brew.

    Parameters
    ----------
    **options
        The fields of `Brewing`.
    """
    return tea, options


def test_a_function_gets_the_options_that_say_something():
    assert brew("green", [0.5], 0, iced=False, kettle=None) == (
        "green",
        {"levels": [0.5], "cups": 0},
    )


def test_the_signature_and_the_docstring_spell_them_out():
    assert (
        str(inspect.signature(brew)) == "(tea, levels=None, cups=None, *, iced=None, kettle=None)"
    )
    assert "cups : int, optional\n    How many. By default 1.\n" in brew.__doc__


@pytest.mark.parametrize("error", [TypeError, riskvol.UsageError])
def test_a_misspelt_keyword_is_told_the_right_one(error):
    with pytest.raises(error, match=r"backtest has no option 'level'\. Did you mean 'levels'"):
        riskvol.backtest([0.01], level=0.99)


@pytest.mark.parametrize(("arguments", "keywords"), [([1, 2, 3], {}), ([1], {"levels": 2})])
def test_an_argument_too_many_is_refused(arguments, keywords):
    with pytest.raises(TypeError):
        brew("green", *arguments, **keywords)


def called_with(command, *words):
    app = typer.Typer()
    app.command()(with_records(command))
    return CliRunner().invoke(app, words)


def test_a_command_gets_the_flags_that_were_given_as_a_record():
    def command(options: Brewing):
        print(options)

    said = called_with(command, "--level", "1", "--level", "0.5", "--iced").stdout
    assert said == "{'levels': [1.0, 0.5], 'iced': True}\n"
    assert called_with(command, "--kettle", "x").exit_code == 2


def test_a_command_may_spell_an_option_its_own_way():
    def command(options: Brewing, cups: str = "one"):
        print(options, cups)

    assert called_with(command, "--cups", "two").stdout == "{} two\n"


@pytest.mark.parametrize(
    ("record", "function"),
    [(IndexSettings, riskvol.track), (PortfolioSettings, riskvol.track_portfolio)],
)
def test_config_keys_are_the_arguments_of_tracking(record, function):
    keys = {name for name, option in about(record).items() if option.kind}
    assert keys == inspect.signature(function).parameters.keys() - {"name", "db", "model"}
