"""`ars.Regression`: a log-density that is a sum of terms in a linear predictor, and a prior.

model (arguments) -> terms, posterior (the density) -> proper (has it a finite integral?)
-> warm_up (a start, and lines to draw along) -> sweep (the compiled loop around the core).
"""
