"""RTKLIB's post-processor, as a peer."""

import subprocess

import numpy as np

WEEK_S = 604_800


def kinematic(program, rover, base, navigation, base_m, *options):
    """GPS seconds, ECEF positions, and whether each is fixed."""
    command = [program, "-p", "2", "-m", "15", "-e", "-r", *base_m, *options, rover, base]
    text = subprocess.run(
        [str(word) for word in (*command, *navigation)], capture_output=True, text=True, check=True
    ).stdout
    rows = [line.split()[:6] for line in text.splitlines() if not line.startswith("%")]
    table = np.array(rows, float).reshape(-1, 6)
    return WEEK_S * table[:, 0] + table[:, 1], table[:, 2:5], table[:, 5] == 1
