import gc
import os
import shutil
import uuid

import pytest
from hypothesis import HealthCheck, settings

import riskvol
from riskvol.service.demo import sample_bars
from tests import postgres as postgres_servers
from tests.browsing import chromium
from tests.web import WebServer

# The first example may have to compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def needs_postgres(item):
    cases = item.callspec.id.split("-") if hasattr(item, "callspec") else []
    return "postgres" in cases or "postgres_admin_url" in item.fixturenames


@pytest.hookimpl(tryfirst=True)  # before tests are selected by their marks
def pytest_collection_modifyitems(items):
    for item in filter(needs_postgres, items):
        item.add_marker(pytest.mark.slow)
    # The longest tests start first, so that no worker is left alone with one at the end.
    items.sort(key=lambda item: item.path.parent.name != "service")


def pytest_collection_finish():
    """What has been imported stays, so the garbage collector need not walk it again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def private_environment(monkeypatch, tmp_path):
    """No test may touch the developer's own database or webhook, or use their proxy."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "user-data"))
    monkeypatch.setenv("RISKVOL_DATABASE_URL", str(tmp_path / "default.db"))
    monkeypatch.setenv("COLUMNS", "100")
    for name in list(os.environ):
        if name == "RISKVOL_WEBHOOK_URL" or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def bars():
    """The S&P 500, 1999 to 2018."""
    return sample_bars("sp500")


@pytest.fixture(scope="session")
def closes(bars):
    return bars["close"]


@pytest.fixture(scope="session")
def ranges(bars):
    return riskvol.true_range(bars)


@pytest.fixture(scope="session")
def returns(closes):
    return riskvol.log_returns(closes)


@pytest.fixture
def prices_file(closes, tmp_path):
    path = tmp_path / "prices.csv"
    closes["2006":"2008"].to_csv(path)
    return path


@pytest.fixture(scope="session")
def postgres_admin_url():
    if url := os.environ.get("RISKVOL_TEST_DATABASE_URL"):
        yield url
        return
    with postgres_servers.temporary_server() as server:
        postgres_servers.skip_disk_syncs(server.url)
        yield server.url


@pytest.fixture(scope="session")
def postgres_template(postgres_admin_url):
    """The name of a database with the current schema. Copying it is quicker than migrating."""
    name = f"template_{uuid.uuid4().hex}"
    with postgres_servers.temporary_database(postgres_admin_url, name) as url:
        riskvol.connect(url).close()
        yield name


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "store.db"
    riskvol.connect(path).close()
    return path


@pytest.fixture
def postgres_url(postgres_admin_url, postgres_template):
    name = f"test_{uuid.uuid4().hex}"
    with postgres_servers.temporary_database(postgres_admin_url, name, postgres_template) as url:
        yield url


@pytest.fixture
def blank_postgres_url(postgres_admin_url):
    with postgres_servers.temporary_database(postgres_admin_url, f"test_{uuid.uuid4().hex}") as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def url(request, tmp_path, sqlite_template):
    """A database of each kind, with the current schema and nothing tracked."""
    if request.param == "sqlite":
        return f"sqlite:///{shutil.copy(sqlite_template, tmp_path / 'store.db')}"
    return request.getfixturevalue("postgres_url")


@pytest.fixture(params=["sqlite", "postgres"])
def blank_url(request, tmp_path):
    """A database of each kind, without any table."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'store.db'}"
    return request.getfixturevalue("blank_postgres_url")


@pytest.fixture
def db(url):
    with riskvol.connect(url) as database:
        yield database


@pytest.fixture
def web():
    with WebServer() as server:
        yield server


@pytest.fixture(scope="module")
def shared_browser():
    """Not for a whole session, since Playwright's event loop would stay in other tests' way."""
    with chromium() as launched:
        yield launched


@pytest.fixture
def browser(shared_browser):
    yield shared_browser
    for context in shared_browser.contexts:
        context.close()


@pytest.fixture
def unpaced(monkeypatch):
    """For a test that delivers alerts, and is not about their pace."""
    monkeypatch.setattr("riskvol.service.daemon.webhook.PAUSE_SECONDS", 0, raising=False)
