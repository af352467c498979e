// The grid of cards. A container query would make each of Bokeh's looks at a style lay it out.

const NARROW_PX = 860

export function render({model, el}) {
  const grid = document.createElement("div")
  grid.append(...model.get_child("cards"))
  el.append(grid)
  const arrange = () => (grid.className = `cards ${model.arrangement}`)
  model.on("arrangement", arrange)
  arrange()
  new ResizeObserver(() => el.offsetWidth && el.classList.toggle("narrow", el.offsetWidth < NARROW_PX)).observe(el)
}
