"""One draw from each of many densities: `ars.draw_batch`."""
