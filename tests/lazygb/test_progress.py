"""The command's progress bar, on a pseudo-terminal. A read lasts for as long as its input stays open."""

import contextlib
import os
import select
import signal
import subprocess
import sys

import pytest

from tests.processes import HUNG_AFTER

termios = pytest.importorskip("termios")

ERASE = b"\r\x1b[K"
COMMAND = [sys.executable, "-m", "lazygb", "bfs", "-", "--backend", "numpy"]


def on_a_terminal(finish, width=80):
    """Call `finish` with the process once a bar shows. Return the status and all that was shown."""
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, width))
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": terminal}
    with subprocess.Popen(COMMAND, env=os.environ | {"TERM": "xterm"}, **streams) as process:
        os.close(terminal)
        shown = b""
        while not shown.endswith(b" s"):
            assert select.select([screen], [], [], HUNG_AFTER)[0]
            shown += os.read(screen, 4096)
        finish(process)
        with contextlib.suppress(OSError):  # how Linux reports the end
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    return process.returncode, shown


@pytest.mark.parametrize("width", [80, 20])
def test_a_long_phase_shows_a_line_that_fits_and_then_erases_it(width):
    status, shown = on_a_terminal(lambda process: process.communicate(b"0 1\n1 2\n"), width)
    assert status == 0
    assert shown.startswith(ERASE + b"reading ")
    assert shown.endswith(ERASE)
    assert b"\n" not in shown
    assert max(map(len, shown.split(ERASE))) < width


def test_ctrl_c_erases_the_bar():
    status, shown = on_a_terminal(lambda process: process.send_signal(signal.SIGINT))
    assert status == 130
    assert shown.endswith(ERASE)
    assert b"\n" not in shown


def test_an_error_replaces_the_bar():
    status, shown = on_a_terminal(lambda process: process.communicate(b"%%MatrixMarket nonsense\n"))
    assert status == 1
    assert shown.rpartition(ERASE)[2].startswith(b"lazygb: error: ")


def test_a_pipe_gets_no_bar():
    code = "from lazygb._cli import _messages, main; _messages._QUIET_SECONDS = 0; exit(main())"
    command = [sys.executable, "-c", code, *COMMAND[3:]]
    done = subprocess.run(command, input=b"0 1\n", capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
