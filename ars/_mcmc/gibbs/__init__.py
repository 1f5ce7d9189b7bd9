"""One draw from each new conditional: `ars.draw` and `ars.gibbs`."""
