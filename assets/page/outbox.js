// Messages to the server. A drag sends its next value only once the last one has been drawn, so
// plots follow the hand as fast as the machine allows and nothing queues up.

const PATIENCE_MS = 600

export class Outbox {
  // Counts the messages that change something; the server answers with the last it has seen.
  sent = 0
  answered = 0
  waiting = new Map()
  timer = null
  // Changes within one press or keystroke are one step of undo.
  gesture = 0

  constructor(channel) {
    this.channel = channel
    for (const type of ["pointerdown", "keydown"]) {
      addEventListener(type, (event) => event.repeat || this.gesture++, true)
    }
    addEventListener("change", () => this.gesture++)
    // A drag's last value waits for nothing.
    for (const type of ["pointerup", "keyup"]) addEventListener(type, () => this.waiting.size && this.flush())
  }

  send(action, details = {}) {
    this.flush()
    this.post({action, gesture: this.gesture, ...details})
  }

  // Replaces the unsent message of the same `key`.
  stream(key, action, details) {
    this.waiting.set(key, {action, gesture: this.gesture, ...details})
    if (this.timer === null) this.flush()
  }

  flush() {
    clearTimeout(this.timer)
    this.timer = this.waiting.size ? setTimeout(() => this.flush(), PATIENCE_MS) : null
    for (const message of this.waiting.values()) this.post(message)
    this.waiting.clear()
  }

  post(message) {
    document.body.dataset.state = "running"
    this.channel.send({...message, serial: ++this.sent})
  }

  drawn(serial) {
    if (serial >= this.sent) this.flush()
  }

  // Whether the server has seen all that the viewer did; until then its values would jerk a slider.
  get settled() {
    return this.answered >= this.sent && !this.waiting.size
  }
}
