"""From the channels to beamformers within their budgets."""
