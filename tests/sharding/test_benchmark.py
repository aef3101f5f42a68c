from benchmarks import routing, sizing
from benchmarks.measuring import Amount, Setting


def test_the_routing_benchmark_runs_and_shares_fall(shared, tmp_path):
    figures = list(
        routing.run(Setting(shared / "data", tmp_path, scale=0.1, repeats=1), worker_counts=(4, 8))
    )
    shares = [figure for figure in figures if isinstance(figure, Amount)]
    assert len(shares) == 12
    assert not any(share.is_missed for share in shares)


def test_the_sizing_benchmark_weighs_what_is_saved(shared, tmp_path, monkeypatch):
    monkeypatch.setattr(sizing, "COPIES", 1)
    figures = list(sizing.run(Setting(shared / "data", tmp_path, scale=0.1, repeats=1)))
    assert [figure.value > 0 for figure in figures if "state" in figure.what] == [True, True]
