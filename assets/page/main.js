// The page: shows the state that app/page sends, and tells it what the viewer does.

import {CardGrid, headlineTiles, noteLines} from "workbench/cards.js"
import {button, byId, fill, h, iconButton, tabs, toast} from "workbench/dom.js"
import {explain} from "workbench/explain.js"
import {Uploader} from "workbench/files.js"
import {Form} from "workbench/form.js"
import {Outbox} from "workbench/outbox.js"
import {copy, download, exportOptions, followAddress, keptOverReload, offerExports} from "workbench/sharing.js"
import {toggleTheme} from "workbench/theme.js"
import {Timeline} from "workbench/timeline.js"

const site = JSON.parse(byId("site").textContent)
const channel = await window.workbenchChannel.opened
const outbox = new Outbox(channel)
const state = {}
const send = (action, details) => outbox.send(action, {lab: state.lab?.name, ...details})
const stream = (key, action, details) => outbox.stream(key, action, {lab: state.lab?.name, ...details})

const uploader = new Uploader(site, send)
const timeline = new Timeline((time) => stream("time", "seek", {time}))
const grid = new CardGrid(byId("cards"), (action, details) => {
  if (action === "edit") stream("edit", action, details)
  else send(action, action === "export" ? {...details, ...exportOptions()} : details)
})
let form = null
let studyForm = null

// One function for each part of the state, called in this order when that part has changed.
const show = {
  lab({name, title, sentence, groups, presets}) {
    document.title = `${title} · GNSS Workbench`
    tabs(byId("labs"), site.labs, name, (lab) => send("open_lab", {lab}))
    byId("sentence").textContent = sentence
    const change = (setting, text) => stream(`set ${setting}`, "set", {setting, text})
    form = new Form(byId("controls"), groups, change, {files: uploader.element})
    form.show(state.controls)
    fill(byId("preset"), h("option", {value: "", hidden: true}, "Your own settings"),
      presets.map((preset) => h("option", {value: preset}, preset)))
    show.preset(state.preset)
    timeline.play(false)
  },
  preset({name, notice}) {
    byId("preset").value = name
    byId("notice").textContent = notice
  },
  files: (files) => uploader.show(files),
  problem(text) {
    byId("problem").textContent = text
    document.body.classList.toggle("outdated", Boolean(text))
  },
  status({phase, text, progress}) {
    byId("status-text").textContent = byId("status-text").title = text
    byId("progress").value = progress
    byId("stop").disabled = phase !== "running"
    byId("stop").hidden = phase === "stopped"
    byId("rerun").hidden = phase !== "stopped"
    if (byId("export").open && phase !== "running") send("list_offers")
  },
  history({undo, redo}) {
    byId("undo").disabled = !undo
    byId("redo").disabled = !redo
  },
  pins({names, refusal}) {
    Object.assign(byId("pin"), {disabled: Boolean(refusal), title: refusal || "Keep this run on the plots"})
    fill(byId("pins"), names.map((name, index) => h("span.chip", {},
      h("input", {
        value: name, size: Math.min(name.length + 1, 30), maxlength: 60, "aria-label": `Name of pin ${index + 1}`,
        onchange: (event) => send("rename_pin", {index, name: event.target.value}),
      }),
      iconButton("↥", `Go back to the settings of ${name}`, () => send("restore_pin", {index})),
      iconButton("×", `Unpin ${name}`, () => send("unpin", {index})))))
  },
  address: followAddress,
  preparing(text) {
    byId("preparing").hidden = !text
    byId("preparing-text").textContent = text
  },
  sections: ({names, chosen}) => tabs(byId("sections"), names, chosen, (section) => send("open_section", {section})),
  explanation(html) {
    byId("explanation").hidden = !html
    byId("cards").hidden = Boolean(html)
    if (html) explain(html)
  },
  headlines: (headlines) => fill(byId("headlines"), headlineTiles(headlines)),
  notes: (notes) => fill(byId("notes"), noteLines(notes)),
  study_form(groups) {
    byId("study").hidden = !groups
    studyForm = groups && new Form(byId("study-controls"), groups, (setting, text) => send("set_study", {setting, text}))
  },
  study(study) {
    if (!study) return
    byId("study-text").textContent = study.text
    byId("study-text").classList.toggle("warning", study.bad)
    byId("study-progress").value = study.progress
    byId("study-start").hidden = study.running
    byId("study-stop").hidden = !study.running
    byId("study-save").disabled = !study.exportable
  },
}

const events = {
  download,
  copy,
  offers: (offers) => offerExports(offers, send),
  toast: ({text, bad}) => toast(text, bad),
  dismiss: () => fill(byId("toasts")),
}

channel.listen(({serial, changes, frames, drawn, event, details}) => {
  if (event) return events[event](details)
  outbox.answered = Math.max(outbox.answered, serial)
  Object.assign(state, changes)
  for (const [part, present] of Object.entries(show)) if (part in changes) present(changes[part])
  if (outbox.settled) {
    form.show(state.controls)
    if (state.study) studyForm?.show(state.study.controls)
  }
  timeline.show(state.timeline, outbox.settled && drawn >= outbox.sent)
  if (frames) {
    grid.show(state.cards, frames)
    // Ask for the next frame once this one is on screen; a hidden tab asks for none.
    requestAnimationFrame(() => setTimeout(() => channel.send({action: "next_frame"})))
  }
  outbox.drawn(drawn)
  document.body.dataset.state = outbox.settled && state.painted ? state.status.phase : "running"
})

channel.onlost(() => {
  document.body.classList.add("outdated")
  fill(byId("lost"), "The connection to the server is lost. Reloading restores your settings.",
    button("Reload", () => location.reload()))
})

for (const element of document.querySelectorAll("[data-action]")) {
  const {action, ...details} = element.dataset
  element.onclick = () => send(action, {...details, ...(action.includes("export") ? exportOptions() : {})})
}
byId("theme").onclick = toggleTheme
byId("preset").onchange = (event) => send("choose_preset", {name: event.target.value})
byId("open-export").onclick = () => {
  byId("export").show()
  send("list_offers")
}
byId("copy-link").onclick = () => {
  copy(new URL(`?${state.address.query}`, location).href)
  if (state.address.has_files) toast("A link holds no files, so this one lacks yours. A bundle carries them.", true)
}
byId("load").onclick = () => byId("session-file").click()
byId("session-file").onchange = (event) => uploader.take(event.target, "load_session")
byId("help").onchange = (event) => document.body.classList.toggle("with-help", event.target.checked)

addEventListener("click", (event) => {
  for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu.contains(event.target)
})
addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    byId("export").close()
    for (const menu of document.querySelectorAll(".menu[open]")) menu.open = false
  }
  const key = event.key?.toLowerCase()
  if (!(event.ctrlKey || event.metaKey) || !"zy".includes(key) || event.target.matches("[data-typing], .chip input, textarea")) return
  event.preventDefault()
  send(key === "y" || event.shiftKey ? "redo" : "undo")
})
addEventListener("pagehide", () => channel.send({action: "leave"}))
addEventListener("pageshow", (event) => event.persisted && location.reload())

send("arrive", {query: location.search.slice(1), kept: keptOverReload()})
