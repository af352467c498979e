"""One module a command, with `add_arguments(parser)` and `execute(arguments) -> int`.

Its docstring is its help. `--help` imports them all, so each imports NumPy and the like only
inside `execute`.
"""
