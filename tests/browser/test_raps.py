"""What only the RAPS lab does in the page."""


def test_play_drives_the_sky_plots_and_the_trade_off_without_a_rerun(workbench):
    workbench.open("lab=raps").tab("One epoch")
    before, status = workbench.plotted(), workbench.text("#status-text")
    last = workbench.text("#epoch-name")
    workbench.page.get_by_role("button", name="Play").click()
    workbench.page.wait_for_function(f"document.getElementById('epoch-name').innerText != {last!r}")
    after = workbench.press("Pause").plotted()
    for figure in ("sky_full_raps", "information_against_risk"):
        assert after[figure] != before[figure]
    assert workbench.text("#status-text") == status


def test_the_solvers_are_timed_on_request(workbench):
    workbench.open("lab=raps&node_budget=300").tab("Solvers")
    before = workbench.plotted().get("solve_time_by_size")
    assert workbench.press("Time the solvers").plotted()["solve_time_by_size"] != before
