"""Set-ups: the periods in which nothing moves, from the station file and from the waves."""
