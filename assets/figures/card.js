// A figure's card: HTML from Python round a Bokeh plot. Its buttons tell Python of their action.

export function render({model, el}) {
  el.innerHTML = `<figure class="card"><figcaption></figcaption>
    <div class="body"><div class="plot" role="img"></div><div class="sheet"></div></div>
    <footer></footer></figure>`
  const [card, plot, footer] = ["figure", ".plot", "footer"].map((name) => el.querySelector(name))
  plot.append(model.get_child("plot"))

  const follow = (name, apply) => {
    model.on(name, () => apply(model[name]))
    apply(model[name])
  }
  const fill = (part) => (html) => {
    const focused = [...part.querySelectorAll("button")].findIndex((one) => one.matches(":focus"))
    part.innerHTML = html
    part.querySelectorAll("button")[focused]?.focus()
  }
  follow("figure", (name) => {
    card.dataset.figure = name
    footer.style.minHeight = ""
  })
  follow("description", (text) => (plot.ariaLabel = text))
  follow("caption", fill(card.firstElementChild))
  follow("sheet", fill(el.querySelector(".sheet")))
  follow("legend", (html) => {
    // A legend that shrank for a run's first results would resize its plot twice for each move.
    const {figure, width} = footer.dataset
    if (figure === model.figure && width === String(footer.offsetWidth)) {
      footer.style.minHeight = `${footer.offsetHeight}px`
    }
    Object.assign(footer.dataset, {figure: model.figure, width: footer.offsetWidth})
    fill(footer)(html)
  })
  model.on("resize", () => {
    if (footer.dataset.width !== String(footer.offsetWidth)) footer.style.minHeight = ""
    footer.dataset.width = footer.offsetWidth
  })

  card.addEventListener("click", ({target}) => {
    const button = target.closest("[data-action]")
    button?.closest("details")?.removeAttribute("open")
    if (button) model.send_msg({...button.dataset})
  })
  card.addEventListener("keydown", ({key}) => key === "Escape" && model.send_msg({action: "shrink"}))
}
