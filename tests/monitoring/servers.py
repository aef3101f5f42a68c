"""Prometheus, Alertmanager and a webhook, on loopback."""

import json
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlencode

from benchmarks.ports import free_ports
from tests.console.programs import program
from tests.daemon.client import Client
from tests.kafka.broker import wait_until


@contextmanager
def _server(log, *command):
    client = Client(f"127.0.0.1:{free_ports(1)[0]}")
    command = [*command, f"--web.listen-address={client.address}"]
    with log.open("w") as out, subprocess.Popen(command, stdout=out, stderr=out) as process:

        def is_ready():
            assert process.poll() is None, log.read_text()
            with suppress(ConnectionError):
                return client.get("/-/ready")[0] == 200

        try:
            wait_until(is_ready, 60)
            yield client
        finally:
            process.kill()


def prometheus(folder, config, *flags):
    (folder / "prometheus.yml").write_text(json.dumps(config))
    files = f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/blocks"
    return _server(folder / "prometheus.log", program("prometheus"), *files, *flags)


def alertmanager(folder, config):
    (folder / "alertmanager.yml").write_text(json.dumps(config))
    files = f"--config.file={folder}/alertmanager.yml", f"--storage.path={folder}/alerts"
    name = program("prometheus-alertmanager", "alertmanager")
    return _server(folder / "alertmanager.log", name, *files, "--cluster.listen-address=")


def query(client, expression, **when):
    status, text = client.get(f"/api/v1/query?{urlencode({'query': expression, **when})}")
    assert status == 200, text
    return [each for each in json.loads(text)["data"]["result"] if each["value"][1] != "NaN"]


@contextmanager
def webhook():
    """Yields its URL, and the list of the alerts that it has been sent."""
    alerts = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            alerts.extend(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["alerts"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", alerts
        finally:
            server.shutdown()
