// A slider over epochs or rounds, with a play button. Panel's Player has no accessible name.

const PLAY_SECONDS = 20
const LEAST_STEPS_A_SECOND = 4

export function render({model, el}) {
  el.innerHTML = `<button></button><input type="range" min="0"><span></span>`
  const [button, slider, words] = el.children
  let sent = model.heard, timer = null
  const seek = () => model.send_msg({index: slider.valueAsNumber, serial: ++sent})

  function play(on) {
    clearInterval(timer)
    button.textContent = on ? "❚❚" : "▶"
    button.ariaLabel = `${on ? "Pause" : "Play"}${model.label === "Epoch" ? "" : " the rounds"}`
    const first = slider.valueAsNumber < model.last ? slider.valueAsNumber : 0
    const [started, rate] = [performance.now(), Math.max(model.last / PLAY_SECONDS, LEAST_STEPS_A_SECOND)]
    timer = on ? setInterval(() => {
      const before = slider.value
      slider.value = first + Math.floor(((performance.now() - started) / 1000) * rate)
      if (slider.value !== before) seek()
      if (slider.valueAsNumber >= model.last) play(false)
    }, 50) : null
  }
  function show() {
    slider.max = model.last
    // Until Python has heard the last move, its value is an old one and would jerk the slider.
    if (model.heard >= sent && timer === null) slider.value = model.value
    slider.ariaValueText = words.textContent = model.text
  }
  slider.ariaLabel = model.label
  slider.oninput = () => [play(false), seek()]
  button.onclick = () => play(timer === null)
  model.on(["last", "value", "text", "heard"], () => queueMicrotask(show))
  model.on(["visible", "remove"], () => play(false))
  play(false)
  show()
}
