"""The integrated Bayesian model of the Roanoke striped bass study. `estimate.py` is the way in."""
