import pandas as pd

from support.plots import ask, card, on_screen, until


def test_a_fleet_is_uploaded_grouped_proven_and_exported(workbench, tmp_path):
    fleet = tmp_path / "depot.csv"
    rows = [f"<b>Köln {n}</b>;50,9{n % 3};6,9{n};0,{n + 1};0,5" for n in range(6)]
    fleet.write_text("\n".join(["Name;Lat;Lon;sigma1;sigma2", *rows]), encoding="utf-8-sig")
    workbench.open("lab=clusters").upload(fleet)

    workbench.page.mouse.move(*workbench.handles("map")[0])
    workbench.page.get_by_text("<b>Köln 0</b> in cluster").wait_for()

    workbench.press("Prove the best grouping").tab("Search and proof")
    assert "Proven\nyes" in workbench.text("[data-figure=certificate]")

    workbench.press("Export and share")
    button = workbench.page.get_by_role("button", name="The grouping (CSV)")
    table = pd.read_csv(workbench.download(button, tmp_path))
    assert table["id"].tolist() == [f"<b>Köln {n}</b>" for n in range(6)]
    assert table["cluster"].value_counts().tolist() == [3, 3]
    assert table["longitude_deg"][1] == 6.91


def test_the_cluster_map_leads_answers_the_first_slider_and_picks_everywhere(workbench):
    page = workbench.open("lab=clusters").page
    boxes = [figure.bounding_box() for figure in page.locator("figure:visible").all()]
    areas = [box["width"] * box["height"] for box in boxes]
    assert boxes[0] == card(page, "map").bounding_box() and areas[0] > 2 * max(areas[1:])

    # The disc's middle is empty, as its three members sit on a ring.
    page.mouse.move(*on_screen(page, "map", 1, 0))
    lit = "layer('points').subject.filter((_, i) => layer('points').alpha[i] > 0.9)"
    for figure in ("map", "noise_map", "agent_gains"):
        until(page, figure, f"new Set({lit}).size === 3")
        assert set(ask(page, figure, lit)) == {"Agent 7", "Agent 26", "Agent 30"}

    workbench.first_slider()[1].press("ArrowRight")
    until(page, "map", "layer('areas').xs.length === 8")
