import numpy as np
import pytest

from lbmbc.results.shedding import shedding

STEPS = np.arange(20_001.0)


def wake(period, growth=1500):
    """Drag at twice the frequency of the lift, harmonics, and a ringing from step to step."""
    phase, envelope = 2 * np.pi * STEPS / period + 0.3, np.tanh(STEPS / growth)
    drag = 1.3 + 5 * np.exp(-STEPS / 400) + 0.01 * np.sin(2 * phase) + 1e-3 * (-1) ** STEPS
    return np.stack([drag, envelope * (0.3 * np.sin(phase) + 0.01 * np.sin(3 * phase))], axis=1)


@pytest.mark.parametrize(("period", "periods"), [(57.3, 5), (1212.4, 5), (4100.7, 2)])
def test_a_wake_is_summed_up_over_whole_periods(period, periods):
    found = shedding(0.5 * STEPS, wake(period))
    assert found.frequency == pytest.approx(2 / period, rel=3e-4)
    assert (found.periods, found.settled) == (periods, True)
    assert found.start == pytest.approx(0.5 * (20_000 - periods * period), abs=2)
    np.testing.assert_allclose(found.mean, [1.3, 0], atol=1e-4)
    np.testing.assert_allclose(found.rms**2, [0.01**2 / 2 + 1e-6, 0.0901 / 2], rtol=1e-3)


def test_a_wake_that_still_grows_has_not_settled():
    found = shedding(STEPS, wake(1212.4, growth=20_000))
    assert found.frequency == pytest.approx(1 / 1212.4, rel=1e-2)
    assert not found.settled


@pytest.mark.parametrize(
    ("change", "settled"),
    [
        (0 * STEPS, True),
        (np.exp(-STEPS / 2000), True),
        (1e-3 * (-1) ** STEPS, True),
        (1e-3 * np.random.default_rng(0).normal(size=len(STEPS)), True),
        (5e-6 * np.sin(STEPS / 11), True),  # a last echo in a steady flow
        (STEPS / 1e4, False),
    ],
)
def test_a_force_without_a_period_has_no_frequency(change, settled):
    found = shedding(STEPS, np.stack([2 + change, 0 * STEPS, 0 * STEPS], axis=1))
    assert (found.frequency, found.periods, found.settled) == (None, 0, settled)
    np.testing.assert_allclose(found.mean, [2 + change[-2000:].mean(), 0, 0], atol=1e-4)


@pytest.mark.parametrize("count", [1, 2, 3, 70])
def test_a_run_of_a_few_steps(count):
    found = shedding(STEPS[:count], np.ones((count, 2)))
    assert (found.mean.tolist(), found.rms.tolist(), found.frequency) == ([1, 1], [0, 0], None)


@pytest.mark.parametrize(
    "tones", [{1: 0.3, 2: 1}, {1: 1, 2: 1.1, 3: 1}, {2: 0.5, 3: 1}, {1: 0.2, 4: 1}], ids=str
)
def test_a_force_whose_strongest_tone_is_a_harmonic_is_summed_up_over_its_own_period(tones):
    force = sum(size * np.sin(k * (2 * np.pi * STEPS / 135.1 + k)) for k, size in tones.items())
    found = shedding(STEPS, np.stack([force, 0 * STEPS], axis=1))
    assert found.frequency == pytest.approx(1 / 135.1, rel=1e-4)
    assert abs(found.mean[0]) < 1e-4
    assert found.rms[0] ** 2 == pytest.approx(sum(size**2 / 2 for size in tones.values()), rel=1e-3)
    assert found.settled


@pytest.mark.parametrize(("last", "sheds"), [(2e-5, False), (2e-4, True)])
def test_a_ringing_that_dies_away_is_judged_by_its_end(last, sheds):
    ringing = last * np.sqrt(2) * np.exp((STEPS[-1] - STEPS) / 2000) * np.sin(STEPS / 20)
    assert bool(shedding(STEPS, np.stack([1 + ringing, 0 * STEPS], axis=1)).frequency) == sheds
