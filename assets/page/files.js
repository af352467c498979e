// The drop zone: uploads with progress, what each file turned out to be, and its role in the lab.

import {fill, h, iconButton, select, toast} from "workbench/dom.js"

export class Uploader {
  // `site` has the page's `token` and its `upload_limit_bytes`.
  constructor(site, send) {
    this.site = site
    this.send = send
    this.picker = h("input.unseen", {type: "file", multiple: true, "aria-label": "Add files"})
    this.picker.onchange = () => this.take(this.picker)
    this.asks = h("small")
    this.progress = h("div.transfer", {role: "status"})
    this.list = h("ul.files")
    this.element = h("div", {}, h("label.drop", {}, this.picker, "Drop files here, or browse", this.asks),
      this.progress, this.list)
    // Anywhere on the page: a near miss would make the browser leave for the file.
    addEventListener("dragover", (event) => event.preventDefault())
    addEventListener("drop", (event) => {
      if (!event.dataTransfer.files.length) return
      event.preventDefault()
      this.add([...event.dataTransfer.files])
    })
  }

  take(picker, action = "add_files") {
    const files = [...picker.files]
    picker.value = ""
    return this.add(files, action)
  }

  async add(files, action = "add_files") {
    const uploads = []
    for (const file of files) {
      try {
        uploads.push(await this.upload(file))
      } catch (error) {
        toast(`${file.name}: ${error.message}`, true)
      }
    }
    fill(this.progress)
    if (uploads.length) this.send(action, {uploads})
  }

  upload(file) {
    const {token, upload_limit_bytes: limit} = this.site
    if (file.size > limit) {
      return Promise.reject(new Error(`it has ${Math.ceil(file.size / 1e6)} MB, and the limit is ${Math.floor(limit / 1e6)} MB.`))
    }
    const bar = h("progress", {max: file.size || 1, value: 0, "aria-label": "Upload"})
    fill(this.progress, `Uploading ${file.name}`, bar)
    return new Promise((resolve, reject) => {
      const request = new XMLHttpRequest()
      request.open("PUT", `upload/${token}?name=${encodeURIComponent(file.name)}`)
      request.upload.onprogress = (event) => (bar.value = event.loaded)
      request.onerror = () => reject(new Error("the upload broke off."))
      request.onload = () => {
        const plain = request.getResponseHeader("Content-Type")?.startsWith("text/plain")
        if (request.status === 200) resolve(request.responseText)
        else reject(new Error(plain ? request.responseText : `the server answered ${request.status}.`))
      }
      request.send(file)
    })
  }

  show({asks, files}) {
    this.asks.textContent = asks
    const unfolded = [...this.list.querySelectorAll("details[open]")].map((item) => item.dataset.id)
    fill(this.list, files.map(({id, name, kinds, role, roles, lines, problem, reading}) => h("li", {},
      h("div.row", {}, h("b", {title: name}, name),
        iconButton("×", `Remove ${name}`, () => this.send("remove_file", {upload: id}))),
      reading && h("div.transfer", {}, "Reading", h("progress", {"aria-label": `Reading ${name}`})),
      problem && h("p.warning", {role: "alert"}, problem),
      roles.length > 0 && select([["", "Not used"], ...roles], role, {
        "aria-label": `Role of ${name}`,
        onchange: (event) => this.send("give_role", {upload: id, role: event.target.value}),
      }),
      kinds.length > 0 && !roles.length && h("p.hint", {}, `This lab reads no ${kinds[0]} file.`),
      lines.length > 0 && h("details", {"data-id": id, open: unfolded.includes(id)},
        h("summary", {}, lines[0]), lines.slice(1).map((line) => h("p", {}, line))))))
  }
}
