"""`ars.Regression`: a log-density that is a sum of terms in a linear predictor, and its priors.

A call passes through these stages.

The user's objects    unknown, effects, factor, families, default_priors
The posterior         terms, term_walls, priors, parameters -> posterior <- assemble
Checks                concavity, completeness, proper, scales, start
Lines to draw along   curvature, matrices, basis, levels, nesting
The sweep             schedule (the list of updates), sweep/ (compiled), walk, refusal
Tuning                warm_up, approximation and mixture (for whole-vector steps)
Running               chains (for sample and fit), stepper (for sweep), model (the public class)
The results           variables, summary, export, fit, naming
"""
