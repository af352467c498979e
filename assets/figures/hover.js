// What Bokeh's hover tool says, and which subject lies under the pointer.

const rounded = (value) => String(Number.isInteger(value) ? value : Number(value.toPrecision(5)))

// The tool's layers are in the order in which they hide each other.
function topSource(tool) {
  const isHit = ({inspected}) => inspected.indices.length + inspected.image_indices.length > 0
  return tool.renderers.map((renderer) => renderer.data_source).find(isHit)
}

export const isOnTop = (tool, {data_source}) => data_source === topSource(tool)

export function tipText(value, part, hit, grid) {
  if (part !== "name") return rounded(hit[`snap_${part}`] ?? value)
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
