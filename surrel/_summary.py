"""A result as a short table, in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from html import escape
from typing import Any

from sklearn.exceptions import NotFittedError


class SummaryMixin(ABC):
    """For estimators with a result: ``summary()``, and the same table as their notebook view."""

    @abstractmethod
    def _summary_rows(self) -> list[tuple[str, str]]:
        """Return labels with their values, or raise ``NotFittedError``."""

    def summary(self) -> str:
        """Return the result as a short table."""
        rows = self._summary_rows()
        width = max(len(label) for label, _ in rows)
        lines = [f"  {label:<{width}}  {value}".rstrip() for label, value in rows]
        return "\n".join([type(self).__name__, *lines])

    def _repr_html_(self) -> str:
        try:
            rows = self._summary_rows()
        except NotFittedError:
            return f"<pre>{escape(repr(self))}</pre>"
        left = 'style="text-align: left; white-space: pre-wrap"'
        body = "".join(
            f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(value)}</td></tr>"
            for label, value in rows
        )
        return f"<table><caption>{escape(type(self).__name__)}</caption>{body}</table>"

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}
