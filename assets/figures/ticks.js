// Ticks that Bokeh's own tickers and formatters do not give.

const plain = (value) => String(Number(value.toPrecision(9))).replace("-", "−")

export const namedLabel = (tick, places, names) => names[places.indexOf(tick)] ?? ""

// Elapsed time over the time of day. `start` and `unit` are in seconds.
export function clockLabel(tick, start, unit) {
  const clock = new Date(Math.round(start + tick * unit) * 1000).toISOString()
  return `${plain(tick)}\n${clock.slice(11, 19)}`
}

// Bokeh ticks a logarithmic axis of under two decades evenly, which crowds its top.
export function logTicks({start, end}) {
  const [low, high] = [Math.min(start, end), Math.max(start, end)]
  const decades = Math.log10(high / low)
  if (!(low > 0 && decades > 0 && decades < Infinity)) return []
  const ticks = []
  if (decades < 0.8) {
    const unit = 10 ** Math.floor(Math.log10((high - low) / 3))
    const step = unit * [5, 2, 1].find((factor) => (high - low) / (unit * factor) >= 2.9)
    for (let i = 0; i < 9; i++) ticks.push((Math.ceil(low / step) + i) * step)
  } else {
    const stride = Math.ceil(decades / 7)
    const first = stride * Math.floor(Math.log10(low) / stride)
    for (let power = first; power <= Math.log10(high); power += stride) {
      ticks.push(...(decades < 2.3 ? [1, 2, 5] : [1]).map((digit) => Number(`${digit}e${power}`)))
    }
  }
  return ticks.filter((tick) => tick >= low && tick <= high)
}

export function logLabel(tick, ticks) {
  if (ticks.every((other) => other >= 1e-3 && other < 1e5)) return plain(tick)
  const [digits, power] = Number(tick.toPrecision(9)).toExponential().split("e")
  const raised = [...String(Number(power))].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")
  return `${digits === "1" ? "" : `${digits}×`}10${raised}`
}
