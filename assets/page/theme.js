// Light and dark. The choice is the viewer's own, so it stays in their browser.

const INK = "#22272e"
const root = document.documentElement

export const isDark = () => root.dataset.theme === "dark"
export const themed = (color) => (color === INK && isDark() ? "#e3e8ee" : color)

export function toggleTheme() {
  root.dataset.theme = isDark() ? "light" : "dark"
  try {
    localStorage.setItem("theme", root.dataset.theme)
  } catch {
    // Storage may be switched off; the choice then lasts for this page.
  }
  dispatchEvent(new Event("themechange"))
}

let stored = null
try {
  stored = localStorage.getItem("theme")
} catch {
  // As above.
}
root.dataset.theme = stored ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light")
