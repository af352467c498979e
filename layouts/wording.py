"""Numbers and symbols as people read them."""

import math
import numbers
import re

# The symbols whose subscript is set as one. Other underscores, as in a user's names, stay.
SYMBOLS = re.compile(r"\b(J|N)_(G|L|C|d|max)\b")


def format_number(value: object) -> str:
    """Three significant digits, whole numbers in full, and a dash where there is no value."""
    if value is None or not isinstance(value, numbers.Real):
        return "–" if value is None else str(value)
    number = float(value)
    if not math.isfinite(number):
        return "–"
    if number == 0 or (abs(number) < 1e7 and (number.is_integer() or abs(number) >= 99.95)):
        return f"{number + 0:,.0f}".replace("-", "−")
    # A ratio just above 1 is the point of some figures: do not round it away.
    digits = 4 if 1 < number < 1.1 else 3
    return f"{number:#.{digits}g}".replace("-", "−")
