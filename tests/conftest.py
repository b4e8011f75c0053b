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

SLOW = (
    "test_flows.py::test_a_spherical_wave_meets",
    "test_flows.py::test_a_sphere_has",
    "test_flows.py::test_a_harmonic_source_meets_the_hankel_solution_at_second_order[0.06]",
    "test_flows.py::test_a_channel_has_the_parabola_of_poiseuille[poiseuille_inlet-numpy]",
    "test_flows.py::test_a_sweep_reaches_obstacles_sources_and_probes_on_either_backend[layer]",
    "test_flows.py::test_a_wake_that_turns_the_flow_round_in_the_layer_leaves[40]",
    "test_strong_flows.py::test_a_jet_takes",
    "test_strong_flows.py::test_a_round_jet",
    "test_incoming_waves.py::test_a_pulse_is_on_time_in_3d",
    "test_strong_flows.py::test_the_five_columns_let",
    "test_outside.py::test_a_boundary_layer",
    "test_outside.py::test_the_waves_of_a_mixing_layer",
    "test_outside.py::test_weak_waves_in_sheared_flows_leave[Poiseuille",
    "test_verdicts.py::test_growth_between_two_local_sides",
    "test_layer_tolerance.py::test_a_tolerance_is_met_by_little_more_than_the_least_width[configs0",
    "test_backends.py::test_boundaries_in_3d[whole-layer]",
    "test_probes.py::test_more_single_probes",
    "test_sweep.py::test_serial_parallel_and_dask",
    "test_sweep.py::test_a_cluster_stops",
    "test_figures.py::test_two_processes",
    "test_figures.py::test_every_figure_has_its_panels_and_fits_its_page[21]",
    "test_docs.py::test_blocks_run_in_order[pictures.md]",
    "test_own_loop.py::test_the_default_method",
    "test_functional.py::test_a_gradient_matches_finite_differences[jax]",
    "test_functional.py::test_it_is_the_layer_of_the_runner[3D-jax]",
    "test_functional.py::test_a_batch_that_is_split",
    "test_attach_pylbm.py::test_a_linear_run_in_1d_is_exact[cython]",
    "test_attach_pylbm.py::test_several_mpi_ranks",
    "test_attach_lbmpy.py::test_a_collision_with_no_moment_form",
    "test_attach_lbmpy.py::test_a_pulse_is_as_accurate_as_in_the_runner[d3q19",
    "test_attach_lbmpy.py::test_every_storage_order_and_equilibrium_is_read[method=TRT",
    "test_attach_lettuce.py::test_other_collisions",
    "test_attach_lettuce.py::test_a_drift_is_warned_of",
    "test_attach_lettuce.py::test_a_pulse_leaves[shape2",
)
"""The dearest tests. `make test` leaves them out to keep CI short; `make test-all` runs them."""


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(SLOW):
            item.add_marker(pytest.mark.slow)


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
