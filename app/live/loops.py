"""The event loop on which a visit's state changes."""

import asyncio
import functools
import threading


def current_loop() -> asyncio.AbstractEventLoop:
    """A server's or a notebook kernel's. A plain script has none, and is lent one."""
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return _spare_loop()


@functools.cache
def _spare_loop() -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="views", daemon=True).start()
    return loop
