"""Loading methods of one's own. Code comes only from whoever starts the program.

So nothing here is ever called with a name or a path from a page, a link or a session.
"""

import hashlib
import linecache
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterable
from importlib import invalidate_caches
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from ..engine.errors import MethodError
from ..engine.lab.methods import Method, Methods, held_back, register
from ..engine.lab.plugin import blame, describe

ENTRY_POINTS = "gnss_workbench.methods"
WATCH_INTERVAL_S = 0.25


class PluginFile:
    """A file given with `--plugin`, and the modules that it imports from its own folder."""

    def __init__(self, path: Path) -> None:
        self.path, self.problem = path, ""
        self.methods: tuple[type[Method], ...] = ()
        self.modules: dict[str, ModuleType] = {}
        self._name = f"gnss_workbench_plugin_{zlib.crc32(bytes(path)):08x}"
        self._stamps: dict[Path, tuple[int, int] | None] = {path: None}

    def changed(self) -> bool:
        """Whether one of its files was saved since the last `load`."""
        return any(_stamp(path) != stamp for path, stamp in self._stamps.items())

    def load(self) -> None:
        """Run the file. If that fails, the methods that it gave before stay."""
        self._stamps = {path: _stamp(path) for path in self._stamps}
        # Each file imports its own copy of a module that several share, and so watches it too.
        names = {name for file in (self, *files.values()) for name in file.modules}
        earlier = {name: sys.modules.pop(name) for name in names & set(sys.modules)}
        try:
            self._run()
        except (Exception, SystemExit) as error:
            if isinstance(error, MethodError):
                raise
            own = {str(path) for path in (self.path, *self.path.parent.glob("*.py"))}
            where = blame(error, own) or self.path.name
            raise MethodError(f"{where}: {describe(error)}") from error
        finally:
            for name, module in earlier.items():
                sys.modules.setdefault(name, module)

    def _run(self) -> None:
        try:
            source = self.path.read_bytes()
        except OSError as error:
            raise MethodError(f"Cannot read the plugin {self.path}: {error.strerror}.") from None
        if str(self.path.parent) not in sys.path:
            sys.path.append(str(self.path.parent))
        before = set(sys.modules)
        module = sys.modules[self._name] = ModuleType(self._name)
        module.__file__ = str(self.path)
        linecache.checkcache()
        invalidate_caches()
        try:
            with held_back() as defined:
                # Not imported: cached bytecode would hide an edit made within the same second.
                exec(compile(source, str(self.path), "exec"), vars(module))
        finally:
            new = sorted(set(sys.modules) - before)
            beside = {name: sys.modules.pop(name) for name in new if self._is_beside(name)}
            paths = [Path(str(each.__file__)) for each in beside.values()]
            self._stamps = {path: _stamp(path) for path in paths} | self._stamps
        if not defined and not self.methods:
            raise MethodError(
                f"{self.path.name} defines no method. A method is a subclass of a lab's Method; "
                "'gnss-workbench new-method LAB' writes an example."
            )
        others = b"".join(path.read_bytes() for path in paths if path != self.path)
        for method in defined:
            method.fingerprint = hashlib.sha256(source + others).hexdigest()
        own = tuple(method for method in self.methods if method.__module__ in self.modules)
        register(defined, replaced=own)
        self.methods, self.modules = tuple(defined), beside
        sys.modules.update(beside)

    def _is_beside(self, name: str) -> bool:
        """Whether a module is this file, one in its folder, or of a package in its folder."""
        file = Path(getattr(sys.modules[name], "__file__", None) or "")
        package = self.path.parent / name.partition(".")[0]
        return file.parent == self.path.parent or file.is_relative_to(package)


files: dict[Path, PluginFile] = {}
# Called, on any thread, with what keeps a saved file from loading, or "" once nothing does.
problem_listeners: list[Callable[[str], None]] = []

_looked_for_packages = threading.Event()


def load_files(paths: Iterable[Path]) -> None:
    """Load each of `--plugin`'s files, or load it again."""
    load_installed()
    for path in dict.fromkeys(path.expanduser().resolve() for path in paths):
        file = files.get(path) or PluginFile(path)
        file.load()
        files[path] = file


def file_names(methods: Methods) -> list[str]:
    """The names of the `--plugin` files that these methods came from."""
    given = (path for path, file in files.items() if any(m.key in methods for m in file.methods))
    return [path.name for path in given]


def reload_on_save() -> None:
    """Watch the loaded files, on a thread, for as long as the program runs."""

    def watch() -> None:
        while True:
            time.sleep(WATCH_INTERVAL_S)
            reload_changed()

    if files:
        threading.Thread(target=watch, name="plugins", daemon=True).start()


def reload_changed() -> None:
    """Load the files that were saved again, and tell the `problem_listeners` how it went."""
    before = problem()
    for file in files.values():
        if file.changed():
            try:
                file.load()
                file.problem = ""
            except MethodError as error:
                file.problem = f"{str(error).rstrip('.')}. The last version that loaded still runs."
                print(file.problem, file=sys.stderr)
    if problem() != before:
        for listener in list(problem_listeners):
            listener(problem())


def problem() -> str:
    """Why the files as they are saved now do not load; empty if they do."""
    return " ".join(file.problem for file in files.values() if file.problem)


def load_installed() -> None:
    """Import, once, what installed packages name as entry points. A broken one only warns."""
    if _looked_for_packages.is_set():
        return
    _looked_for_packages.set()
    for entry in sorted(entry_points(group=ENTRY_POINTS), key=lambda entry: entry.name):
        try:
            entry.load()
        except Exception as error:
            text = f"The installed method '{entry.name}' ({entry.value}) is left out"
            print(f"Warning: {text}: {describe(error)}", file=sys.stderr)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
