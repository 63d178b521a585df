"""From formulas such as ``"conj(Hr[M,K,T])"`` to the numbers of each draw. Internal."""
