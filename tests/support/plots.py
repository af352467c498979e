"""The plots of a page in Playwright: what they hold, and where on the screen a place is."""

import numpy as np

from gnss_workbench.layouts.charts import Table, markup
from gnss_workbench.layouts.charts.frames import frame

# The plots in view, by their figure's name.
VIEWS = """(() => {
    const views = {}
    for (const view of window.Bokeh?.index.all_views() ?? []) {
        const name = view.model.type === "Plot" && view.el.closest("figure")?.dataset.figure
        if (name && view.el.checkVisibility()) views[name] = view
    }
    return views
})()"""

_PLAIN = """(data) => JSON.stringify(
    Object.fromEntries(Object.entries(data).sort()),
    (_, value) => ArrayBuffer.isView(value) ? [...value] : value)"""


def words_on_screen(content):
    """All the text that a card shows of a chart or table, whose ranges must be drawable."""
    if isinstance(content, Table):
        return markup.sheet_html(content)
    shown = frame(content)
    assert np.isfinite([shown.x_span, shown.y_span]).all()
    words = [markup.sheet_html(content), *markup.legend_keys(content)]
    words += [w for a in (content.x, content.y) for w in (a.title, *(a.ticks or {}).values())]
    words += shown.columns.get("texts", {}).get("text", [])
    return " ".join(map(str, [*words, *shown.columns.get("points", {}).get("name", [])]))


def wait_for_plots(page, count=1):
    """Until `count` plots or more are in view and drawn."""
    page.wait_for_function(
        f"""(count) => {{
            const views = Object.values({VIEWS})
            return views.length >= count && views.every((view) => view.has_finished())
        }}""",
        arg=count,
    )


def plotted(page):
    """What the plots' sources hold, as JSON text, by figure and layer. Empty ones are left out."""
    return page.evaluate(
        f"""Object.fromEntries(Object.entries({VIEWS}).map(([name, view]) => [name,
            Object.fromEntries(view.model.data_renderers
                .filter((layer) => layer.name !== "reach" && layer.data_source.length)
                .map((layer) => [layer.name, ({_PLAIN})(layer.data_source.data)]))]))"""
    )


def ask(page, figure, expression, wait=False):
    """The value of a JavaScript expression of the figure's `plot`, `view` and `layer(name)`."""
    code = f"""(name) => {{
        const view = {VIEWS}[name], plot = view?.model
        const layer = (name) => plot.renderers.find((r) => r.name === name)?.data_source.data
        return view && ({expression})
    }}"""
    if wait:
        return page.wait_for_function(code, arg=figure, polling=50).json_value()
    return page.evaluate(code, figure)


def until(page, figure, condition):
    """Wait until an expression, as for `ask`, is true."""
    return ask(page, figure, condition, wait=True)


def ranges(page, figure):
    ends = "[plot.x_range.start, plot.x_range.end, plot.y_range.start, plot.y_range.end]"
    return ask(page, figure, ends)


def on_screen(page, figure, x, y):
    """The pixel at which a figure shows a place."""
    return ask(
        page,
        figure,
        f"""[view.el.getBoundingClientRect().left + view.frame.x_scale.compute({x}),
            view.el.getBoundingClientRect().top + view.frame.y_scale.compute({y})]""",
    )


def handles(page, figure, count=None):
    """The pixels of a figure's first `count` points, or of all."""
    x, y = ask(page, figure, "[[...layer('points').x], [...layer('points').y]]")
    return [on_screen(page, figure, *place) for place in list(zip(x, y, strict=True))[:count]]


def card(page, figure):
    return page.locator(f"figure[data-figure='{figure}']")


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()
