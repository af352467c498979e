// The export dialog, downloads, the clipboard and the address bar.

import {button, byId, fill, h, toast} from "workbench/dom.js"

export function exportOptions() {
  return {width: Number(byId("export-width").value), dpi: Number(byId("export-dpi").value)}
}

export function offerExports(offers, send) {
  fill(byId("export-results"), offers.length
    ? offers.map(([kind, label]) => button(label, () => send("export", {kind, ...exportOptions()})))
    : h("p.hint", {}, "Once the run has ended."))
}

export function download({address, filename}) {
  h("a", {href: address, download: filename}).click()
  toast(`Downloaded ${filename}`)
}

export async function copy(text) {
  Object.assign(byId("copied"), {value: text, hidden: false})
  try {
    await navigator.clipboard.writeText(text)
    toast("Copied")
  } catch {
    // Plain HTTP on another host has no clipboard; the text is there to be copied by hand.
    byId("export").show()
    byId("copied").select()
  }
}

let addressTimer = null

// The address holds the open lab. The others and the pins wait out a reload in this tab's storage.
export function followAddress({query, kept}) {
  const write = () => {
    history.replaceState(null, "", `?${query}`)
    try {
      sessionStorage.setItem("kept", JSON.stringify(kept))
    } catch {
      // Without storage a reload still restores the open lab.
    }
  }
  // Safari refuses more than about three address changes a second, kept up.
  clearTimeout(addressTimer)
  const wait = Math.max(0, (followAddress.last ?? -Infinity) + 350 - performance.now())
  const now = () => {
    followAddress.last = performance.now()
    write()
  }
  if (wait) addressTimer = setTimeout(now, wait)
  else now()
}

export function keptOverReload() {
  try {
    const reloaded = performance.getEntriesByType("navigation")[0]?.type !== "navigate"
    return (reloaded && JSON.parse(sessionStorage.getItem("kept"))) || {}
  } catch {
    return {}
  }
}
