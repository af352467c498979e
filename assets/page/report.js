// Fills an exported report from the frames stored in it.

import {CardGrid, headlineTiles, noteLines} from "workbench/cards.js"
import {byId, fill, h} from "workbench/dom.js"
import {toggleTheme} from "workbench/theme.js"

const {headlines, notes, sections} = JSON.parse(byId("report").textContent)

byId("theme").onclick = toggleTheme
fill(byId("headlines"), headlineTiles(headlines))
fill(byId("notes"), noteLines(notes))
for (const {title, cards, frames} of sections) {
  const grid = h("div.cards")
  byId("sections").append(h("h2", {}, title), grid)
  new CardGrid(grid).show(cards, frames)
}
