"""The benchmarks still run and get right answers, on small inputs. Their times are not judged."""

import pytest

from benchmarks import full_check, hub, key, ldbc, names, scaling, shop, window
from benchmarks.__main__ import cells
from benchmarks.measuring import Figure, Setting, WrongAnswerError
from monitor.engine.engine import Engine


def trial(benchmark, data, scratch):
    return list(benchmark.run(Setting(data, scratch, scale=0.02, repeats=1)))


@pytest.mark.parametrize(
    "benchmark_module",
    [key, names, window, *(pytest.param(each, marks=pytest.mark.trial) for each in (hub, scaling))],
    ids=lambda module: module.__name__,
)
def test_on_generated_data(benchmark_module, tmp_path):
    figures = trial(benchmark_module, tmp_path, tmp_path)
    assert figures
    assert all(figure.baseline_seconds and figure.target for figure in figures)


@pytest.mark.trial
def test_on_the_shop(shared, tmp_path):
    setting = Setting(shared / "data", tmp_path, scale=0.03, repeats=1)
    assert [len(list(run(setting))) for run in (shop.run_expressions, shop.run_sums_and_paths)] == [3, 1]


@pytest.mark.trial
def test_ldbc_counts_equal_those_of_duckdb(shared, tmp_path):
    pytest.importorskip("duckdb")
    rules = [figure.what for figure in trial(ldbc, shared / "data", tmp_path) if figure.baseline == "DuckDB"]
    assert len(rules) == 6
    assert sum("(0 violations)" not in rule for rule in rules) == 3


@pytest.mark.trial
def test_the_full_check_of_twitch_counts_as_duckdb_does(shared, tmp_path):
    pytest.importorskip("duckdb")
    figures = full_check.run_beside_duckdb(Setting(shared / "data", tmp_path, scale=0.1, repeats=1))
    assert [figure.target for figure in figures] == [1, None]


@pytest.mark.parametrize("benchmark_module", [key, names, window], ids=lambda module: module.__name__)
def test_lost_violations_are_noticed(benchmark_module, tmp_path, monkeypatch):
    feed = Engine.feed
    monkeypatch.setattr(Engine, "feed", lambda engine, batch: feed(engine, batch)[::2])
    with pytest.raises(WrongAnswerError):
        trial(benchmark_module, tmp_path, tmp_path)


def test_a_target_bounds_the_ratio_or_else_the_time():
    assert cells("a", Figure("b", 4, "c", 2, target=3))[-2:] == ["2.00", "3: met"]
    assert cells("a", Figure("b", 4, target=3))[-2:] == ["", "3 s: MISSED"]
