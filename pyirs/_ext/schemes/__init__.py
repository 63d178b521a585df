"""From received powers to rates: one kernel per access scheme."""
