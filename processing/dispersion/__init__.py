"""The pair fit: the best estimate of the curves and the Love fraction."""
