"""Many runs of a lab on a Dask cluster: Monte Carlo studies, sweeps and the papers' experiments."""
