"""Frames, designs and labels are read alike, whichever library they come from."""

import datetime
from decimal import Decimal

import numpy as np
import pytest
from scipy import sparse

from ars._base import frames
from ars._targets.design import as_design, as_labels

pandas = pytest.importorskip("pandas")
polars = pytest.importorskip("polars")
pyarrow = pytest.importorskip("pyarrow")

LIBRARIES = pytest.mark.parametrize("make", [pandas.DataFrame, polars.DataFrame, pyarrow.table])
DAYS = [datetime.datetime(2020, 1, day) for day in (3, 1, 2)]


def categories(make, values):
    frame = pandas.DataFrame({"one": 1.0, "extra": pandas.Categorical(values)})
    if make is pandas.DataFrame:
        return frame
    return polars.from_pandas(frame) if make is polars.DataFrame else pyarrow.table(frame)


@LIBRARIES
def test_a_frame_gives_floats_and_names(make):
    columns = {"a": [1, 2], "b": [0.5, 1.5], "c": [True, False], "d": [Decimal(3), Decimal(4)]}
    matrix, names = as_design(make(columns))
    assert matrix.tolist() == [[1, 0.5, 1, 3], [2, 1.5, 0, 4]]
    assert (names, matrix.dtype, matrix.flags.f_contiguous) == (list("abcd"), float, True)


@LIBRARIES
@pytest.mark.parametrize(
    ("column", "kind", "words"),
    [
        (["1", "2", "10"], TypeError, "'extra' holds string values such as '1'"),
        ([None, "2", "10"], TypeError, "'extra' holds string values such as '2'"),
        (DAYS, TypeError, "'extra' holds datetime"),
        ([1, None, 3], ValueError, "'extra' holds NaN in row 1"),
        ([True, False, None], ValueError, "'extra' holds NaN in row 2"),
        ([np.inf, 1.0, 2.0], ValueError, "'extra' holds inf in row 0"),
    ],
)
def test_a_column_that_is_not_of_numbers_is_refused_by_name(make, column, kind, words):
    with pytest.raises(kind, match=words):
        as_design(make({"one": [1.0] * 3, "extra": column}))


@LIBRARIES
def test_categories_are_refused_though_they_look_like_numbers(make):
    with pytest.raises(TypeError, match="'extra' holds category"):
        as_design(categories(make, ["1", "2", "10"]))


def test_text_in_an_array_of_objects_is_refused():
    with pytest.raises(TypeError, match="real numbers"):
        as_design(np.array([[1.0, "10"]], dtype=object))


@pytest.mark.parametrize("names", [["a", "a"], [0, 1], [("a", 1), ("a", 2)]])
def test_pandas_keeps_names_of_any_kind(names):
    frame = pandas.DataFrame([[1, 2], [3, 4]], columns=names)
    matrix, found = as_design(frame)
    assert (matrix.tolist(), found) == ([[1, 2], [3, 4]], names)
    assert list(frames.take_rows(frame, np.array([1])).columns) == names


def test_a_lazy_frame_is_collected():
    matrix, names = as_design(polars.LazyFrame({"a": [1, 2]}))
    assert (matrix.tolist(), names) == ([[1], [2]], ["a"])


@pytest.mark.parametrize("output", ["patsy", "pandas", "numpy", "sparse", "polars"])
def test_a_design_from_a_model_formula_keeps_its_names(output):
    data = {"g": ["a", "b", "a"], "z": [1.0, 2.0, 4.0]}
    if output == "patsy":
        design = pytest.importorskip("patsy").dmatrix("g + z", data)
    elif output == "polars":
        design = pytest.importorskip("formulaic").model_matrix("g + z", polars.DataFrame(data))
    else:
        formulaic = pytest.importorskip("formulaic")
        design = formulaic.model_matrix("g + z", pandas.DataFrame(data), output=output)
    matrix, names = as_design(design)
    assert type(matrix) is (sparse.csc_array if output == "sparse" else np.ndarray)
    assert (matrix @ np.eye(3)).tolist() == [[1, 0, 1], [1, 1, 2], [1, 0, 4]]
    assert names == ["Intercept", "g[T.b]", "z"]


@LIBRARIES
def test_rows_are_taken_by_position_in_the_same_library(make):
    frame = make({"a": [1, 2, 3], "b": [4.0, None, 6.0]})
    part = frames.take_rows(frame, np.array([2, 1]))
    assert type(part) is type(frame)
    np.testing.assert_array_equal(frames.as_numpy(part), [[3, 6], [2, np.nan]])
    assert frames.column_names(frames.take_columns(frame, [1, 0])) == ["b", "a"]


@LIBRARIES
@pytest.mark.parametrize("values", [["c", "a", "b"], [30, 10, 20], [0.3, 0.1, 0.2], DAYS])
def test_labels_of_any_kind_are_sorted(make, values):
    labels = as_labels(make({"herd": [*values, None, values[0]]})["herd"])
    assert (labels.codes.tolist(), labels.missing.tolist()) == ([2, 0, 1, -1, 2], [3])
    assert pandas.Index(labels.levels).tolist() == sorted(values)  # dates in any unit
    assert labels.name == (None if make is pyarrow.table else "herd")


@LIBRARIES
def test_categories_serve_as_labels(make):
    labels = as_labels(categories(make, ["b", None, "a"])["extra"])
    assert (labels.levels.tolist(), labels.codes.tolist()) == (["a", "b"], [1, -1, 0])


@pytest.mark.parametrize(
    "given",
    [
        ["b", np.nan, "a"],
        ["b", pandas.NA, "a"],
        (2, None, 1),
        np.ma.array([2, 0, 1], mask=[False, True, False]),
        np.array(["2021", "NaT", "2020"], dtype="datetime64[Y]"),
        pandas.Categorical(["b", None, "a"]),
        pandas.Index(["b", None, "a"]),
        pyarrow.array(["b", None, "a"]),
    ],
)
def test_labels_need_no_frame(given):
    assert as_labels(given).codes.tolist() == [1, -1, 0]


def test_labels_that_cannot_be_read_are_refused():
    with pytest.raises(TypeError, match=r"herd must hold labels of one kind.*int and str"):
        as_labels([1, "1"], "herd")
    for given in "herd", np.ones((3, 2)):
        with pytest.raises(ValueError, match="one column"):
            as_labels(given)
