"""Flink's Kafka connector, which is no part of PyFlink."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from shutil import which

from graphwarden.flink.target import FlinkError

# The connector lacks the one codec that Flink does not bring either.
ARTIFACTS = ("org.apache.flink:flink-sql-connector-kafka:5.0.0-2.2", "com.github.luben:zstd-jni:1.5.6-10")

_COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy"


def connector_jars(given: Sequence[Path], *, may_fetch: bool) -> list[Path]:
    """Those given, or else those that Maven fetches once."""
    for jar in given:
        if not jar.is_file():
            raise FlinkError(f"--jar {jar}: no such file")
    return [*given] if given or not may_fetch else [*map(_fetched, ARTIFACTS)]


def _fetched(artifact: str) -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "graphwarden", "flink")
    jar = cache / f"{'-'.join(artifact.split(':')[1:])}.jar"
    if jar.is_file():
        return jar
    if which("mvn") is None:
        raise FlinkError(f"Flink needs {artifact}: install Maven, which fetches it once, or give --jar")
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as draft:  # So that half a file is never taken for a whole.
        command = ["mvn", "--batch-mode", "--quiet", _COPY, f"-Dartifact={artifact}", "-DoutputDirectory=."]
        done = subprocess.run(command, cwd=draft, capture_output=True, text=True, errors="replace")
        if done.returncode:
            cause = (done.stdout + done.stderr).strip().partition("\n")[0]
            raise FlinkError(f"Maven could not fetch {artifact}, so give --jar. It said: {cause}")
        Path(draft, jar.name).replace(jar)
    return jar
