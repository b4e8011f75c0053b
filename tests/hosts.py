"""Real pylbm and lbmpy simulations, built quickly and with no file left behind."""

import contextlib
import functools
import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from truth import side_of, simulate, unbounded

import lbmbc

_SCRATCH = tempfile.TemporaryDirectory(prefix="lbmbc-hosts-")  # removed when Python exits


@contextlib.contextmanager
def pylbm_session():
    """pylbm takes the command line for its own, and builds in the working directory."""
    with (
        mock.patch.object(sys, "argv", ["pylbm"]),
        mock.patch.dict(os.environ, CFLAGS="-O0"),
        contextlib.chdir(_SCRATCH.name),
    ):
        import pylbm

        yield pylbm


def pylbm_simulation(nodes, schemes, init, labels=-1, margin=0, **keys):
    """Nodes at 0, 1, … along x, y, z, with `margin` more on each side (or one for each axis)."""
    margins = np.broadcast_to(margin, len(nodes)).tolist()
    box = {x: [-m - 0.5, n + m - 0.5] for x, n, m in zip("xyz", nodes, margins, strict=False)}
    description = {"box": {**box, "label": labels}, "space_step": 1, "scheme_velocity": 1}
    description |= {"schemes": schemes, "init": init, "generator": "numpy", **keys}
    with pylbm_session() as pylbm:
        return pylbm.Simulation(description)


@functools.cache
def import_lbmpy():
    """lbmpy, with its caches in a scratch folder, and its kernels compiled without optimization.

    That is quicker, and its default, -Ofast, would make gcc before 13 flush subnormal numbers to
    zero in the whole test process. Without pyximport, it lists boundary links in Python, and does
    not spend 20 s on building a module for that.
    """
    had_pyximport = sys.modules.get("pyximport")
    sys.modules["pyximport"] = None
    with mock.patch.dict(os.environ, PYSTENCILS_CACHE_DIR=_SCRATCH.name):
        import lbmpy
        import lbmpy.lbstep
        import pystencils.jit
        from pystencils.jit.cpu import CompilerInfo, CpuJit
    del sys.modules["pyximport"]
    if had_pyximport:
        sys.modules["pyximport"] = had_pyximport
    compiler = CompilerInfo.get_default(optlevel="0", openmp=False)
    compiler.extra_cxxflags = ["-include", _precompiled_header(compiler)]
    pystencils.jit.CpuJit = functools.partial(CpuJit, compiler, Path(_SCRATCH.name))
    return lbmpy


def _precompiled_header(compiler):
    """What every kernel of pystencils includes, and spends most of its compilation on."""
    from pystencils.include import get_pystencils_include_path

    header = Path(_SCRATCH.name, "kernels.h")
    names = "Python.h array vector sstream cmath pystencils_runtime/generic_cpu.hpp"
    lines = ["#define PY_SSIZE_T_CLEAN", *(f"#include <{name}>" for name in names.split())]
    header.write_text("\n".join(lines))
    folders = [sysconfig.get_path("include"), get_pystencils_include_path()]
    flags = [*compiler.cxxflags(), *compiler.include_flags(folders), "-x", "c++-header"]
    subprocess.run([compiler.cxx(), *flags, header], check=True)
    return str(header)


def lbmpy_simulation(nodes, step=None, **method):
    """`method` goes to LBMConfig, and `step` to LatticeBoltzmannStep."""
    lbmpy = import_lbmpy()
    keys = {"periodicity": True, **(step or {})}
    return lbmpy.lbstep.LatticeBoltzmannStep(nodes, lbm_config=lbmpy.LBMConfig(**method), **keys)


def start_lbmpy(simulation, density, velocity):
    """At equilibrium with the field `density`, ([z,] y, x), and a uniform velocity."""
    arrays = simulation.data_handling.cpu_arrays
    arrays[simulation.density_data_name][...] = np.pad(density.T, 1, mode="wrap")
    arrays[simulation.velocity_data_name][...] = velocity
    simulation.set_pdf_fields_from_macroscopic_values()


def lbmpy_density(simulation):
    """([z,] y, x), by lbmpy's own output."""
    simulation.post_run()
    return simulation.data_handling.gather_array(simulation.density_data_name).T.copy()


def pulse(shape, size=1e-3, radius=4.0):
    """A bump a little off the centre of a field of this shape, and zero at its edges."""
    offsets = [x - 0.45 * n for x, n in zip(np.indices(shape), shape, strict=True)]
    distance = np.sqrt(sum(offset**2 for offset in offsets)) / radius
    return size * np.where(distance < 1, np.cos(np.pi * distance / 2) ** 4, 0)


def runner_and_truth(kind, bump, velocity, width, steps, every=1):
    """The density of this pulse in lbmbc's own run with a layer, and on the unbounded lattice.

    A host's first step only streams, but from equilibrium a collision changes nothing.
    """
    scheme = lbmbc.make_scheme(kind, omega=1.7, courant=velocity, linearized=False)
    values = [(1 + bump) * each for each in (1, *velocity)]
    initial = scheme.moments(dict(zip(scheme.conserved_names, values, strict=True)))
    layer = simulate(scheme, initial, side_of("layer", width=width), steps, every)
    return layer[:, 0], unbounded(scheme, initial, steps, every)[:, 0]
