"""The README's commands, from an empty folder and a running database to an alert at a webhook."""

import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from benchmarks.ports import free_ports
from tests.console.programs import program
from tests.databases.servers import DEPLOY, postgres_server, started
from tests.databases.test_postgres import PASSWORD, SHOP
from tests.kafka.broker import wait_until
from tests.monitoring.servers import webhook


def commands():
    section = (DEPLOY.parent / "README.md").read_text().partition("## From a database to an alert")[2]
    blocks = re.findall(r"```text\n(.*?)```", section.partition("\n## ")[0], re.DOTALL)
    lines = (line.partition("  #")[0].strip() for block in blocks for line in block.splitlines())
    return [line for line in lines if not line.startswith(("pip ", "export "))]


@pytest.mark.trial
def test_the_readme_leads_to_a_check_and_then_to_a_routed_alert(tmp_path):
    for names in (["java"], ["mvn"], ["prometheus"], ["prometheus-alertmanager", "alertmanager"]):
        program(*names)
    (folder := tmp_path / "empty").mkdir()
    kafka, daemon, prometheus, alertmanager = free_ports(4)
    with ExitStack() as stack:
        server, (url, alerts) = stack.enter_context(postgres_server(tmp_path)), stack.enter_context(webhook())
        server.sql(f"CREATE ROLE app LOGIN REPLICATION PASSWORD '{PASSWORD}'")
        server.sql("CREATE DATABASE shop OWNER app")
        server.sql(f"SET ROLE app; {SHOP}", "shop")
        environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "DATABASE": server.url("shop", "app"),
            "PGPASSWORD": PASSWORD,
            "WEBHOOK": url,
            **dict.fromkeys(("GRAPHWARDEN_LISTEN", "DAEMON"), f"127.0.0.1:{daemon}"),
            "PROMETHEUS_PORT": str(prometheus),
            "ALERTMANAGER_PORT": str(alertmanager),
        }
        start, options = time.monotonic(), {"cwd": folder, "env": environment}
        for number, line in enumerate(commands()):
            line = line.replace("9092", str(kafka)).replace("deploy/", f"{DEPLOY}/")
            if line.endswith("&"):
                stack.enter_context(
                    started(tmp_path / f"{number}.log", "bash", "-c", f"exec {line[:-1]}", **options)
                )
            else:
                done = subprocess.run(["bash", "-c", line], capture_output=True, text=True, **options)
                assert done.returncode == 0, done.stderr
                print(f"{time.monotonic() - start:.0f} s: {line}")
        assert "order_customer_exists" in done.stderr

        def broken():
            return {each["labels"].get("rule"): each["status"] for each in alerts if "rule" in each["labels"]}

        slot = "SELECT active FROM pg_replication_slots"
        wait_until(lambda: server.sql(slot) == "t", 300)
        server.sql("DELETE FROM customers WHERE id = 1", "shop")
        assert wait_until(broken, 300) == {"order_customer_exists": "firing"}
        print(f"{time.monotonic() - start:.0f} s: the alert")
        assert {each["labels"]["team"] for each in alerts} == {"orders"}

        mend = ["graphwarden", "reconcile", "shop/store", environment["DATABASE"]]
        assert "no drift" in subprocess.run(mend, capture_output=True, text=True, **options).stderr
        server.sql("DELETE FROM orders WHERE customer_id = 1", "shop")
        wait_until(lambda: broken() == {"order_customer_exists": "resolved"}, 300)
    assert not [path for path in folder.rglob("*") if path.is_file() and b"w:rd" in path.read_bytes()]
