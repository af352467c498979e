import numpy as np
import pytest
from bokeh.core.serialization import Deserializer, Serializer

from gnss_workbench.layouts.charts.packing import packed


@pytest.mark.parametrize(
    "column",
    [
        np.array([1.5, np.nan, -np.inf]),
        np.arange(10, dtype=np.float32)[::3],
        [np.arange(3.0), np.empty(0)],
        [np.arange(6.0).reshape(2, 3).T],
        ["G01", "<b>=1</b>", ""],
        [1, 2.5],
        [],
    ],
)
def test_bokeh_reads_back_the_same_column_from_one_message(column):
    sent = Serializer(deferred=True).serialize(packed(column))
    assert not sent.buffers
    np.testing.assert_equal(Deserializer().deserialize(sent), column)
