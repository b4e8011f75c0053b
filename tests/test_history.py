"""The running convolution against a direct sum."""

import numpy as np
import pytest

from lbmbc.exact.compression import HEAD, Exponentials
from lbmbc.exact.history import ExponentialTail, FourierTail, History
from lbmbc.exact.series import Factor, multiply


def random(*shape, seed=0, dtype=float):
    parts = np.random.default_rng(seed).uniform(-1, 1, (*shape, 2))
    return parts[..., 0] if dtype is float else parts.view(complex)[..., 0]


def direct(kernel, signal):
    result = np.zeros((len(signal), kernel.shape[1], signal.shape[2]), signal.dtype)
    for lag in range(1, min(len(kernel), len(signal))):
        result[lag:] += (kernel[lag] * signal[:-lag, None]).sum(axis=2)
    return result


def streamed(tail, block, signal):
    return fed(History(tail, block, signal.shape[2]), signal)


def fed(history, signal):
    outputs = []
    for values in signal:
        outputs.append(history.output().copy())
        history.slot()[:] = values
        history.advance()
    return np.array(outputs)


def causal(kernel):
    kernel[0] = 0
    return kernel


@pytest.mark.parametrize("block", [2, 8, 32])
@pytest.mark.parametrize("length", [1, 2, 8, 9, 31, 32, 33, 64, 65, 300])
def test_any_kernel_length_and_block(length, block):
    kernel, signal = causal(random(length, 2, 3, 1)), random(300, 3, 1, seed=1)
    assert streamed(FourierTail(kernel), block, signal) == pytest.approx(
        direct(kernel, signal), abs=1e-13
    )


@pytest.mark.parametrize(("batch", "dtype"), [(1, float), (5, complex)])
def test_columns_share_a_kernel_or_have_their_own(batch, dtype):
    kernel = causal(random(200, 3, 2, batch, dtype=dtype))
    signal = random(200, 2, 5, seed=1, dtype=dtype)
    assert streamed(FourierTail(kernel), 16, signal) == pytest.approx(
        direct(kernel, signal), abs=1e-13
    )


def test_a_step_of_one_number():
    kernel, signal = causal(random(1500, 1, 1, 1)), random(1500, 1, 1, seed=1)
    history = History(FourierTail(kernel), 4, 1)  # three levels
    outputs = [history.exchange(value) for value in signal.ravel()]
    assert outputs == pytest.approx(direct(kernel, signal).ravel(), abs=1e-13)


def test_a_short_kernel_holds_bounded_memory():
    short, long = (FourierTail(causal(random(40, 1, 1, 1))) for _ in range(2))
    streamed(short, 8, random(200, 1, 1))
    streamed(long, 8, random(4000, 1, 1))
    assert long.nbytes == short.nbytes


def test_exponentials_equal_the_kernel_they_stand_for_in_constant_memory():
    poles = np.array([0.999 * np.exp(0.7j), -0.99, 0.5j, 1])
    weights, head = random(4, 2, 3, dtype=complex) / 100, causal(random(HEAD, 2, 3, 1, seed=1))
    rest = np.einsum("nj,jrc->nrc", poles ** np.arange(1100)[:, None], weights).real
    signal = random(1100, 3, 1, seed=2)
    tail = ExponentialTail(head, Exponentials(poles, weights), 2 * HEAD)
    history = History(tail, 2 * HEAD, 1)
    held = tail.nbytes
    assert fed(history, signal) == pytest.approx(
        direct(np.concatenate([head, rest[..., None]]), signal), abs=1e-13
    )
    assert tail.nbytes == held


@pytest.mark.parametrize("stop", [0, 5, 256, 700, 1024])
@pytest.mark.parametrize("kind", ["long", "short", "exponentials"])
def test_a_restored_history_goes_on_bit_for_bit(kind, stop):
    kernel = causal(random({"long": 3000, "short": 300}.get(kind, HEAD), 2, 2, 1))
    fit = Exponentials(np.array([0.999j, -0.99]), random(2, 2, 2, dtype=complex))

    def fresh():
        tail = ExponentialTail(kernel, fit, 256) if kind == "exponentials" else FourierTail(kernel)
        return History(tail, 256 if kind == "exponentials" else 8, 1)

    signal, first, second = random(3000, 2, 1, seed=1), fresh(), fresh()
    fed(first, signal[:stop])
    state, arrays = first.state(), (second.inputs, second.pending)
    expected = fed(first, signal[stop:])
    second.restore(state)
    assert np.array_equal(fed(second, signal[stop:]), expected)
    assert second.inputs is arrays[0]
    assert second.pending is arrays[1]


@pytest.mark.parametrize("parities", [(0, 0), (0, 1), (1, 1), (1, None)])
def test_a_product_of_series_that_skip_every_other_term(parities):
    factors = [random(32, 1, 1, 1, seed=seed) for seed in (0, 1)]
    for terms, parity in zip(factors, parities, strict=True):
        if parity is not None:
            terms[1 - parity :: 2] = 0
    whole = np.append(np.convolve(*(terms.ravel() for terms in factors)), 0)
    wrapped = multiply(*map(Factor, factors), 32).ravel()
    assert wrapped == pytest.approx(whole[:32] + whole[32:], abs=1e-14)
