import pytest

from gnss_workbench.app.server.access import Access


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_users_file_as_windows_saves_it_is_accepted(tmp_path, encoding):
    path = tmp_path / "users.json"
    path.write_text('{"zoë": "secret"}', encoding=encoding)
    assert Access(users_file=path).users() == {"zoë": "secret"}


def test_a_plain_users_file_is_left_for_panel_to_read_at_each_login(tmp_path):
    path = tmp_path / "users.json"
    path.write_text('{"ann": "secret"}')
    assert Access(users_file=path).users() == str(path)
