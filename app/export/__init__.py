"""The files of a run, its report, the commands that repeat it, and safe writing."""
