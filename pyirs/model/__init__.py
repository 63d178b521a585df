"""The words that every other part speaks: realizations, solutions and rates. Internal."""
