"""Read the data frames and series of any library that Narwhals knows, such as pandas or Polars.

Narwhals is loaded when the first such object is met.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def _narwhals() -> Any:
    import narwhals.stable.v2

    return narwhals.stable.v2


def unwrapped(value: Any) -> Any:
    """Return the frame or matrix inside a design from formulaic, which is only a proxy for it."""
    is_proxy = type(value) is not value.__class__
    return getattr(value, "__wrapped__", value) if is_proxy else value


def is_frame(value: Any) -> bool:
    """Whether ``value`` is a data frame in memory."""
    if not hasattr(value.__class__, "columns"):
        return False
    return bool(_narwhals().dependencies.is_into_dataframe(unwrapped(value)))


def is_series(value: Any) -> bool:
    """Whether ``value`` is one column of a data frame."""
    if not hasattr(value.__class__, "to_numpy"):
        return False
    return bool(_narwhals().dependencies.is_into_series(unwrapped(value)))


def collected(value: Any) -> Any:
    """Return a lazy frame, such as Dask's, as one in memory, and anything else as it is."""
    if is_frame(value) or not hasattr(value.__class__, "columns"):
        return value
    lazy = _narwhals().from_native(value, pass_through=True)
    return lazy.collect().to_native() if isinstance(lazy, _narwhals().LazyFrame) else value


def _read(value: Any) -> Any:
    """Return a frame or a series as Narwhals' own."""
    narwhals, value = _narwhals(), unwrapped(value)
    if narwhals.dependencies.is_pandas_like_dataframe(value):  # whose names need not be distinct
        value = value.set_axis([str(position) for position in range(value.shape[1])], axis=1)
    return narwhals.from_native(value, eager_only=True, allow_series=True)


def column_names(value: Any) -> list[Any] | None:
    """Return the names in a frame, a series or a design from patsy or formulaic, if it has any."""
    if is_frame(value):
        frame = unwrapped(value)
        is_pandas = _narwhals().dependencies.is_pandas_like_dataframe(frame)
        return list((frame if is_pandas else _read(frame)).columns)
    if is_series(value):
        name = _read(value).name
        return None if name is None or name == "" else [name]
    description = getattr(value, "design_info", None) or getattr(value, "model_spec", None)
    names = getattr(description, "column_names", None)
    return None if names is None else list(names)


def columns_of(frame: Any) -> list[Any]:
    """Return the columns of a frame as series, in order."""
    return [column.to_native() for column in _read(frame).iter_columns()]


def is_categorical(series: Any) -> bool:
    """Whether a series holds categories, whose values are labels even if they look like numbers."""
    return _read(series).dtype in (_narwhals().Categorical, _narwhals().Enum)


def as_numpy(value: Any) -> Any:
    """Return a frame or a series as a NumPy array, and anything else as it is.

    Each library has its own marks for a missing entry. Here it is NaN among numbers and truth
    values, NaT among dates, and None among other objects.
    """
    if is_series(value):
        return _series_as_numpy(_read(value))
    if not is_frame(value):
        return value
    frame = _read(value)
    columns = [_series_as_numpy(column) for column in frame.iter_columns()]
    if not columns:
        return np.empty(frame.shape)
    kinds = {column.dtype.kind for column in columns}
    is_mixed = len(kinds) > 1 and not kinds <= set("biuf")
    return np.array(columns, dtype=object if is_mixed else None).T


def _series_as_numpy(series: Any) -> NDArray[Any]:
    values: NDArray[Any] = np.asarray(series.to_numpy())
    if values.dtype.kind in "mM" or not series.null_count():
        return values
    missing = np.asarray(series.is_null().to_numpy(), dtype=bool)
    is_numeric = values.dtype.kind in "biuf" or series.dtype.is_numeric()
    if is_numeric or series.dtype == _narwhals().Boolean:
        return np.where(missing, np.nan, values).astype(float)
    return np.where(missing, np.array(None), values)


def take_rows(frame: Any, rows: NDArray[np.intp]) -> Any:
    """Return a new frame of the same library, with the rows at these positions."""
    frame = unwrapped(frame)
    if _narwhals().dependencies.is_pandas_like_dataframe(frame):  # It keeps its own names.
        return frame.iloc[rows]
    return _read(frame)[rows].to_native()


def take_columns(frame: Any, positions: list[int]) -> Any:
    """Return a new frame of the same library, with the columns at these positions."""
    frame = unwrapped(frame)
    if _narwhals().dependencies.is_pandas_like_dataframe(frame):
        return frame.iloc[:, positions]
    return _read(frame)[:, positions].to_native()
