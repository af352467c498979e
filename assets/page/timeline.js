// The epoch slider and its play button.

import {byId} from "workbench/dom.js"

const PLAY_SECONDS = 20

export class Timeline {
  slider = byId("epoch")
  playing = false

  // `seek(share)` hears the place in the run, from 0 to 1.
  constructor(seek) {
    this.seek = () => seek(this.slider.valueAsNumber / Math.max(this.slider.max, 1))
    this.slider.oninput = () => {
      this.play(false)
      this.seek()
    }
    byId("play").onclick = () => this.play(!this.playing)
  }

  show(timeline, settled) {
    byId("timeline").hidden = !timeline
    if (!timeline) return this.play(false)
    this.slider.max = timeline.count - 1
    if (settled && !this.playing) this.slider.value = timeline.epoch
    this.slider.ariaValueText = byId("epoch-name").textContent = timeline.name
  }

  play(on) {
    this.playing = on
    Object.assign(byId("play"), {textContent: on ? "❚❚" : "▶", ariaLabel: on ? "Pause" : "Play"})
    clearInterval(this.timer)
    if (!on) return
    const last = Number(this.slider.max)
    const first = this.slider.valueAsNumber >= last ? 0 : this.slider.valueAsNumber
    const started = performance.now()
    this.timer = setInterval(() => {
      const before = this.slider.value
      this.slider.value = first + Math.floor(((performance.now() - started) / 1000) * Math.max(last / PLAY_SECONDS, 4))
      if (this.slider.value !== before) this.seek()
      if (this.slider.valueAsNumber >= last) this.play(false)
    }, 50)
  }
}
