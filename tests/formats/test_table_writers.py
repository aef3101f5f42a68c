"""Tables as databases, warehouses, data frames and spreadsheets write them."""

import json
import math
from datetime import date, datetime

import pytest

from ingest.files.log import InputError
from snapshots.events.event import Op
from tests.formats.reading import events, flaws, graph, notes

pyarrow = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")
openpyxl = pytest.importorskip("openpyxl")

AWKWARD = 'a\tb\nc\\d, "e"'


@pytest.fixture
def mapped(write):
    return lambda **entries: {
        "mapping": write("m.yaml", json.dumps({"tables": {"t": {"node": "T", "key": "id", **entries}}}))
    }


def rows(*paths, **options):
    return sorted((props for _, props in graph(*paths, **options)[0].values()), key=lambda row: row["id"])


def warnings(*paths, **options):
    return [note.text for note in notes(*paths, **options) if note.is_warning]


@pytest.mark.parametrize(
    ("name", "text", "entries"),
    [
        ("t.txt", 'id\ts\n1\ta\\tb\\nc\\\\d, "e"\n2\t\\N\n\\.\n', {}),
        ("t.tsv", '1\ta\\tb\\nc\\\\d, "e"\n2\t\\N\n', {"header": ["id", "s"]}),
        ("t.txt", '1\ta\\\tb\\\nc\\\\d, "e"\n2\t\\N\n', {"header": ["id", "s"]}),
        ("t/part-00000.csv", 'id,s\n1,"a\tb\nc\\\\d, \\"e\\""\n2,\n', {"escape": True}),
        ("t0000_part_00", '1|a\tb\\\nc\\\\d, "e"\n2|\n', {"header": ["id", "s"], "escape": True}),
        ("t_0_0_0.csv", '1,"a\tb\nc\\d, ""e"""\n2,\\N\n', {"header": ["id", "s"]}),
        ("t-000000000000.csv", 'id,s\n1,"a\tb\nc\\d, ""e"""\n2,\n', {}),
        ("t.csv", 'id,s\n--,--\n1,"a\tb\nc\\d, ""e"""\n2,NULL\n\n(2 rows affected)\n', {"nulls": "NULL"}),
        ("t.csv", ',id,s\n0,1,"a\tb\nc\\d, ""e"""\n1,2,\n', {}),
        ("t.csv", '"id","s"\n"1","a\tb\nc\\d, ""e"""\n"2",""\n', {"nulls": [""]}),
        ("t.dat", '1\x01"a\tb\nc\\d, ""e"""\n2\x01\\N\n', {"header": ["id", "s"], "delimiter": "\x01"}),
    ],
    ids=[
        "copy",
        "headerless",
        "mysql",
        "spark",
        "redshift",
        "snowflake",
        "bigquery",
        "sqlcmd",
        "pandas",
        "quote-all",
        "hive",
    ],
)
def test_each_dialect_gives_the_same_rows(write, tmp_path, mapped, name, text, entries):
    write(f"export/{name}", text)
    assert rows(tmp_path / "export", **mapped(**entries)) == [{"id": 1, "s": AWKWARD}, {"id": 2}]
    assert warnings(tmp_path / "export", **mapped(**entries)) == []


def test_mysqldump_names_the_columns_in_a_file_of_their_own(write, tmp_path, mapped):
    write(
        "dump/t.sql", "CREATE TABLE `t` (\n  `id` int NOT NULL,\n  `a``b` text,\n  PRIMARY KEY (`id`)\n);\n"
    )
    write("dump/t.txt", "1\tx\n2\t\\N\n")
    assert rows(tmp_path / "dump", **mapped()) == [{"id": 1, "a`b": "x"}, {"id": 2}]
    assert notes(tmp_path / "dump", **mapped()) == []


def test_a_dialect_that_is_in_doubt_names_the_key_that_settles_it(write, mapped):
    path = write("t.tsv", "id\ts\n1\tC:\\temp\n")
    assert "`escape: true` or `escape: false`" in warnings(path, **mapped())[0]
    for escape, text in ((True, "C:\temp"), (False, "C:\\temp")):
        assert rows(path, **mapped(escape=escape)) == [{"id": 1, "s": text}]
        assert notes(path, **mapped(escape=escape)) == []
    assert "`escape: true`" in flaws(write("t.csv", 'id,s\n1,"a \\"b\\""\n'), **mapped())[0][1]
    with pytest.raises(InputError, match="list its columns in the table's `header`"):
        events(write("t.csv", "1,a\n2,b\n"), **mapped())


def test_tables_that_are_absent_or_empty_are_warned_of(write, tmp_path):
    tables = {name: {"node": name.upper(), "key": "id"} for name in "abcd"}
    mapping = write("m.yaml", json.dumps({"tables": tables}))
    for name, text in {
        "a.txt": "id\tx\n1\t2\n",
        "b.csv": "id\n",
        "c.csv": "",
        "README.txt": "a\nb\n",
    }.items():
        write(f"in/{name}", text)
    header_only, empty, absent = warnings(tmp_path / "in", mapping=mapping)
    assert '"b" has no rows' in header_only
    assert '"c" has no rows' in empty
    assert absent == 'the mapped table "d" is not among the inputs, so there are no "D" nodes.'


def test_a_series_with_a_gap_or_of_increments_is_warned_of(write):
    mapping = write("m.yaml", "tables: {a: {node: A, key: id}, b: {node: B, key: id}}")
    files = {"a-2026-01-01": 1, "b-2026-01-01": 1, "a-2026-01-02": 2}
    increments, gap = warnings(
        *(write(f"{name}.csv", f"id\n{id_}\n") for name, id_ in files.items()), mapping=mapping
    )
    assert "has no element of the dump before it" in increments
    assert '"b" has no rows in the dump of 2026-01-02' in gap


def test_a_row_of_a_join_table_that_lacks_an_end_is_warned_of(write):
    ends = "from: {table: t, column: a}, to: {table: t, column: b}"
    mapping = write("m.yaml", f"tables: {{t: {{node: T, key: id}}, j: {{edge: J, key: id, {ends}}}}}")
    lost, loose = warnings(
        write("t.csv", "id\n1\n"), write("j.csv", "id,a,b\n1,1,\n2,1,9\n"), mapping=mapping
    )
    assert "j.csv:2: this row lacks one of its ends" in lost
    assert 'j.csv:3: this edge ends at "T:9"' in loose


def test_parquet_values_keep_their_meaning(tmp_path, mapped):
    single, nanoseconds = pyarrow.float32(), pyarrow.timestamp("ns")
    columns = {
        "id": [1],
        "play": pyarrow.array([0.3], single),
        "map": pyarrow.array([[("a", [0.1])]], pyarrow.map_(pyarrow.string(), pyarrow.list_(single))),
        "struct": pyarrow.array([{"at": 1001}], pyarrow.struct([("at", nanoseconds)])),
        "until": [datetime(9999, 12, 31)],
        "took": pyarrow.array([1_500_000_001], pyarrow.duration("ns")),
        "cost": [math.inf],
        "__index_level_0__": [7],
    }
    parquet.write_table(
        pyarrow.table(columns), path := tmp_path / "t.parquet", use_deprecated_int96_timestamps=True
    )
    expected = {"id": 1, "play": 0.3, "map": {"a": [0.1]}, "struct": {"at": "1970-01-01T00:00:00.000001"}}
    assert rows(path, **mapped()) == [expected | {"until": "9999-12-31T00:00:00", "took": 1500}]
    assert warnings(path, **mapped()) == [
        f'{path}: "cost" is infinite, which is read as no value. Such values: 1.'
    ]


def test_partition_columns_come_from_the_folders(tmp_path, mapped):
    table = {
        "id": [1, 2, 3],
        "region": ["a/b", "x y", None],
        "day": ["2026-01-05", "2026-01-06", "2026-01-06"],
    }
    table["year"] = [2026] * 3
    parquet.write_to_dataset(pyarrow.table(table), tmp_path / "t", partition_cols=["year", "day", "region"])
    expected = [
        {name: value for name, value in row.items() if value} for row in pyarrow.table(table).to_pylist()
    ]
    assert rows(tmp_path / "t", **mapped()) == expected
    assert rows(tmp_path / "t/year=2026/day=2026-01-05", **mapped()) == expected[:1]
    assert warnings(tmp_path / "t", **mapped()) == []


def test_dated_folders_that_repeat_their_keys_are_a_series(write, tmp_path, mapped):
    write("t/day=2026-01-05/part-0.csv", "id,x\n1,a\n2,b\n")
    write("t/day=2026-01-06/part-0.csv", "id,x\n1,a\n")
    changes = [(event.op, event.id) for event in events(tmp_path / "t", **mapped()) if event.id]
    assert changes == [(Op.PUT_NODE, "T:1"), (Op.PUT_NODE, "T:2"), (Op.DELETE_NODE, "T:2")]
    assert "`snapshots: true`" in warnings(tmp_path / "t", **mapped())[0]
    assert notes(tmp_path / "t", **mapped(snapshots=True)) == []
    assert "with other content" in flaws(tmp_path / "t", **mapped(snapshots=False))[0][1]


def test_a_delta_table_is_its_current_files(write, tmp_path, mapped):
    def commit(version, *actions):
        write(f"t/_delta_log/{version:020}.json", "\n".join(map(json.dumps, actions)))

    for name, qty in (("old", 1), ("new one", 2)):
        write(f"t/{name}.parquet", b"")
        parquet.write_table(pyarrow.table({"id": [1], "qty": [qty]}), tmp_path / f"t/{name}.parquet")
    commit(0, {"metaData": {"configuration": {}}}, {"add": {"path": "old.parquet"}})
    commit(1, {"add": {"path": "new%20one.parquet"}}, {"remove": {"path": "old.parquet"}})
    assert rows(tmp_path / "t", **mapped()) == [{"id": 1, "qty": 2}]
    for added, cause in (
        ({"path": "../x"}, "outside its folder"),
        ({"path": "x", "deletionVector": {"n": 1}}, "deletion vectors"),
    ):
        commit(2, {"add": added})
        with pytest.raises(InputError, match=cause):
            events(tmp_path / "t", **mapped())


def test_an_iceberg_table_is_the_files_of_its_current_snapshot(write, tmp_path, mapped):
    fastavro = pytest.importorskip("fastavro")

    def record(name, **fields):
        return {"type": "record", "name": name, "fields": [{"name": n, "type": t} for n, t in fields.items()]}

    def avro(name, schema, records):
        with write(f"t/metadata/{name}", b"").open("wb") as file:
            fastavro.writer(file, schema, records)

    for qty in (1, 2):
        parquet.write_table(pyarrow.table({"id": [1], "qty": [qty]}), write(f"t/data/{qty}.parquet", b""))
    files = [
        {"status": status, "data_file": {"file_path": f"s3://b/t/data/{qty}.parquet"}}
        for qty, status in ((1, 2), (2, 1))
    ]
    avro("m.avro", record("entry", status="int", data_file=record("file", file_path="string")), files)
    avro(
        "list.avro",
        record("manifest", manifest_path="string"),
        [{"manifest_path": "s3://b/t/metadata/m.avro"}],
    )
    snapshots = [{"snapshot-id": 5, "manifest-list": "s3://b/t/metadata/list.avro"}]
    write("t/metadata/v9.metadata.json", "{}")
    write(
        "t/metadata/v10.metadata.json",
        json.dumps({"location": "s3://b/t", "current-snapshot-id": 5, "snapshots": snapshots}),
    )
    assert rows(tmp_path / "t", **mapped()) == [{"id": 1, "qty": 2}]


def workbook(path, merged=(), **sheets):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
        for area in merged:
            sheet.merge_cells(area)
    book.save(path)
    return path


def test_a_sheet_may_have_a_title_merged_cells_and_dates(tmp_path, mapped):
    cells = [
        ["Stock, as of January"],
        [],
        ["ID", "site", "Details", None, None, None],
        [None, None, "made", "kg", "ok", "version"],
        [1, "east", date(2026, 1, 5), 0.1 + 0.2, True, "21"],
        [2, None, datetime(2026, 1, 5, 10, 30), 4, False, "22"],
        [],
        [3, "west", "31/12/2026", "5", None, None],
        ["Total", None, None, 9.3],
    ]
    path = workbook(tmp_path / "t.xlsx", ["A1:F1", "A3:A4", "B3:B4", "C3:F3", "B5:B6"], Stock=cells)
    assert rows(path, **mapped()) == [
        {"id": 1, "site": "east", "made": "2026-01-05", "kg": 0.3, "ok": True, "version": "21"},
        {"id": 2, "site": "east", "made": "2026-01-05T10:30:00", "kg": 4, "ok": False, "version": "22"},
        {"id": 3, "site": "west", "made": "2026-12-31", "kg": 5},
    ]
    assert warnings(path, **mapped()) == []


def test_numbers_that_a_sheet_has_as_text_are_in_doubt(tmp_path, mapped):
    path = workbook(tmp_path / "t.xlsx", Sheet1=[["id", "x"], ["1", "2.10"], ["2", "2.1"]])
    assert rows(path, **mapped()) == [{"id": 1, "x": "2.10"}, {"id": 2, "x": "2.1"}]
    assert "`types: {x: {type: number" in warnings(path, **mapped())[0]


def test_each_sheet_is_a_table_and_what_is_lost_is_named(write, tmp_path):
    mapping = write("m.yaml", "tables: {a: {node: A, key: id}, b: {node: B, key: id}}")
    sheets = {
        "A": [["id", "x"], [1, "#DIV/0!"], [2, "=1+1"]],
        "b": [["id"], [1], [1.5]],
        "Notes": [["hello"]],
    }
    path = workbook(tmp_path / "book.xlsx", **sheets)
    assert graph(path, mapping=mapping)[0].keys() == {"A:1", "A:2", "B:1", "B:1.5"}
    passed_over, error, formula = notes(path, mapping=mapping)
    assert ('"Notes" is no mapped table' in passed_over.text, passed_over.is_warning) == (True, False)
    assert "book.xlsx[A]: the cell B2 has the error #DIV/0!" in error.text
    assert "B3 has a formula that no spreadsheet has calculated" in formula.text


def test_a_second_sheet_of_a_table_is_read_once_the_mapping_lists_it(tmp_path, mapped):
    path = workbook(tmp_path / "t.xlsx", Jan=[["id"], [1]], Feb=[["id"], [2]])
    assert "list both in the table's `partitions`" in warnings(path, **mapped())[0]
    assert rows(path, **mapped(partitions=["Jan", "Feb"])) == [{"id": 1}, {"id": 2}]
    assert notes(path, **mapped(partitions=["Jan", "Feb"])) == []


def test_a_workbook_that_cannot_be_used_is_refused(write, tmp_path, mapped):
    path = workbook(tmp_path / "t.xlsx", Sheet1=[["key"], [1]])
    for options, cause in ((mapped(), 'needs the column "id"'), ({}, "this is a workbook; give --mapping")):
        with pytest.raises(InputError, match=cause):
            events(path, **options)
    with pytest.raises(InputError, match="the workbook cannot be read"):
        events(write("t.xlsx", path.read_bytes()[:-200]), **mapped())
