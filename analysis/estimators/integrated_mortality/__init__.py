"""The integrated Bayesian model of the Roanoke striped bass study. `fit.py` is the way in."""
