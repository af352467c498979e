from gnss_workbench.engine.lab.cache import forget, remember


def test_a_file_is_read_again_only_when_changed_forgotten_or_crowded_out(tmp_path):
    reads = []

    @remember(2)
    def read(paths):
        reads.append(paths[0].name)
        return paths[0].read_text()

    a, b, c = (tmp_path / name for name in "abc")
    for path in (a, b, c):
        path.write_text(path.name)
    assert [read((a,)), read((a,))] == ["a", "a"]
    a.write_text("longer")
    assert read((a,)) == "longer"
    forget(tmp_path / "elsewhere")
    read((a,))
    assert reads == ["a", "a"]
    forget(tmp_path)
    for path in (a, b, c, b, a):
        read((path,))
    assert reads == ["a", "a", "a", "b", "c", "a"]
