"""Small experiments, and ways to look at what they write."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import lbmbc

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "lbmbc"]

PULSE = """\
scheme:
  type: d1q2
  omega: 1.5
  courant: 1/2
mesh: {x: [-3, 3], points: 59}
time: {steps: 120}
initial: {u: "bump(x)"}
boundary: transparent
"""

PLANE = {
    "scheme": "{type: d2q5, omega: 1.9, courant: [0.3, 0.2]}",
    "mesh": "{x: [-3, 3], y: [-2, 2], points: 24}",
    "initial__u": "bump(hypot(x, y)/2)",
    "time__steps": 40,
}
"""Overrides that turn PULSE into a 2D run."""


def fields(path):
    """All stored moments, (moment, t, [y,] x)."""
    with lbmbc.open_result(path) as result:
        return np.array([result[name] for name in result.moments])


def start(*arguments, **options):
    """The command in a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *arguments], **pipes, **options)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
