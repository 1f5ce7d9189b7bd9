"""Gibbs sampling of a joint log-density: `ars.gibbs`.

joint     the public call and its arguments
line      the joint target, and its conditional along one line
chain     the sweeps, and what is learnt during burn-in
approach  the way uphill from a start that is too far down to sample
errors    a refusal in the terms of `ars.gibbs`
"""
