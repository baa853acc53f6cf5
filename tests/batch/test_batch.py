import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import mido
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from midiflow.api.edits import transpose
from midiflow.batch import convert_all
from midiflow.batch.planning import Found, plan_batch
from midiflow.bounds import limits
from midiflow.errors import MidiflowError, MidiflowWarning
from tests.support import quiet, smf

MIDDLE_C = smf("00 90 3c 40  60 3c 00  00 ff 2f 00")
CUT_OFF = MIDDLE_C[:-5] + b"\0\0\x90"


def make(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


def tree(folder):
    return sorted(str(p.relative_to(folder)) for p in Path(folder).rglob("*") if p.is_file())


def keys(path):
    return [m.note for m in mido.MidiFile(path) if m.type == "note_on" and m.velocity]


def age(path):
    os.utime(path, (1e9, 1e9))


def names(paths):
    return list(map(str, paths))


class Pickling(Executor):
    """Runs each task from its pickle in a new thread, as far from the caller as a cluster is."""

    def __init__(self):
        self.order, self.waiting, self.most_waiting = [], 0, 0

    def submit(self, work, task):
        self.order.append(task.source.name)
        self.waiting += 1
        self.most_waiting = max(self.most_waiting, self.waiting)
        work, task = pickle.loads(pickle.dumps((work, task)))
        with ThreadPoolExecutor(1) as thread:
            outcome = pickle.dumps(thread.submit(work, task).result())

        def collect():
            self.waiting -= 1
            return pickle.loads(outcome)

        future = Future()
        future.set_result(None)
        future.result = collect
        return future


@pytest.fixture(params=["here", "processes", "spawned", "threads", "pool", "pickling"])
def anywhere(request, here):
    """`convert_all`, for each kind of place where the work can be done."""
    kinds = {"threads": ThreadPoolExecutor, "pool": partial(ProcessPoolExecutor, 2)}
    if request.param == "here":
        yield convert_all
    elif request.param == "processes":
        yield partial(convert_all, jobs=2)
    elif request.param == "spawned":  # with a second thread, workers cannot be forks
        threading.Thread(target=(done := threading.Event()).wait).start()
        yield partial(convert_all, jobs=1)
        done.set()
    else:
        with kinds.get(request.param, Pickling)() as executor:
            yield partial(convert_all, executor=executor)


def test_the_tree_is_mirrored_and_a_bad_file_costs_only_itself(anywhere):
    make({"in/a.dj.oz": "[a]", "in/x/y/b.mid": MIDDLE_C, "in/x/bad.dj.oz": "[a\n h]"})
    report = anywhere("in", "out", "midi", edit=partial(transpose, semitones=2))
    assert {name: keys(f"out/{name}") for name in tree("out")} == {"a.mid": [71], "x/y/b.mid": [62]}
    assert report.converted[Path("in/x/y/b.mid")] == Path("out/x/y/b.mid")
    assert "in/x/bad.dj.oz:2:2: unknown note 'h'" in report.failures[Path("in/x/bad.dj.oz")]
    assert str(report) == "2 converted, 1 failed"


def test_limits_strictness_and_options_reach_the_workers(anywhere):
    make({"in/short.dj.oz": "[a]", "in/long.dj.oz": "[a b c d e]", "in/cut.mid": CUT_OFF})
    with limits(notes=4):
        report = anywhere(["in"], "out", "wav", strict=True, rate=8000)
    assert soundfile.info("out/short.wav").frames == 8000
    assert "limit of 4 notes" in report.failures[Path("in/long.dj.oz")]
    assert "strict" in report.failures[Path("in/cut.mid")]


def test_a_warning_reaches_the_caller_once_with_its_file(anywhere):
    make({"in/a.dj.oz": "[lowpass(frequency:500 [partition([a])])]"})
    with pytest.warns(MidiflowWarning) as heard:
        report = anywhere("in", "out", "midi")
    assert [str(w.message) for w in heard if w.category is MidiflowWarning] == report.warnings
    (warning,) = report.warnings
    assert warning.endswith("in/a.dj.oz: warning: MIDI cannot carry lowpass")


def test_what_is_not_music_is_passed_over_unless_it_is_named(here):
    others = {
        "in/README.txt": "a tune in c, b flat and a\n",
        "in/tune.txt": "The words of the song. Sing it loud!\n",
        "in/tune.png": b"\x89PNG\r\n\x1a\n\0\0",
        "in/tune.wav": b"RIFF\0\0\0\0WAVE",
        "in/tune.mid.bak": MIDDLE_C,
        "in/._tune.mid": b"\0\5\x16\7",
        "in/package.json": '{"name": "tunes"}',
        "in/index.csv": "title,year\nJoy,1824\n",
    }
    make(others | {"in/.git/a.mid": MIDDLE_C, "in/tune.mid": MIDDLE_C, "in/bare.1": MIDDLE_C})
    make({"in/list.csv": "note,date,duration,velocity,channel\n60,0,1,1,0\n"})
    os.mkfifo("in/pipe.mid")
    Path("in/circle").symlink_to(".")
    report = convert_all("in", "out", "midi")
    assert tree("out") == ["bare.mid", "list.mid", "tune.mid"]
    assert set(names(report.ignored)) == {*others, "in/.git", "in/pipe.mid", "in/circle"}
    assert not report.failures
    assert names(convert_all(["in/tune.png"], "more", "midi").failures) == ["in/tune.png"]


def test_what_is_called_music_and_is_not_fails(here):
    make({"in/empty.mid": b"", "in/page.mid": "<html>"})
    Path("in/link.mid").symlink_to("absent")
    report = convert_all(["in", "absent.mid"], "out", "midi")
    assert names(report.failures) == ["absent.mid", "in/empty.mid", "in/link.mid", "in/page.mid"]
    assert all(text.startswith(f"{path}: ") for path, text in report.failures.items())


def test_earlier_outputs_inside_the_input_folder_are_not_inputs(here):
    make({"in/a.dj.oz": "[a]"})
    convert_all("in", "in/out", "midi")
    assert str(convert_all("in", "in/out", "midi")) == "0 converted, 1 already done, 1 passed over"
    assert tree("in") == ["a.dj.oz", "out/a.mid"]


def test_a_folder_can_be_converted_into_itself_twice(here):
    make({"in/a.dj.oz": "[a]", "in/b.dj.oz": "[b]", "in/b.oz": "[c]"})
    convert_all("in", "in", "midi")
    assert str(convert_all("in", "in", "midi")) == "0 converted, 3 already done, 3 passed over"


def test_an_output_never_replaces_an_input_even_by_force(here):
    make({"in/a.mid": MIDDLE_C, "in/b.mid": MIDDLE_C, "in/b.dj.oz": "[b]", "c.dj.oz": "[c]"})
    Path("in/c.mid").symlink_to("a.mid")
    report = convert_all(["in", "c.dj.oz"], "in", "midi", force=True, smf="classic")
    assert names(report.failures) == ["c.dj.oz", "in/a.mid", "in/b.dj.oz"]
    assert all("would replace the input" in text for text in report.failures.values())
    assert Path("in/a.mid").read_bytes() == Path("in/b.mid").read_bytes() == MIDDLE_C


def test_inputs_with_one_stem_get_outputs_of_their_own(here):
    make({"x/a.dj.oz": "[d]", "x/a.mid": MIDDLE_C, "y/b.oz": "[e]", "z/b.oz": "[f]"})
    convert_all(["x", "y/b.oz", "z/b.oz", "z", "x/a.mid"], "out", "midi")
    assert {name: keys(f"out/{name}") for name in tree("out")} == {
        "a.dj.oz.mid": [62],
        "a.mid.mid": [60],
        "y/b.mid": [64],
        "z/b.mid": [65],
    }


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["x", "X", "y/x"]),
            st.sampled_from(["", "x/"]),
            st.sampled_from(["a", "A", "a.mid", "a.csv", "a.mid.csv", "a.dj.oz", "é", "e\u0301"]),
        ),
        unique=True,
    )
)
def test_outputs_are_distinct_and_do_not_depend_on_the_order_of_inputs(parts):
    files = [Found(Path(root, sub + name), Path(root)) for root, sub, name in parts]
    one, other = (plan_batch(f, Path("out"), "wav", False).tasks for f in (files, files[::-1]))
    assert set(one) == set(other)
    assert len({str(task.target).lower().replace("e\u0301", "é") for task in one}) == len(files)
    assert all(task.target.is_relative_to("out") for task in one)


def test_a_second_run_redoes_only_what_changed_or_is_missing(here):
    make({f"in/{name}.dj.oz": f"[{name}]" for name in "abcd"})
    convert_all("in", "out", "midi")
    age("out/a.mid")
    Path("out/b.mid").unlink()
    Path("out/c.mid").write_bytes(b"")
    report = convert_all("in", "out", "midi")
    assert names(report.converted) == ["in/a.dj.oz", "in/b.dj.oz", "in/c.dj.oz"]
    assert report.skipped == {Path("in/d.dj.oz"): Path("out/d.mid")}
    assert len(convert_all("in", "out", "midi", force=True).converted) == 4


def test_an_existing_score_is_replaced_only_by_force(here):
    make({"in/a.dj.oz": "[a]", "out/a.dj.oz": "% edited"})
    age("out/a.dj.oz")
    with pytest.warns(MidiflowWarning, match="kept, though in/a.dj.oz is newer"):
        convert_all("in", "out", "oz")
    assert Path("out/a.dj.oz").read_text() == "% edited"
    convert_all("in", "out", "oz", force=True)
    assert "a4" in Path("out/a.dj.oz").read_text()


def test_the_largest_go_first_and_few_are_in_flight(here):
    make({f"in/{count}.oz": f"[{'a ' * count}]" for count in range(1, 13)})
    shares, executor = [], Pickling()
    convert_all("in", "out", "midi", executor=executor, jobs=3, progress=shares.append)
    assert executor.order == [f"{count}.oz" for count in range(12, 0, -1)]
    assert executor.most_waiting == 3
    assert shares == sorted(shares)
    assert (len(shares), shares[-1]) == (12, 1)


def sabotage(piece):
    """What the file's name asks for."""
    name = Path(piece.name).stem
    if name == "bug":
        raise KeyError("oops")
    if name == "always" or (name == "once" and not Path("died").exists()):
        Path("died").touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return piece


def test_an_unexpected_exception_costs_only_its_file(anywhere):
    make({"in/bug.oz": "[a b]", "in/fine.oz": "[a]"})
    report = anywhere("in", "out", "midi", edit=sabotage)
    assert report.failures[Path("in/bug.oz")].endswith("bug.oz: unexpected KeyError: 'oops'")
    assert tree("out") == ["fine.mid"]


@quiet
@pytest.mark.parametrize("has_executor", [False, True])
@pytest.mark.parametrize(("victim", "lost"), [("once", []), ("always", ["in/always.oz"])])
def test_a_dead_worker_loses_nothing_else(here, has_executor, victim, lost):
    make({f"in/{victim}.oz": "[a b]"} | {f"in/{n}.oz": "[a]" for n in range(9)})
    with ProcessPoolExecutor(2) as pool:
        executor = pool if has_executor else None
        report = convert_all("in", "out", "midi", executor=executor, jobs=2, edit=sabotage)
    assert Path("died").exists()
    assert names(report.failures) == lost
    assert all("its worker died twice (Killed" in text for text in report.failures.values())
    assert len(tree("out")) == 10 - len(lost)
    assert not multiprocessing.active_children()


@pytest.mark.parametrize(
    ("form", "options", "message"),
    [
        ("wave", {}, "cannot write 'wave'"),
        ("wav", {"rat": 8000}, "did you mean 'rate'"),
        ("wav", {"bits": 12}, "bits must be one of"),
        ("wav", {"soundfont": "absent.sf2"}, "cannot find the SoundFont"),
        ("midi", {"edition": 2000}, "edition must be"),
        ("midi", {"input_format": "mid"}, "did you mean 'midi'"),
        ("midi", {"jobs": 0}, "jobs must be"),
    ],
)
def test_a_wrong_option_is_refused_before_any_work(here, form, options, message):
    make({"in/a.oz": "[a]"})
    with pytest.raises(MidiflowError, match=message):
        convert_all("in", "out", form, **options)
    assert not Path("out").exists()
