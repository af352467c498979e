// The grid of cards. It tells Python when a frame is painted, so that frames never queue up.

export function render({model, el}) {
  const grid = document.createElement("div")
  grid.append(...model.get_child("cards"))
  el.append(grid)

  const arrange = () => (grid.className = `cards ${model.arrangement}`)
  const confirm = () => {
    const {serial} = model
    requestAnimationFrame(() => requestAnimationFrame(() => model.send_msg({serial})))
  }
  model.on("arrangement", arrange)
  model.on("serial", confirm)
  arrange()
  confirm()
}
