import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ipmwidgets as ipm
from ipmwidgets.census import table

NA = np.nan
CLEAN = """id,size,survived,size_next,reproduced,offspring,site
a,1.5,1,2.25,0,,Côte
b,0.5,0,,0,,Côte
c,3,1,2.5,1,12,Forêt
d,,,0.25,,,Forêt
"""
EXPECTED = {
    "size": [1.5, 0.5, 3, NA],
    "size_next": [2.25, NA, 2.5, 0.25],
    "survived": [1, 0, 1, NA],
    "reproduced": [0, 0, 1, NA],
    "offspring": [NA, NA, 12, NA],
}


def read(text, **options):
    file = io.BytesIO(text.encode() if isinstance(text, str) else text)
    return ipm.read_census(file, meant="recruits", **options)


def assert_clean(census):
    for role, values in EXPECTED.items():
        np.testing.assert_array_equal(census.data[role], values)
    assert list(census.data["site"]) == ["Côte", "Côte", "Forêt", "Forêt"]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def fates(yes, no):
    return CLEAN.replace("1.5,1", f"1.5,{yes}").replace("0.5,0", f"0.5,{no}")


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Plot 3, by size, year, site, and more, and more, and more, and more\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\nb", "\n\n   \n,,,,,,\nb"),
    "spaces": CLEAN.replace(",", " , "),
    "quotes and spaces": "\n".join('"' + r.replace(",", '" , "') + '" ' for r in CLEAN.split()),
    "no-break space": CLEAN.replace("1.5", "1.5\xa0"),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "IPMpack": CLEAN.replace("survived,size_next,reproduced,offspring", "surv,sizeNext,fec0,fec1"),
    "capitals": CLEAN.replace("size,survived,size_next", "SIZE,Survived,Size Next"),
    **{
        f"missing {na}": CLEAN.replace("d,,", f"d,{na},{na}")
        for na in ["NA", "n/a", "NaN", ".", "-", "#N/A"]
    },
    **{yes: fates(yes, no) for yes, no in [("Yes", "no"), ("TRUE", "FALSE"), ("alive", "Dead")]},
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_as_people_save_it_gives_the_clean_result(content):
    assert_clean(read(content))


def test_every_kind_of_source(tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN))
    (tmp_path / "a.csv").write_text(CLEAN, encoding="utf-8")
    frame.to_excel(tmp_path / "a.xlsx", index=False, startrow=2, startcol=1)
    sources = [tmp_path / "a.csv", str(tmp_path / "a.xlsx"), io.StringIO(CLEAN), frame]
    for source in [*sources, frame.convert_dtypes(), read(CLEAN).data]:
        assert_clean(ipm.read_census(source, meant="recruits"))
    assert "individual" not in frame


def test_the_sheet_with_a_census_is_found_and_two_are_refused():
    plants = [["size", "size_next"], [1.234, 2], [3]]
    content = workbook(notes=[["hello"]], north=plants)
    assert list(read(content, decimal=",").data["size"]) == [1.234, 3]
    content = workbook(notes=[["hello"]], north=plants, south=plants[:2])
    with pytest.raises(ipm.DataError, match='"north", "south", "notes"'):
        read(content)
    assert list(read(content, sheet="south").data["size"]) == [1.234]


REFUSED = [
    (CLEAN.replace("0.5,0,", "0.5,0,4"), 'Row 3, column "size_next".*dead'),
    ("title\n\n" + CLEAN.replace("0.5", "small"), 'Row 5, column "size".*"small" is not a number'),
    (CLEAN.replace("0.5", "0.5 mm"), 'Row 3, column "size"'),
    (CLEAN.replace("0.5", "inf"), 'Row 3, column "size"'),
    (CLEAN.replace("0.5", "1_0"), 'Row 3, column "size"'),
    (CLEAN.replace("0.5", "-999"), r'Row 3, column "size".*missing=\[-999\]'),
    (CLEAN.replace("12", "-1"), 'Row 4, column "offspring".*cannot be -1'),
    (CLEAN.replace("1,12", "0,12"), 'Row 4, column "offspring".*did not reproduce'),
    (CLEAN.replace("12", '"1,200"'), 'Row 4, column "offspring".*thousands'),
    (fates("2", "0"), 'Row 2, column "survived".*neither yes nor no'),
    (CLEAN.replace("0.25,,", "0.25,1,"), 'Row 5, column "reproduced".*recruit'),
    (CLEAN + "e,,1,2,,,x\n", 'Row 6, column "survived".*recruit or a survivor'),
    (CLEAN.replace("1.5", "1,5"), "Row 2 does not match the 7 columns.*has 8"),
    (CLEAN + "e,1\n", "Row 6 does not match the 7 columns.*has 2"),
    (CLEAN.replace("Côte\nc", '"Côte\nc'), "Row 3.*quotation mark"),
    (CLEAN + "Total,5,,,,,\n", 'Row 6, column "id".*summary'),
    (CLEAN.replace("site", "size"), 'More than one column is called "size"'),
    (CLEAN.replace("survived", "surv").replace("site", "alive"), '"surv", "alive" could be'),
    (CLEAN.replace("size,", "height,"), 'size="...".*"height"'),
    (CLEAN.replace("size_next", "later"), 'size_next="..."'),
    ("size;size_next\n1.200;900\n", 'Row 2, column "size".*thousands'),
    ("size,size_next\n1,2\n3,0\n", 'Row 3, column "size_next".*dead or very small'),
    ("size,size_next\n1,\n", '"size_next" is empty'),
    ("size,size_next\n", "no rows"),
    ("", "empty"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0\0" + b"x" * 99, "save it as .csv or .xlsx"),
    (b"PK\x03\x04 and nothing else", "damaged"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_what_is_ambiguous_or_contradictory_is_refused(content, message):
    with pytest.raises(ipm.DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": "height"}, 'no column "height"'),
        ({"size": "size", "size_next": "size"}, "cannot be both"),
        ({"sise": "size"}, 'no option "sise"'),
        ({"decimal": ";"}, "decimal must be"),
        ({"encoding": "ascii"}, "cannot be read as ascii"),
        ({"sheet": "one"}, "no sheets"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(ipm.DataError, match=message):
        read(CLEAN, **options)


def test_options_settle_what_is_ambiguous():
    assert list(read("size;size_next\n1.200;900\n", decimal=",").data["size"]) == [1200]
    assert list(read("size;size_next\n1.200;900\n", decimal=".").data["size"]) == [1.2]
    assert_clean(read(CLEAN.replace("d,,", "d,-999.0,-999"), missing=[-999]))
    assert read("size,size_next,s\n1,2,ř\n".encode("cp1250"), encoding="cp1250").data["s"][2] == "ř"
    assert "offspring" not in read(CLEAN, offspring=None).data


def test_a_covariate_may_be_the_only_column_with_decimal_commas():
    assert list(read("size;size_next;rain\n1;2;0,5\n1;2;1,250\n").data["rain"]) == [0.5, 1.25]


def test_logs():
    census = read(CLEAN, log=True)
    np.testing.assert_allclose(census.data["size_next"], np.log(EXPECTED["size_next"]))
    assert census.label == "log(size)"
    with pytest.raises(ipm.DataError, match='Row 3, column "size": 0 has no logarithm'):
        read(CLEAN.replace("0.5", "0"), log=True)


def test_a_column_that_has_a_roles_name_but_not_the_role_is_kept():
    data = read("size,area,later\n1,10,20\n", size="area", size_next="later").data
    assert (data["size"][2], data["other_size"][2]) == (10, 1)


def test_labels_are_not_mistaken_for_numbers_or_missing():
    data = read("id,size,size_next,treatment\n1.1,1,2,none\n1.10,1,2,-\n").data
    assert list(data["individual"]) == ["1.1", "1.10"]
    assert list(data["treatment"]) == ["none", "-"]


def test_every_row_is_counted_and_names_show_as_typed():
    rows = "1,1,2\n1,0,\n,,3\n2,,3\n2,,\n2,1,\nNA,0,\n"
    census = read("<b>a_b & $c$,survived,size_next\n" + rows, size="<b>a_b & $c$")
    counts = {"rows": 7, "died": 1, "survived": 3, "recruits": 1, "fate unknown": 1, "no size": 1}
    assert census.counts.to_dict() == counts
    assert "<b>a_b & $c$" in repr(census)
    assert census.ledger["counted as"].value_counts().to_dict().items() <= counts.items()
    assert "recorded as alive, with no next size" in repr(census)
    assert "&lt;b&gt;a_b &amp;" in census._repr_html_()


def test_size_limits(tmp_path, monkeypatch):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(table.MAX_BYTES + 1)
    with pytest.raises(ipm.DataError, match="more than 50 MB"):
        ipm.read_census(tmp_path / "huge.csv")
    with pytest.raises(ipm.DataError, match="1,000,000 rows"):
        ipm.read_census(pd.DataFrame({"size": np.zeros(table.MAX_ROWS + 1)}))
    monkeypatch.setattr(table, "MAX_BYTES", 1000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 5000)
    with pytest.raises(ipm.DataError, match="once unpacked"):
        read(packed.getvalue())


def test_a_missing_file(tmp_path):
    with pytest.raises(ipm.DataError, match="Check the name"):
        ipm.read_census(tmp_path / "absent.csv")


@pytest.mark.parametrize("seed", range(10))
def test_any_dialect_gives_back_the_numbers_written(simulate, seed):
    rng = np.random.default_rng(seed)
    truth = simulate(40, seed)
    separator, decimal = [(",", "."), (";", ","), ("\t", ","), (";", "."), (",", ",")][seed % 5]
    text = truth[rng.permutation(truth.columns)].to_csv(
        sep=separator, decimal=decimal, na_rep=rng.choice(["", "NA", "."]), index=seed < 5
    )
    data = read(text.encode(rng.choice(["utf-8", "utf-16"]))).data
    np.testing.assert_array_equal(data[truth.columns], truth)


def intervals(census):
    data = census.data[["individual", "year", "size", "survived", "size_next"]]
    return sorted(tuple("-" if v != v else v for v in row) for row in data.to_numpy())


PAIRED = [
    ("a", 1, 1, 1, 2),
    ("a", 2, 2, 1, 3),
    ("b", 1, 5, 0, "-"),
    ("c", 1, "-", "-", 7),
    ("c", 2, 7, 1, 8),
]


@pytest.mark.parametrize(
    "text",
    [
        "id,year,size\na,3,3\na,1,1\na,2,2\nb,1,5\nc,2,7\nc,3,8\n",
        "id,year,size\na,1,1\na,2,2\na,3,3\nb,1,5\nb,2,\nb,3,\nc,1,\nc,2,7\nc,3,8\n",
        "id,year,size,alive\na,1,1,1\na,2,2,1\na,3,3,1\nb,1,5,1\nb,2,,0\nc,2,7,1\nc,3,8,1\n",
        "id,year,size,alive\na,1,1,1\na,2,2,1\na,3,3,1\nb,1,5,1\nb,2,,0\nc,1,,0\nc,2,7,1\nc,3,8,1\n",
        "id,year,size,surv\na,1,1,1\na,2,2,1\na,3,3,\nb,1,5,0\nc,2,7,1\nc,3,8,\n",
    ],
    ids=["absent", "empty", "found dead", "not yet born", "fate ahead"],
)
def test_long_form(text):
    assert intervals(read(text)) == PAIRED


def test_long_form_from_tables_that_were_joined_without_renumbering():
    years = [{"a": 1, "b": 5}, {"a": 2, "c": 7}, {"c": 8, "a": 3}]
    tables = [
        pd.DataFrame({"id": list(sizes), "size": list(sizes.values()), "year": year})
        for year, sizes in enumerate(years, start=1)
    ]
    assert intervals(ipm.read_census(pd.concat(tables))) == PAIRED


def test_long_form_an_individual_missed_for_a_year_neither_dies_nor_recruits():
    census = read("id,year,size\na,1,1\na,3,3\nb,1,1\nb,2,2\nb,3,3\n")
    assert intervals(census) == [("a", 1, 1, 1, "-"), ("b", 1, 1, 1, 2), ("b", 2, 2, 1, 3)]


def test_long_form_where_deaths_are_recorded_the_lost_have_no_fate():
    census = read("id,year,size,alive\na,1,1,yes\na,2,,no\nb,1,2,yes\n")
    assert intervals(census) == [("a", 1, 1, 0, "-"), ("b", 1, 2, "-", "-")]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1,1,\na,1,2,\na,2,2,\n", 'Row 3, column "id".*same year'),
        ("a,1,1,\nb,1,1,\n", "one year only"),
        ("a,1,1,\n,2,1,\n", 'Row 3, column "id".*empty'),
        ("a,1,1,1\na,2,,0\na,3,1,1\n", 'Row 3, column "alive".*alive in a later year'),
        ("a,1,1,0\nb,1,1,1\nb,2,,0\n", 'Row 4, column "alive".*same way'),
        ("a,1,1,1\na,2,2,0\n", 'Row 3, column "size".*before this census or after'),
        ("a,1,1,1\na,2,0,0\nb,3,1,1\n", 'Row 3, column "size".*dead'),
    ],
)
def test_long_form_refusals(rows, message):
    with pytest.raises(ipm.DataError, match=message):
        read("id,year,size,alive\n" + rows)
