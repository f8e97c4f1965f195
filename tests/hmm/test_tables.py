"""Series from tables, and the command."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import markovfield
from bench.cases.series import ladder
from markovfield import InputError, hmm

NAN = np.nan
pytestmark = pytest.mark.filterwarnings("ignore:left out|took")


def read(tmp_path, text, *arguments, **settings):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return hmm.read_series(tmp_path / "t.csv", *arguments, **settings)


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n\n-2\n3.25\n\n",
        'force\n1.5\n""\n-2\n3.25',
        "force\n1,5\nNA\n-2\n3,25\n",
        "force\n-\n\uff11\uff0e5\nNA\n-2\n3.25\n",
        "# force\n1.5\nnan\n-2\n3.25\n",
        "Run 7\n\ntime (s),force\n0.1,1.5\n0.2,\n\n0.3,-2\n0.4,3.25\n",
        "time;force\ns;pN\n0,1;1,5\n0,2;\n0,3;-2\n0,4;3,25\n",
        "date,force\n1/5/20 10:00,1.5\n2/5/20 10:00,\n3/5/20 10:00,-2\n4/5/20 10:00,3.25\n",
        '"force"\n"1" 1.5\n"2" NA\n"3" -2\n"4" 3.25\n',
        ",force\n0,1.5\n1,\n,force\n2,-2\n3,3.25\n",
    ],
)
def test_one_series_however_it_is_written(tmp_path, text):
    np.testing.assert_array_equal(read(tmp_path, text).values, np.c_[[1.5, NAN, -2, 3.25]])


def test_interleaved_sequences_and_chosen_columns(tmp_path):
    text = "animal,a,b\nx,1,2\ny,3,\nx,5,6\n"
    series = read(tmp_path, text, ["B", 1], sequence="animal")
    np.testing.assert_array_equal(series.values, [[2, 1], [6, 5], [NAN, 3]])
    assert (series.lengths.tolist(), series.rows.tolist()) == ([2, 1], [2, 4, 3])
    assert (series.columns, series.sequence_names) == (("b", "a"), ("x", "y"))
    with pytest.warns(UserWarning, match="if animal parts them"):
        assert read(tmp_path, text).columns == ("a", "b")


def test_times_are_left_out_and_checked(tmp_path):
    with pytest.warns(UserWarning, match="left out column 0"):
        assert read(tmp_path, "".join(f"{t / 10} {t % 3}\n" for t in range(30))).columns == (
            "column 1",
        )
    for days, cause in ([9, 8, 7, 6], "runs backward"), ([1, 2, 3, 4, 5, 20], "1 long gap"):
        with pytest.warns(UserWarning, match=cause):
            read(tmp_path, "date,x\n" + "".join(f"2020-01-{day:02},1.5\n" for day in days))


def test_symbols_keep_their_numbers_in_another_table(tmp_path):
    series = read(tmp_path, "base\nT\nA\nNA\nC\nA\nT\n", symbols=True)
    np.testing.assert_array_equal(series.values[:, 0], [2, 0, NAN, 1, 0, 2])
    model = hmm.CategoricalHMM(1).fit(series)
    assert model.score(read(tmp_path, "T\nT\n", symbols=True)) == pytest.approx(2 * np.log(0.4))
    with pytest.raises(InputError, match="'G', which the fit never saw"):
        model.score(read(tmp_path, "G\nG\n", symbols=True))
    assert read(tmp_path, "10\n9\n10.0\n", symbols=True).symbols == ("9", "10")


@pytest.mark.parametrize(
    "text, settings, cause",
    [
        ("", {}, "no sample"),
        ("a,b\n1,2\n3,x\n5,6\n7,8\n", {}, "row 3 has 'x'"),
        ("a,b\ninf,2\n3,4\n5,6\n7,8\n", {}, "row 2 has 'inf'"),
        ("a\nabout 1.5\n3\n5\n7\n", {}, "row 2 has 'about 1.5'"),
        ("a,b\n1,2\n3,4,5\n5,6\n", {}, "row 3 has 3 cells"),
        ("a,b\n1,2\n3,#DIV/0!\n5,6\n7,8\n", {}, "row 3"),
        ("day,a\nMo,1\nTu,2\nTotal,3\n", {}, "totals"),
        ("a,b\n1,2\n", {"columns": "c"}, "'c' is not one of the columns 'a', 'b'"),
        ("id,b\nx,2\n,3\n", {"sequence": "id"}, "row 3 names no sequence"),
        ("word\nup\nup\n", {}, "--emission categorical"),
    ],
)
def test_bad_tables_name_their_cause(tmp_path, text, settings, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, **settings)


def test_the_command_writes_states_in_the_tables_order(cli):
    x, states = ladder(hmm, 2, gap=12).sample(300, 0)
    book = openpyxl.Workbook()
    book.active.append(["id", "level"])
    for row in range(300):
        book.active.append([["@a", "b"][row % 2], x[row, 0]])
    book.save("t.xlsx")
    status, out, _ = cli("hmm", "t.xlsx", "--states", 2, "--sequence", "id", "-o", "out", "--json")
    assert (
        status == 0
        and json.loads(out).items() > json.loads(Path("out/parameters.json").read_text()).items()
    )
    found, shares = pd.read_csv("out/states.csv"), pd.read_csv("out/probabilities.csv")
    assert found["state"].tolist() == states.tolist() == shares["state_1"].round().tolist()
    assert found["row"].tolist() == list(range(2, 302)) and found["sequence"][0] == "'@a"
    assert np.array_equal(markovfield.load("out/model.npz").predict(x), states)
    assert Path("out/states.png").stat().st_size > 10_000


def test_the_command_chooses_the_number_of_states(cli, data):
    status, out, _ = cli("hmm", data / "series/earthquakes.csv", "--emission", "poisson")
    assert status == 0 and "best BIC at 2 states" in out and "-341.87" in out


def test_the_command_refuses_bad_options_and_spares_its_input(cli):
    np.savetxt("states.csv", np.arange(20) % 3)
    for options in (
        ["--states", "two"],
        ["--states", 0],
        ["-o", "."],
        ["--emission", "poisson", "--covariance", "diag"],
    ):
        status, _, err = cli("hmm", "states.csv", *options)
        assert status == 2 and err.count("\n") == 1
    series = hmm.read_series("states.csv")
    with pytest.raises(InputError, match="also an input"):
        hmm.PoissonHMM(1).fit(series).save("states.csv")
