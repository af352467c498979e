"""The program that `rtklib.py` starts: converts each log NAME to NAME.nav, and perhaps NAME.obs.

It imports nothing of the workbench, so that it starts at once.
"""

import sys


def main(protocol: str, with_observations: str, time_s: str, *logs: str) -> None:
    import pyrtklib5 as rtklib

    # GPS sends its week modulo 1,024, and RTKLIB takes the last such week before "now".
    if week := int(time_s) // 604_800:
        rtklib.timeset(rtklib.gpst2time(week + 2, 0))
    for log in logs:
        options = rtklib.rnxopt_t()
        options.rnxver, options.outiono, options.ttol = 304, 1, 0.005
        options.navsys, options.obstype = rtklib.SYS_ALL, rtklib.OBSTYPE_ALL
        options.freqtype = 0xFF
        rows, columns = options.mask.__len__()
        for row in range(rows):
            for column in range(columns - 1):
                options.mask[row, column] = "1"
        outputs = [f"{log}.obs" if with_observations == "1" else "", f"{log}.nav", *[""] * 7]
        kind = rtklib.STRFMT_UBX if protocol == "ubx" else rtklib.STRFMT_SEPT
        rtklib.convrnx(kind, options, log, outputs)


if __name__ == "__main__":
    main(*sys.argv[1:])
