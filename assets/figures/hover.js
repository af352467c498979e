// What Bokeh's hover tool says, and which subject lies under the pointer.

const rounded = (value) => String(Number.isInteger(value) ? value : Number(value.toPrecision(5)))

// The tool's layers are in the order in which they hide each other.
function topSource(tool) {
  const isHit = ({inspected}) => inspected.indices.length + inspected.image_indices.length > 0
  return tool.renderers.map((renderer) => renderer.data_source).find(isHit)
}

export const isOnTop = (tool, {data_source}) => data_source === topSource(tool)

// `part` is "name", "x" or "y"; "x", a start and a unit in seconds ask for the time of day.
export function tipText(value, part, hit, grid) {
  const [side, start, unit] = part.split(" ")
  const place = hit[`snap_${side}`] ?? value
  if (unit) return new Date(Math.round((Number(start) + place * unit) * 1000)).toISOString().slice(11, 21)
  if (part !== "name") return rounded(place)
  if (hit.name !== "grid") return value
  const {image, rows, classes} = grid.data
  const cell = image[0][hit.image_index.flat_index]
  const shown = Number.isNaN(cell) ? "–" : classes[0][cell] || `${value} ${rounded(cell)}`
  return `${rows[0][hit.image_index.j]}: ${shown}`
}

// Python hears of `tags` only when they change.
export function noteSubject(tool) {
  const source = topSource(tool)
  const cell = source?.inspected.image_indices[0]
  const row = source && Math.max(...source.inspected.indices)
  const subject = cell ? source.data.subject[0][cell.j] : source?.data.subject[row]
  tool.tags = subject ? [subject] : []
}
