// A labelled slider with a box to type in. It reports text, which Python parses or refuses.

export function render({model, el}) {
  el.innerHTML = `<label for="box"><span></span><i></i></label><button type="button">↺</button>
    <input id="box" type="text" autocomplete="off" spellcheck="false" aria-describedby="help">
    <input type="range" aria-describedby="help"><p></p><p id="help"></p>`
  const [name, unit, reset, box, range, hint, help] = el.querySelectorAll("span, i, button, input, p")
  const {label, stops} = model
  let sent = model.heard, unsent = null, typing = false

  function send(text, dragging = false) {
    unsent = null
    model.send_msg({text, dragging, serial: ++sent})
  }
  function show() {
    // Until Python has heard the last move, its value is an old one and would jerk the slider.
    if (model.heard < sent) return
    if (unsent !== null) return send(unsent, true)
    if (!typing) box.value = model.text
    const distances = stops.map((stop) => Math.abs(Math.log(stop / model.value)))
    range.value = stops.length ? distances.indexOf(Math.min(...distances)) : model.value
    range.ariaValueText = model.text
    hint.textContent = model.hint
    el.classList.toggle("changed", model.text !== model.default_text)
  }

  name.textContent = range.ariaLabel = label
  unit.textContent = model.unit && ` (${model.unit})`
  el.title = help.textContent = model.help
  reset.ariaLabel = `Reset ${label}`
  box.ariaLabel = `${label}, typed`
  Object.assign(range, stops.length ? {max: stops.length - 1} : {min: model.start, max: model.end, step: model.step})
  range.oninput = (event) => {
    event.stopPropagation()
    unsent = range.ariaValueText = box.value = String(stops[range.value] ?? Number(range.valueAsNumber.toPrecision(12)))
    if (model.heard >= sent) send(unsent, true)
  }
  range.onchange = () => unsent !== null && send(unsent, true)
  box.oninput = box.onblur = (event) => (typing = event.type === "input")
  box.onchange = () => {
    typing = false
    send(box.value)
  }
  reset.onclick = () => send(model.default_text)
  model.on(["heard", "text", "value", "hint"], () => queueMicrotask(show))
  show()
}
