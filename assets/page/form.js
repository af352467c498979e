// The controls that layouts/controls.py describes. Values travel as the text that `--set` takes.

import {button, fill, h, iconButton, select} from "workbench/dom.js"

const LOG_STEPS = 200
let made = 0

export class Form {
  controls = new Map()
  groups = []

  // `change(name, text)` hears every move. `slots` maps a control's kind to an element of its own.
  constructor(element, groups, change, slots = {}) {
    const build = (about) => {
      const control = new Control(about, (text) => change(about.name, text), slots[about.kind])
      this.controls.set(about.name, control)
      return control.element
    }
    fill(element, groups.map(({title, usual, advanced}) => {
      const folded = advanced.length > 0 && h("details", {},
        h("summary", {}, usual.length ? "More" : title, usual.length > 0 && h("span.unseen", {}, ` on ${title}`)),
        advanced.map(build))
      const group = h("section.group", {"aria-label": title}, usual.length > 0 && h("h2", {}, title), usual.map(build), folded)
      this.groups.push(group, ...(folded ? [folded] : []))
      return group
    }))
  }

  // `state` has {text, changed, applies, hint} by name.
  show(state) {
    for (const [name, control] of this.controls) control.show(state[name])
    for (const group of this.groups) {
      group.hidden = !group.querySelector(".control:not([hidden])")
      group.classList.toggle("changed", Boolean(group.querySelector(".control.changed:not([hidden])")))
    }
  }
}

class Control {
  constructor(about, change, slot) {
    Object.assign(this, {about, change, id: `control-${made++}`})
    const help = h("p.help", {id: `${this.id}-help`}, about.help)
    this.hint = h("p.hint")
    this.label = h("label", {for: this.id}, about.label, about.unit && h("span.unit", {}, ` (${about.unit})`))
    this.reset = iconButton("↺", `Reset ${about.label}`, () => change(about.default))
    this.reset.classList.add("reset")
    this.attributes = {id: this.id, name: about.name, "aria-describedby": help.id}
    this.element = h(`div.control.${about.kind}`, {"data-setting": about.name, title: slot ? null : about.help},
      slot ?? [this[about.kind](), this.hint, help])
  }

  show({text, changed, applies, hint}) {
    this.element.hidden = !applies
    this.element.classList.toggle("changed", changed)
    if (this.hint.textContent !== hint) this.hint.textContent = hint
    this.write?.(text)
  }

  box() {
    const box = h("input", {...this.attributes, type: "text", autocomplete: "off", spellcheck: "false"})
    box.oninput = () => box.toggleAttribute("data-typing", true)
    box.onblur = () => box.removeAttribute("data-typing")
    box.onchange = () => {
      box.removeAttribute("data-typing")
      this.change(box.value)
    }
    this.write = (text) => box.hasAttribute("data-typing") || (box.value = text)
    return box
  }

  number() {
    const {bounds: [low, high], step, log, whole, label} = this.about
    const toSlider = (value) => (log ? (LOG_STEPS * Math.log(value / low)) / Math.log(high / low) : value)
    const fromSlider = (place) => {
      if (!log) return Number(place.toPrecision(12))
      const value = Math.min(high, Math.max(low, Number((low * (high / low) ** (place / LOG_STEPS)).toPrecision(3))))
      return whole ? Math.round(value) : value
    }
    const box = this.box()
    const writeBox = this.write
    const slider = h("input", {
      type: "range", "aria-label": label, "aria-describedby": this.attributes["aria-describedby"],
      min: log ? 0 : low, max: log ? LOG_STEPS : high, step: log ? 1 : step,
    })
    slider.oninput = () => {
      slider.ariaValueText = box.value = String(fromSlider(slider.valueAsNumber))
      this.change(box.value)
    }
    // Pass over the places that mean the same value, so that every arrow key changes it.
    slider.onkeydown = (event) => {
      const way = {ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1}[event.key]
      if (!log || !way) return
      const now = fromSlider(slider.valueAsNumber)
      let place = slider.valueAsNumber
      while (place + way >= 0 && place + way <= LOG_STEPS && fromSlider(place + way) === now) place += way
      slider.value = place
    }
    this.write = (text) => {
      writeBox(text)
      slider.ariaValueText = text
      // Several places of a logarithmic slider can mean one value; stay on the one chosen.
      const value = Number(text)
      if (Number.isFinite(value) && fromSlider(slider.valueAsNumber) !== value) slider.value = toSlider(value)
    }
    box.ariaLabel = `${label}, typed`
    return [h("div.row", {}, this.label, this.reset, box), slider]
  }

  seed() {
    const draw = () => this.change(String(1 + Math.floor(Math.random() * 999999)))
    const another = button("New", draw, {class: "small", "aria-label": `New ${this.about.label.toLowerCase()}`})
    return h("div.row", {}, this.label, this.reset, another, this.box())
  }

  text() {
    return [h("div.row", {}, this.label, this.reset), this.box()]
  }

  choice() {
    const menu = select(this.about.options, null, {...this.attributes, onchange: () => this.change(menu.value)})
    this.write = (text) => (menu.value = text)
    return [h("div.row", {}, this.label, this.reset), menu]
  }

  switch() {
    const tick = h("input", {...this.attributes, type: "checkbox", onchange: () => this.change(String(tick.checked))})
    this.write = (text) => (tick.checked = text === "true")
    return h("div.row", {}, tick, this.label, this.reset)
  }

  request() {
    const ask = button(this.about.label, () => this.change(String(ask.ariaPressed !== "true")), this.attributes)
    this.write = (text) => (ask.ariaPressed = text)
    return ask
  }
}
