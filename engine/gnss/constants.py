"""Physical constants, constellations and carrier frequencies."""

LIGHT_SPEED_M_S = 299_792_458.0
EARTH_ROTATION_RAD_S = 7.2921151467e-5
GPS_GRAVITY_M3_S2 = 3.986005e14
L1_HZ = 1575.42e6
L2_HZ = 1227.60e6

SYSTEM_NAMES = {
    "G": "GPS",
    "R": "GLONASS",
    "E": "Galileo",
    "C": "BeiDou",
    "J": "QZSS",
    "S": "SBAS",
    "I": "NavIC",
}
# The constellations whose orbits are computed, in the order satellites are listed.
SYSTEMS = "GRECJ"

# By RINEX band number. GLONASS bands 1 and 2 are those of channel 0.
CARRIERS_HZ = {
    "G": {"1": L1_HZ, "2": L2_HZ, "5": 1176.45e6},
    "R": {"1": 1602e6, "2": 1246e6, "3": 1202.025e6, "4": 1600.995e6, "6": 1248.06e6},
    "E": {"1": L1_HZ, "5": 1176.45e6, "7": 1207.14e6, "8": 1191.795e6, "6": 1278.75e6},
    "C": {
        "2": 1561.098e6,
        "1": L1_HZ,
        "5": 1176.45e6,
        "7": 1207.14e6,
        "8": 1191.795e6,
        "6": 1268.52e6,
    },
    "J": {"1": L1_HZ, "2": L2_HZ, "5": 1176.45e6, "6": 1278.75e6},
}
GLONASS_CHANNEL_STEP_HZ = {"1": 562.5e3, "2": 437.5e3}


def carrier_hz(system: str, band: str, channel: float = float("nan")) -> float:
    """The carrier of a RINEX band; NaN if unknown, as for GLONASS without its channel."""
    centre_hz = CARRIERS_HZ.get(system, {}).get(band, float("nan"))
    if system == "R" and band in GLONASS_CHANNEL_STEP_HZ:
        return centre_hz + channel * GLONASS_CHANNEL_STEP_HZ[band]
    return centre_hz


def satellite_order(satellite: str) -> tuple[int, str]:
    """Sort key: GPS first, then by number."""
    return SYSTEMS.find(satellite[0]) % (len(SYSTEMS) + 1), satellite
