"""Files of methods of one's own, as a user writes them."""

import os

HUBER = """\
import param
from gnss_workbench.engine import raps

class Huber(raps.Method):
    scale = param.Number(1.5, bounds=(0.1, 10), doc="Where the loss turns linear.")

    def weights(self, epoch):
        return (self.scale * epoch.sigmas / abs(epoch.residuals)).clip(max=1)
"""
HUBER_ANSWER = "(self.scale * epoch.sigmas / abs(epoch.residuals)).clip(max=1)"
# Under the same name, but every measurement gets its full weight: the Kalman filter.
HUBER_AS_KF = HUBER.replace(HUBER_ANSWER, "epoch.sigmas * 0 + 1")


def save(path, text):
    """With a later time stamp than before, however coarse the file system's clock is."""
    before_ns = path.stat().st_mtime_ns if path.exists() else 0
    path.write_text(text, encoding="utf-8")
    later_ns = max(path.stat().st_mtime_ns, before_ns + 10**9)
    os.utime(path, ns=(later_ns, later_ns))
    return path
