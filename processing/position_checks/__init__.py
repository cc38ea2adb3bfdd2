"""Checks of the station file against the waves: are the stations where it says?"""
