// The value under the pointer. One tip serves all layers, where Bokeh would stack one a line.

import {fill, h} from "workbench/dom.js"

const REACH_PIXELS = 24
const tip = h("div.tip", {role: "tooltip", hidden: true})

const number = (value) => (Number.isInteger(value) ? String(value) : String(Number(value.toPrecision(5))))

export const hideTip = () => (tip.hidden = true)

export function showTip(plot, event) {
  const at = !event.buttons && plot?.locate(event)
  const found = at && (nearestMark(plot, at) ?? cell(plot, at))
  tip.hidden = !found
  if (!found) return
  const rows = ["x", "y"].filter((side) => !plot.frame[side].hidden).map((side) => {
    const {title, ticks} = plot.frame[side]
    const named = ticks?.find(([place]) => Math.abs(place - found[side]) < 1e-6)
    return [title || side, named?.[1] ?? number(found[side])]
  })
  fill(tip, found.name && h("b", {}, found.name),
    [...rows, ...(found.rows ?? [])].map(([label, value]) => h("div", {}, h("span", {}, label), ` ${value}`)))
  document.body.append(tip)
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 8)}px`
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8)}px`
}

function nearestMark(plot, at) {
  const {points, lines, areas} = plot.sources
  let best = null
  const consider = (xs, ys, name, handicap) => {
    const {index, pixels} = plot.nearest(at, xs, ys)
    const reach = best?.pixels ?? (plot.frame.grid ? 6 : REACH_PIXELS)
    if (pixels + handicap < reach) best = {x: xs[index], y: ys[index], name: name(index), pixels: pixels + handicap}
  }
  const {x, y, label, name} = points.data
  consider(x, y, (i) => [label[i], name[i]].filter(Boolean).join(" · "), 0)
  // A marker says more than the line or outline that passes through it.
  lines.data.xs.forEach((xs, i) => consider(xs, lines.data.ys[i], () => lines.data.name[i], 3))
  areas.data.xs.forEach(([[xs]], i) => consider(xs, areas.data.ys[i][0][0], () => areas.data.name[i], 6))
  return best
}

function cell(plot, at) {
  const grid = plot.frame.grid
  if (!grid) return null
  const [left, bottom, width, height] = grid.box
  const [rows, columns] = grid.shape
  const column = Math.floor(((at.x - left) / width) * columns)
  const row = Math.floor(((at.y - bottom) / height) * rows)
  if (column < 0 || column >= columns || row < 0 || row >= rows) return null
  const value = plot.sources.grid.data.image[0][row * columns + column]
  if (Number.isNaN(value)) return null
  return {
    x: left + ((column + 0.5) * width) / columns,
    y: bottom + ((row + 0.5) * height) / rows,
    name: grid.classes[value],
    rows: grid.classes[value] ? [] : [[grid.title || "value", number(value)]],
  }
}
