// The Panel component that carries JSON between the page and its Python side.

export function render({model}) {
  window.workbenchChannel.open({
    send: (message) => model.send_msg(JSON.stringify(message)),
    listen: (hear) => model.on("msg:custom", (text) => hear(JSON.parse(text))),
    onlost: (tell) => model.document.on_event("connection_lost", tell),
  })
}
