import os
import signal

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run in parallel
os.environ.setdefault("JAX_NUM_CPU_DEVICES", "4")  # JAX reads these once, before its first use
os.environ.setdefault("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")

import pytest
from click.testing import CliRunner
from samples import PULSE

from lbmbc.cli import main

# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Calls the command in a folder that holds a.yaml, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.yaml").write_text(PULSE)

    def invoke(*arguments, status=0, **overrides):
        settings = [f"--set={key.replace('__', '.')}={value}" for key, value in overrides.items()]
        result = CliRunner().invoke(main, [*map(str, arguments), *settings], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke
