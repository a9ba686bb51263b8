"""The example reads its file as spreadsheets save it, or names the cause."""

import numpy as np
import pytest

from examples.market_csv import read_market

PLAIN = """timestamp,price,load,wind_solar
2024-10-27T02:00:00+02:00,82.23,40170.25,3.5
2024-10-27T02:00:00+01:00,-0.1,38818.0,
"""
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def read(content, tmp_path):
    (tmp_path / "market.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return read_market(tmp_path / "market.csv")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace(",", ";"),
        PLAIN.replace("40170.25", '"40,170.25"').replace("-0.1", "\u22120.1"),
        GERMAN.replace("40170", "40\u00a0170"),
        PLAIN.replace("2024-10-27T02:00:00", "20241027T020000").replace(":00,", "00,"),
        GERMAN,
        GERMAN.replace("wind_solar\n", "wind_solar\nCET;EUR/MWh;[MW];MW\n"),
        PLAIN.replace("wind_solar\n", "wind_solar\n,\u20ac/MWh,MW,\n"),
        GERMAN.replace("40170", "40.170").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Preise für 2024\n\n" + GERMAN + ";;;\n").encode("cp1252"),
    ],
)
def test_dialects(content, tmp_path):
    ds = read(content, tmp_path)
    np.testing.assert_array_equal(
        ds.to_dataarray(), [[82.23, -0.1], [40170.25, 38818], [3.5, np.nan]]
    )
    assert ds.indexes["time"].tz_convert("UTC").hour.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("price", "Preis"), "needs one column each.*preis"),
        (PLAIN.replace(".", ","), "Line 2.*7 cells for 4 columns"),
        (PLAIN.replace("82.23", "82.23 €"), "Line 2: price is '82.23 €'"),
        (GERMAN.replace("82,23", "82.23"), "Line 2: price is '82.23'.*decimal comma"),
        (PLAIN.replace("2024-10-27T", "10/11/2024 "), "Line 2: timestamp"),
        ('timestamp,price,load,wind_solar\n2024-01-01,5,"4,123",9', "decimals or thousands"),
        ("timestamp;price;load;wind_solar\n2024-01-01;5;45.123;9", "'45.123'.*or thousands"),
        (PLAIN.replace("+01:00", ""), "Line 3.*offset"),
    ],
)
def test_refusals(content, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read(content, tmp_path)


@pytest.mark.parametrize(
    ("row", "load"),
    [(";5.5;45.123;9", 45.123), (";5,5;45.123;9", 45123), (";5;45.123;1.234.567", 45123)],
)
def test_other_cells_settle_what_a_point_means(row, load, tmp_path):
    assert read(f"timestamp;price;load;wind_solar\n2024-01-01{row}", tmp_path)["load"] == load
