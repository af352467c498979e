"""Logs whose frames are damaged under a right checksum: a result or an `InputError`, no warning."""

import contextlib
import json
import os
import random

import pytest

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats.inspection import inspect_file
from gnss_workbench.engine.gnss.files import read_bytes, read_observations
from gnss_workbench.engine.gnss.gps_time import DAY_S, DateClues
from gnss_workbench.engine.gnss.pseudoranges.corrections import read_ranges
from support.altered_rinex import Recording
from support.receiver_logs import frames_of, resealed, rtcm_epochs

ROUNDS = int(os.environ.get("GNSS_WORKBENCH_FUZZ_ROUNDS", 10))
JAVAD = "logs/20221213-010900.rtcm"

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def damaged(frames, chance):
    def change(payload):
        at = chance.randrange(min(len(payload), chance.choice([4, 12, 30, 9999])) + 1)
        size = chance.choice([1, 1, 2, 4, 8, 40])
        word = chance.choice([chance.randbytes(size), bytes(size), b"\xff" * size, b"\x7f" * size])
        return payload[:at] + chance.choice([word + payload[at + size :]] * 4 + [b"", word])

    if chance.random() < 0.3:
        frames = chance.sample(frames, chance.choice([1, 2, 3, 10, len(frames)]))
    kinds = {message for message, _ in frames}
    hit = chance.choice([kinds, {chance.choice(sorted(kinds))}])
    share = chance.choice([0.02, 0.3, 1])
    return b"".join(
        resealed(frame, change) if message in hit and chance.random() < share else frame
        for message, frame in frames
    )


def fuzz(save, frames):
    chance, whole = random.Random(ROUNDS), save(b"".join(frame for _, frame in frames))
    clues = DateClues(read_observations(whole).start_s // DAY_S * DAY_S)
    for _ in range(ROUNDS):
        path = save(damaged(frames, chance))
        with contextlib.suppress(InputError):
            report = inspect_file(path)
            json.dumps(report.as_dict(), allow_nan=False)
            assert all(line.isprintable() for line in report.lines())
            read_ranges([path, whole][: chance.choice([1, 2])], clues=clues)


@pytest.mark.parametrize(
    ("name", "size"),
    [
        (JAVAD, 60_000),
        ("logs/week-rollover-STR17.rtcm3", 70_000),
        ("galway/base-20181004-1236.ubx.gz", 90_000),
        ("logs/F9T-L2-5min.ubx.gz", 20_000),
        ("logs/log_0000.sbf", 40_000),
    ],
)
def test_damaged_logs(data, save, name, size):
    fuzz(save, frames_of(read_bytes(data / name)[:size]))


def test_damaged_older_rtcm_messages(data, save):
    channels = read_observations(data / JAVAD).glonass_channels
    older = b"".join(rtcm_epochs(Recording.read(data / JAVAD), 1004, channels))
    others = [each for each in frames_of(read_bytes(data / JAVAD)) if each[0] < 1070]
    fuzz(save, others + frames_of(older)[:20])
