import gc
import os
import signal

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run in parallel
os.environ.setdefault("JAX_NUM_CPU_DEVICES", "4")  # JAX reads these once, before its first use
os.environ.setdefault("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")

import pytest
from click.testing import CliRunner
from samples import PULSE

from lbmbc.cli import main
from lbmbc.experiment import problem

# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

gc.set_threshold(100_000)  # as the command does: the hosts' imports make each collection slow


@pytest.fixture(autouse=True, scope="session")
def each_scheme_is_found_stable_once():
    """That takes a second in 3D, and many tests share a scheme. A refusal is never remembered."""
    stable, require_stable = set(), problem.require_stable

    def remembering(scheme):
        key = scheme.velocities.tobytes(), scheme.collision.tobytes(), scheme.conditions
        if key not in stable:
            require_stable(scheme)
            stable.add(key)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(problem, "require_stable", remembering)
        yield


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
