"""A damaged pickle of the core's objects, or one from another release, raises and never crashes."""

import pickle
import zlib

import numpy as np
import pytest

import ars
from ars._base import release
from ars._core.state import EXPONENTIAL
from ars._core.store import Outline
from ars._core.table import Table


def normal(x):
    return -x * x / 2


@pytest.fixture(scope="module")
def sampler():
    made = ars.AdaptiveRejectionSampler(normal, rng=1)
    made.sample(5000)
    return made


@pytest.fixture
def hull_parts(sampler):
    """The function that unpickles a hull, and its capacity, data and checksum."""
    _, (_, build, parts) = sampler._stream.store.__reduce__()
    return build, *parts


@pytest.mark.parametrize("length", [0, 1, 100, 328, 360, -32, -8, -1])
def test_a_hull_that_is_cut_short(hull_parts, length):
    build, capacity, data, checksum = hull_parts
    for claimed in checksum, zlib.crc32(data[:length]):
        with pytest.raises(pickle.UnpicklingError, match="cut short"):
            build(capacity, data[:length], claimed)


def test_a_hull_that_is_too_long_for_its_room(hull_parts):
    build, capacity, data, checksum = hull_parts
    longer = data + bytes(32 * 5000)
    with pytest.raises(pickle.UnpicklingError, match="damaged"):
        build(capacity, longer, zlib.crc32(longer))
    with pytest.raises(pickle.UnpicklingError, match="damaged"):
        build(3, data, checksum)
    for room in -1, 0, 2**31:
        with pytest.raises(ValueError, match="room"):
            build(room, data, checksum)


def test_any_altered_byte_of_a_hull(sampler, hull_parts):
    whole, data = pickle.dumps(sampler), hull_parts[2]
    # The copy that is pickled may differ in its first bytes, which hold the state of work.
    end = whole.index(data[-320:]) + 320
    for at in range(end - len(data), end, 7):
        with pytest.raises(pickle.UnpicklingError, match="altered"):
            pickle.loads(whole[:at] + bytes([whole[at] ^ 0x40]) + whole[at + 1 :])


def test_a_file_that_is_cut_short(sampler):
    whole = pickle.dumps(sampler)
    for length in range(0, len(whole), 97):
        with pytest.raises((pickle.UnpicklingError, EOFError)):
            pickle.loads(whole[:length])


@pytest.mark.parametrize(
    "part",
    [
        lambda sampler: sampler,
        lambda sampler: sampler.envelope,
        lambda sampler: sampler._stream.table,
        lambda sampler: sampler._stream.table.envelope,
        lambda _: ars.AdaptiveRejectionSampler("-x^2", method="interval"),
    ],
    ids=["sampler", "envelope", "table", "outline", "interval method"],
)
def test_a_pickle_of_another_release(sampler, part, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(release, "VERSION", "9.9.9")
        data = pickle.dumps(part(sampler))
    with pytest.raises(pickle.UnpicklingError, match=r"written by ars 9\.9\.9"):
        pickle.loads(data)


@pytest.mark.parametrize("shape", [(7,), (7, 4), (2, 5, 1), ()])
def test_an_outline_checks_its_rows(shape):
    with pytest.raises(ValueError, match="5 numbers"):
        Outline(EXPONENTIAL, np.ones(shape))


def test_a_table_checks_its_parts(sampler):
    table, empty = sampler._stream.table, Outline(EXPONENTIAL, None)
    for parts in (
        (None, table.squeeze, 10),
        (table.envelope, None, 10),
        (table.envelope, table.squeeze, 0),
        (empty, empty, 10),
    ):
        with pytest.raises(ValueError, match="a table needs"):
            Table(*parts)
