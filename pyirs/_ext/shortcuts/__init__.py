"""Landscapes whose powers have a closed form."""
