"""A max-min NOMA rate that no design can beat. Internal; docs/certificates.md has the derivation.

All of it works in units where power = noise = 1.
"""

from pyirs.optimizers.certificate.noma import upper_bound

__all__ = ["upper_bound"]
