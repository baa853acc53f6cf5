import csv
import io
import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster

import midiflow as mf
from tests.support import FIXTURES, mido_notes, score

HEADER = (
    "file,track,track_name,channel,program,instrument,drum,key,velocity,start,end,start_tick,"
    "end_tick,bar,beat"
)


@pytest.fixture
def songs(here):
    Path("songs/more").mkdir(parents=True)
    score("song(tempo:90 [track(name:'=1+1, \\x1b[2J' instrument:flute [c4/3 d4])])").save(
        "songs/a.mid"
    )
    Path("songs/b.mid").write_bytes(b"MThd")
    Path("songs/more/c.dj.oz").write_text("song([kick])")


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as local:
        yield local


def test_notes_prints_a_row_for_each_note_and_keeps_a_name_as_text(cli, songs):
    name = '''"'=1+1, \\x1b[2J"'''
    assert cli("notes", "songs/a.mid").out.splitlines() == [
        HEADER,
        f"songs/a.mid,2,{name},0,73,flute,0,60,100,0,0.222222,0,160,1,1",
        f"songs/a.mid,2,{name},0,73,flute,0,62,100,0.222222,0.888889,160,640,1,1.3333",
    ]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_bad_file_does_not_stop_a_folder(process, songs, jobs):
    done = process("notes", "songs", "--jobs", jobs)
    rows = list(csv.DictReader(io.StringIO(done.out)))
    assert [(Path(row["file"]).name, row["drum"]) for row in rows] == [
        ("a.mid", "0"),
        ("a.mid", "0"),
        ("c.dj.oz", "1"),
    ]
    assert done.code == 1
    assert "b.mid: byte 4" in done.err
    assert done.err.endswith("2 files read, 1 failed\n")


def test_parquet_holds_the_same_table_with_names_as_they_are(process, songs):
    process("notes", "songs", "-o", "notes.parquet")
    table = pq.read_table("notes.parquet")
    assert table.column_names == HEADER.split(",")
    assert table["key"].to_pylist() == [60, 62, 36]
    assert table["track_name"][0].as_py() == "=1+1, \x1b[2J"


@pytest.mark.filterwarnings("ignore:.*ignored the column")
def test_a_table_of_notes_reads_back_as_its_events(cli):
    mf.load(FIXTURES / "groove.dj.oz").save("groove.mid")
    cli("notes", "groove.mid", "-o", "groove.csv")
    notes = [(e.note, round(e.date), e.channel) for e in mf.load("groove.csv").events()]
    theirs = mido_notes(Path("groove.mid").read_bytes())
    assert sorted(notes) == sorted((key, round(start), ch) for key, start, _, _, ch in theirs)


def test_an_output_inside_the_folder_is_no_input_of_the_next_run(process, songs):
    for _ in range(2):
        process("notes", "songs", "-o", "songs/all.csv")
        assert len(Path("songs/all.csv").read_text().splitlines()) == 4


def test_info_gives_a_line_of_json_for_each_file_of_a_folder(process, songs):
    lines = [json.loads(line) for line in process("info", "songs", "--json").out.splitlines()]
    assert [(Path(line["file"]).name, line["notes"]) for line in lines] == [
        ("a.mid", 2),
        ("c.dj.oz", 1),
    ]
    assert lines[0] == mf.info("songs/a.mid")


def test_info_lists_each_change_of_key(cli):
    Path("a.dj.oz").write_text("song(key:'G major' [g4 b4 d5 g4 | g4*4 | set(key:'Bb major') bb4])")
    assert "keys: G major from bar 1, Bb major from bar 3" in cli("info", "a.dj.oz").out


def test_a_batch_and_a_table_are_made_on_a_dask_cluster(process, songs, cluster):
    scheduler = ("--scheduler", cluster.scheduler_address)
    done = process("export", "songs", "-o", "out", "--transpose", 2, *scheduler)
    assert done.err.endswith("2 converted, 1 failed\n")
    assert [note[0] for note in mido_notes(Path("out/a.mid").read_bytes())] == [62, 64]
    assert len(process("notes", "songs", *scheduler).out.splitlines()) == 4
    with Client(cluster) as client:
        assert client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1] >= 6


def test_dask_does_again_what_it_has_done_before(songs, cluster):
    class Hoarder:
        """Keeps its futures, so that Dask would keep their results."""

        def __init__(self, executor):
            self.executor, self.client, self.kept = executor, executor._client, []

        def submit(self, *call):
            self.kept.append(self.client.submit(*call))
            self.kept[-1].result()
            return self.executor.submit(*call)

    with Client(cluster) as client:
        executor = Hoarder(client.get_executor())
        for _ in range(2):
            mf.convert_all("songs/more", "out", "midi", executor=executor, force=True)
            assert Path("out/c.mid").exists()
            shutil.rmtree("out")
