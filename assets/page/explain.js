// "How it works", typeset by the MathJax that ships inside Bokeh. It draws outlines, so it needs no fonts.

import {byId, h} from "workbench/dom.js"

let loading = null

async function loadMathJax() {
  await new Promise((onload, onerror) =>
    document.head.append(h("script", {src: "static/js/bokeh-mathjax.min.js", onload, onerror})))
  return Bokeh.require("models/text/mathjax/index")
}

// `html` comes from the lab's own text, never from a user.
export async function explain(html) {
  const panel = byId("explanation")
  panel.innerHTML = html
  const equations = panel.querySelectorAll(".math")
  const {tex2svg} = await (loading ??= loadMathJax())
  for (const equation of equations) {
    const tex = equation.textContent
    Object.assign(equation, {role: "math", ariaLabel: tex})
    equation.replaceChildren(tex2svg(tex, {display: equation.tagName === "DIV"}).firstChild)
  }
}
