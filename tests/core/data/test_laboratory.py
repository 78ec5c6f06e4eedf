"""A laboratory's long table, as people receive it."""

import io
import warnings
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest

import isofact

LONG = Path(__file__).parents[2] / "fixtures/inputs/lab_long.csv"


def read(text, **options):
    """The samples, and what was warned of."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", isofact.IsofactWarning)
        table = pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str, keep_default_na=False)
        made = isofact.lab_table(table, **{"crs": 27700, **options})
    return made, " ".join(str(own.message) for own in heard if own.category is isofact.IsofactWarning)


@pytest.mark.filterwarnings("error::isofact.IsofactWarning")
@pytest.mark.parametrize("column", ["Result", "ResultQ"])
def test_the_long_table_is_its_pivot(column):
    rows, made = pd.read_csv(LONG), isofact.lab_table(LONG, crs=27700, result_field=column)
    rows["value"] = rows.Result.str.lstrip("<").astype(float)
    is_under = rows.Qual == "U"
    rows = rows[
        ~is_under | is_under.groupby([rows.Location, rows.Top, rows.Analyte]).transform("all")
    ]  # A detect wins.
    for analyte, own in rows.groupby("Analyte"):
        expected = own.groupby(["Location", "Top"]).agg(
            value=("value", "mean"), under=("Qual", lambda q: (q == "U").all())
        )
        assert made[analyte].str.lstrip("<").astype(float).tolist() == pytest.approx(expected.value.tolist())
        assert made[analyte].str.startswith("<").tolist() == expected.under.tolist()
    assert made.elevation.tolist() == [-0.25, -0.75, -1.5] * 40
    assert (made.crs.to_epsg(), made.geometry.x[0], made["sample"][0]) == (27700, 430003, "TP01-0")
    pairs = rows[(rows.Analyte == "Lead") & rows.duplicated(["Location", "Top", "Analyte"], keep=False)]
    spread = pairs.groupby("Location").value.std() / pairs.groupby("Location").value.mean()
    summary = pd.DataFrame(made.attrs["summary"]).set_index("analyte").loc["Lead"]
    assert (summary.samples, summary.detects, summary.duplicates) == (120, 95, 5)
    assert summary.precision == pytest.approx(100 * np.sqrt(np.mean(spread**2)))


def test_the_order_of_the_rows_does_not_matter_and_one_depth_maps_without_a_warning():
    first, second = (isofact.lab_table(rows, crs=27700, depths=[0, 0.5]) for rows in (LONG, pd.read_csv(LONG)[::-1]))
    assert first.equals(second[first.columns])
    with warnings.catch_warnings():
        warnings.simplefilter("error", isofact.IsofactWarning)
        assert "40 samples" in repr(isofact.fit(first, "Cadmium"))


@pytest.mark.parametrize(
    ("text", "expected", "warned"),
    [
        (
            "x,y,param,value,units|0,0,Pb,5,mg/kg|1,0,Pb,500,\u00b5g/kg|2,0,pb,<0.1,%|3,0,Pb,2,ppm",
            {"Pb": ["5", "0.5", "<1000", "2"]},
            "",
        ),
        (
            "x,y,param,value,units|0,0,Pb,5,mg/kg|1,0,Pb,6,mg/kg|1,0,Pb,2,mg/L",
            {"Pb": [5, 6], "Pb_mg_l": [None, 2]},
            "cannot be converted",
        ),
        ("x,y,param,value,units|0,0,Pb,5,mg/kg|1,0,Pb,6,", {"Pb": [5, 6]}, "no unit"),
        ("x,y,analyte,result,RL|0,0,Pb,ND,0.2|1,0,Pb,3 J,0.2|2,0,Pb,>90,1", {"Pb": ["<0.2", "3", ">90"]}, ""),
        (
            "x,y,analyte,result,MDL,detect_flag|0,0,Pb,,0.2,N|1,0,Pb,3,0.2,Y|2,0,Pb,1,1,N",
            {"Pb": ["<0.2", "3", "<1"]},
            "",
        ),
        ("x,y,analyte,result,flag|0,0,Pb,4,R|1,0,Pb,3,UJ|2,0,Pb,NS,", {"Pb": ["<3"]}, "rejected"),
        ("x,y,analyte,result|0,0,Pb,<1|0,0,Pb,3|1,0,Pb,<2|1,0,Pb,<1", {"Pb": ["3", "<1"]}, ""),
        ("x,y,analyte,result|0,0,Pb,2|0,0,Pb,2000", {"Pb": [1001]}, "tenfold"),
        ("x,y,analyte,result,type|0,0,Pb,7,N|0,0,Pb,0.1,Field blank|0,0,Pb,900,MS", {"Pb": [7]}, ""),
        (
            "x,y,analyte,result,fraction|0,0,Pb,7,Total|0,0,Pb,1,Dissolved",
            {"Pb_Total": [7], "Pb_Dissolved": [1]},
            "fraction",
        ),
        (
            "x,y,depth,analyte,result|0,0,0.5-1,Pb,1|0,0,0 to 0.5 m,Pb,2",
            {"elevation": [-0.25, -0.75], "Pb": [2, 1]},
            "",
        ),
        ("x,y,From (cm),To (cm),analyte,result|0,0,10,30,Pb,1", {"elevation": [-0.2]}, ""),
        ("x,y,date,analyte,result|0,0,03/02/2024,Pb,1|0,0,25/01/2024,Pb,2", {"date": ["2024-01-25", "2024-02-03"]}, ""),
        ("well,x,y,analyte,result|A,5,5,Pb,1|A,,,Zn,2|B,,,Zn,3", {"Pb": [1], "Zn": [2]}, "no coordinates: B"),
        (
            "x,y,analyte,result|0,0,Benzo(a)pyrene,1|0,0,elevation,2|0,0,fid,3",
            {"Benzo_a_pyrene": [1], "fid_2": [3]},
            "",
        ),
    ],
)
def test_it_reads(text, expected, warned):
    made, heard = read(text)
    assert {name: [None if pd.isna(cell) else cell for cell in made[name]] for name in expected} == expected
    assert warned in heard
    assert bool(heard) == bool(warned)


def test_the_latest_date_and_the_highest_duplicate():
    text = (
        "x,y,date,analyte,result|0,0,3 Feb 2024,Pb,1|0,0,2024-02-03 10:30,Pb,1.5|0,0,25-Jan-24,Pb,9|1,0,25-Jan-24,Pb,4"
    )
    assert read(text, dates="latest", duplicates="highest")[0].Pb.tolist() == [1.5, 4]


def test_coordinates_from_a_second_layer_in_another_crs():
    pits = geopandas.GeoDataFrame(
        {"name": ["TP 1", "tp2"]}, geometry=geopandas.points_from_xy([-1.5, -1.6], [52, 52]), crs=4326
    )
    made, heard = read("Location,Analyte,Result|TP1,Pb,1|TP2,Pb,2|TP3,Pb,3", locations=pits)
    assert made.distance(pits.to_crs(27700)).max() < 1e-6
    assert "TP3" in heard


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("x,y,lead,zinc|0,0,1,2", {}, "the analyte.*`analyte_field`"),
        ("pit,analyte,result|A,Pb,1", {}, "No row has coordinates"),
        ("x,y,date,analyte,result|0,0,03/02/2024,Pb,1|0,0,02/03/2024,Pb,2", {"dates": "latest"}, "day or the month"),
        ("x,y,top,analyte,result|0,0,1,Pb,1|0,0,-1,Pb,2", {}, "both sides of 0"),
        ("x,y,analyte,result|0,0,Pb,1", {"depths": [0, 1]}, "two depths"),
        (
            "pit,analyte,result|A,Pb,1",
            {"locations": pd.DataFrame({"pit": ["A", "a"], "x": [0, 1], "y": 0})},
            "two positions",
        ),
    ],
)
def test_it_refuses(text, options, cause):
    with pytest.raises(isofact.IsofactError, match=cause):
        read(text, **options)
