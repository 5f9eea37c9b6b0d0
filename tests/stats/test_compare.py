"""`mps stats`, `mps compare` and the report."""

import json
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from mps_cli import CellData, MpsError, MpsWarning, compare, generate, read_grid, write_grid
from tests.support import ROOT, TI, write

IMAGE = read_grid(TI).values[:80, :90]


def test_stats_names_its_phase_and_has_the_promised_keys(mps):
    write_grid("a.npy", 255 * IMAGE)
    facts = json.loads(mps("stats", "a.npy", "--json", "-o", "curves.png").stdout)
    assert facts["proportions"] == pytest.approx({"0": 1 - IMAGE.mean(), "255": IMAGE.mean()})
    assert (facts["phase"], facts["connectivity"], type(facts["euler"])) == (255, 8, int)
    assert facts["s2"]["x"][3] == pytest.approx((IMAGE[:, 3:] * IMAGE[:, :-3]).mean())
    assert facts["s2"]["z"] == [facts["porosity"]]
    assert Path("curves.png").stat().st_size > 10_000
    assert "pore phase 0" in mps("stats", "a.npy", "--phase", 0).stdout


def test_stats_of_a_continuous_grid_with_and_without_a_threshold(mps):
    values = read_grid(path := ROOT / "TI/texture.dat").values
    facts = json.loads(mps("stats", path, "--json").stdout)
    assert facts["variogram"]["y"][2] == pytest.approx(((values[2:] - values[:-2]) ** 2).mean() / 2)
    assert json.loads(mps("stats", path, "--json", "--threshold", 0.5).stdout)["porosity"] == (values > 0.5).mean()


def test_a_missing_extra_is_named(refused, monkeypatch):
    monkeypatch.setitem(sys.modules, "porespy", None)
    assert "pip install porespy" in refused("stats", ROOT / "TI/spheres.dat", "--network")


def test_a_copy_differs_in_nothing_and_noise_in_much():
    noise = np.random.default_rng(0).permuted(IMAGE)
    result = compare(IMAGE, [IMAGE, noise], hard=CellData(np.arange(500), IMAGE.ravel()[:500]))
    same, shuffled = result["grids"]
    assert same["divergence"] == {"1": 0, "2": 0, "4": 0} and shuffled["divergence"]["1"] > 0.7
    assert same["errors"]["autocorrelation"]["x"] == 0 and shuffled["errors"]["autocorrelation"]["x"] > 0.7
    assert same["largest_copy"]["side"] == 80 and shuffled["largest_copy"]["side"] < 8
    assert [facts["hard_data"]["honoured"] for facts in (same, shuffled)] == [500, (noise == IMAGE).ravel()[:500].sum()]
    assert result["summary"]["proportion of 1"]["difference"] == 0
    assert result["summary"]["share of cells that differ between grids"]["mean"] == (noise != IMAGE).mean()


def test_other_labels_are_matched_or_pointed_out():
    with pytest.warns(MpsWarning, match="matched in that order"):
        assert compare(IMAGE, [IMAGE + 1])["grids"][0]["divergence"]["1"] == 0
    with pytest.warns(MpsWarning, match="categories 0, 1, 2"):
        summary = compare(IMAGE, [np.where(np.eye(80, 90), 2, IMAGE)])["summary"]
    assert summary["proportion of 2"]["difference"] == 1 / 90
    with pytest.raises(MpsError, match="continuous, but the reference is categorical"):
        compare(IMAGE, [generate("texture", (30, 30))])


def test_a_slice_is_compared_with_a_volume_along_lines_only():
    summary = compare(IMAGE, [np.stack([IMAGE] * 4)])["summary"]
    assert summary["mean chord x"]["difference"] == summary["pattern divergence, spacing 1"]["mean"] == 0
    assert [row["difference"] for name, row in summary.items() if "Euler" in name] == [None]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href") or name.startswith("on")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("kind", ["channels", "texture"])
def test_the_report_is_self_contained_and_names_stay_text(mps, kind):
    names = ["<script>a().npy", '"><b onclick=a()> & $x^$.npy', "plain.npy"]
    for seed, name in enumerate(names, 1):
        write_grid(name, generate(kind, (40, 50), seed=seed))
    hard = write("hard.csv", f"x,y,v\n3,2,{np.load('plain.npy')[2, 3]}\n")
    assert "pattern divergence" in mps("compare", *names, "--hard", hard, "--report", "r.html").stdout
    page = Page("r.html")
    assert not page.tags & {"script", "b", "link"}
    assert len(page.sources) >= 5 and all(source.startswith("data:image/png;base64,") for source in page.sources)
    assert all(name in page.text for name in names)
    assert "of 2 data are honoured" in page.text


def test_a_grey_references_threshold_leaves_binary_grids_alone(mps):
    mps("generate", "discs", "--size", "60x60", "-o", "binary.npy", "--section", "grey.png")
    result = mps("compare", "grey.png", "binary.npy", "grey.png", "--threshold", 120, "--json")
    binary, grey = (grid["proportions"] for grid in json.loads(result.stdout)["grids"])
    assert binary == pytest.approx(grey, abs=0.01) and "binary already" in result.stderr
