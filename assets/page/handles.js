// Clicking a plot, and dragging, adding and removing its handles.

const GRAB_PIXELS = 12
const CLICK_PIXELS = 4

function handles(plot) {
  const {x, y, handles} = plot.sources.points.data
  const rows = x.map((_, row) => row).filter((row) => handles[row])
  return {rows, x: rows.map((row) => x[row]), y: rows.map((row) => y[row]), origin: rows.map((_, i) => i)}
}

export function handleAt(plot, event) {
  const at = plot?.locate(event)
  if (!at) return null
  const {x, y} = handles(plot)
  const {index, pixels} = plot.nearest(at, x, y)
  return pixels <= GRAB_PIXELS ? index : null
}

// `card` has `plot`, `about` ({pick, edit}) and `tell(action, details)`.
export function watchPointer(element, card) {
  let press = null
  const edit = ({x, y, origin}) => card.tell("edit", {x, y, origin})

  // In the capture phase, so that a grabbed handle starts no zoom box.
  element.addEventListener("pointerdown", (event) => {
    const at = event.button === 0 && card.plot?.locate(event)
    if (!at) return
    press = {...at, index: handleAt(card.plot, event), moved: false}
    if (card.about.edit && press.index !== null) {
      press.handles = handles(card.plot)
      event.stopPropagation()
      element.setPointerCapture(event.pointerId)
    }
  }, true)

  element.addEventListener("pointermove", (event) => {
    if (!press) {
      const over = (card.about.pick || card.about.edit) && handleAt(card.plot, event) !== null
      element.classList.toggle("over-handle", Boolean(over))
      return
    }
    const at = card.plot?.locate(event, true)
    if (!at) return
    press.moved ||= Math.hypot(at.sx - press.sx, at.sy - press.sy) > CLICK_PIXELS
    if (!press.moved || !press.handles) return
    card.plot.frozen = true
    press.handles.x[press.index] = at.x
    press.handles.y[press.index] = at.y
    edit(press.handles)
  }, true)

  const release = (event) => {
    if (press && !press.moved && event.type === "pointerup" && card.about.pick) {
      card.tell("pick", {index: press.index, x: press.x, y: press.y})
    }
    if (card.plot?.frozen) {
      card.plot.frozen = false
      card.plot.fit()
    }
    press = null
  }
  element.addEventListener("pointerup", release, true)
  element.addEventListener("pointercancel", release, true)

  element.addEventListener("dblclick", (event) => {
    const at = card.plot?.locate(event)
    if (!at) return
    if (!card.about.edit) return card.plot.setZoom(null)
    const {x, y, origin} = handles(card.plot)
    const index = handleAt(card.plot, event)
    if (index === null) return edit({x: [...x, at.x], y: [...y, at.y], origin: [...origin, -1]})
    for (const column of [x, y, origin]) column.splice(index, 1)
    edit({x, y, origin})
  })
}
