"""The small Panel components of the figure area.

Panel has no HTML whose buttons reach Python, and no word of when the browser has painted. A
component inside another also keeps a plot's new layout from spreading to the whole page.
"""

from typing import ClassVar

import param
from panel.custom import Child, Children

from ....engine.assets import ASSETS
from ..custom import Component


def asset(name: str) -> str:
    """The text of a script or style sheet in `assets/figures`."""
    return (ASSETS / "figures" / name).read_text(encoding="utf-8")


class FigureCard(Component):
    """`caption`, `sheet` and `legend` are HTML. Its messages are {"action": …, "value": …}."""

    figure = param.String()
    description = param.String()
    caption = param.String()
    sheet = param.String()
    legend = param.String()
    plot = Child()

    _esm = asset("card.js")
    _stylesheets: ClassVar = [asset("card.css")]


class FigureBoard(Component):
    """The cards, placed by the classes of `board.css` that `arrangement` names."""

    cards = Children()
    arrangement = param.String()

    _esm = asset("board.js")
    _stylesheets: ClassVar = [asset("board.css")]


class Receipt(Component):
    """Once the browser has painted what came with a new `serial`, it sends {"serial": …}.

    It stands apart, since Panel walks all the plots within a component that changes.
    """

    serial = param.Integer()

    _esm = asset("receipt.js")


class Player(Component):
    """A slider from 0 to `last` that can play. It sends {"index": …, "serial": …}."""

    label = param.String()
    last = param.Integer(1)
    value = param.Integer()
    text = param.String()
    heard = param.Integer(doc="The serial of the last message that `value` takes in.")

    _esm = asset("player.js")
    _stylesheets: ClassVar = [asset("player.css")]
