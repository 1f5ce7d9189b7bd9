"""The compiled sweep of a regression: a list of updates, each of which keeps the posterior.

`sweeper` runs the list on a `workspace`, which holds one chain's state and what evaluates the
density there: an `evaluator` for the likelihood and for each block of the prior, and a `normal`
block for each set of effects. The updates are in `along_lines`, `one_parameter`, `rescaling`,
`reshaping` and `whole_vector`. Those in `gauge` add lines when the prior has moved far.
"""
