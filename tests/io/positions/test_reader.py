import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyirs

TWO = [[32.52, -23.48, 1.5], [1048.45, 19, 2]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "users.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pyirs.read_positions(path, **options)

    return read


@settings(max_examples=200)
@given(
    points=st.lists(st.tuples(*[st.integers(-500_000, 500_000)] * 3), min_size=1, max_size=5),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    header=st.sampled_from([None, "{}", "{} ({})", "{}[{}]", "{}_{}", "pos_{}", "UE-{}/{}"]),
    unit=st.sampled_from([("m", 1), ("cm", 0.01), ("mm", 0.001), ("km", 1000), ("ft", 0.3048)]),
    order=st.permutations(range(5)),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from(["", "Café survey, floor 2", "# Exported: 2024-05-03"]),
)
def test_tables_as_people_save_them(read, points, style, encoding, newline, header, unit, order, case, title):
    separator, mark = style
    quote = '"' if separator == mark else ""
    rows = [
        [*(quote + f"{value / 100:.2f}".replace(".", mark) + quote for value in point), f"Zoë{index}", str(7 * index)]
        for index, point in enumerate(points)
    ]
    if header:
        rows.insert(0, [*(case(header.format(axis, unit[0])) for axis in "xyz"), "Name", "SNR"])
    lines = [separator.join(row[index] for index in (order if header else range(4))) for row in rows]
    metres = unit[1] if header and header.count("{}") == 2 else 1
    np.testing.assert_allclose(read(newline.join([title, *lines]).encode(encoding)), np.array(points) / 100 * metres)


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*'xyzm#"(),;.-e\t \n\n\n', "1", "0", "234", "9e999", "km"]), max_size=40).map("".join))
def test_any_text_gives_positions_or_a_message(read, text):
    try:
        positions = read(text)
    except ValueError as error:
        message = str(error)
    else:
        assert positions.shape[1:] == (3,)
        assert np.isfinite(positions).all()
        return
    assert message.count("users.csv") == 1
    assert "\n" not in message


@pytest.mark.parametrize(
    "text",
    [
        "32.52 -23.48 1.5\n1048.45 19 2",
        "32,52 -23,48 1,5\n1048,45 19 2",
        "32.52, -23.48, 1.5\n1048.45, 19, 2,\n",
        "# x y z\n3.252000e+01 -2.348000e+01 1.500000e+00\n1.048450e+03 1.900000e+01 2.000000e+00\n",
        "% users of run 3, 2024\n   32.52  -23.48  1.5 % door\n% 1 2 3\n 1048.45   19     2\n",
        "1,32.52,-23.48,1.5\n2,1048.45,19,2",
        "UE 1,32.52,-23.48,1.5\nUE 2,1048.45,19,2",
        "UE 1     32.52   -23.48   1.5\nUE 2   1048.45    19      2",
        "name\t\tx\ty\tz\nby the door\t32.52\t-23.48\t1.5\nroof\t\t\t1048.45\t19\t2",
        ",0,1,2\n0,32.52,-23.48,1.5\n1,1048.45,19.0,2.0",
        ",x,y,z\n0,32.52,-23.48,1.5\n1,1048.45,19.0,2.0",
        '"x" "y" "z"\n"1" 32.52 -23.48 1.5\n"2" 1048.45 19 2',
        "Var1,Var2,Var3\n32.52,-23.48,1.5\n1048.45,19,2",
        "#,x,y,z\n1,32.52,-23.48,1.5\n2,1048.45,19,2",
        "user,x,y,z\n#1,32.52,-23.48,1.5\n#2,1048.45,19,2",
        "| x | y | z |\n|--:|--:|--:|\n| 32.52 | -23.48 | 1.5 |\n| 1048.45 | 19 | 2 |",
        "```csv\nx,y,z\n32.52,-23.48,1.5\n1048.45,19,2\n```",
        "sep=;\nx;y;z\n32,52;−23,48;1,5\n1.048,45;19;2\n;;\n",
        "x;y;z\n32,52;23,48-;1,5\n1\xa0048,45;19;2",
        'x,y,z\n32.52,(23.48),1.5\n"1,048.45",19,2',
        "x,y,z\n32.52 m,-2348 cm,1500mm\n1.04845 km,19 m,2 m",
        "id,x,y,z\n,km,[cm],m\nA,0.03252,-2348,1.5\nB,1.04845,1900,2",
        "x,y,z,unit\n3252,-2348,150,cm\n1048.45,19,2,m",
        "x,y,z\n-,-,-\n３２.５２,-23.48,1.5\nx,y,z\n1048.45,19,2",
        "Easting,Northing,Height,lat,lon\n32.52,-23.48,1.5,48,11\n1048.45,19,2,48,11",
        "ueX,ueY,antenna height in m,velocity_z\n32.52,-23.48,1.5,0\n1048.45,19,2,0",
        "x,y,z,x_velocity,y_velocity\n32.52,-23.48,1.5,0,0\n1048.45,19,2,0,0",
        "Positions in x and y\nusers,2\nname,x,y,z\na,32.52,-23.48,1.5\nb,1048.45,19,2\nTotal,1080.97,-4.48,3.5",
        "Office survey March\n\n32.52 -23.48 1.5\n1048.45 19 2\n\nMeasured by tape",
        'x,y,z,note\n32.52,-23.48,1.5,"two\nlines, here"\n1048.45,19,2\nSource: floor plan,,,',
        "# columns: y x z in metres\n-23.48 32.52 1.5\n19 1048.45 2",
        "# x: east, y: north\nx,y,z\n32.52,-23.48,1.5\n1048.45,19,2",
        "x (m) y (m) z (m)\n32.52 -23.48 1.5\n1048.45 19 2",
        "x,y,z\n32.520,-23.480,1.500\n1048.450,19.000,2.000",
        "32.52 -23.48 1.5;\n1048.45 19 2;",
        "users = [32.52 -23.48 1.5;\n1048.45 19 2];",
        "[(32.52, -23.48, 1.5),\n (1048.45, 19, 2)]",
        "name\tx\ty\tz\n\t32.52\t-23.48\t1.5\n\t1048.45\t19\t2",
        '"name,x,y,z"\n"""a, b"",32.52,-23.48,1.5"\n"c,1048.45,19,2"',
        "1.000e+00 32.52 -23.48 1.5\n2.000e+00 1048.45 19 2",
        "x,y,z above ground (m)\n32.52,-23.48,1.5\n1048.45,19,2",
        "user x,user y,z\n32.52,-23.48,1.5\n1048.45,19,2",
        "User positions (y, x, z) in metres\n-23.48,32.52,1.5\n19,1048.45,2",
        "X-Koordinate;Y-Koordinate;Höhe\n32,52;-23,48;1,5\n1048,45;19;2".encode("cp1252"),
        "用户,x坐标（米）,y坐标（米）,高度（厘米）\n甲,32.52,-23.48,150\n乙,1048.45,19,200".encode("gbk"),
        "x (км);y (м);z (м)\n0,03252;-23,48;1,5\n1,04845;19;2".encode("cp1251"),
    ],
    ids=lambda text: ascii(text[:25]),
)
def test_ordinary_variants(read, text):
    np.testing.assert_allclose(read(text), TWO)


@pytest.mark.parametrize(
    "text", ["1.125,2,3", "1.125 2 3", "1,125;2,000;3", "1,125\t2,000\t3,000", "1.125;2.000;3.000"]
)
def test_three_decimals_are_not_thousands(read, text):
    assert read(text).tolist() == [[1.125, 2, 3]]


@pytest.mark.parametrize(
    ("text", "cause", "options", "expected"),
    [
        ("y,x\n2,1", "line 1 has x and y but no z", {"height": 3}, [1, 2, 3]),
        ("x,y,z\n1,2,", "line 2: z is empty", {"height": 3}, [1, 2, 3]),
        ("x;y;z\n1.234;5;2", "line 2: '1.234' may have decimals or thousands", {"decimal": ","}, [1234, 5, 2]),
        ("x;y;z\n1,234;5;2", "line 2: '1,234' may have", {"decimal": ","}, [1.234, 5, 2]),
        ("x_mm\ty_mm\tz_mm\n1.000\t2.000\t3.000", "line 2: '1.000' may have", {"decimal": ","}, [1, 2, 3]),
        ("1,5,6\n2,7,8", "line 1: .* x or an ID", {"columns": (1, 2), "height": 0}, [5, 6, 0]),
        ("5,6,7,8", "line 1 has 4 columns", {"columns": (3, 1, 0)}, [8, 6, 5]),
        ("a,b,c\n1,2,3", "line 1 does not name", {"columns": ("C", "a", "b")}, [3, 1, 2]),
        ("bs_x,bs_y,ue_x,ue_y\n1,2,3,4", "line 1 names several", {"columns": ("ue_x", "ue_y"), "height": 1}, [3, 4, 1]),
        ("x,y,x,z\n1,2,3,4", "line 1 names one coordinate twice", {"columns": (2, 1, 3)}, [3, 2, 4]),
        ("x (km),y (km),z\n1,2,3", "line 1 names a unit other", {"unit": "m"}, [1000, 2000, 3]),
        ("% x y z in cm\n100 200 300", "line 1 names a unit other", {"unit": "cm"}, [1, 2, 3]),
        ("All in cm\nx,y,z\n100,200,300", "line 1 names a unit other", {"unit": "cm"}, [1, 2, 3]),
        ("x (Fuß),y (Fuß),z (Fuß)\n1,0,0", "line 1: the unit of 'x .Fuß.'", {"unit": "ft"}, [0.3048, 0, 0]),
        ("x км;y км;z км\n1;2;3".encode("cp1251"), "code page matters", {"encoding": "cp1251"}, [1000, 2000, 3000]),
    ],
)
def test_what_is_ambiguous_names_its_cause_and_an_option_settles_it(read, text, cause, options, expected):
    with pytest.raises(ValueError, match=cause):
        read(text)
    assert read(text, **options)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,z\n1,2,3\n\n4,,6", "line 4: y is empty"),
        ("x\ty\tz\tq\n1\t\t3\t4", "line 2: y is empty"),
        ("n/a,2,3\n4,5,6\n7,8,9", "line 1: x is 'n/a'"),
        ("x,y,z\n1,2,3\n#N/A,5,6", "line 3: x is '#N/A'"),
        ("x,y,z\n1,2,3\n####,5,6", "line 3: x is '####'"),
        ("x,y,z\n1,2,3\nNaN,NaN,NaN", "line 3: x is 'NaN'"),
        ("x,y,z\n1,2,3\n\nNaN,NaN,NaN", "line 4: x is 'NaN'"),
        ("name,x,y,z\na,1,2,3\nb,,,", "line 3: x is empty"),
        ("name,x,y,z\na,1,2,3\nuser by the main door,n/a,n/a,n/a", "line 3: x is 'n/a'"),
        ("name,x,y,z\na,1,2,3\n#2,4,5,6", "line 3 may be a comment"),
        ("x,y,z\n1e999,2,3", "line 2: '1e999' is too large"),
        ("x,y,z\n32,52,23,48,1,5", "line 2 has 6 cells"),
        ("name x y z\nUE 1 5 6 7", "line 2 has 5 cells"),
        ("x y z snr\n1 2 3 4\n5 6 7", "line 3 has 3 cells"),
        ('x,y,z,note\n1,2,3,"open\n4,5,6,b\n', "line 2 opens a quotation mark"),
        ("0,1,2\n3.5,4.5,1.5", "line 1 may be a position or the columns' numbers"),
        ("Latitude,Longitude,Altitude\n48.1,11.5,520", "line 1 names latitude and longitude"),
        ("name;lat;long\na;48,1;11,5", "line 1 names latitude and longitude"),
        ("x (deg),y (deg),z\n48.1,11.5,2", "line 1 names latitude and longitude"),
        ("x_px,y_px,z_px\n1,2,3", "the unit of 'x_px' is unknown"),
        ("x,y,z\n", "no positions"),
        ("hello", "no row of numbers"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "old .xls workbook"),
        (b"PK\3\4" + bytes(50), "not an .xlsx workbook"),
        (bytes(range(256)), "not a text table"),
    ],
    ids=lambda text: ascii(text[:25]),
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "options",
    [{"height": 9}, {"height": np.nan}, {"unit": "yards"}, {"decimal": ";"}, {"decimal": ","}, {"columns": "xyz"},
     {"columns": (0, 0)}, {"columns": ("p", "q")}, {"encoding": "martian"}, {"sheet": "Users"}],
    ids=str,
)  # fmt: skip
def test_options_that_do_not_fit_are_named(read, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read("x,y,z\n1.5,2,3", **options)


def test_limits(read, monkeypatch):
    with pytest.raises(ValueError, match="limit of 1,100,000 lines"):
        read("1,2,3\n" * 1_200_000)
    with pytest.raises(ValueError, match="line 2 is past the limit of 20,000 characters"):
        read("x y z\n" + "1 " * 10**6)
    with pytest.raises(ValueError, match="line 1 is past the limit of 1,000 columns"):
        read("1," * 2000)
    monkeypatch.setattr("pyirs.io.tables.workbooks.MAX_BYTES", 10)
    with pytest.raises(ValueError, match="past the limit"):
        read("1,2,3\n" * 2)


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "site.xlsx"
    book.active.append(["Notes on the site"])
    users = book.create_sheet("Users")
    for row in ["Survey"], [], [None, "Name", "Y [m]", "X [m]"], [None, "a", 1.234, 1e-7], [None, "b", "2,5", 40]:
        users.append(row)
    book.save(path)
    assert pyirs.read_positions(path, height=1).tolist() == [[1e-7, 1.234, 1], [40, 2.5, 1]]
    book.create_sheet("Stations").append([1.234, 0, 10])
    book.save(path)
    with pytest.raises(ValueError, match=r"\['Users', 'Stations'\] all hold numbers"):
        pyirs.read_positions(path)
    assert pyirs.read_positions(path, sheet="Stations").tolist() == [[1.234, 0, 10]]


@pytest.mark.parametrize(
    "rows",
    [
        [["x", "y", "z"], [1, 2, 3], [4, "=B2+1", 6]],
        [["x", "y", "z"], [1, 2, 3], ["=SUM(A1:A2)"] * 3],
        [[], [], [7, "=1+1", 9]],
    ],
)
def test_a_formula_counts_by_its_stored_value_and_is_named_without_one(tmp_path, rows):
    book, path = openpyxl.Workbook(), tmp_path / "site.xlsx"
    for row in rows:
        book.active.append(row)
    book.save(path)
    with pytest.raises(ValueError, match=r"line 3: . is a formula with no stored value"):
        pyirs.read_positions(path)
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved:
        for name in source.namelist():
            saved.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>5</v>", source.read(name)))
    assert pyirs.read_positions(tmp_path / "saved.xlsx")[-1, 1] == 5
