// A grid of cards, each a titled plot with its legend beneath, or a table.

import {button, fill, h} from "workbench/dom.js"
import {watchPointer} from "workbench/handles.js"
import {hideTip, showTip} from "workbench/hover.js"
import {returnPlot, takePlot} from "workbench/plot.js"
import {themed} from "workbench/theme.js"

const MARKERS = {circle: "●", square: "■", triangle: "▲", diamond: "◆", x: "✕"}
const FORMATS = ["svg", "pdf", "png", "csv"]

// A zoom outlives its card, so it is still there after a look at another section or lab.
const zooms = new Map()

export class CardGrid {
  cards = new Map()

  // `tell(action, details)` hears "pick", "edit" and "export"; without it the cards only show.
  constructor(element, tell = null) {
    this.element = element
    this.tell = tell
    addEventListener("resize", () => this.cards.forEach((card) => (card.legendRoom.style.minHeight = "")))
    addEventListener("themechange", () => this.cards.forEach((card) => card.frame && card.show(card.frame)))
  }

  // `abouts` lists {id, name, title, pick, edit}; `frames` holds, by id, those that changed.
  show(abouts, frames) {
    for (const [id, card] of this.cards) {
      if (abouts.some((about) => about.id === id)) continue
      card.dropPlot()
      this.cards.delete(id)
    }
    const cards = abouts.map((about) => {
      if (!this.cards.has(about.id)) this.cards.set(about.id, new Card(about, this.tell))
      return this.cards.get(about.id).describe(about)
    })
    const there = this.element.children
    if (there.length !== cards.length || cards.some((card, i) => card.element !== there[i])) {
      fill(this.element, cards.map((card) => card.element))
      this.element.dataset.count = cards.length
    }
    for (const card of cards) if (frames[card.about.id]) card.show(frames[card.about.id])
  }
}

class Card {
  plot = null
  frame = null

  constructor(about, tell) {
    this.tell = (action, details) => tell?.(action, {figure: this.about.name, ...details})
    this.title = h("h3")
    this.unzoom = button("Reset zoom", () => this.plot.setZoom(null), {hidden: true, class: "small"})
    this.message = h("p.message")
    this.body = h("div.body", {onpointermove: (e) => showTip(this.plot, e), onpointerleave: hideTip})
    this.legend = h("div.legend")
    this.legendRoom = h("div", {}, this.legend)
    this.element = h("figure.card", {"data-figure": about.name},
      h("figcaption", {}, this.title, this.unzoom, tell && this.saveMenu(about)),
      this.body, this.message,
      about.pick && h("p.how", {}, howToHandle(about)), this.legendRoom)
    watchPointer(this.body, this)
  }

  saveMenu({title}) {
    const menu = h("details.menu", {}, h("summary.icon", {title: "Download", "aria-label": `Download ${title}`}, "⤓"),
      h("div", {}, FORMATS.map((format) => button(format.toUpperCase(), () => {
        menu.open = false
        this.tell("export", {kind: "figure", format, zoom: this.plot?.zoom ?? null})
      }))))
    return menu
  }

  describe(about) {
    if (about.title !== this.about?.title) this.title.textContent = this.title.title = about.title
    this.about = about
    return this
  }

  show(frame) {
    this.frame = frame
    if (this.message.textContent !== frame.message) this.message.textContent = frame.message
    this.element.classList.toggle("table", !frame.kind)
    if (frame.kind !== this.plot?.kind) this.dropPlot()
    if (frame.kind) this.showChart(frame)
    else fill(this.body, frame.rows.length > 0 && table(frame))
    const keys = legend(frame)
    if (!keys.isEqualNode(this.legend)) {
      // A legend that shrank for a run's first results would resize its plot twice for each move.
      this.legendRoom.style.minHeight = `${this.legendRoom.offsetHeight}px`
      this.legend.replaceWith(keys)
      this.legend = keys
    }
  }

  showChart(frame) {
    if (!this.plot) {
      this.plot = takePlot(frame.kind)
      fill(this.body, this.plot.element)
    }
    const key = [this.about.id, frame.kind, frame.x.title, frame.y.title].join("|")
    this.plot.zoom = zooms.get(key) ?? null
    this.plot.onzoom = (zoom) => {
      zooms.set(key, zoom)
      this.unzoom.hidden = !zoom
    }
    this.unzoom.hidden = !this.plot.zoom
    this.plot.element.ariaLabel = `${this.about.title}: ${frame.y.title} against ${frame.x.title}`
    this.plot.element.role = "img"
    this.plot.show(frame)
  }

  dropPlot() {
    if (this.plot) returnPlot(this.plot)
    this.plot = null
    this.unzoom.hidden = true
    hideTip()
  }
}

function howToHandle({name, edit}) {
  if (edit) return "Click to pick · drag · double-click to add or remove"
  return name.startsWith("study-") ? "Click to open a run" : "Click to pick"
}

function table({headers, rows}) {
  return h("div.scroll", {tabindex: 0}, h("table", {},
    h("thead", {}, h("tr", {}, headers.map((text) => h("th", {scope: "col"}, text)))),
    h("tbody", {}, rows.map((row) => h("tr", {}, row.map((text) => h("td", {}, text)))))))
}

function legend({legend = [], grid}) {
  const keys = legend.map(({label, color, shape, style, alpha}) => h("span", {},
    h(`i.${shape}`, {style: {color: themed(color), opacity: alpha, borderTopStyle: shape === "line" ? style : ""}},
      shape === "point" && MARKERS[style]), label))
  const scale = grid && !grid.classes.length && h("span", {}, `${grid.title} ${grid.limit_labels[0]}`,
    h("i.scale", {style: {background: `linear-gradient(to right, ${grid.colors})`}}), grid.limit_labels[1])
  return h("div.legend", {}, keys, scale)
}

export function headlineTiles(headlines) {
  return headlines.map(({label, value, unit, help, bad}) =>
    h(bad ? "div.headline.bad" : "div.headline", {title: help}, h("span", {}, label), h("b", {},
      bad && h("small", {role: "img", "aria-label": "doing badly"}, "⚠ "),
      h("output", {"aria-live": "off"}, value), h("small", {}, ` ${unit}`))))
}

export const noteLines = (notes) => notes.map(({text, warning}) => h(warning ? "p.warning" : "p", {}, text))
