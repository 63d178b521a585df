"""Optimizers that change the problem which another one solves: baselines, estimates and single cells."""
