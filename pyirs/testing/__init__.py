"""Check that an optimizer, yours or ours, keeps the contract."""

from pyirs.testing._conformance import check_optimizer

__all__ = ["check_optimizer"]
