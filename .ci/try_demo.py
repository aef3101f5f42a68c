"""Starts the demo of the given command, waits until it has found a violation, and stops it."""

import re
import subprocess
import sys
import tempfile
import time
from http.client import HTTPConnection
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))  # For this script alone, and not for the demo.
from benchmarks.process_logs import whole_lines

PATIENCE_SECONDS = 400  # The kernels may have to compile first.


def opened_so_far(output: str) -> float:
    """The count in the demo's own metrics, once it has said where it serves them."""
    address = re.search(r"http://127\.0\.0\.1:(\d+)", output)
    if not address:
        return 0
    connection = HTTPConnection("127.0.0.1", int(address[1]), timeout=30)
    try:
        connection.request("GET", "/metrics")
        metrics = connection.getresponse().read().decode()
    except OSError:
        return 0
    finally:
        connection.close()
    return sum(map(float, re.findall(r"^graphwarden_violations_opened_total\{.*\} (\S+)$", metrics, re.M)))


def fault(demo: subprocess.Popen[bytes], log: Path) -> str | None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not opened_so_far(whole_lines(log)):
        if demo.poll() is not None:
            return f"it ended early, with status {demo.returncode}"
        if time.monotonic() > deadline:
            return f"it found no violation in {PATIENCE_SECONDS} s"
        time.sleep(0.2)
    demo.terminate()
    try:
        status = demo.wait(30)
    except subprocess.TimeoutExpired:
        return "it did not stop when asked"
    if status != 0 or "Traceback" in log.read_text(errors="replace"):
        return f"it did not stop cleanly (status {status})"
    return None


def main(command: str) -> None:
    with tempfile.NamedTemporaryFile() as output:
        arguments = [command, "demo", "--speed", "20", "--keep-serving", "--listen", "127.0.0.1:0"]
        with subprocess.Popen(arguments, stdout=output, stderr=output) as demo:
            try:
                cause = fault(demo, Path(output.name))
            finally:
                demo.kill()
        print(Path(output.name).read_text(errors="replace")[-3000:])
    if cause:
        sys.exit(f"The demo failed: {cause}.")


if __name__ == "__main__":
    main(sys.argv[1])
