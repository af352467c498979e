// A file picker and drop zone. Files stream to `address`; without one they cross the websocket in pieces.

const PIECE_BYTES = 2 ** 21

const dataUrl = (blob) => new Promise((resolve, reject) =>
  Object.assign(new FileReader(), {onload: ({target}) => resolve(target.result), onerror: reject}).readAsDataURL(blob))

export function render({model, el}) {
  el.innerHTML = `<label><input type="file"><span></span><small></small></label>
    <p role="status" hidden><span></span><progress aria-label="Upload"></progress></p>`
  const [picker, text, hint, status, sending, bar] = el.querySelectorAll("input, span, small, p, progress")

  const stream = (file) => new Promise((resolve, reject) => {
    const request = new XMLHttpRequest()
    request.open("PUT", `${model.address}?name=${encodeURIComponent(file.name)}`)
    request.upload.onprogress = ({loaded}) => (bar.value = loaded)
    request.onloadend = () => (request.status === 200 ? resolve(request.responseText) : reject(request))
    request.send(file)
  })
  async function sendPieces(file) {
    for (let at = 0; at === 0 || at < file.size; bar.value = at += PIECE_BYTES) {
      model.send_msg({name: file.name, size: file.size, at, piece: await dataUrl(file.slice(at, at + PIECE_BYTES))})
    }
  }
  async function add(files) {
    el.scrollIntoView({block: "nearest"})
    for (const file of files) {
      const {name, size} = file
      Object.assign(bar, {max: size || 1, value: 0})
      sending.textContent = `Uploading ${name}`
      status.hidden = false
      const upload = size > model.limit_bytes ? Promise.reject({}) : (model.address ? stream : sendPieces)(file)
      await upload.then((key) => key && model.send_msg({key}),
        (failed) => model.send_msg({name, size, status: failed.status ?? 0, refusal: failed.responseText ?? ""}))
    }
    status.hidden = true
    model.send_msg({done: true})
  }

  text.textContent = model.text
  hint.textContent = model.hint
  Object.assign(picker, {ariaLabel: model.label, multiple: !model.accept, accept: model.accept})
  picker.onchange = () => add([...picker.files]).then(() => (picker.value = ""))
  // On a page of its own it takes a drop anywhere: a near miss would make the browser leave for the file.
  const zone = model.anywhere ? document.body : el
  zone.ondragover = (event) => event.preventDefault()
  zone.ondrop = (event) => {
    event.preventDefault()
    event.stopPropagation()
    add([...event.dataTransfer.files])
  }
}
