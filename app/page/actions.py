"""What the viewer can do. Each action is named as the browser's message names it."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...engine.errors import InputError, SettingError, WorkbenchError
from ...engine.lab.fields import Files
from ...layouts.lab_layout import Edit
from ..export import snippets
from ..sessions import Loaded, Session, load_upload
from . import exporting, roles, scenes
from .bench import Bench

if TYPE_CHECKING:
    from .page import Page

Message = dict[str, Any]
Action = Callable[["Page", Message], None]

ACTIONS: dict[str, Action] = {}


def action(function: Callable[["Page", Bench, Message], None]) -> Action:
    """A message acts on the lab that was on screen when it was sent."""

    def act(page: "Page", message: Message) -> None:
        workspace = page.workspace
        function(page, workspace.benches[message.get("lab", workspace.open.name)], message)

    ACTIONS[function.__name__.removeprefix("on_")] = act
    return act


def _change(page: "Page", bench: Bench, changes: dict[str, Any], *gesture: object) -> None:
    """Changes in a row with the same `gesture`, if one is given, are one step of undo."""
    step = (bench.name, *map(str, gesture)) if gesture else None
    page.workspace.change({bench.name: bench.with_changes(changes)}, step)


@action
def on_arrive(page: "Page", _: Bench, message: Message) -> None:
    _take_session(page, page.services.session)
    for problem in page.workspace.follow(message["query"], message["kept"]):
        page.warn(problem)


@action
def on_open_lab(page: "Page", bench: Bench, _: Message) -> None:
    page.workspace.open = bench


@action
def on_open_section(_: "Page", bench: Bench, message: Message) -> None:
    bench.section = str(message["section"])


@action
def on_set(page: "Page", bench: Bench, message: Message) -> None:
    name, text = message["setting"], str(message["text"])
    field = bench.settings.field(name)
    if isinstance(field, Files):
        raise SettingError("The page takes files by upload only.")
    try:
        value = field.parse(text)
    except SettingError as error:
        bench.refused = (name, text[:500], str(error).replace(name, field.label, 1))
    else:
        _change(page, bench, {name: value}, name, message["gesture"])


@action
def on_reset(page: "Page", bench: Bench, _: Message) -> None:
    page.workspace.change({bench.name: bench.lab.settings(**bench.files())})
    bench.look(time=1.0, picked=None)


@action
def on_choose_preset(page: "Page", bench: Bench, message: Message) -> None:
    for preset in bench.presets:
        if preset.name == message["name"]:
            page.workspace.change({bench.name: preset.settings.replace()})
            bench.look(picked=None)


@action
def on_undo(page: "Page", bench: Bench, _: Message) -> None:
    if bench.refused:
        bench.refused = None
    else:
        page.workspace.step_history(forward=False)


@action
def on_redo(page: "Page", _: Bench, __: Message) -> None:
    page.workspace.step_history(forward=True)


@action
def on_stop(_: "Page", bench: Bench, __: Message) -> None:
    bench.stop()


@action
def on_rerun(_: "Page", bench: Bench, __: Message) -> None:
    bench.resume()


@action
def on_seek(_: "Page", bench: Bench, message: Message) -> None:
    bench.look(time=min(1.0, max(0.0, float(message["time"]))))


@action
def on_pick(page: "Page", bench: Bench, message: Message) -> None:
    index = None if message["index"] is None else max(0, int(message["index"]))
    if scenes.sections(bench)[1] != scenes.STUDY:
        return bench.look(picked=None if index == bench.view.picked else index)
    x, y = float(message["x"]), float(message["y"])
    settings = page.study(bench).pick(message["figure"], index, x, y)
    if settings is not None:
        page.workspace.change({bench.name: settings})
        bench.section = ""


@action
def on_edit(page: "Page", bench: Bench, message: Message) -> None:
    x, y = np.array(message["x"], float), np.array(message["y"], float)
    edit = Edit(x, y, np.array(message["origin"], np.int64))
    for figure in bench.layout.figures:
        if figure.name == message["figure"] and figure.on_edit and bench.run.shown:
            changes = figure.on_edit(bench.run.shown.result, edit)
            _change(page, bench, changes, figure.name, message["gesture"])
            if bench.view.picked is not None:
                places = np.flatnonzero(edit.origin == bench.view.picked)
                bench.look(picked=int(places[0]) if places.size else None)


@action
def on_pin(page: "Page", bench: Bench, _: Message) -> None:
    if bench.pin_refusal():
        raise WorkbenchError(bench.pin_refusal())
    with page.workspace.one_step():
        bench.pin(bench.settings)


@action
def on_unpin(page: "Page", bench: Bench, message: Message) -> None:
    with page.workspace.one_step():
        bench.unpin(bench.pinned_at(message["index"]))


@action
def on_rename_pin(page: "Page", bench: Bench, message: Message) -> None:
    with page.workspace.one_step():
        bench.rename(bench.pinned_at(message["index"]), str(message["name"]))


@action
def on_restore_pin(page: "Page", bench: Bench, message: Message) -> None:
    page.workspace.change({bench.name: bench.pinned_at(message["index"]).settings})


@action
def on_add_files(page: "Page", bench: Bench, message: Message) -> None:
    uploads = {key: page.uploads[key] for key in message["uploads"]}
    configs = [key for key, upload in uploads.items() if upload.path.suffix.lower() == ".toml"]
    for key in configs:
        page.incomplete_session = _session_file(page, key)
        del uploads[key]

    def give_roles() -> None:
        kept = [upload for upload in uploads.values() if upload.path.exists()]
        kinds = [(str(upload.path), kind) for upload in kept for kind in upload.finding.kinds]
        casting = roles.cast(bench.file_roles(), bench.files(), kinds)
        if casting != bench.files():
            _change(page, bench, casting)

    def proceed() -> None:
        if page.incomplete_session is None:
            give_roles()
        else:
            _load_session(page, page.incomplete_session, None if configs else give_roles)

    page.uploads.read(uploads, proceed)


@action
def on_give_role(page: "Page", bench: Bench, message: Message) -> None:
    upload, role, fields = page.uploads[message["upload"]], message["role"], bench.file_roles()
    path = str(upload.path)
    casting = roles.recast(fields, bench.files(), path, role)
    # An archive brings its navigation files along.
    others = [kind for kind in upload.finding.kinds if role and kind not in fields[role].kinds]
    _change(page, bench, roles.cast(fields, casting, [(path, kind) for kind in others]))


@action
def on_remove_file(page: "Page", _: Bench, message: Message) -> None:
    path = page.uploads[message["upload"]].path
    if pins := page.workspace.pins_using(str(path)):
        raise InputError(f"The pin {pins[0]} uses {path.name}; unpin it first.")
    page.workspace.drop_file(str(path))
    page.uploads.remove(message["upload"])


@action
def on_load_session(page: "Page", _: Bench, message: Message) -> None:
    _load_session(page, _session_file(page, message["uploads"][0]))


def _session_file(page: "Page", key: str) -> tuple[str, bytes]:
    path = page.uploads[key].path
    content = path.read_bytes()
    page.uploads.remove(key)
    return path.name, content


def _load_session(
    page: "Page", file: tuple[str, bytes], otherwise: Callable[[], None] | None = None
) -> None:
    """With `otherwise`, the session is being tried again, and is dropped if nothing new fits."""
    name, content = file

    def loaded(found: Loaded, problem: str | None) -> None:
        page.incomplete_session = None
        if problem is not None:
            return page.warn(problem)
        if otherwise is not None and len(found.missing) >= page.recordings_missing:
            otherwise()
            return page.update()
        _take_session(page, found.session)
        page.recordings_missing = len(found.missing)
        if found.missing:
            page.incomplete_session = file
            page.warn(f"{name} needs these recordings; drop them in: {', '.join(found.missing)}.")
        else:
            page.announce("dismiss", None)
            page.inform(f"Loaded {name}")
        page.update()

    page.session_slot.call(
        partial(load_upload, content, name, page.uploads.folder, page.uploads.room_bytes), loaded
    )


def _take_session(page: "Page", session: Session) -> None:
    page.workspace.load(session)
    if paths := page.workspace.files_in_use():
        page.uploads.adopt(paths)


@action
def on_export(page: "Page", bench: Bench, message: Message) -> None:
    exporting.order(page, bench, message)


@action
def on_list_offers(page: "Page", bench: Bench, _: Message) -> None:
    exporting.list_offers(page, bench)


@action
def on_copy(page: "Page", bench: Bench, message: Message) -> None:
    write = snippets.as_python if message["kind"] == "python" else snippets.as_command
    page.announce("copy", write(bench.name, bench.settings))


@action
def on_set_study(page: "Page", bench: Bench, message: Message) -> None:
    page.study(bench).set(message["setting"], str(message["text"]))


@action
def on_start_study(page: "Page", bench: Bench, _: Message) -> None:
    page.study(bench).start(bench.settings)


@action
def on_stop_study(page: "Page", bench: Bench, _: Message) -> None:
    page.study(bench).stop()


@action
def on_export_study(page: "Page", bench: Bench, message: Message) -> None:
    page.downloads.order(
        page.study(bench).export(message["width"], message["dpi"], page.downloads.printer())
    )


@action
def on_copy_study(page: "Page", bench: Bench, _: Message) -> None:
    page.announce("copy", page.study(bench).command(bench.settings))


@action
def on_cancel_downloads(page: "Page", _: Bench, __: Message) -> None:
    page.downloads.cancel()
