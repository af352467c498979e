"""How large an exported image is."""

from dataclasses import dataclass

from ...engine.errors import SettingError

MM_PER_INCH = 25.4
WIDTHS_MM = {"One column": 88.0, "One and a half columns": 135.0, "Two columns": 181.0}
WIDTH_BOUNDS_MM = (60, 300)
DPI_BOUNDS = (50, 1200)


@dataclass(frozen=True)
class Size:
    """The printed width; the height follows from the content. Text is 8 pt at any width."""

    width_mm: float = WIDTHS_MM["One column"]
    dpi: int = 300

    def __post_init__(self) -> None:
        for name, value, (low, high), unit in (
            ("width", self.width_mm, WIDTH_BOUNDS_MM, "mm"),
            ("resolution", self.dpi, DPI_BOUNDS, "dpi"),
        ):
            if not isinstance(value, int | float) or not low <= value <= high:
                raise SettingError(
                    f"A figure's {name} must be from {low} to {high} {unit}, not {value!r}."
                )

    @property
    def width_in(self) -> float:
        return self.width_mm / MM_PER_INCH


ONE_COLUMN = Size()
