"""Receiver logs, written from the protocols' tables, and taken apart into their frames."""

import binascii
import functools
import itertools
import struct

from gnss_workbench.engine.formats.logs.frames import find_frames
from gnss_workbench.engine.gnss.constants import LIGHT_SPEED_M_S, carrier_hz

WEEK_S, DAY_S, LEAP_S = 604_800, 86_400, 18
MILLISECOND_M = LIGHT_SPEED_M_S / 1000
NMEA = b"$GNGGA,120000.00,3519.60091,N,13927.96430,E,1,12,0.6,10.0,M,36.5,M,,*7B\r\n"
MSM_TENS = {"G": 107, "R": 108, "E": 109, "J": 111, "C": 112}
MSM_SIGNALS = {"G1C": 2, "G2W": 10, "R1C": 2, "R2P": 9, "E1C": 2, "E7Q": 15, "J1C": 2, "C2I": 2}


def ubx_frame(message, payload):
    body = message.to_bytes(2, "big") + len(payload).to_bytes(2, "little") + payload
    return b"\xb5b" + body + bytes([sum(body) % 256, sum(itertools.accumulate(body)) % 256])


@functools.cache
def _crc_24q(byte):
    check = byte << 16
    for _ in range(8):
        check = check << 1 ^ (0x1864CFB if check & 0x800000 else 0)
    return check


def rtcm_frame(payload):
    frame, check = b"\xd3" + len(payload).to_bytes(2, "big") + payload, 0
    for byte in frame:
        check = (check << 8 & 0xFFFFFF) ^ _crc_24q(check >> 16 ^ byte)
    return frame + check.to_bytes(3, "big")


def sbf_frame(block, payload):
    payload += bytes(-len(payload) % 4)
    body = struct.pack("<HH", block, 8 + len(payload)) + payload
    return b"$@" + binascii.crc_hqx(body, 0).to_bytes(2, "little") + body


def frames_of(log):
    """(message number, bytes) of each sound frame."""
    frames, _ = find_frames(log, "log", lambda share: None)
    return list(zip(frames.message.tolist(), frames.each(), strict=True))


def only(log, wanted):
    return b"".join(frame for message, frame in frames_of(log) if wanted(message))


def resealed(frame, change):
    """The frame with `change` applied to its payload, and a right length and checksum."""
    if frame[0] == 0xD3:
        return rtcm_frame(change(frame[3:-3])[:1023])
    if frame[0] == 0xB5:
        return ubx_frame(int.from_bytes(frame[2:4], "big"), change(frame[6:-2]))
    return sbf_frame(int.from_bytes(frame[4:6], "little"), change(frame[8:]))


def lengthened(log, copies, step_s):
    """The log over and over, each copy's measurements `step_s` after the last one's."""

    def later(number, frame, by_s):
        def shifted(payload):
            if frame[0] == 0xD3:
                tag = int.from_bytes(payload[3:7], "big") + 4 * 1000 * by_s
                return payload[:3] + tag.to_bytes(4, "big") + payload[7:]
            form, by = ("<d", by_s) if frame[0] == 0xB5 else ("<I", 1000 * by_s)
            tag = struct.pack(form, struct.unpack_from(form, payload)[0] + by)
            return tag + payload[len(tag) :]

        measured = number in (0x0215, 4027) or (frame[0] == 0xD3 and 107 <= number // 10 <= 113)
        return resealed(frame, shifted) if measured else frame

    frames = frames_of(log)
    return b"".join(later(*each, copy * step_s) for copy in range(copies) for each in frames)


def message(*fields):
    """An RTCM frame of (width, value) fields."""
    bits = "".join(f"{round(value) % 2**width:0{width}b}" for width, value in fields if width)
    bits += "0" * (-len(bits) % 8)
    return rtcm_frame(int(bits, 2).to_bytes(len(bits) // 8, "big"))


def station_message(antenna_m, height_m=0.0, station=7):
    x, y, z = ((38, part * 1e4) for part in antenna_m)
    return message(
        (12, 1006), (12, station), (10, 0), x, (2, 0), y, (2, 0), z, (16, height_m * 1e4)
    )


def antenna_message(name, station=7):
    letters = [(8, letter) for letter in name.encode()]
    return message((12, 1007), (12, station), (8, len(name)), *letters, (8, 0))


def rtcm_epochs(recording, kind=7, channels=None, station=7):
    """The frames of each epoch of an `altered_rinex.Recording`, as MSM `kind`, 1002 or 1004."""
    encoder = _Encoder(channels or {}, station)
    systems = "GR" if kind > 7 else MSM_TENS
    for time_s, satellites in zip(recording.time_s, recording.epochs, strict=True):
        groups = {system: {} for system in systems}
        for name, values in sorted(satellites.items()):
            if name[0] in groups and ("C2I" if name[0] == "C" else "C1C") in values:
                groups[name[0]][name] = values
        groups = [group for group in groups.values() if group]
        encode = encoder.legacy if kind > 7 else encoder.msm
        yield b"".join(encode(kind, time_s, group, group is not groups[-1]) for group in groups)


class _Encoder:
    def __init__(self, channels, station):
        self.channels, self.station, self.whole_cycles = channels, station, {}

    def wavelength_m(self, name, code):
        return LIGHT_SPEED_M_S / carrier_hz(name[0], code[0], self.channels.get(name, 0))

    def phase_m(self, name, code, values):
        """Brought near the pseudorange by whole cycles, as RTCM asks; None if missing."""
        if "L" + code not in values or "C" + code not in values:
            return None
        wavelength_m = self.wavelength_m(name, code)
        whole = round(values["L" + code] - values["C" + code] / wavelength_m)
        return (
            values["L" + code] - self.whole_cycles.setdefault(name + code, whole)
        ) * wavelength_m

    def msm(self, kind, time_s, group, more):
        system, fine, rates = next(iter(group))[0], kind >= 6, kind % 2
        codes = [name[1:] for name in MSM_SIGNALS if name[0] == system]
        tag_ms = round((time_s - 14 * (system == "C")) % WEEK_S * 1000)
        if system == "R":
            day, second = divmod((time_s - LEAP_S + 10_800) % WEEK_S, DAY_S)
            tag_ms = int(day) << 27 | round(second * 1000)
        masks = [
            (64, sum(1 << 64 - int(name[1:]) for name in group)),
            (32, sum(1 << 32 - MSM_SIGNALS[system + code] for code in codes)),
            *((1, "C" + code in values) for values in group.values() for code in codes),
        ]
        satellites, cells = [], []
        for name, values in group.items():
            rough = round(values["C" + codes[0]] / MILLISECOND_M * 1024)
            rate_m_s = round(-values.get("D" + codes[0], 0) * self.wavelength_m(name, codes[0]))
            extended = (4 * rates, self.channels.get(name, -7) + 7)
            satellites.append([(8, rough >> 10), extended, (10, rough), (14 * rates, rate_m_s)])
            for code in (code for code in codes if "C" + code in values):
                code_ms = values["C" + code] / MILLISECOND_M - rough / 1024
                phase_m = self.phase_m(name, code, values)
                phase_ms = phase_m and phase_m / MILLISECOND_M - rough / 1024
                doppler_hz = values.get("D" + code)
                rest_m_s = doppler_hz and -doppler_hz * self.wavelength_m(name, code) - rate_m_s
                cn0_dbhz = values.get("S" + code, 0)
                cells.append(
                    [
                        (20, code_ms * 2**29) if fine else (15, code_ms * 2**24),
                        _signed(24, phase_ms, 2**31) if fine else _signed(22, phase_ms, 2**29),
                        (10, 704) if fine else (4, 15),
                        (1, 0),
                        (10, cn0_dbhz * 16) if fine else (6, cn0_dbhz),
                        _signed(15, rest_m_s, 1e4) if rates else (0, 0),
                    ]
                )
        head = (12, 10 * MSM_TENS[system] + kind), (12, self.station), (30, tag_ms), (1, more)
        columns = itertools.chain(*zip(*satellites, strict=True), *zip(*cells, strict=True))
        return message(*head, (18, 0), *masks, *columns)

    def legacy(self, kind, time_s, group, more):
        glonass = next(iter(group))[0] == "R"
        tag = (30, time_s % WEEK_S * 1000)
        if glonass:
            tag = (27, (time_s - LEAP_S + 10_800) % DAY_S * 1000)
        fields = [(12, kind + 8 * glonass), (12, self.station), tag, (1, more)]
        fields += [(5, len(group)), (4, 0)]
        second = "2P" if glonass else "2W"
        for name, values in group.items():
            whole, rest_m = divmod(values["C1C"], MILLISECOND_M * (1 + glonass))
            code_m = values["C1C"] - rest_m + 0.02 * round(rest_m / 0.02)
            phases_m = [self.phase_m(name, code, values) for code in ("1C", second)]
            ahead = [_signed(20, phase_m and phase_m - code_m, 2000) for phase_m in phases_m]
            later_m = values.get("C" + second)
            fields += [(6, int(name[1:])), (1, 0), (5 * glonass, self.channels.get(name, 0) + 7)]
            fields += [(24 + glonass, rest_m / 0.02), ahead[0], (7, 127), (8 - glonass, whole)]
            fields += [(8, 4 * values.get("S1C", 0))]
            if kind == 1004:
                fields += [(2, 1 if glonass else 3), _signed(14, later_m and later_m - code_m, 50)]
                fields += [ahead[1], (7, 127), (8, 4 * values.get("S" + second, 0))]
        return message(*fields)


def _signed(width, value, scale):
    """The lowest value stands for one that is missing or does not fit."""
    fits = value is not None and abs(value * scale) < 2 ** (width - 1) - 1
    return width, value * scale if fits else -(2 ** (width - 1))
