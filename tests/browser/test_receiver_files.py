"""Files as the receiver wrote them, through the drop zone."""

import json

import numpy as np

from support.recordings import rinex_parts


def roles(workbench):
    return [menu.input_value().lower() for menu in workbench.page.locator(".file select").all()]


def track(workbench, folder):
    """The longest line of the export, as longitude, latitude and height."""
    button = workbench.press("Export and share").page.get_by_role("button", name="Track (GeoJSON)")
    features = json.loads(workbench.download(button, folder).read_text("utf-8"))["features"]
    return np.array(max((each["geometry"]["coordinates"] for each in features), key=len))


def test_one_dropped_log_gives_a_track(workbench, data, tmp_path):
    workbench.open("lab=raps").upload(data / "logs/log_0000.sbf")
    assert roles(workbench) == ["rover"] and "receiver log (SBF)" in workbench.text(".files")
    found = track(workbench, tmp_path)
    assert len(found) == 12 and np.abs(found[:, :2] - (4.7321, 50.8486)).max() < 0.001


def test_dropped_parts_are_joined_by_receiver(workbench, data, tmp_path):
    paths = []
    for name in ("0759", "3040"):
        texts = rinex_parts(data / f"geonet/{name}0920.05o", [(60, 120), (0, 61)])
        for hour, text in zip("ba", texts, strict=True):
            paths.append(tmp_path / f"{name}092{hour}.05o")
            paths[-1].write_text(text)
    workbench.open("lab=projection").upload(*paths, data / "geonet/07590920.05n")
    assert roles(workbench) == ["rover", "rover", "base", "base", "navigation"]
    assert len(track(workbench, tmp_path)) == 120
