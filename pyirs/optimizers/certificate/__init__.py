"""A max-min rate that no design of an access scheme can beat. Internal; docs/certificates.md has the derivation.

All of it works in units where power = noise = 1.
"""

from pyirs.optimizers.certificate.bound import upper_bound

__all__ = ["upper_bound"]
