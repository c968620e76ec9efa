from functools import partial

import geoplan
from geoplan.studies import coordination
from geoplan.studies.kuang_town import kuang_town


def test_patterns_draw_less_and_carry_more_than_reuse_one(monkeypatch):
    monkeypatch.setattr(coordination, "kuang_town", partial(kuang_town, n_picos=6, n_nodes=30))
    monkeypatch.setattr(coordination, "_RATES_MBPS", (0.5, 1, 100))
    (study,) = geoplan.reproduce("coordination", seeds=1)
    found = {finding.figure: finding.median for finding in study.findings}
    default_w, paper_w, baseline_w = (
        found[f"Power at 1 Mbit/s, {name}, W"]
        for name in ("geoplan's default", "reweighted l1", "Reuse-1")
    )
    assert default_w <= paper_w < baseline_w
    assert found["Power at 0.5 Mbit/s, reweighted l1, W"] < paper_w
    assert found["Greatest rate, patterns, Mbit/s"] > found["Greatest rate, Reuse-1, Mbit/s"] > 1
    assert not any("at 100" in figure for figure in found)
    assert [f.paper for f in study.findings if "Greatest" in f.figure] == ["4.3", "1.8"]
