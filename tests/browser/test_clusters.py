import pandas as pd

FIRST_DOT = """() => {
    const view = Bokeh.index.roots.find((v) => v.el?.closest('[data-figure="map"]'))
    const {x, y} = view.model.renderers[3].data_source.data
    const {left, top} = view.el.getBoundingClientRect()
    return [left + view.frame.x_scale.compute(x[0]), top + view.frame.y_scale.compute(y[0])]
}"""


def test_a_fleet_is_uploaded_grouped_proven_and_exported(workbench, tmp_path):
    fleet = tmp_path / "depot.csv"
    rows = [f"<b>Köln {n}</b>;50,9{n % 3};6,9{n};0,{n + 1};0,5" for n in range(6)]
    fleet.write_text("\n".join(["Name;Lat;Lon;sigma1;sigma2", *rows]), encoding="utf-8-sig")
    workbench.open("lab=clusters").upload(fleet)

    workbench.page.mouse.move(*workbench.page.evaluate(FIRST_DOT))
    tip = workbench.page.get_by_role("tooltip").inner_text()
    assert "<b>Köln 0</b> in cluster" in tip and "noise 0.1 and 0.5 m" in tip

    workbench.press("Prove the best grouping").tab("Search and proof")
    assert "Proven\tyes" in workbench.text("[data-figure=certificate]")

    workbench.press("Export and share")
    button = workbench.page.get_by_role("button", name="The grouping (CSV)")
    table = pd.read_csv(workbench.download(button, tmp_path))
    assert table["id"].tolist() == [f"<b>Köln {n}</b>" for n in range(6)]
    assert table["cluster"].value_counts().tolist() == [3, 3]
    assert table["longitude_deg"][1] == 6.91
