"""The mathematics. Nothing here draws."""
