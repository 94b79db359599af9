"""A 20 by 20 RLC plane, which no rule reduces."""

import numpy as np
from timing import Row, agree, ngspice, timed

import rfchain

SIDE, POINTS = 20, 1001


def netlist():
    last = SIDE - 1
    cards = ["Plane", "V1 n0_0 0 dc 0 ac 1 portnum 1 z0 50", f"V2 n{last}_{last} 0 dc 0 ac 0 portnum 2 z0 50"]
    for row in range(SIDE):
        for column in range(SIDE):
            here = f"{row}_{column}"
            cards.append(f"C{here} n{here} 0 {{scale*1p}}")
            for way, (down, right) in {"h": (row, column + 1), "v": (row + 1, column)}.items():
                if max(down, right) < SIDE:
                    cards.append(f"R{way}{here} n{here} {way}{here} 0.02")
                    cards.append(f"L{way}{here} {way}{here} n{down}_{right} 0.25n")
    return "\n".join([*cards, ".param scale=1", f".sp lin {POINTS} 1meg 5G"])


def plane(folder):
    circuit = rfchain.parse(netlist())
    ours, theirs = timed(
        (lambda scale: circuit.sweep(params={"scale": scale}, engine="compiled"), 3),
        (ngspice(netlist(), "option numdgt=15\nwrdata s21.txt s_2_1", folder), 1),
    )
    agree(circuit.sweep(engine="compiled")["s21"], np.loadtxt(folder / "s21.txt")[:, 1:] @ [1, 1j], 1e-8)
    yield Row("Plane", ours, "ngspice", theirs, 3)
