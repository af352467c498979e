// What only the browser can do: downloads and the clipboard; on a page of our own also the
// address bar, the tab's storage, the theme and the keys.

// Storage may be switched off, and plain HTTP on another host has no clipboard.
const attempt = (work) => Promise.resolve().then(work).catch(() => null)

export async function render({model}) {
  model.on("downloads", () => model.downloads.forEach(([download, href]) =>
    Object.assign(document.createElement("a"), {href, download}).click()))
  model.on("clipboard", () => model.clipboard && attempt(() => navigator.clipboard.writeText(model.clipboard))
    .then((failed) => model.send_msg({event: "copied", done: failed !== null})))
  const arrival = model.owns_page ? await runPage(model) : {}
  model.send_msg({event: "arrive", address: location.origin + location.pathname, ...arrival})
}

async function runPage(model) {
  const {body, documentElement: root} = document
  let sent = 1, typing = false, timer = null, lost = false
  const tell = (message) => lost || model.send_msg(message)

  // Safari refuses more than about three changes of address a second.
  const follow = () => (timer ??= setTimeout(() => {
    timer = null
    document.title = model.title
    history.replaceState(null, "", model.query)
    attempt(() => sessionStorage.setItem("kept", model.kept))
  }, 350))
  model.on(["query", "kept", "title"], follow)
  follow()
  model.on("theme", () => attempt(() => localStorage.setItem("theme", (root.style.colorScheme = model.theme))))
  const showState = () => (body.dataset.state = model.heard < sent ? "running" : model.phase)
  model.on(["heard", "phase"], () => queueMicrotask(showState))
  // Python learns where a gesture ends, which is one step of undo, and answers when it has caught up.
  for (const event of ["pointerdown", "pointerup", "keyup", "input"]) {
    addEventListener(event, (happened) => {
      if (event !== "keyup") typing = event === "input" && happened.composedPath()[0].type === "text"
      body.dataset.state = "running"
      const serial = ++sent
      setTimeout(() => tell({event, serial}))
    }, event !== "input")
  }
  addEventListener("keydown", (event) => {
    const key = event.key?.toLowerCase()
    if (key === "enter" || key === "tab") typing = false
    if (key === "escape") tell({event: "escape"})
    if (!(event.ctrlKey || event.metaKey) || !"zy".includes(key) || typing) return
    event.preventDefault()
    tell({event: key === "y" || event.shiftKey ? "redo" : "undo"})
  })
  addEventListener("pagehide", () => tell({event: "leave"}))
  addEventListener("pageshow", (event) => event.persisted && location.reload())
  model.document.on_event("connection_lost", () => {
    lost = true
    body.insertAdjacentHTML("afterbegin", model.lost_html)
    body.querySelector("#lost button").onclick = () => location.reload()
  })
  const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light"
  return {
    serial: 1,
    navigation: performance.getEntriesByType("navigation")[0]?.type,
    kept: await attempt(() => sessionStorage.getItem("kept")),
    theme: await attempt(() => localStorage.getItem("theme")) ?? preferred,
  }
}
