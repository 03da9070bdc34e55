"""Conversion of users' tables to arrays, with errors that name the column."""

from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array

from .._checks import check_number, listed
from .._tables import validate_table
from .._typing import Array


def as_table(table: Any, name: str, *, ensure_2d: bool = True, first_row: int = 0) -> Array:
    """Return ``table`` as finite floats, or say which column holds something else."""
    if type(table) is np.ndarray and table.dtype == np.float64 and table.ndim == 2 and table.size:
        values = table
    else:
        try:
            values = check_array(
                table,
                dtype=np.float64,
                ensure_2d=ensure_2d,
                ensure_all_finite=False,
                input_name=name,
            )
        except (TypeError, ValueError):
            _refuse_text(table, name, first_row)
            raise
    if not np.isfinite(values).all():
        cells = values.reshape(len(values), -1)
        row, column = np.argwhere(~np.isfinite(cells))[0]
        found = "NaN" if np.isnan(cells[row, column]) else "infinity"
        raise ValueError(
            f"{_place(table, name, column)} contains {found} in row {first_row + row} "
            "(counting from 0). Drop that row or fill in the value."
        )
    return values


def as_weights(sample_weight: Any, n_rows: int) -> Array:
    """Return one non-negative weight for each row."""
    if sample_weight is None:
        return np.ones(n_rows)
    if np.isscalar(sample_weight):
        sample_weight = np.full(n_rows, sample_weight)
    weight = as_table(sample_weight, "sample_weight", ensure_2d=False)
    if weight.shape != (n_rows,):
        raise ValueError(f"sample_weight must have shape ({n_rows},); got {weight.shape}.")
    if weight.min() < 0:
        raise ValueError(
            f"Negative values are not allowed in sample_weight; got {weight.min():g} in row "
            f"{weight.argmin()}."
        )
    if not weight.any():
        raise ValueError("sample_weight is zero for every row; give at least one positive weight.")
    return weight


def as_query(estimator: BaseEstimator, X: Any) -> Any:
    """Check the columns of ``X`` against those of the fit, without copying its rows.

    The result can be cut by `rows_of`, which converts and checks a block at a time.
    """
    is_sliceable = isinstance(X, np.ndarray) or hasattr(X, "columns")
    if not (is_sliceable and len(getattr(X, "shape", ())) == 2 and X.shape[0]):
        X = as_table(X, "X")
    try:
        validate_table(estimator, X, reset=False, skip_check_array=True)
    except ValueError as error:
        fitted = list(getattr(estimator, "feature_names_in_", []))
        given = list(getattr(X, "columns", []))
        if given == fitted or sorted(map(str, given)) != sorted(fitted):
            raise
        at = next(i for i, column in enumerate(given) if column != fitted[i])
        raise ValueError(
            f"{error}Column {given[at]!r} stands where {fitted[at]!r} was; "
            f"select the columns as X[[{listed(fitted)}]]."
        ) from None
    return X


def rows_of(X: Any, rows: slice) -> Array:
    """Return some rows of a query as finite floats."""
    return as_table(getattr(X, "iloc", X)[rows], "X", first_row=rows.start)


def as_column_values(name: str, value: Any, n_features: int, **limits: float) -> Array:
    """Return an option that is one number, or one for each column, as shape (n_features,)."""
    values = np.asarray(value, dtype=object)
    if values.shape not in ((), (n_features,)):
        raise ValueError(
            f"{name} must be one number, or one for each of the {n_features} columns of X; "
            f"got {value!r}."
        )
    return np.array([check_number(name, x, **limits) for x in np.broadcast_to(values, n_features)])


def check_size(estimator: BaseEstimator, n_points: int, most: int) -> None:
    """Refuse more points than a family's dense matrices can take."""
    if n_points > most:
        raise ValueError(
            f"{type(estimator).__name__} takes at most {most:,} distinct points; got {n_points:,}. "
            "Fit it on a subset, or use MARSRegressor or MLPRegressor."
        )


def _place(table: Any, name: str, column: int) -> str:
    if hasattr(table, "columns"):
        return f"Column {list(table.columns)[column]!r} of {name}"
    return f"Column {column} of {name}" if np.asarray(table).ndim == 2 else name


def _refuse_text(table: Any, name: str, first_row: int) -> None:
    """Raise an error for the first cell that is text and no number, if there is one."""
    if issparse(table):
        return
    cells = np.asarray(table.to_numpy() if hasattr(table, "to_numpy") else table, dtype=object)
    if cells.ndim not in (1, 2) or not cells.size:
        return
    for (row, column), cell in np.ndenumerate(cells.reshape(len(cells), -1)):
        if isinstance(cell, str) and not _is_number(cell):
            advice = (
                'It has decimal commas: read the file with decimal="," (pandas) or '
                "decimal_comma=True (polars)."
                if _is_number(cell.replace(".", "").replace(",", "."))
                else "Drop the column or encode it as numbers."
            )
            raise ValueError(
                f"{_place(table, name, column)} holds the text {str(cell)!r} in row "
                f"{first_row + row} (counting from 0). {advice}"
            ) from None


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
