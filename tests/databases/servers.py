"""Real databases on loopback."""

import getpass
import os
import shutil
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from benchmarks.ports import free_ports
from benchmarks.process_logs import wait_for_line

DEPLOY = Path(__file__).resolve().parents[2] / "deploy"


@contextmanager
def started(log, *command, **options):
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, **options) as process,
    ):
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(120)
            finally:
                process.kill()


class Postgres:
    def __init__(self, tools, port):
        self.tools, self.port = tools, port

    def url(self, database="postgres", login="postgres"):
        return f"postgresql://{login}@127.0.0.1:{self.port}/{database}"

    def sql(self, text, database="postgres"):
        """All of it is one transaction."""
        command = [self.tools / "psql", self.url(database), "-XAtc", text]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()


@contextmanager
def postgres_server(logs, wal_level="logical"):
    """The user postgres needs no password, and all others do."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not found:
        pytest.skip("needs PostgreSQL's server (initdb)")
    tools, (port,) = Path(found).resolve().parent, free_ports(1)
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder}
        if getpass.getuser() == "root":  # PostgreSQL refuses to run as root.
            shutil.chown(folder, "postgres")
            options["user"] = "postgres"
        create = [tools / "initdb", "-D", "data", "-U", "postgres", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run(create, check=True, capture_output=True, **options)
        logins = "host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
        Path(folder, "data", "pg_hba.conf").write_text(logins)
        serve = ["-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", "", "-F", f"--wal_level={wal_level}"]
        with started(logs / "postgres.log", tools / "postgres", *serve, **options) as server:
            wait_for_line(server, logs / "postgres.log", "ready to accept connections")
            yield Postgres(tools, port)


class MySql:
    def __init__(self, port):
        self.port = port

    def url(self, database="shop", login="root"):
        return f"mysql://{login}@127.0.0.1:{self.port}/{database}"

    def sql(self, text, database="shop"):
        """Returns the last statement's rows."""
        import pymysql
        from pymysql.constants.CLIENT import MULTI_STATEMENTS

        login = {"host": "127.0.0.1", "port": self.port, "user": "root", "database": database}
        with closing(pymysql.connect(**login, client_flag=MULTI_STATEMENTS, autocommit=True)) as connection:
            cursor = connection.cursor()
            cursor.execute(text)
            while cursor.nextset():
                pass
            return cursor.fetchall()


@contextmanager
def mysql_server(folder, product, *options):
    """MySQL is the program in $MYSQLD, or else mysqld."""
    wanted = os.environ.get("MYSQLD", "mysqld") if product == "MySQL" else "mariadbd"
    program = shutil.which(wanted, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    version = program and subprocess.run([program, "--version"], capture_output=True, text=True).stdout
    if not version or ("MariaDB" in version) != (product == "MariaDB"):
        pytest.skip(f"needs {product}'s server ({wanted})")
    (port,) = free_ports(1)
    log, command = folder / f"mysql-{port}.log", [DEPLOY / "mysql-local", str(port), folder / f"mysql-{port}"]
    with started(log, *command, *options, env=os.environ | {"MYSQLD": program}) as server:
        wait_for_line(server, log, f"port: {port}")
        yield MySql(port)
