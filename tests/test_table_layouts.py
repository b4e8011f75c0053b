"""The files that other programs write: each gives the right values, or is refused by its line."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

import lbmbc
from lbmbc.inputs.datafile import read_field, read_mask, read_signal
from lbmbc.lattice.grid import Grid

pytestmark = pytest.mark.filterwarnings("error")

LINE, PLANE, BOX = (Grid((0.0,) * d, (4, 3, 2)[:d], 0.5) for d in (1, 2, 3))
X, Y = PLANE.axes.values()
U = np.array([0.5, -1.25, 0.003, 2.0])
FIELD = np.array([U, U + 10, U + 30])
POINTS = np.stack([*np.meshgrid(X, Y), FIELD], axis=-1).reshape(-1, 3)
SHUFFLED = np.random.default_rng(0).permutation(POINTS)
ESRI = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 0.5\nNODATA_value -9999\n"


def saved(array, **options):
    np.savetxt(text := io.StringIO(), array, **options)
    return text.getvalue()


def rows(pattern, header=""):
    return header + "".join(pattern.format(k=k + 1, x=X[k], u=U[k]) + "\n" for k in range(4))


def wrapped(values, width):
    return "".join(saved([values[k : k + width]]) for k in range(0, len(values), width))


@pytest.fixture
def read(tmp_path):
    def field(content, grid=LINE, column=None, name="u.txt", **options):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_field(tmp_path / name, grid, "u", column, ["u", "v"], **options)

    return field


COLUMNS = {
    "numpy reprs": rows("{x} np.float64({u})"),
    "complex": rows("{k},({u}+0j)"),
    "savetxt of complex": saved(U.astype(complex)),
    "R write.csv": rows('"{k}",{u}', '"","x"\n'),
    "R write.table": rows('"{k}" {x} {u} 7', '"x" "u" "v"\n'),
    "R without row names": rows("{u}", '"x"\n'),
    "remarks": "1 0.5\n2 -1.25 # trough at 2\n3 0.003 ! 3\n4 2 # peak, at 4; the last\n",
    "Matlab header": rows("{x} {u} 7", "% x u v\n"),
    "commas in the header only": rows("7 {x} {u}", "# v, x, u\n"),
    "a named column among text": rows("2026-01-0{k},site {k},{u}", "date,place,u\n"),
    "pandas series": pd.Series(U).to_csv(),
    "pandas series with tabs": pd.Series(U).to_csv(sep="\t"),
    "pandas columns": pd.DataFrame(np.c_[X, U]).to_csv(),
    "pandas columns without index": pd.DataFrame(np.c_[X, U]).to_csv(index=False),
    "pandas named": pd.DataFrame({"x": X, "height": U}).to_csv(),
    "pandas printed": pd.DataFrame({"v": 7, "u": U}).to_string(),
    "a count above one column": rows("{u}", "4\n"),
    "a count in the format of the values": saved(np.r_[4, U]),
    "a count above a header": rows("{u}", "4\nu\n"),
    "a count above decimal commas": rows("{u}", "4\n").replace(".", ","),
    "a count above wrapped lines": "4\n" + wrapped(U, 3),
    "x and u as two rows": saved([X, U]),
    "named rows": pd.DataFrame({"v": 7, "u": U, "x": X}).T.to_csv(),
    "a quoted line break": pd.DataFrame({"x": X, "note": 'a\n"1",2\n', "u": U}).to_csv(),
    "ditto marks": rows('{x},{u},"', "x,u,site\n"),
    "Tecplot": rows("7 {u} {x}", 'TITLE = "a"\nVARIABLES = "V", "U", "X"\nZONE I=4, F=POINT\n'),
    "Tecplot without quotes": rows("{u},{x}", "variables=u,x\n"),
    "wrapped": wrapped(U, 3),
    "wrapped with commas": wrapped(U, 3).replace(" ", ", "),
    "gzipped": gzip.compress(rows("{x},{u}", "x,u\n").encode()),
    "Windows-1252": rows("{x};{u}", "Température\nx (µm);u (°C)\n").encode("cp1252"),
}


@pytest.mark.parametrize("content", COLUMNS.values(), ids=COLUMNS)
def test_a_column_as_programs_write_it(read, content):
    assert read(content).tolist() == U.tolist()


def test_a_ramp_from_r_is_no_coordinate(read):
    assert read(rows('"{k}",{x}', '"","x"\n')).tolist() == X.tolist()


def test_fortran_drops_the_e_of_a_long_exponent(read):
    text = "  0.5000-101 -0.1250+100  0.3000D-02\n  0.2000E+01\n"
    assert read(text).tolist() == [0.5e-101, -0.125e100, 0.003, 2]


MATRICES = {
    "ESRI": ESRI + saved(FIELD[::-1]),
    "ESRI through a spreadsheet": (ESRI + saved(FIELD[::-1])).replace(" ", ","),
    "ESRI wrapped": ESRI.upper() + wrapped(FIELD[::-1].ravel(), 5),
    "pandas": pd.DataFrame(FIELD).to_csv(),
    "pandas without index": pd.DataFrame(FIELD).to_csv(index=False),
    "pandas without header": pd.DataFrame(FIELD).to_csv(header=False),
    "labels, top row first": pd.DataFrame(FIELD, Y, X)[::-1].to_csv(),
    "pivot by y": pd.DataFrame(FIELD, pd.Index(Y, name="y"), X).to_csv(),
    "pivot by x": pd.DataFrame(FIELD.T, pd.Index(X, name="x"), Y).to_csv(),
    "R": '"","V1","V2","V3","V4"\n' + pd.DataFrame(FIELD, [1, 2, 3]).to_csv(header=False),
    "each row wrapped": "".join(wrapped(row, 3) for row in FIELD),
    "points": saved(POINTS),
    "points in any order": saved(SHUFFLED, fmt="%g"),
    "points under a header": saved(SHUFFLED[:, ::-1], header="u y x"),
    "points as three rows": saved(SHUFFLED.T),
    "Tecplot": 'VARIABLES = "Y [m]"\n"X [m]"\n"U"\nZONE I=4, J=3\n' + saved(POINTS[:, [1, 0, 2]]),
    "Tecplot with other axes": 'VARIABLES = "X" "Z" "U"\n' + saved(POINTS),
    "points from pandas": pd.DataFrame(SHUFFLED).to_csv(),
}


@pytest.mark.parametrize("content", MATRICES.values(), ids=MATRICES)
def test_a_plane_as_programs_write_it(read, content):
    np.testing.assert_array_equal(read(content, PLANE), FIELD)


@pytest.mark.parametrize(
    ("content", "grid", "expected", "message"),
    [
        (pd.Series(U).to_csv(index=False), LINE, U, "taken for a header"),
        (saved(np.c_[X, U][::-1]), LINE, U, "rows are sorted"),
        (pd.Series(U, X)[::-1].to_csv(), LINE, U, "rows are sorted"),
        (wrapped(FIELD.ravel(), 5), PLANE, FIELD, "x running fastest"),
        (wrapped(np.r_[U, -U], 4), Grid((0.0,), (8,), 1), np.r_[U, -U], "as one array"),
        (saved(POINTS + np.array([7.2, 0, 0])), PLANE, FIELD, "does not match the inner nodes"),
    ],
)
def test_a_reading_that_could_be_wrong_is_said_aloud(read, content, grid, expected, message):
    with pytest.warns(lbmbc.AccuracyWarning, match=message):
        np.testing.assert_array_equal(read(content, grid), expected)


@pytest.mark.parametrize(
    ("content", "grid", "message"),
    [
        (rows("{k},50%"), LINE, "line 1, reads '1,50%'"),
        (rows("{k} 50 %"), LINE, "line 1, reads '1 50 %'"),
        (rows("{k},({u}+1j)"), LINE, r"line 1, reads '1,\(0.5\+1j\)'"),
        (rows("{k} {u}m", "x u\n"), LINE, "line 2, reads '1 0.5m'"),
        (rows("{k} #N/A"), LINE, "line 1, reads '1 #N/A'"),
        (rows("{k},", "k,value\n"), LINE, "line 2, .* a value is missing"),
        (rows("{k},{x}", "node,x\n"), LINE, "Add `column:`"),
        (rows("{x} {u}", "x u v\n"), LINE, "line 1, reads 'x u v', above 2 column"),
        (rows('{x},"1,25{k}"'), LINE, "line 1, .* decimals or thousands"),
        ("0.5 7\n1 8\n", LINE, "holds 2 row"),
        ("0\n0.5\n1\n0.5\n0\n", LINE, "holds 5 values"),
        (rows("{u}", "5\n"), LINE, "holds 5 values"),
        (saved([U, -U]), LINE, "Add `column:`"),
        ('x,u,note\n1,0,"a\nb"\n2,0,\n3,?,\n4,0,\n', LINE, "line 5, reads '3,\\?,'"),
        ("1 0.5\n2\n3 0.5\n4 0.5\n", LINE, "line 2, reads '2'"),
        (gzip.compress(rows("{u}").encode(), mtime=0)[:-9], LINE, "damaged gzip"),
        (ESRI + saved(np.where(FIELD == 2, -9999, FIELD)), PLANE, "line 7, has the NODATA"),
        ("north: 3\nsouth: 0\nrows: 3\n" + saved(FIELD), PLANE, "line 1, .* how the grid lies"),
        (pd.DataFrame(FIELD[:2]).to_csv(index=False), PLANE, "holds 2 × 4 values"),
        (pd.DataFrame(FIELD[:, :3]).to_csv(), PLANE, "holds 3 × 3 values"),
        ("P1\n4 3\n" + "0 1 1 0\n" * 3, PLANE, "line 1, .* how the grid lies"),
        (saved(FIELD.T), PLANE, "Transpose it"),
        (saved(POINTS[:, [1, 0, 2]]), PLANE, "evenly spaced values of y"),
        (saved(POINTS[[0, 0, *range(2, 12)]]), PLANE, r"point \(0.5, 0.5\) twice"),
    ],
)
def test_what_cannot_be_read_is_refused(read, content, grid, message):
    with pytest.raises(lbmbc.InputError, match=message):
        read(content, grid)


def test_arrays(read, tmp_path):
    box = np.array([FIELD, -FIELD])
    for array, grid, expected in [
        (np.c_[X, U], LINE, U),
        (np.array([X, U]), LINE, U),
        (SHUFFLED, PLANE, FIELD),
        (box, BOX, box),
    ]:
        np.save(tmp_path / "u.npy", array)
        np.testing.assert_array_equal(read(None, grid, name="u.npy"), expected)
        packed = gzip.compress((tmp_path / "u.npy").read_bytes())
        np.testing.assert_array_equal(read(packed, grid, name="u.npy.gz"), expected)
        np.savez(tmp_path / "u.npz", array)
        np.testing.assert_array_equal(read(None, grid, name="u.npz"), expected)
    np.savez(tmp_path / "u.npz", x=X, y=Y[::-1], u=FIELD[::-1], v=-FIELD[::-1])
    np.testing.assert_array_equal(read(None, PLANE, name="u.npz"), FIELD)
    np.testing.assert_array_equal(read(None, PLANE, "v", name="u.npz"), -FIELD)


def test_a_row_of_an_earlier_result(read, tmp_path):
    config = {
        "scheme": {"type": "d1q2", "omega": 1, "courant": 0.5},
        "mesh": {"x": [0, 2.5], "points": 4},
        "time": {"steps": 2},
        "initial": {"u": "x == 1"},
    }
    lbmbc.run(config, output=tmp_path / "r.h5").close()
    np.testing.assert_allclose(read(None, name="r.h5"), [0, 3 / 8, 0, 9 / 16])
    np.testing.assert_allclose(read(None, name="r.h5", time=0.5), [1 / 4, 0, 3 / 4, 0])
    np.testing.assert_allclose(read(None, name="r.h5", column="v", time=0), [0, 1 / 2, 0, 0])
    with pytest.raises(lbmbc.InputError, match="runs from t = 0 to 1"):
        read(None, name="r.h5", time=5)


def test_a_mask(tmp_path):
    solid = FIELD % 10 == 2
    for text in (saved(255 * solid, fmt="%d"), pd.DataFrame(solid).to_csv()):
        (tmp_path / "m.csv").write_text(text)
        np.testing.assert_array_equal(read_mask(tmp_path / "m.csv", PLANE), solid)


RAMP = np.array([[0, 0], [1, 4], [10, 4]], dtype=float)


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n1,4\n10,4\n",
        "u;v;time (s)\n0;7;0\n4,0;7;1\n4;7;10\n",
        "0 1 5 10\n0 4 4 4\n",
        "u,0,4,4\nt,0,1,10\n",
        't,u,note\n0,0,"on\nat 0"\n1,4,\n10,4,"off\nat 10"\n',
        'VARIABLES = "u" "v" "t"\n0 7 0\n4 7 1\n4 7 10\n',
        pd.DataFrame(RAMP).to_csv(),
        pd.DataFrame(RAMP).to_csv(index=False),
    ],
)
def test_a_signal_is_joined_by_straight_lines(tmp_path, text):
    (tmp_path / "s.csv").write_text(text)
    signal = read_signal(tmp_path / "s.csv", "u", None, 10)
    assert signal(np.array([[-0.1, 0.25], [5, 10.1]])).tolist() == [[0, 1], [4, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0\n5 1\n", "runs from t = 0 to 5, and the run from 0 to 10"),
        ("0 0\n12 1\n11 1\n", "t = 11 after t = 12"),
        ("0\n5\n20\n", "no column of times"),
        ("t,u\n,5\n0.1,1\n10,1\n", "line 2, reads ',5'"),
        ("t,u\n,0\n0.1,1\n10,1\n", "line 2, reads ',0'"),
        ("0;0\n10;1.500\n", "line 2, .* decimals or thousands"),
        ("0 n/a\n0.1 1\n10 1\n", "line 1, reads '0 n/a'"),
    ],
)
def test_a_faulty_signal_is_refused(tmp_path, text, message):
    (tmp_path / "s.txt").write_text(text)
    with pytest.raises(lbmbc.InputError, match=message):
        read_signal(tmp_path / "s.txt", "u", None, 10)
