export function render({model, el}) {
  Object.assign(el, {role: model.role, ariaLabel: model.label}).append(...model.get_child("objects"))
}
