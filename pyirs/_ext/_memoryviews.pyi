# Cython's support code, which setup.py generates and all kernels share.
