import io

import pytest

from ars._base import progress as _progress
from ars._base.progress import Progress


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(_progress, "monotonic", lambda: now[0])
    return now


def test_shows_share_time_and_time_left(clock, capsys):
    with Progress(4000, "draws") as bar:
        clock[0] = 1300
        bar.update(1000, "rate 0.5")
        bar.update(4000)
    out, err = capsys.readouterr()
    first, middle, last = err.split("\r")[1:]
    assert out == ""
    assert first.startswith("  0% [  ")
    assert middle == f" 25% [{'#' * 6:<24}] 1,000/4,000 draws, 21:40, 1:05:00 left, rate 0.5"
    assert last.startswith(f"100% [{'#' * 24}] 4,000/4,000 draws")
    assert len(last) == len(middle) + 1, "the last line must cover the one before it"


def test_redraws_are_rationed(clock, capsys):
    with Progress(1000, "sweeps") as bar:
        for done in range(1000):
            clock[0] = done / 100
            bar.update(done)
    assert capsys.readouterr().err.count("\r") == 11


def test_silent_unless_asked(capsys):
    with Progress(10, "draws", show=False) as bar:
        bar.update(10)
    assert capsys.readouterr() == ("", "")


def test_an_error_ends_the_line_and_passes_through(capsys):
    with pytest.raises(KeyboardInterrupt), Progress(0, "draws"):
        raise KeyboardInterrupt
    assert capsys.readouterr().err.endswith("0/0 draws, 0:00\n")


def test_a_closed_stream_is_left_alone(monkeypatch):
    stream = io.StringIO()
    stream.close()
    monkeypatch.setattr("sys.stderr", stream)
    with Progress(10, "draws") as bar:
        bar.update(10)
    assert bar._stream is None
