// A frame from layouts/screen.py, unpacked into the columns of the plot's sources.

import {themed} from "workbench/theme.js"

function unpack(text, Type = Float32Array) {
  if (Uint8Array.fromBase64) return new Type(Uint8Array.fromBase64(text).buffer)
  const raw = atob(text)
  const bytes = new Uint8Array(raw.length)
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i)
  return new Type(bytes.buffer)
}

function outlines({x, y, lengths, ...styles}) {
  const split = (values) => {
    let end = 0
    return lengths.map((length) => values.subarray(end, (end += length)))
  }
  return {...styles, color: styles.color.map(themed), xs: split(unpack(x)), ys: split(unpack(y))}
}

// Joins marks whose properties are one value, or one a point.
function joined(marks, names) {
  const columns = Object.fromEntries(["x", "y", ...names].map((name) => [name, []]))
  for (const packed of marks) {
    const mark = {...packed, x: unpack(packed.x, Float64Array), y: unpack(packed.y, Float64Array)}
    for (const [name, column] of Object.entries(columns)) {
      const many = typeof mark[name] === "object"
      for (let i = 0; i < mark.x.length; i++) column.push(many ? mark[name][i] : mark[name])
    }
  }
  return {...columns, color: columns.color.map(themed)}
}

function image(grid) {
  if (!grid) return {image: [], x: [], y: [], dw: [], dh: []}
  const {ndarray} = Bokeh.require("core/util/ndarray")
  const [x, y, dw, dh] = grid.box.map((value) => [value])
  return {image: [ndarray(unpack(grid.values), {dtype: "float32", shape: grid.shape})], x, y, dw, dh}
}

export function columns(layer, packed) {
  switch (layer) {
    case "grid": return image(packed)
    case "lines": return outlines(packed)
    case "points": return joined(packed, ["color", "size", "alpha", "marker", "name", "label", "handles"])
    case "texts": return joined(packed, ["text", "color", "right", "down"])
    case "areas": {
      const areas = outlines(packed)
      return {...areas, xs: areas.xs.map((x) => [[x]]), ys: areas.ys.map((y) => [[y]])}
    }
  }
}
