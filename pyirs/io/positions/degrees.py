"""Longitudes and latitudes, by their names or by their values."""

import re

import numpy as np

from pyirs._arrays import Real

LATITUDE = re.compile(r"lat|latitude|breitengrad|latitud|широта|纬度|緯度")
LONGITUDE = re.compile(r"long?|lng|longitude|langengrad|laengengrad|longitud|долгота|经度|経度")
GEOGRAPHIC = re.compile(rf"{LATITUDE.pattern}|long?|lng|longitude|经度")  # without words that also mean a length
DEGREES = re.compile(r"deg|degrees?")


def look_like_degrees(points: Real) -> bool:
    """Whether x and y lie on the globe, far from the origin, and too close together for positions in metres."""
    xy = points[:, :2]
    (smaller, larger), spread = np.sort(np.abs(xy).max(axis=0)), np.ptp(xy, axis=0)
    if smaller > 90 or not 3 < larger <= 180:
        return False
    decimals = next((places for places in range(10) if np.allclose(xy, xy.round(places), rtol=0, atol=1e-11)), 10)
    if not spread.any():  # a drawn position has all its digits, and a measured one few
        return 4 <= decimals < 10
    if spread.all() and spread.max() < 1:
        return decimals >= 3 or (decimals == 2 and spread.max() < 0.2)
    return decimals >= 4 and bool(np.median(points[:, 2]) >= max(2 * spread.max(), 10))  # masts taller than apart
