// Tells Python when a frame is painted, so that frames never queue up.

export function render({model}) {
  const confirm = () => {
    const {serial} = model
    requestAnimationFrame(() => requestAnimationFrame(() => model.send_msg({serial})))
  }
  model.on("serial", confirm)
  confirm()
}
