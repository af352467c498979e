// "How it works", with its equations typeset by the KaTeX that ships inside Panel.

import {byId, h} from "workbench/dom.js"

let loading = null

function loadKatex() {
  const folder = byId("explanation").dataset.katex
  return new Promise((onload, onerror) => document.head.append(
    h("link", {rel: "stylesheet", href: `${folder}/katex.min.css`}),
    h("script", {src: `${folder}/katex.min.js`, onload, onerror})))
}

// `html` comes from the lab's own text, never from a user.
export async function explain(html) {
  const panel = byId("explanation")
  panel.innerHTML = html
  const equations = panel.querySelectorAll(".math")
  await (loading ??= loadKatex())
  for (const equation of equations) {
    katex.render(equation.textContent, equation, {displayMode: equation.tagName === "DIV", throwOnError: false})
  }
}
