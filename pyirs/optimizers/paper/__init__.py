"""The algorithms of Yang, Xu and Liang, with their semidefinite relaxations in sdr/."""
