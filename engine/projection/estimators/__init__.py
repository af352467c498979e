"""The projection Ψ, the float filter, ambiguity resolution and the mixture filters."""
