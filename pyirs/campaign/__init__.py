"""Monte Carlo campaigns: a Scenario goes in, an HDF5 file and its Results come out. Internal."""
