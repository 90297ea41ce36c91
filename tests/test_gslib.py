"""GSLIB, GeoEAS and SGeMS files in, and Surfer grids out."""

import contextlib
import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wpjax
from wpjax.io.gslib import header_of, read_gslib

SHAPE = (3, 2, 2)
VALUES = np.arange(24) + 0.5
MAPS = np.fromfunction(lambda number, i, j, layer: i + 3 * j + 6 * layer + 12 * number + 0.5, (2, *SHAPE))


def rows(form="{}"):
    return "".join(form.format(value) + "\n" for value in VALUES)


def read(tmp_path, text, column=None):
    (tmp_path / "f.out").write_bytes(text if isinstance(text, bytes) else text.encode())
    return wpjax.read_realizations(tmp_path / "f.out", SHAPE, column)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("SGSIM Realizations\n1\nvalue\n" + rows("   {:.4f}"), None),
        ("\n1\nvalue\n" + rows() + "\n\n", 1),
        (("3 2 2\n1\nfacies\n" + rows("{} ")).replace("\n", "\r\n"), "facies"),
        ("grid (3x2x2)\n2\nphi\nk\n" + rows("0.2 {}"), "K"),
        ("t\n 1 3 2 2 0.5 0.5 0.5 1.0 1.0 1.0 2\nvalue\n" + rows("{:.6E}").replace("E", "D"), None),
        ("t\n1 3 2 2 2\nvalue\n" + rows().replace(".", ","), None),
        ("t\n2  variables\nprimary - Z or U\nsecondary - Y or V\n" + rows("1\t{}"), "secondary"),
        ("t\n2\nphi\nperm (mD)\n" + rows("0.2, {}"), "perm"),
        ("t\n2\nphi\nperm\n" + rows("NaN {}"), 2),
        ("t\n2\nk__real0\nk__real1\n" + "".join(f"{v} {v + 12}\n" for v in VALUES[:12]), None),
        ("t\n3\nk__real0\nphi\nk__real1\n" + "".join(f"{v} 1 {v + 12}\n" for v in VALUES[:12]), "k"),
        (
            "t\n3\nX\nY\nk\n" + "".join(f"{10 * i} {j} {MAPS[r, i, j, k]}\n" for i, j, r, k in np.ndindex(3, 2, 2, 2)),
            "k",
        ),
        (gzip.compress(("títle\n1\nvalue\n" + rows()).encode("utf-16")), None),
        ("k\n" + rows(), None),
        ("id,k,facies\n" + "".join(f"{n},{value},sand\n" for n, value in enumerate(VALUES, 1)), "k"),
    ],
    ids=range(15),
)
def test_values_fill_i_j_layer_and_then_realizations(text, column, tmp_path):
    np.testing.assert_array_equal(read(tmp_path, text, column), MAPS)


def test_files_join_into_realizations_and_read_map_takes_only_one(tmp_path):
    for number, layer in np.ndindex(2, 2):
        values = "\n".join(map(str, MAPS[number, :, :, layer].T.ravel()))
        (tmp_path / f"r{number + 9}_{layer}.sgems").write_text(f"3 2 1\n1\nk\n{values}")
    np.testing.assert_array_equal(wpjax.read_realizations(tmp_path / "r*.sgems", SHAPE), MAPS)
    np.testing.assert_array_equal(wpjax.read_map(tmp_path / "r10*.sgems", SHAPE), MAPS[1])
    with pytest.raises(wpjax.InputError, match="at least 18 values"):
        wpjax.read_map(tmp_path / "r*.sgems", SHAPE)


@pytest.mark.parametrize("code", ["-99.0", "-999", "-999.25", "-9999", "-9966699", "-1.0e21", "1e+31", "NaN"])
def test_missing_values_are_nan(code, tmp_path):
    found = read(tmp_path, "t\n1\nv\n" + rows().replace("\n4.5\n", f"\n{code}\n"))
    np.testing.assert_array_equal(found, np.where(MAPS == 4.5, np.nan, MAPS))


SCATTERED = "".join(f"{3 * n % 7 + n / 50},{5 * n % 11},1\n" for n in range(24))


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("t\n1\nv\n" + rows() + "1\n", None, "25 values, but the grid has 12 cells.*no multiple"),
        ("t\n1\nv\n", None, "no values"),
        ("2 3 2\n1\nv\n" + rows(), None, "gives 2×3×2 cells, but the grid has 3×2×2"),
        ("3 2 4\n1\nv\n" + rows(), None, "gives 3×2×4 cells"),
        ("t\n1 3 2 2 3\nv\n" + rows(), None, "gives 3 realizations"),
        ("t\n1\nv\n" + rows().replace("\n4.5\n", "\n******\n"), None, "f.out:8"),
        ("t\n1\nv\nw\n" + rows(), None, "f.out:4"),
        ("t\n2\nv\nw\n" + rows(), 1, "names 2 variables"),
        ("t\n2\nphi\nperm\n" + rows("1 {}"), None, "2 variables: phi, perm"),
        ("t\n2\nphi\nperm\n" + rows("1 {}"), "prem", "Did you mean `perm`"),
        ("t\n2\nphi\nperm\n" + rows("1 {}"), 3, "no column 3"),
        ("t\n3\nXlocation\nYlocation\nv\n" + SCATTERED.replace(",", " "), "v", "24 scattered points"),
        ("x [m],y [m],v\n" + SCATTERED, "v", "24 scattered points"),
    ],
    ids=range(13),
)
def test_a_doubtful_file_is_refused(text, column, words, tmp_path):
    with pytest.raises(wpjax.InputError, match=words):
        read(tmp_path, text, column)


@given(
    st.lists(st.sampled_from(["t", "1", "2", "x", "y", "", "1 2", "3 2 2", "1 3 2 2 1", "nan", "1,5", "#"]), max_size=9)
)
def test_any_lines_are_read_or_refused(lines):
    text = "\n".join(["title", *lines])
    if header := header_of(text):
        assert text[: header.characters].count("\n") >= header.lines - 1
        with contextlib.suppress(wpjax.InputError):
            assert len(read_gslib(text, header, Path("f"), SHAPE, 1, whole=True)) <= len(lines)


def test_a_surfer_grid_runs_from_the_least_x_and_y_and_blanks_what_is_missing(tmp_path):
    grid, values = wpjax.Grid((3, 2, 1), 100 * wpjax.units.ft, 50 * wpjax.units.ft), [[1, 4], [2, np.nan], [3, 0.5]]
    wpjax.write_surfer(tmp_path / "k.grd", grid, values, "ft")
    assert (tmp_path / "k.grd").read_text() == "DSAA\n3 2\n50 250\n25 75\n0.5 4\n1 2 3\n\n4 1.70141e+38 0.5\n"
    with pytest.raises(wpjax.InputError, match="cannot write"):
        wpjax.write_surfer(tmp_path / "k.grd", grid, np.zeros((3, 2)))
    wpjax.write_surfer(tmp_path / "row.grd", wpjax.Grid((2, 1, 1), 2.0, 2.0), [[7], [8]])
    assert (tmp_path / "row.grd").read_text() == "DSAA\n2 2\n1 3\n0 2\n7 8\n7 8\n\n7 8\n"
