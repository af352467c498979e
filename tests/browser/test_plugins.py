from support.live_server import live_server

PLUGIN = """
import param
from gnss_workbench.engine import raps

class Clipped(raps.Method):
    reach = param.Number(1.5, bounds=(0.1, 10))

    def weights(self, epoch):
        return (self.reach * epoch.sigmas / abs(epoch.residuals)).clip(max=1)
"""


def test_saving_a_plugin_reruns_the_page_and_a_broken_one_says_where(new_tab, tmp_path):
    (file := tmp_path / "mine.py").write_text(PLUGIN)
    with live_server("--plugin", file) as server:
        tab = new_tab(server.url).open("lab=raps&epochs=30")
        assert tab.first_slider()[0] == "clipped_reach"
        before = tab.type("clipped_reach", 2).text(".headline-row")

        file.write_text(PLUGIN.replace("def weights", "def weights def"))
        tab.page.get_by_role("alert").get_by_text("mine.py, line 8").wait_for()

        mended = PLUGIN.replace("max=1", "max=self.most")
        file.write_text(mended.replace("\n\n    def", "\n    most = param.Number(0.1)\n\n    def"))
        tab.page.locator(".setting-clipped_most").wait_for()
        assert tab.settle().text(".headline-row") != before
        assert (tab.value("clipped_reach"), tab.text(".aside > .problem")) == ("2", "")
        tab.page.goto("about:blank")
