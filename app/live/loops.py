"""The event loops on which visits change and are shown."""

import asyncio
import functools
import threading


def running_loop() -> asyncio.AbstractEventLoop | None:
    """This thread's: a server's or a notebook kernel's. A plain script has none."""
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


@functools.cache
def spare_loop() -> asyncio.AbstractEventLoop:
    """One on a thread of its own, so that runs go on while a script or a notebook's cell waits."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="visits", daemon=True).start()
    return loop
