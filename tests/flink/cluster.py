"""A real Flink cluster on loopback, from the scripts that come with PyFlink."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from http.client import HTTPConnection
from importlib.util import find_spec
from pathlib import Path

import yaml

from benchmarks.process_logs import whole_lines
from tests.flink.logs import PATIENCE_S, ROOT
from tests.kafka.broker import free_ports, wait_until

_QUICK_START = "-XX:+UseSerialGC -XX:TieredStopAtLevel=1 -Djava.net.preferIPv4Stack=true"
_FAULT_IN_CANCELLING = "Reference count must not be negative"  # See "Recovery" in docs/flink.md.


class Cluster:
    """Each task manager has two slots."""

    def __init__(self, folder, **more_settings):
        self.folder, self.home = folder, Path(find_spec("pyflink").origin).parent
        self._port, rpc = free_ports(2)
        self.address = f"127.0.0.1:{self._port}"
        self._processes = {}
        shipped = yaml.safe_load((self.home / "conf/config.yaml").read_text())
        hosts = ("rest.address", "rest.bind-address", "jobmanager.rpc.address", "jobmanager.bind-host")
        settings = dict.fromkeys((*hosts, "taskmanager.host", "taskmanager.bind-host"), "127.0.0.1") | {
            "env.java.opts.all": f"{shipped['env']['java']['opts']['all']} {_QUICK_START}",
            "env.pid.dir": str(folder),
            "io.tmp.dirs": str(folder),
            "rest.port": self._port,
            "jobmanager.rpc.port": rpc,
            "jobmanager.memory.process.size": "1600m",
            "taskmanager.memory.process.size": "3g",
            "taskmanager.numberOfTaskSlots": 2,
            "taskmanager.load-balance.mode": "SLOTS",
            # A killed task manager is known by its closed port, so a slow one need never be given up.
            "heartbeat.interval": "500 ms",
            "heartbeat.timeout": "10 min",
            "pekko.ask.timeout": "5 min",
            "web.timeout": "5 min",
            # The REST API has no metrics while it waits for an answer from a killed task manager.
            "metrics.reporter.log.factory.class": "org.apache.flink.metrics.slf4j.Slf4jReporterFactory",
            "metrics.reporter.log.filter.includes": "*:graphwarden_violations_*",
            "metrics.reporter.log.interval": "1 s",
            "restart-strategy.type": "fixed-delay",
            "restart-strategy.fixed-delay.attempts": 100,
        }
        (folder / "config.yaml").write_text(yaml.safe_dump(settings | more_settings))
        for name in ("log4j-console.properties", "log4j-cli.properties"):
            (folder / name).write_text((self.home / "conf" / name).read_text())
        self.variables = os.environ | {
            "FLINK_CONF_DIR": str(folder),
            "FLINK_LOG_DIR": str(folder),
            "PYTHONPATH": str(ROOT),
        }

    @property
    def flags(self):
        python = f"python.executable={sys.executable}"
        return ["--engine", "flink", "--cluster", self.address, "--flink-option", python]

    def start(self):
        self._start("jobmanager", "jobmanager.sh")
        self.add_task_managers("one", "two")

    def start_application(self, entry_class, arguments, *options):
        """The job manager runs the program itself. The options are the one task manager's."""
        self._start("jobmanager", "standalone-job.sh", "--job-classname", entry_class, *map(str, arguments))
        self.add_task_managers("one", options=options)

    def add_task_managers(self, *names, options=()):
        for name in names:
            self._start(name, "taskmanager.sh", f"-Dtaskmanager.resource-id={name}", *options)

        def have_joined():
            self.supervise()
            with suppress(OSError, KeyError):
                return {*names} <= {each["id"] for each in self.ask("/taskmanagers")["taskmanagers"]}

        wait_until(have_joined, PATIENCE_S)

    def supervise(self):
        """Start a task manager again if PyFlink's known fault has ended it. Any other exit is a failure."""
        for name in [name for name, process in self._processes.items() if process.poll() is not None]:
            log = (self.folder / f"{name}.out").read_text()
            assert _FAULT_IN_CANCELLING in log, log[-3000:]
            self.kill(name)
            self._start(name, "taskmanager.sh", f"-Dtaskmanager.resource-id={name}")

    def kill(self, name):
        """With its Python workers."""
        process = self._processes.pop(name)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def stop(self):
        for name in [*self._processes]:
            self.kill(name)

    def ask(self, path, body=None):
        connection = HTTPConnection("127.0.0.1", self._port, timeout=PATIENCE_S)
        try:
            connection.request(*(("GET", path) if body is None else ("POST", path, json.dumps(body))))
            return json.load(connection.getresponse())
        finally:
            connection.close()

    def vertex(self, job, name):
        vertices = self.ask(f"/jobs/{job}")["vertices"]
        (found,) = [each["id"] for each in vertices if name in each["name"]]
        return f"/jobs/{job}/vertices/{found}"

    def hosts_of(self, job, name):
        return [task["taskmanager-id"] for task in self.ask(self.vertex(job, name))["subtasks"]]

    def gauge(self, job, name):
        """None until it is there."""
        (host,) = self.hosts_of(job, "Merge")
        reported = re.findall(rf"\.{re.escape(name)}: (\d+)\n", whole_lines(self.folder / f"{host}.out"))
        return int(reported[-1]) if reported else None

    def failures(self, job):
        history = self.ask(f"/jobs/{job}/exceptions")["exceptionHistory"]["entries"]
        return [entry["stacktrace"] for entry in history]

    def stop_with_savepoint(self, job):
        asked = self.ask(f"/jobs/{job}/stop", {"targetDirectory": (self.folder / "savepoints").as_uri()})
        path = f"/jobs/{job}/savepoints/{asked['request-id']}"
        outcome = wait_until(lambda: self.ask(path).get("operation"), PATIENCE_S)
        assert "location" in outcome, outcome
        return outcome["location"]

    def _start(self, name, script, *options):
        with (self.folder / f"{name}.out").open("w") as output:
            self._processes[name] = subprocess.Popen(
                [self.home / "bin" / script, "start-foreground", *options],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=self.folder,
                env=self.variables,
                start_new_session=True,
            )
