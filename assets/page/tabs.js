// A row of tabs with their ARIA roles. The arrow keys move between them.

export function render({model, el}) {
  function show() {
    const focused = el.matches(":focus-within")
    el.replaceChildren(...model.options.map((name) => Object.assign(document.createElement("button"), {
      role: "tab", textContent: name, ariaSelected: name === model.value, tabIndex: name === model.value ? 0 : -1,
      onclick: () => model.send_msg(name),
    })))
    if (focused) el.querySelector("[aria-selected=true]")?.focus()
  }
  Object.assign(el, {role: "tablist", ariaLabel: model.label})
  el.onkeydown = ({key}) => {
    const step = {ArrowLeft: -1, ArrowRight: 1}[key], names = model.options
    if (step) model.send_msg(names.at((names.indexOf(model.value) + step) % names.length))
  }
  model.on(["options", "value"], show)
  show()
}
