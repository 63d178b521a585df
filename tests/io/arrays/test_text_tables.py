import numpy as np
import pytest

import pyirs

H = [[0.5 + 2j, -3e-4j, 1.25], [-1 - 0.25j, 1j, 7 + 1e3j]]


@pytest.fixture
def read(tmp_path):
    def reader(text, encoding="utf-8"):
        (tmp_path / "H.csv").write_text(text, encoding, newline="")
        return pyirs.read_channels(tmp_path / "H.csv", direct="H[K,N]", power_dbm=0, noise_dbm=0)[0].direct.tolist()

    return reader


@pytest.mark.parametrize(
    "text",
    [
        "0.5+2i,-0-0.0003i,1.25+0i\n-1-0.25i,0+1i,7+1000i\n",
        " (5e-01+2e+00j) (0+-3e-04j) (1.25+0j)\n (-1-2.5e-01j) (0+1j) (7+1e3j)",
        ",0,1,2\n0,(0.5+2j),-0.0003j,(1.25+0j)\n1,(-1-0.25j),1j,(7+1000j)\n",
        "0,1,2\r\n(0.5+2j),-0.0003j,(1.25+0j)\r\n(-1-0.25j),1j,(7+1000j)\r\n",
        "sep=;\nBüro 2\n\nuser;a1;a2;a3\n1;0,5+2i;-3E-04i;1,25\n;;;\n2;-1-0,25i;1i;7+1000i\nMeasured on the roof\n",
        "% H\n   0.5 + 2.0i   0 - 0.0003i   1.25 + 0i\n  −1.0 − 0.25i   0 + 1i   7 + 1000i  % far\n",
        "0.5 +2i 0 -3e-4i 1.25 +0i\n-1 -0.25i 0 +1i 7 +1000i",
        "[0.5+j2, -j3e-4, 1.25;\n -1-j0.25, 0+j, 7+j*1000]",
        '"","V1","V2","V3"\n"1",0.5+2i,0-3e-04i,1.25+0i\n"2",-1-0.25i,0+1i,7+1000i',
        "near\t0.5 + 2*I\t-3*^-4*I\t1.25\t\nfar\t-1.0 - 0.25im\t0.0 + 1.0im\t7+1d3i\t\n",
        "Floor 2\nname a b c note\n*near* 0.5+2i -3e-4i 1.25 ok\nfar -1-0.25i 1i 7+1000i\nTotal 1 2 3",
        '"0.5+2i,-3e-4i,1.25"\n"-1-0.25i,1i,7+1000i"\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_as_programs_and_people_write_them(read, text, encoding):
    assert read(text, encoding) == H


def test_plain_numbers(read):
    assert read("1,3,5\n2,4,6") == [[1, 3, 5], [2, 4, 6]]
    assert read("0,5;1,5\n2,5;3") == [[0.5, 1.5], [2.5, 3]]
    assert read("1,2\n3,4") == [[1, 2], [3, 4]]
    assert read("h\n1+2i\n3-4i") == [[1 + 2j], [3 - 4j]]
    assert read("0,5+2,5i\n3,5-4,5i") == [[0.5 + 2.5j], [3.5 - 4.5j]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1+2i,3i\n4i", "line 2 has 1 cells, but line 1 has 2"),
        ("1+2i,,3i\n4i,5i,6i", "line 1: a cell is empty"),
        ("1+2k,3i\n4i,5i", "line 1: '1\\+2k' is not a number"),
        ("1+2i,3i\n4i,5ii", "line 2: '5ii' is not a number"),
        ("1i,2i,3i\n4i,#REF!,6i", "line 2: '#REF!' is not a number"),
        ("1i,2i\nsecond draw\n3i,4i", "line 2 has 1 cells"),
        ("1,0.5+2i\n2,3i", "the first column may be data or the rows' numbers"),
        ("0,1\n0.5,0.25", "line 1 may be data or the columns' numbers"),
        ("1,234;0.5\n3;4", "decimals or thousands"),
        ("user,1,2\nnear,0.5,0.25", "line 1 may be data or the columns' numbers"),
        ("0.5,(0.25)", r"'\(0.25\)' is not a number"),
        ("0.5,about 3\n1.5,2.5", "line 1: 'about 3' is not a number"),
        ("  1.0e-03 *\n  1 + 2i\n  3 + 4i", "line 1 is a factor"),
        ("1i,NaN", r"direct\[0, 1\] is"),
    ],
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_what_numpy_writes_comes_back_exactly(read, tmp_path):
    matrix = np.random.default_rng(0).normal(size=(3, 1100, 2)) @ [1e-7, 1e-7j]
    np.savetxt(tmp_path / "H.csv", matrix, header="three users")
    assert read((tmp_path / "H.csv").read_text()) == matrix.tolist()
