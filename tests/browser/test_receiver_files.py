"""Files as the receiver wrote them, through the drop zone."""

import pandas as pd

from support.recordings import rinex_parts


def roles(workbench):
    return [menu.input_value().lower() for menu in workbench.page.locator(".file select").all()]


def track(workbench, folder):
    workbench.press("Export and share")
    button = workbench.page.get_by_role("button", name="track").first
    return pd.read_csv(workbench.download(button, folder))


def test_one_dropped_log_gives_a_track(workbench, data, tmp_path):
    workbench.open("lab=raps").upload(data / "logs/log_0000.sbf")
    assert roles(workbench) == ["rover"] and "receiver log (SBF)" in workbench.text(".files")
    found = track(workbench, tmp_path)
    assert found.time_gpst.nunique() == 12 and found.latitude_deg.between(50.848, 50.849).all()


def test_dropped_parts_are_joined_by_receiver(workbench, data, tmp_path):
    paths = []
    for name in ("0759", "3040"):
        texts = rinex_parts(data / f"geonet/{name}0920.05o", [(60, 120), (0, 61)])
        for hour, text in zip("ba", texts, strict=True):
            paths.append(tmp_path / f"{name}092{hour}.05o")
            paths[-1].write_text(text)
    workbench.open("lab=projection").upload(*paths, data / "geonet/07590920.05n")
    assert roles(workbench) == ["rover", "rover", "base", "base", "navigation"]
    assert track(workbench, tmp_path).time_gpst.nunique() == 120
