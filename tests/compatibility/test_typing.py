"""What mypy and pyright tell a user who has installed the wheel."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

SCRIPT = """
import riskvol

result = riskvol.backtest([0.01, -0.02], model="ewma")
reveal_type(result)
reveal_type(riskvol.fit([0.01, -0.02]).next_sigma)
reveal_type(riskvol.track("x", "prices.csv", date_order="dmy"))
riskvol.backtest([0.01, -0.02], scheme="roling")
riskvol.read_prices("prices.csv", date_order="dym")
riskvol.bactest
"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """A Python that has the wheel's files and nothing else, beside the user's script."""
    folder = tmp_path_factory.mktemp("typing")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=Path(__file__).parents[2], check=True, capture_output=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "venv"], check=True)
    [packages] = (folder / "venv").glob("lib/*/site-packages")
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(packages)
    (folder / "script.py").write_text(SCRIPT)
    return folder


@pytest.mark.parametrize(
    ("checker", "flag"), [("mypy", "--python-executable"), ("pyright", "--pythonpath")]
)
def test_results_have_types_and_misspellings_are_caught(checker, flag, environment):
    command = [sys.executable, "-m", checker, flag, environment / "venv/bin/python", "script.py"]
    said = subprocess.run(command, cwd=environment, capture_output=True, text=True).stdout
    lines = said.splitlines()
    for number, words in (5, "Backtest"), (6, "float"), (7, "TrackedIndex"):
        assert any(f"script.py:{number}:" in line and f'{words}"' in line for line in lines), said
    errors = {int(line.split("script.py:")[1].split(":")[0]) for line in lines if "error:" in line}
    assert errors == {8, 9, 10}, said
