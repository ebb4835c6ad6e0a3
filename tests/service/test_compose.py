"""The compose file's settings, as a real Compose works them out. That needs no engine."""

import json
import re
import shutil
import subprocess
from importlib.resources import files
from pathlib import Path

import pytest
import typer

from riskvol.cli import app

ROOT = Path(__file__).parents[2]
SETTINGS = {
    "RISKVOL_WEBHOOK_URL": "https://hooks.example/a$b?c=${d}#e",
    "RISKVOL_WEBHOOK_FORMAT": "teams",
    "RISKVOL_WEB_TOKEN": "0123456789$abcdef",
}


@pytest.fixture
def services(tmp_path):
    folder = tmp_path / "docker"
    shutil.copytree(ROOT / "docker", folder, ignore=shutil.ignore_patterns("secrets.env", "prices"))

    def configured(secrets=None, **shell):
        if secrets:
            lines = (f"{name}={value}\n" for name, value in secrets.items())
            (folder / "secrets.env").write_text("".join(lines))
        command = [files("compose") / "docker-compose", "-f", folder / "compose.yaml", "config"]
        shell |= {"POSTGRES_PASSWORD": "p$w", "HOME": str(tmp_path)}
        done = subprocess.run(
            [*command, "--format", "json"], env=shell, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, "")
        return json.loads(done.stdout.replace("$$", "$"))["services"]

    return configured


def daemon_options(service, monkeypatch):
    """As riskvol reads them from the container's command and environment."""
    for name, value in service["environment"].items():
        monkeypatch.setenv(name, value)
    name, *arguments = service["command"]
    return typer.main.get_command(app).commands[name].make_context(name, arguments).params


@pytest.mark.parametrize("given", [{"secrets": SETTINGS}, SETTINGS], ids=["secrets.env", "shell"])
def test_the_webhook_and_the_token_reach_the_daemon(services, given, monkeypatch):
    service = services(**given)["riskvol"]
    assert SETTINGS.items() <= service["environment"].items()
    options = daemon_options(service, monkeypatch)
    assert options["webhook"] == SETTINGS["RISKVOL_WEBHOOK_URL"]
    assert (options["webhook_format"], options["web"]) == ("teams", True)


def test_without_settings_there_is_no_board_and_no_webhook(services, monkeypatch):
    options = daemon_options(services()["riskvol"], monkeypatch)
    assert (options["webhook"], options["webhook_format"], options["web"]) == (None, None, False)


def test_the_shell_wins_and_a_key_stays_whole(services):
    found = services(SETTINGS | {"VENDOR_KEY": "ab$cd #e"}, RISKVOL_WEBHOOK_FORMAT="slack")
    assert found["riskvol"]["environment"]["RISKVOL_WEBHOOK_FORMAT"] == "slack"
    assert found["apply"]["environment"]["VENDOR_KEY"] == "ab$cd #e"
    assert found["apply"]["environment"]["PGPASSWORD"] == "p$w"


def test_a_bare_name_is_a_path(services, tmp_path):
    mounts = services(RISKVOL_CONFIG="riskvol.toml", RISKVOL_PRICES="data")["apply"]["volumes"]
    assert {(each["type"], each["source"], each["read_only"]) for each in mounts} == {
        ("bind", str(tmp_path / "docker" / name), True) for name in ("riskvol.toml", "data")
    }


def test_the_documented_upgrade_runs_the_new_version():
    manual = (ROOT / "docs" / "upgrading.md").read_text()
    [command] = re.findall(r"docker compose .* db upgrade", manual)
    assert "--build" in command.split()
