"""The runner of chains, on a model whose sweeps are known in advance."""

import _thread
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ars._mcmc import runner

STARTS = np.arange(12.0).reshape(3, 4)


class Walk:
    """A random walk whose first entry follows its last, which need not be recorded."""

    def fill(self, chain, path):
        for row in path:
            self.before_sweep(chain)
            chain.x[-1] += chain.rng.normal()
            chain.x[0] += chain.x[-1]
            row[:] = chain.x[: len(row)]
            chain.sweeps += 1

    def before_sweep(self, chain):
        pass

    def height(self, x):
        return 0.0

    def inputs(self):
        return {}

    def advice(self, index):
        return f"x[{index}]", ""


class Watched(Walk):
    def __init__(self):
        self.threads = set()

    def before_sweep(self, chain):
        self.threads.add(threading.current_thread())


class FailsEarly(Walk):
    """Chain 0 fails while the others are in the middle of a stretch."""

    def before_sweep(self, chain):
        time.sleep(0.004)
        if (chain.number, chain.sweeps) == (0, 20):
            self.fail()

    def fail(self):
        raise KeyError("chain 0")


class Interrupted(FailsEarly):
    def fail(self):
        _thread.interrupt_main()


def run(model, draws=40, executor=None, progress=False, **options):
    return runner.run(model, STARTS, draws, 2, 1, executor, progress, **options)


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(runner, "_usable_cores", lambda: 3)


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    place = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with distributed.Client(processes=False, n_workers=1, threads_per_worker=3, **place) as client:
        yield client


def test_a_chain_may_record_only_its_first_entries(monkeypatch):
    whole = run(Walk())
    monkeypatch.setattr(runner, "_STRETCH", 0.0)
    assert np.array_equal(run(Walk(), width=2), whole[..., :2])
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(run(Walk(), executor=pool, width=2), whole[..., :2])
    assert run(Walk(), draws=0, width=2).shape == (3, 0, 2)


@pytest.mark.parametrize("stretch", [0.0, 0.2])
def test_own_threads_change_no_draw_and_end(monkeypatch, capsys, stretch):
    monkeypatch.setattr(runner, "_STRETCH", stretch)
    model = Watched()
    assert np.array_equal(run(model, threads=True, progress=True), run(Walk()))
    assert not any(thread.is_alive() for thread in model.threads)
    assert "126/126 sweeps" in capsys.readouterr().err


def test_one_core_gets_no_threads(monkeypatch):
    monkeypatch.setattr(runner, "_usable_cores", lambda: 1)
    model = Watched()
    run(model, threads=True)
    assert model.threads == {threading.current_thread()}


def assert_every_chain_kept_its_sweeps(error):
    for found, expected in zip(error.draws, run(Walk(), 2000), strict=True):
        assert 0 < len(found) < 2000
        assert np.array_equal(found, expected[: len(found)])


@pytest.mark.parametrize(
    ("model", "kind"), [(FailsEarly(), KeyError), (Interrupted(), KeyboardInterrupt)]
)
def test_own_threads_stop_at_an_error_and_keep_their_sweeps(model, kind):
    with pytest.raises(kind) as caught:
        run(model, 2000, threads=True)
    assert_every_chain_kept_its_sweeps(caught.value)


@pytest.mark.filterwarnings("ignore")
def test_an_error_under_dask_keeps_the_other_chains_sweeps(cluster, monkeypatch):
    monkeypatch.setattr(runner, "_STRETCH", 1.0)  # so that no stretch has ended before the error
    with pytest.raises(KeyError) as caught:
        run(FailsEarly(), 2000, executor=cluster)
    assert_every_chain_kept_its_sweeps(caught.value)


def test_a_failure_in_finishing_loses_no_sweeps():
    def finish(path):
        raise KeyboardInterrupt

    assert run(Walk(), finish=np.shape) == (3, 40, 4)
    with pytest.raises(KeyboardInterrupt) as caught:
        run(Walk(), finish=finish)
    assert np.array_equal(caught.value.draws, run(Walk()))
