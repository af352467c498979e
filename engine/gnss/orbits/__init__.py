"""Where the satellites are: ephemerides, precise orbits, and the orbits of simulations."""
