import json
from pathlib import Path

import numpy as np
import pytest

import rfchain

MATCH = """An L-match from 50 to 250 ohms, whose Q is 2
.param l=900n c=0.02p
P1 in 0
L1 in a {l}
C1 a 0 {c}
R1 a 0 250
.sp list 1G
.spec db(s11) < -60
"""
OMEGA = 2e9 * np.pi
EXACT = {"l": 100 / OMEGA, "c": 2 / 250 / OMEGA}


@pytest.mark.parametrize("vary", [["l", "c"], {"l": (1e-10, 1e-6), "c": (1e-14, 1e-9)}])
def test_the_exact_l_match_from_a_poor_start(vary):
    found = rfchain.optimize(rfchain.parse(MATCH), vary)
    assert found.met and found.params == pytest.approx(EXACT, rel=1e-4, abs=0)
    assert rfchain.parse(found.netlist).sweep().specs()[0].met


def test_the_global_stage_leaves_a_false_minimum():
    text = """* Only the widest of many dips is deep enough
    .param x=1
    P1 in 0
    R1 in 0 {10 + abs(x - 40) + 8*sin(pi*x/2)^2}
    .sp list 1G
    .spec re(zin) < 10.5
    """
    assert rfchain.optimize(rfchain.parse(text), {"x": (0.5, 60)}).params["x"] == pytest.approx(40, abs=0.01)


def test_snapping_takes_the_best_preferred_values():
    found = rfchain.optimize(rfchain.parse(MATCH.replace("-60", "-20")), ["l", "c"], snap="E24")
    assert found.met and found.params == {"l": 16e-9, "c": 1.3e-12}


def test_the_command_says_when_it_cannot(command, write):
    write("m.cir", MATCH)
    output = command("optimize", "m.cir", "--vary", "l=100n:1u", "--vary", "c", "-o", "m.json", status=1)
    content = json.loads(Path("m.json").read_text())
    assert "could not be met" in output and not content["met"]
    assert 1e-7 <= content["params"]["l"]["value"] <= 1e-6
    assert "nH" in command("optimize", "m.cir", "--vary", "l", "--vary", "c", "-o", "new.cir", "-o", "m.png")
    command("run", "new.cir")


def test_refusals(command, write):
    write("m.cir", MATCH)
    write("free.cir", MATCH.replace(".spec", "*"))
    assert "no parameter 'x'" in command("optimize", "m.cir", "--vary", "x", status=2)
    assert "nothing to aim for" in command("optimize", "free.cir", "--vary", "l", status=2)
    assert "outside the sweep" in rfchain_error(MATCH + ".spec vswr1 < 2 from 1G to 2G", ["l"])
    assert "vary" in rfchain_error(MATCH, [])


def rfchain_error(text, vary):
    with pytest.raises(rfchain.RFChainError) as caught:
        rfchain.optimize(rfchain.parse(text), vary)
    return str(caught.value)


def test_it_goes_on_to_the_widest_margin_and_tells_of_a_step():
    text = (
        "* r\n.param r=50\nP1 a 0\nP2 b 0\nR1 a b {r}\n.sp list 1G\n.spec db(s21) > -4\n.step param "
        "r list 1 2"
    )
    with pytest.warns(rfchain.RFChainWarning, match=":8: 'r' is varied"):
        assert rfchain.optimize(rfchain.parse(text), {"r": (1, 100)}).params["r"] == pytest.approx(1)
