"""How large an input may be. A day of all constellations at 1 Hz is about 1 GB of RINEX."""

from ..errors import InputError

MAX_UPLOAD_BYTES = 1_500_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ARCHIVE_MEMBERS = 100
MAX_EPOCHS = 1_000_000
MAX_LINES = 30_000_000
MAX_VALUES = 150_000_000
# A log's measurements take 200 bytes each while it is read. A day at 1 Hz has about 13 million.
MAX_LOGGED_SIGNALS = 20_000_000
# Epochs times satellites that one run may hold as dense arrays, at about 100 bytes each.
MAX_CELLS = 15_000_000
# Recordings pack to between a third and a thirtieth, so beyond the allowance a file that grows
# faster than this is refused without waiting for the size limit.
MAX_PACKING_RATIO = 100
PACKING_ALLOWANCE_BYTES = 200_000_000


def check_size(name: str, count: int, limit: int, things: str) -> None:
    """Refuse the file `name` if it has more than `limit` of these `things`."""
    if count > limit:
        raise InputError(f"{name} has {count:,} {things}; the limit is {limit:,}. Split it.")


def check_epochs(name: str, count: int) -> None:
    """Refuse a recording with too many epochs."""
    check_size(name, count, MAX_EPOCHS, "epochs")


def check_cells(name: str, epochs: int, satellites: int) -> None:
    """Refuse a run whose arrays of epochs by satellites would be too large."""
    if epochs * satellites > MAX_CELLS:
        raise InputError(
            f"{name}: {epochs:,} epochs of {satellites} satellites are too many for one run; the "
            f"limit for their product is {MAX_CELLS:,}. Choose a time window or thin the epochs."
        )
