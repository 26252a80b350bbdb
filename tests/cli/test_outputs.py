"""No output destroys a file or spoils another run, and one that cannot be written gives one message."""

import contextlib
import errno
import io
import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import filelock
import pytest

import pgxframe
from pgxframe.cli.main import main
from pgxframe.progress import listening
from tests.support import NORMAL, YAN, cli, counts, refusal, rows, write_table

SWEEP = ({"model": NORMAL}, {"n": range(10, 20)})
COMMANDS = {
    "design": ["design", "study.json"],
    "model": ["design", "normal", "--effect=0.1"],
    "simulate": ["simulate", "design.json", "--replicates=100"],
    "monitor": ["monitor", "design.json", "look.csv"],
    "scan": ["scan", "look.csv"],
    "sweep": ["sweep", "study.json", "--vary=n=10:19:1"],
    "plot": ["plot", "boundaries", "design.json", "look.csv"],
    "report": ["report", "design.json", "look.csv"],
}
PRINTING = {
    **{name: COMMANDS[name] for name in ("design", "simulate", "monitor", "scan", "sweep")},
    "plugins": ["plugins", "show", "max3"],
    "help": ["--help"],
    "version": ["--version"],
}
needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "study.json").write_text(json.dumps(SWEEP[0]))
    pgxframe.design({"model": YAN, "looks": 2}).save(folder / "design.json")
    write_table(folder / "look.csv", counts((150, 160, 50), (180, 150, 30), marker="ADRβ2"))
    return folder


@pytest.fixture(autouse=True)
def folder(inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def process(*arguments, **streams):
    """Run a command with real streams, buffered as a user's are."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    command = [sys.executable, "-m", "pgxframe", *arguments]
    return subprocess.run(command, env=environment, stderr=subprocess.PIPE, text=True, timeout=120, **streams)


def status_printing_to(stream, arguments):
    with contextlib.redirect_stdout(stream), pytest.raises(SystemExit) as end:
        main(arguments)
    return end.value.code


@pytest.fixture
def protected():
    path = Path("kept.svg")
    path.write_text("kept")
    path.chmod(0o444)
    yield path
    assert path.read_text() == "kept"


@pytest.mark.parametrize("name", COMMANDS)
def test_a_read_only_file_is_refused_before_the_inputs_are_read(name, protected):
    for given in ("study.json", "design.json", "look.csv"):
        os.remove(given)
    assert "kept.svg: it is read-only" in refusal(*COMMANDS[name], "-o", protected)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: pgxframe.load("design.json").save(path),
        lambda path: pgxframe.scan("look.csv").save(path),
        lambda path: pgxframe.scan("look.csv", output=path),
        lambda path: pgxframe.sweep(*SWEEP).save(path),
        lambda path: pgxframe.sweep("absent.toml", SWEEP[1], output=path),
        lambda path: pgxframe.write_report("absent.json", path),
    ],
)
def test_the_library_refuses_a_read_only_file(write, protected):
    with pytest.raises(pgxframe.DataError, match="read-only"):
        write(protected)


@pytest.mark.parametrize(
    ("name", "given"),
    [(name, word) for name, words in COMMANDS.items() for word in words if word.endswith(("json", "csv"))],
)
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_no_command_replaces_an_input(name, given, link):
    link(given, "other.svg")
    before = contents()
    assert "is an input" in refusal(*COMMANDS[name], "-o", "other.svg")
    assert contents() == before


def test_the_library_replaces_no_input():
    with pytest.raises(pgxframe.DataError, match="is an input"):
        pgxframe.sweep("study.json", SWEEP[1], output="./study.json")
    with pytest.raises(pgxframe.DataError, match="is an input"):
        pgxframe.write_report("design.json", Path("design.json").resolve())


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("", "is empty"),
        ("new/", "it is a folder"),
        ("dangling", "there is no folder"),
        ("loop", os.strerror(errno.ELOOP)),
        ("x" * 300, os.strerror(errno.ENAMETOOLONG)),
        ("/dev/fd/987", "not open for writing"),
    ],
    ids=range(6),
)
def test_a_name_that_cannot_be_written_is_refused_first(output, message):
    os.symlink("absent/file", "dangling")
    os.symlink("loop", "loop")
    assert message in refusal("design", "absent.toml", "-o", output)


def test_a_new_plugin_leaves_a_dangling_link_alone():
    os.symlink("absent", "mine")
    assert "exists already" in refusal("plugins", "new", "mine")


@pytest.mark.parametrize("spelling", ["a.svg", "./a.svg", "here/a.svg", "link.svg"])
@pytest.mark.parametrize("exists", [False, True])
def test_two_outputs_that_are_one_file(spelling, exists):
    os.symlink(".", "here")
    os.symlink("a.svg", "link.svg")
    if exists:
        Path("a.svg").write_text("kept")
    before = contents()
    assert "the same file" in refusal(*COMMANDS["sweep"], "-o", "a.svg", "--plot", spelling)
    assert contents() == before


def test_the_file_that_is_printed_to_is_not_replaced(capsys):
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        assert status_printing_to(log, [*COMMANDS["design"], "-o", "log"]) == 2
    assert "where standard output goes" in capsys.readouterr().err
    assert Path("log").read_text() == "earlier\n"


@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "link"])
def test_an_open_stream_is_appended_to(name):
    if not os.path.isdir(Path(name).parent):
        pytest.skip("this system has no /proc")
    expected = cli(*COMMANDS["sweep"]).stdout
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        os.symlink(f"/dev/fd/{log.fileno()}", "link")
        cli(*COMMANDS["sweep"], "-o", name.format(log.fileno()))
        log.write("later\n")
    assert Path("log").read_text() == f"earlier\n{expected}later\n"


def test_a_stream_that_is_being_read_is_refused():
    with open("look.csv") as stream:
        assert "not open for writing" in refusal(*COMMANDS["design"], "-o", f"/dev/fd/{stream.fileno()}")


def test_standard_output_by_name_keeps_the_log():
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        assert process(*COMMANDS["sweep"], "-o", "/dev/stdout", stdout=log).returncode == 0
    assert Path("log").read_text() == "earlier\n" + cli(*COMMANDS["sweep"]).stdout


@pytest.mark.parametrize(("vary", "output"), [("n=10:19:1", "out.csv"), ("n=7,8", "out.csv"), ("n=7,8", "link.csv")])
def test_a_second_sweep_to_one_output_is_refused(vary, output):
    messages = []

    def start_another(label, done, total):
        if done == 4:
            messages.append(refusal("sweep", "study.json", "--vary", vary, "-o", output))

    os.symlink("out.csv", "link.csv")
    before = set(os.listdir())
    with listening(start_another):
        pgxframe.sweep("study.json", SWEEP[1], output="out.csv")
    assert messages == [f"Error: another run is writing {output}; wait for it to end, or write to another file."]
    assert [int(row["n"]) for row in rows("out.csv")] == [*range(10, 20)]
    assert set(os.listdir()) == before | {"out.csv"}


def test_a_disk_with_no_locks_is_a_warning(monkeypatch):
    def refuse(self, **options):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with pytest.warns(UserWarning, match="has no locks"):
        pgxframe.sweep(*SWEEP, output="out.csv")
    assert len(rows("out.csv")) == 10


def test_a_journal_that_is_removed_gives_no_short_table():
    def remove(label, done, total):
        if done == 4:
            next(Path().glob("*.partial")).unlink()

    with listening(remove), pytest.raises(pgxframe.DataError, match="changed or removed"):
        pgxframe.sweep(*SWEEP, output="out.csv")
    assert pgxframe.sweep(*SWEEP, output="out.csv") == pgxframe.sweep(*SWEEP)


def test_a_sweep_that_runs_out_of_room_resumes():
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    before = set(os.listdir())
    done = process(*COMMANDS["sweep"], "-o", "out.csv", preexec_fn=limit_files)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "the same command resumes" in message
    assert "Resumed after" in cli(*COMMANDS["sweep"], "-o", "out.csv").stderr
    assert Path("out.csv").read_text() == cli(*COMMANDS["sweep"]).stdout
    assert set(os.listdir()) == before | {"out.csv"}


@needs_full_device
@pytest.mark.parametrize("name", PRINTING)
def test_printing_to_a_full_disk(name, capsys):
    # Closing the stream fails too, since it still holds the text.
    with contextlib.suppress(OSError), open("/dev/full", "w") as full:
        status = status_printing_to(full, PRINTING[name])
    assert status == 2
    assert capsys.readouterr().err.splitlines()[-1] == "Error: cannot write standard output: No space left on device."


@needs_full_device
@pytest.mark.parametrize("name", ["design", "sweep", "plot"])
def test_saving_to_a_full_disk(name):
    os.symlink("/dev/full", "full.svg")
    assert refusal(*COMMANDS[name], "-o", "full.svg") == "Error: cannot write full.svg: No space left on device."


@needs_full_device
def test_a_full_disk_is_not_reported_again_at_exit():
    with open("/dev/full", "w") as full:
        done = process(*COMMANDS["sweep"], stdout=full)
    assert (done.returncode, done.stderr) == (2, "Error: cannot write standard output: No space left on device.\n")


@pytest.mark.parametrize("options", [[], ["-o", "/dev/stdout"]])
def test_a_closed_pipe_ends_quietly(options):
    reading, writing = os.pipe()
    os.close(reading)
    done = process(*COMMANDS["sweep"], *options, stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, "")


@pytest.mark.parametrize("arguments", [COMMANDS["scan"], ["sweep", "study.json", "--vary=title=ADRβ2"]])
def test_results_are_utf8_whatever_the_code_page(arguments):
    with open("printed", "w", encoding="cp1252") as stream:
        assert status_printing_to(stream, arguments) == 0
    assert "ADRβ2" in Path("printed").read_text(encoding="utf-8")


def test_a_terminal_keeps_its_code_page():
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    stream = io.TextIOWrapper(Terminal(), encoding="cp1252")
    assert status_printing_to(stream, ["sweep", "study.json", "--vary=title=éβ"]) == 0
    assert b"\xe9\\u03b2" in stream.buffer.getvalue()
