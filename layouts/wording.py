"""Numbers as people read them."""

import math
import numbers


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
