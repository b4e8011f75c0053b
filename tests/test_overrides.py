"""Whatever `--set` or a sweep puts in a result's name must also reach the run."""

from pathlib import Path

import pytest
import yaml
from samples import PULSE, ROOT

import lbmbc


def stored(path):
    with lbmbc.open_result(path) as result:
        return yaml.safe_load(result.config)


def test_set_reaches_into_lists_and_short_forms(cli):
    sets = {"mesh__x__1": 9, "boundary__right__method": "scalar", "time__final": 2}
    cli("run", "a.yaml", "-o", "r.h5", initial="null", **sets)
    with lbmbc.open_result("r.h5") as result:
        assert [result.x[-1], result.t[-1]] == pytest.approx([8.8, 2])
        assert list(result.coefficients["left"]) == ["kernel"]
        assert list(result.coefficients["right"]) == ["beta"]
        assert not result["u"].any()


def test_a_section_is_set_before_its_keys(cli):
    cli("run", "a.yaml", "-o", "r.h5", boundary__width=7, boundary="sponge")
    assert stored("r.h5")["boundary"]["width"] == 7


def test_set_outlasts_a_sweep(cli):
    lists = "{boundary: [sponge], scheme.velocity: [0.1, 0.2]}"
    Path("s.yaml").write_text(f"{PULSE}sweep: {lists}")
    cli("run", "s.yaml", "-o", "s", boundary__width=7, scheme__courant=0.3)
    (config,) = map(stored, Path("s").glob("*.h5"))
    assert (config["boundary"]["width"], config["scheme"]["courant"]) == (7, 0.3)


def test_a_key_inside_a_section_that_is_set_is_not_swept(cli):
    Path("s.yaml").write_text(f"{PULSE}sweep: {{scheme.omega: [1, 2]}}")
    cli("run", "s.yaml", "-o", "r.h5", scheme="{type: d1q2, omega: 1.2, courant: 0}")
    assert stored("r.h5")["scheme"]["omega"] == 1.2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["omega"], "KEY=VALUE"),
        (["omega=1"], "Did you mean 'scheme.omega'"),
        (["scheme.omega=x"], "with scheme.omega overridden"),
        (["boundary=sponge", "boundary.width=0"], "with boundary.width overridden"),
        (["mesh.x.0=7"], "line 5, with mesh.x.0 overridden"),
        (["time.final=1", "time.steps=2"], "only one of them"),
    ],
)
def test_a_faulty_override_is_explained(cli, settings, message):
    assert message in cli("run", "a.yaml", *(f"--set={s}" for s in settings), status=2).stderr


def test_an_override_without_effect_warns(cli):
    assert "removes nothing" in cli("run", "a.yaml", scheme__omgea="null").stderr
    custom = ROOT / "configs/custom_d1q5.yaml"
    assert "Warning" not in cli("run", custom, time__steps=2).stderr
    assert "'k' has no effect" in cli("run", custom, time__steps=2, scheme__parameters__k=1).stderr
