"""The paper's semidefinite relaxations, their two solvers, and Gaussian randomization. Internal.

Everything here works in units where power = noise = 1, on users listed from first decoded to last.
``paths`` is the (K, M + 1, N) cascade with the direct link as its last row, so that user k hears
``reflection @ paths[k]`` for ``reflection = [exp(1j * phases), 1]``.
"""
