// One Bokeh plot, embedded once and then patched with frames. Idle plots are kept for reuse.

import {columns} from "workbench/columns.js"
import {byId, h} from "workbench/dom.js"
import {isDark} from "workbench/theme.js"

const LAYERS = ["grid", "areas", "lines", "points", "texts"]
const idle = []
let blanks = null
let created = 0

export function takePlot(kind) {
  const at = idle.findIndex((plot) => plot.kind === kind)
  return at < 0 ? new Plot(kind) : idle.splice(at, 1)[0]
}

export function returnPlot(plot) {
  plot.element.remove()
  Object.assign(plot, {frame: null, zoom: null, frozen: false, onzoom: null, shown: {}})
  idle.push(plot)
}

function prepare() {
  // We style through properties and in pixels, and asking CSS all the same takes half of each paint.
  Object.defineProperty(Bokeh.require("models/plots/plot_canvas").PlotView.prototype, "base_font_size", {value: 13})
  Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => ""
  return JSON.parse(byId("blank-plots").textContent)
}

class Plot {
  element = h("div.plot")
  frame = null
  zoom = null
  // While a handle is dragged the ranges stand still, or it would slide from under the pointer.
  frozen = false
  shown = {}

  constructor(kind) {
    this.kind = kind
    blanks ??= prepare()
    // Bokeh tells its models apart by id, across documents too.
    const item = JSON.parse(blanks[kind].replace(/"(p\d+)"/g, `"$1-${created++}"`))
    this.document = Bokeh.require("document").Document.from_json(item.doc)
    this.model = this.document.roots()[0]
    this.sources = Object.fromEntries(this.model.renderers.map((r) => [r.name, r.data_source]))
    this.axes = {x: this.model.below[0], y: this.model.left[0]}
    kind.split("-").forEach((scale, i) => scale === "log" && tickOneTwoFive(this.axes["xy"[i]]))
    this.plainTicks = {x: ticking(this.axes.x), y: ticking(this.axes.y)}
    this.model.on_event("rangesupdate", ({x0, x1, y0, y1}) => this.setZoom([[x0, x1], [y0, y1]]))
    const {inner_width, inner_height} = this.model.properties
    for (const side of [inner_width, inner_height]) {
      side.change.connect(() => this.frame?.equal && queueMicrotask(() => this.fit()))
    }
  }

  show(frame) {
    this.frame = frame
    // Axes first: a new layout paints at once, and fails on data that Bokeh has not yet taken in.
    for (const side of ["x", "y"]) {
      const {title, ticks, hidden} = frame[side]
      if (this.differs(side, [title, ticks, hidden])) this.dressAxis(side, title, ticks, hidden)
    }
    for (const layer of LAYERS) {
      if (this.differs(layer, frame[layer])) this.sources[layer].data = columns(layer, frame[layer])
    }
    if (frame.grid) {
      const [low, high] = frame.grid.limits
      this.model.renderers[0].glyph.color_mapper.setv({palette: frame.grid.colors, low, high})
    }
    this.fit()
    this.embedding ??= this.embed()
  }

  async embed() {
    const views = await Bokeh.embed.add_document_standalone(this.document, this.element)
    this.view = views.roots[0]
  }

  differs(part, value) {
    const text = isDark() + JSON.stringify(value)
    return text !== this.shown[part] && (this.shown[part] = text)
  }

  dressAxis(side, title, ticks, hidden) {
    const ink = isDark() ? "#b9c2cc" : "#3d4550"
    const line = isDark() ? "#59626d" : "#aab2bb"
    this.axes[side].setv({
      axis_label: title, visible: !hidden,
      axis_label_text_color: ink, major_label_text_color: ink,
      axis_line_color: line, major_tick_line_color: line,
      ...(ticks ? namedTicks(ticks, side) : this.plainTicks[side]),
    })
    this.model.center[side === "x" ? 0 : 1].visible = !hidden
    if (side === "y") this.model.setv({min_border_left: hidden ? 4 : 54, outline_line_color: null})
  }

  setZoom(zoom) {
    this.zoom = zoom
    this.onzoom?.(zoom)
    if (!zoom) this.fit()
  }

  fit() {
    if (this.frozen || !this.frame) return
    let spans = this.zoom ?? [this.frame.x.span, this.frame.y.span]
    const {inner_width, inner_height} = this.model.properties
    if (this.frame.equal && !inner_width.is_unset && inner_width.get_value() && inner_height.get_value()) {
      spans = equalScales(spans, [inner_width.get_value(), inner_height.get_value()])
    }
    ;[this.model.x_range, this.model.y_range].forEach((range, i) => {
      const [start, end] = spans[i]
      range.setv({start, end, reset_start: start, reset_end: end})
    })
  }

  // Where a pointer event fell, in pixels and in data; null outside the axes unless `anywhere`.
  locate(event, anywhere = false) {
    if (!this.view || !this.frame) return null
    const box = this.element.getBoundingClientRect()
    const [sx, sy] = [event.clientX - box.left, event.clientY - box.top]
    const {bbox, x_scale, y_scale} = this.view.frame
    if (!anywhere && !bbox.contains(sx, sy)) return null
    return {sx, sy, x: x_scale.invert(sx), y: y_scale.invert(sy)}
  }

  // The index of the point nearest to `at` among those `allowed`, and its distance in pixels.
  nearest(at, xs, ys, allowed = () => true) {
    const sx = this.view.frame.x_scale.v_compute(xs)
    const sy = this.view.frame.y_scale.v_compute(ys)
    let best = {index: -1, pixels: Infinity}
    for (let index = 0; index < sx.length; index++) {
      const pixels = Math.hypot(sx[index] - at.sx, sy[index] - at.sy)
      if (pixels <= best.pixels && allowed(index)) best = {index, pixels}
    }
    return best
  }
}

const ticking = ({ticker, formatter, major_label_policy}) => ({ticker, formatter, major_label_policy})

// Bokeh ticks a log axis of under two decades evenly, which crowds its top, and rounds a tick's
// label to a power of ten.
function tickOneTwoFive({ticker, formatter}) {
  formatter._exponents = (ticks) => {
    const exponents = ticks.map((tick) => Number(Math.log10(tick).toFixed(9)))
    return exponents.every(Number.isInteger) ? exponents : null
  }
  formatter.basic_formatter.doFormat = (ticks) => ticks.map((tick) => String(Number(tick.toPrecision(9))))
  const usual = ticker.get_ticks_no_defaults.bind(ticker)
  ticker.get_ticks_no_defaults = (low, high, ...rest) => {
    if (!(high > 5 * low && high < 100 * low)) return usual(low, high, ...rest)
    const decade = 10 ** Math.floor(Math.log10(low))
    const ticks = [1, 2, 5, 10, 20, 50, 100, 200, 500].map((step) => Number((step * decade).toPrecision(1)))
    return {major: ticks.filter((tick) => tick >= low && tick <= high), minor: []}
  }
}

function namedTicks(ticks, side) {
  const {FixedTicker} = Bokeh.require("models/tickers")
  const {CustomJSTickFormatter} = Bokeh.require("models/formatters")
  const {NoOverlap} = Bokeh.require("models/policies")
  const args = {at: ticks.map(([at]) => at), names: ticks.map(([, name]) => name)}
  return {
    ticker: new FixedTicker({ticks: args.at}),
    // Unlike label overrides, a formatter's text is never read as TeX.
    formatter: new CustomJSTickFormatter({args, code: "return names[at.indexOf(tick)] ?? ''"}),
    major_label_policy: new NoOverlap({min_distance: side === "x" ? 3 : 0}),
  }
}

function equalScales(spans, pixels) {
  const perPixel = Math.max(...spans.map(([start, end], i) => Math.abs(end - start) / pixels[i]))
  return spans.map(([start, end], i) => {
    const half = (Math.sign(end - start) * perPixel * pixels[i]) / 2
    return [(start + end) / 2 - half, (start + end) / 2 + half]
  })
}
