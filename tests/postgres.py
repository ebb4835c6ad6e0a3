"""Real Postgres servers and databases that last for one test or benchmark."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import sqlalchemy as sa

# Postgres refuses to run as root.
OWNER = "nobody" if os.geteuid() == 0 else None


def programs_folder():
    """Debian keeps them off the path."""
    debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    initdb = shutil.which("initdb") or next(iter(debians), None)
    if initdb is None:
        raise RuntimeError("Postgres is missing. Install it, as with `apt install postgresql`.")
    return Path(initdb).resolve().parent


class Server:
    """Listens on a socket in its own folder, and on no port."""

    def __init__(self, folder):
        self.folder = folder
        self.url = f"postgresql://postgres@/postgres?host={folder}"
        if OWNER:
            shutil.chown(folder, OWNER)
        self._run(
            "initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"
        )

    def start(self):
        self._run("pg_ctl", "start", "--log=log", f"--options=-h '' -k {self.folder}")

    def stop(self):
        if Path(self.folder, "postmaster.pid").exists():
            self._run("pg_ctl", "stop")

    def _run(self, program, *arguments):
        command = [programs_folder() / program, "-D", self.folder, *arguments]
        subprocess.run(command, cwd=self.folder, user=OWNER, stdout=subprocess.DEVNULL, check=True)


@contextmanager
def temporary_server():
    with tempfile.TemporaryDirectory(prefix="riskvol-pg-") as folder:
        server = Server(folder)
        try:
            server.start()
            yield server
        finally:
            server.stop()


def skip_disk_syncs(admin_url):
    """For a server whose data need not survive a power cut."""
    with psycopg.connect(admin_url, autocommit=True) as connection:
        connection.execute("ALTER SYSTEM SET fsync = off")
        connection.execute("ALTER SYSTEM SET full_page_writes = off")
        connection.execute("SELECT pg_reload_conf()")


@contextmanager
def temporary_database(admin_url, name, template="template1"):
    admin = sa.make_url(admin_url).set(drivername="postgresql")
    with psycopg.connect(
        admin.render_as_string(hide_password=False), autocommit=True
    ) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield admin.set(database=name).render_as_string(hide_password=False)
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
