"""Real baselines where RTK is hard, as settings. No truth here is surveyed: fixes gather there."""

NAVIGATION = ("AMEL00NLD_R_20210010000_01D_MN.rnx", "CBW100NLD_R_20210010000_01D_MN.rnx")
# The fix rates to reach, forward and combined.
TARGETS = {
    "rosalia": (0.86, 0.95),
    "galway": (0.93, 0.99),
    "DELF to ZEGV": (0.85, 0.92),
    "WSRA to ROVN": (0.70, 0.85),
}


def settings_of(name, data):
    def dutch(base, rover, truth_m):
        folder = data / "netherlands"
        return {
            "rover": folder / f"{rover}0010.21d",
            "base": folder / f"{base}0010.21d",
            "navigation": [folder / file for file in (*NAVIGATION, "cbw10010.21n.gz")],
            "truth_position": truth_m,
        }

    return {
        "rosalia": {"sample": "rosalia"},
        "galway": {
            "rover": data / "galway/rover-20181004-1237.ubx.gz",
            "base": data / "galway/base-20181004-1236.ubx.gz",
            "base_position": (3774086.2571, -601653.2097, 5089313.2649),
            "truth_position": (3774086.040, -601653.416, 5089313.405),
        },
        "DELF to ZEGV": dutch("delf", "zegv", (3908910.403, 330932.776, 5012262.624)),
        "WSRA to ROVN": dutch("wsra", "rovn", (3859571.819, 413007.684, 5044091.606)),
    }[name]
