"""How the benchmarks turn samples into figures, and figures into a report. Nothing here is timed."""

import subprocess
import sys
from pathlib import Path

import pytest

from bench.bsbm import mixes
from bench.bsbm.programs import Form, Request
from bench.headline import crowd, jobs
from bench.headline.table import table
from bench.report import Figure, ratio
from bench.run import Run
from bench.turns import take_turns
from tests.support.server import environment


def test_each_side_goes_first_in_turn_and_keeps_its_column():
    order = []

    def sample(side, _):
        order.append(side)
        return ord(side)

    assert take_turns("abc", sample, range(3), float("inf")) == [(97, 98, 99)] * 3
    assert "".join(order) == "abcbcacab"


def test_two_rounds_are_taken_even_if_there_is_no_time():
    assert len(take_turns("ab", lambda *_: 1, range(9), -1)) == 2


def test_a_crowd_that_takes_less_time_for_each_job_has_the_higher_rate():
    figure = crowd.against_one("Rate", [(0.1, 0.04), (0.1, 0.05), (0.1, 0.2)], 3)
    assert str(figure) == "| Rate | 20.0 against 10.0; 3 pairs | 2.00x **missed** | at least 3x |"


def test_the_stores_share_a_row_and_each_keeps_its_target():
    commits = {
        "embedded": [ratio("Commit", 0.01, 0.02, 1.5), ratio("Open", 1, 1, 1.2)],
        "fuseki": [Figure("Commit", "3 against 2; details", 1.5, 2, "x")],
    }
    loads = {store: [Figure("Load", "", 20, 30, " s")] for store in commits}
    assert table([commits, loads]).splitlines() == [
        "|  | Embedded | Fuseki | Target |",
        "| --- | --: | --: | --: |",
        "| Commit | 2.00x **missed** (20.0 ms against 10.0 ms) | 1.50x (3 against 2) | 1.5x; 2x |",
        "| Open | 1.00x (1.0 s against 1.0 s) |  | 1.2x |",
        "| Load | 20 s | 20 s | 30 s |",
    ]


def test_a_job_is_over_once_a_run_has_ended_after_its_work_looked_done():
    looks = [jobs.Look(0, 4, 1, False), jobs.Look(1, 5, 1, True), jobs.Look(2, 5, 1, True)]
    assert not jobs.is_over(looks)
    assert jobs.is_over([*looks, jobs.Look(3, 6, 2, True)])


def test_only_the_longest_run_of_a_job_counts():
    looks = [jobs.Look(*look, True) for look in ((10, 0, 0), (11, 1, 1), (19, 1, 1), (20, 2, 6), (21, 3, 7))]
    assert jobs.longest_run(looks) == (14, 20)


def test_mixes_per_hour_come_from_the_sum_of_the_drivers_times():
    bare = [Request.of("1 4 0.25 0 CLEAR+ALL"), Request.of("2 1 0.75 3 SELECT+%2A+%7B%7D")]
    assert bare[1] == (2, Form.SELECT, 0.75, 3, "SELECT * {}")
    ours = [sent._replace(seconds=2.0) for sent in bare]
    figure = mixes.figure("BSBM", [bare], [ours], 0.5)
    assert figure.result == "0.25x **missed**"
    assert figure.measured.startswith("900 against 3,600;")
    assert figure.measured.endswith("U1 2000.0/250.0, Q1 2000.0/750.0")


def test_a_mix_must_have_the_bare_stores_rows_but_not_its_bytes():
    rows, graph = Request(1, Form.SELECT, 1, 3, "a"), Request(2, Form.DESCRIBE, 1, 500, "b")
    mixes.check_counts([rows, graph], [rows, graph._replace(results=400)])
    with pytest.raises(AssertionError, match="2 rows and not 3"):
        mixes.check_counts([rows, graph], [rows._replace(results=2), graph])


@pytest.mark.parametrize(("value", "is_good"), [(2, True), (3, False)])
def test_a_missed_target_spoils_the_run(tmp_path, value, is_good):
    run = Run(tmp_path, ["embedded"])
    run.headline([(0, {"part": lambda _: [ratio("Commit", 1, value, 2)]})], ["part"])
    assert run.is_good == is_good


def test_a_part_that_fails_is_named_and_the_next_still_runs(tmp_path):
    parts = {
        "broken": lambda _: 1 / 0,
        "sound": lambda _: [ratio("Commit", 1, 1, 2)],
        "unchosen": lambda _: [ratio("Load", 1, 1, 2)],
    }
    (run := Run(tmp_path, ["embedded"])).headline([(0, parts)], ["broken", "sound"])
    report = (tmp_path / "report.md").read_text()
    assert not run.is_good
    assert "**broken, embedded failed**" in report
    assert "| Commit |" in report
    assert "Load" not in report


def test_without_a_clone_of_gist_the_report_says_how_to_get_one(tmp_path):
    command = [sys.executable, "-m", "bench", "--only", "gist", "--out", tmp_path]
    settings = environment(GIST_CLONE="")
    subprocess.run(command, cwd=Path(__file__).parents[2], env=settings, capture_output=True, check=True)
    assert "was skipped.** Run `git clone " in (tmp_path / "report.md").read_text()
