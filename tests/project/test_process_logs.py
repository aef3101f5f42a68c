import subprocess
import sys

import pytest

from benchmarks.process_logs import listening_address, wait_for_line, whole_lines

LINE = "é listening on http://127.0.0.1:9464\n".encode()


@pytest.fixture
def process():
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as process:
        yield process
        process.kill()


def test_no_part_of_a_line_is_read_before_its_end(process, tmp_path):
    log = tmp_path / "log"
    for size in range(len(LINE)):
        log.write_bytes(b"starting\n" + LINE[:size])
        assert whole_lines(log) == "starting\n"
    with pytest.raises(ChildProcessError, match="gave up"):
        wait_for_line(process, log, "listening", seconds=0.1)
    log.write_bytes(LINE)
    assert listening_address(process, log) == "127.0.0.1:9464"


def test_a_process_that_has_ended_is_not_waited_for(process, tmp_path):
    (log := tmp_path / "log").write_text("its last words\n")
    process.communicate(b"\n")
    with pytest.raises(ChildProcessError, match=r"status 0\):\nits last words"):
        wait_for_line(process, log, "listening")
