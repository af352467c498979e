// Building elements. Strings become text nodes, so a user's words are never read as markup.

export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".")
  const element = document.createElement(tag)
  element.classList.add(...classes)
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value)
    else if (name === "style") Object.assign(element.style, value)
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value)
  }
  element.append(...present(children))
  return element
}

export const fill = (element, ...children) => element.replaceChildren(...present(children))
export const byId = (id) => document.getElementById(id)
const present = (children) => children.flat(3).filter((child) => child || child === 0)

export function button(label, onclick, attributes = {}) {
  return h("button", {type: "button", onclick, ...attributes}, label)
}

export function iconButton(symbol, label, onclick) {
  return h("button.icon", {type: "button", title: label, "aria-label": label, onclick}, symbol)
}

export function select(options, chosen, attributes) {
  const choices = options.map(([value, label]) => h("option", {value, selected: value === chosen}, label))
  return h("select", attributes, choices)
}

// Fills a tab list; the arrow keys move between its tabs.
export function tabs(list, names, chosen, choose) {
  const focused = list.contains(document.activeElement)
  fill(list, names.map((name) => button(name, () => choose(name), {
    role: "tab", "aria-selected": String(name === chosen), tabindex: name === chosen ? 0 : -1,
  })))
  list.onkeydown = (event) => {
    const step = {ArrowLeft: -1, ArrowRight: 1}[event.key]
    if (step) choose(names.at((names.indexOf(chosen) + step) % names.length))
  }
  if (focused) list.querySelector("[aria-selected=true]")?.focus()
}

export function toast(text, bad = false) {
  const item = h("div.toast", {role: bad ? "alert" : "status"}, h("span", {}, text),
    iconButton("×", "Dismiss", () => item.remove()))
  byId("toasts").append(item)
  // Bad news stays until it is dismissed or crowded out.
  if (!bad) setTimeout(() => item.remove(), 4000)
  if (byId("toasts").children.length > 3) byId("toasts").firstChild.remove()
}
