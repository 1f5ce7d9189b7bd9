"""The drawing behind `ars.plot`."""
