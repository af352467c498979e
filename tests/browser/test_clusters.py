import pandas as pd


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
