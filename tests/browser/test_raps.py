"""What only the RAPS lab does in the page."""


def test_the_solvers_are_timed_on_request(workbench):
    workbench.open("lab=raps&node_budget=300").tab("Solvers")
    before = workbench.plotted().get("solve_time_by_size")
    assert workbench.press("Time the solvers").plotted()["solve_time_by_size"] != before
