"""A broken plugin is named, and harms no study that does not use it."""

import pickle
import shutil
import sys

import attrs
import pytest

import pgxframe
from pgxframe.registry import installed
from pgxframe.scaffold import rendered
from tests.support import NORMAL, YAN, cli, counts, refusal, write_table


def source(kind="statistic", name="mine"):
    return rendered(name, kind)[f"pgxframe_{name}/__init__.py"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("import no_such_module", "no_such_module"),
        ("raise SystemExit(3)", "SystemExit"),
        (source().replace("def pgxframe_statistics", "def pgxframe_statistic"), "unknown hook"),
        (source().replace("yield MineStatistic", "yield MineStatistic()"), "not a subclass"),
        (source().replace("def pgxframe_statistics", "def pgxframe_models"), "not a subclass of pgxframe.Model"),
        (source().replace("def components", "def component"), "does not implement components"),
        (source().replace("    reads: ", "    raeds: "), "needs `reads`"),
    ],
)
def test_a_plugin_that_does_not_load(text, cause, install):
    install("bad-one", text)
    install("good-one", source(name="fine"))
    with pytest.warns(pgxframe.PluginWarning, match=f"bad-one.*{cause}"):
        assert pgxframe.design({"model": YAN, "statistic": "fine"}).n > 0
    with pytest.raises(pgxframe.PluginError, match=f"bad-one.*{cause}"):
        pgxframe.design({"model": YAN, "statistic": "mine"})
    assert cause in " ".join(cli("plugins", "check", "bad-one", status=1).stdout.split())


def test_a_third_party_keeps_a_name_that_was_built_in_later(install):
    install("earlier", source(name="min3"))
    with pytest.warns(pgxframe.PluginWarning, match="in place of the built-in"):
        found = pgxframe.design({"model": YAN, "statistic": "min3"})
    assert "earlier" in found.versions


def test_a_saved_design_keeps_the_built_in_that_it_was_made_with(install):
    saved = pgxframe.design({"model": YAN})
    install("later", source(name="max3"))
    with pytest.warns(pgxframe.PluginWarning, match="in place of the built-in"):
        assert pgxframe.load(saved.to_dict()).study == saved.study
    theirs = pgxframe.design({"model": YAN})
    assert pgxframe.load(theirs.to_dict()).study == theirs.study != saved.study


@pytest.mark.filterwarnings("ignore::pgxframe.PluginWarning")
def test_a_built_in_never_stands_in_for_a_namesake_that_is_gone(install):
    install("other", source(name="other"))
    saved = pgxframe.design({"model": YAN, "statistic": "other"}).to_dict()
    saved["versions"]["gone"] = "1.0"
    with pytest.raises(pgxframe.PluginError, match="made with a component of gone, not the built-in"):
        pgxframe.load(saved)

    @pgxframe.register
    @attrs.frozen
    class Early(pgxframe.Spending):
        name = "pocock"

        def spent(self, fraction, total):
            return total * fraction**0.5

    study = {"model": NORMAL, "looks": 2, "futility": {"name": "beta-spending", "spending": "pocock"}}
    saved = pgxframe.design(study).to_dict()
    assert pgxframe.load(saved).study.futility.spending == Early()
    installed.cache_clear()
    with pytest.raises(pgxframe.PluginError, match="install or register it"):
        pgxframe.load(saved)


def test_a_clash_names_both_providers(install):
    install("one", source())
    install("rival", source())
    with pytest.raises(pgxframe.PluginError, match=r"both (?=.*rival)(?=.*one )"):
        pgxframe.design({"model": YAN, "statistic": "mine"})
    assert pgxframe.design({"model": YAN, "statistic": "trend"}).n > 0


@pytest.mark.parametrize("fault", ["{}[0] * ", "float('nan') * "])
@pytest.mark.parametrize(
    ("kind", "spot"),
    [
        ("statistic", "data.standardised("),
        ("spending", "total * math"),
        ("objective", "performance.expected_n_alternative"),
        ("model", "self.rate * effect"),
        ("null", "counts / self.law"),
        ("stopping", "bound)"),
    ],
)
def test_a_component_that_raises_or_returns_nan_is_named(kind, spot, fault, install):
    install("faulty", source(kind).replace(spot, fault + spot))
    with pytest.raises(pgxframe.PluginError, match=rf"{kind} 'mine'|package faulty"):
        pgxframe.design({"model": YAN, "looks": 2, kind: "mine"})
    assert pgxframe.design({"model": NORMAL}).n == 619


def test_a_scan_names_a_statistic_that_returns_nan(install, tmp_path):
    install("faulty", source().replace("return data.", "return float('nan') * data."))
    assert "'mine' returned NaN" in refusal(
        "scan", write_table(tmp_path / "a.csv", counts((5, 6, 7), (7, 6, 5))), "--statistic=mine"
    )


def test_a_design_names_the_package_that_it_lacks(install, tmp_path):
    install("my-package", source())
    pgxframe.design({"model": YAN, "statistic": "mine"}).save(tmp_path / "design.json")
    shutil.rmtree(tmp_path / "site")
    installed.cache_clear()
    assert "needs the package my-package" in refusal("simulate", tmp_path / "design.json")


@pytest.mark.parametrize("name", ["canary", "canary:Thing", "canary.Thing"])
def test_a_file_causes_no_import(name, tmp_path, monkeypatch):
    (tmp_path / "canary.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    saved = pgxframe.design({"model": NORMAL}).to_dict()
    saved["study"]["statistic"], saved["versions"] = name, {name: "1"}
    for opener, keys in ((pgxframe.load, saved), (pgxframe.design, saved["study"])):
        with pytest.raises(pgxframe.PgxframeError):
            opener(keys)
    assert "canary" not in sys.modules


def test_a_component_needs_no_package(install):
    @attrs.frozen
    class Carriers(pgxframe.Statistic):
        name = "carriers"
        reads = pgxframe.GenotypeScores

        def components(self, data):
            return data.standardised([0, 1, 1])

    expected = pgxframe.design({"model": YAN, "statistic": {"name": "trend", "mode": "dominant"}})
    assert pgxframe.design({"model": YAN, "statistic": Carriers()}).n == expected.n
    for _ in range(2):
        pgxframe.register(Carriers)
    design = pgxframe.design({"model": YAN, "statistic": "carriers"})
    assert (design.n, pgxframe.load(design.to_dict())) == (expected.n, design)
    assert pickle.loads(pickle.dumps(expected)) == expected


def test_an_instance_that_would_reopen_as_another_is_refused():
    class Impostor(type(pgxframe.build(pgxframe.Statistic, "max3"))):
        pass

    with pytest.raises(pgxframe.PluginError, match="a name of its own"):
        pgxframe.design({"model": YAN, "statistic": Impostor()})


def test_a_wrong_type_is_traced_to_its_component(install):
    install("faulty", source("stopping").replace("return Boundaries(efficacy)", "return efficacy"))
    with pytest.raises(pgxframe.PluginError, match="stopping 'mine' may have returned the wrong type"):
        pgxframe.design({"model": NORMAL, "looks": 2, "stopping": "mine"})


def test_an_unstandardised_statistic_gets_no_p_value(install):
    install("faulty", source().replace("return data.", "return 1.1 * data."))
    with pytest.raises(pgxframe.PluginError, match=r"variances \[1.21\]"):
        pgxframe.scan(counts((5, 6, 7), (7, 6, 5)), "mine")
