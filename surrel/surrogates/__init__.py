"""Regressors that stand in for an expensive model."""

__all__: list[str] = []
