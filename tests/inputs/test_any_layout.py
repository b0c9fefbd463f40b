"""Seeded random layouts give the known rates or a refusal, never others. Damaged bytes give a result or a refusal."""

import contextlib
import random

import numpy as np
import pytest

import lifecube as lc

TITLES = ["Own office", "Table 3, 2024", "Source: own data, 31/12/2024", "Version 2.1"]
NOTES = [["* provisional"], ["Notes:"], ["Last updated", "2024-06-30"], ["1", "Smoothed at the ends"]]


def laid_out(rng, key, labels, heading, numbers):
    """The text of a file with `numbers` by `labels`, perhaps beside other columns, and the keys that pick them."""
    columns, keys = [[heading, *map(repr, numbers)]], {}
    if crowded := rng.random() < 0.4:
        columns.insert(rng.randrange(2), [heading, *(repr(round(number * 0.9, 8)) for number in numbers)])
        groups = ["Own" if column[1:] == [*map(repr, numbers)] else "Other" for column in columns]
        keys["column"] = "Own"
    rows = [list(row) for row in zip([key, *labels], *columns, strict=True)]
    if rng.random() < 0.15:
        rows[1:] = rows[:0:-1]
    if crowded and rng.random() < 0.5:
        rows.insert(0, ["", *groups])
    elif crowded:
        rows[0][1:] = [f"{group} {heading}" for group in groups]
    if rng.random() < 0.3:
        rows = [list(row) for row in zip(*rows, strict=True)]
    margin, above = rng.choice([0, 0, 1]), [[title] for title in rng.sample(TITLES, rng.randrange(3))]
    above += [[]] * rng.randrange(2)
    if rng.random() < 0.2:
        keys["cells"] = f"{'AB'[margin]}{len(above) + 1}:ZZ{len(above) + len(rows)}"
    separator, mark = rng.choice([(",", "."), (";", ","), (";", "."), ("\t", ".")])
    body = [[""] * margin + [cell.replace(".", mark) for cell in row] for row in rows]
    sheet = [*above, *body, [], *rng.sample(NOTES, rng.randrange(3))]
    return "\n".join(separator.join(f'"{c}"' if separator in c else c for c in row) for row in sheet), keys


def random_table(rng):
    ages = range(first := rng.randrange(60), first + rng.randrange(4, 25))
    rates = np.round(np.sort([rng.uniform(0.001, 0.6) for _ in ages]), 5)
    alive = 1e5 * np.cumprod([1, *(1 - rates[:-1])])
    heading, numbers = rng.choice(
        [
            ("qx", rates),
            ("qx (‰)", 1000 * rates),
            ("px", 1 - rates),
            ("lx", alive),
            ("mx", rates / (1 - rates / 2)),
            ("mu", -np.log1p(-rates)),
        ]
    )
    labels = [rng.choice([str(age), f"{age} years"]) if first % 4 == 0 else str(age) for age in ages]
    expected = dict(zip(ages, rates[: len(rates) - (heading == "lx")], strict=False))
    return *laid_out(rng, rng.choice(["age", "Alter", "x"]), labels, heading, numbers.round(9).tolist()), expected


def random_curve(rng):
    years = np.array(sorted(rng.sample([0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30], rng.randrange(3, 9))), float)
    rates = np.round(rng.uniform(0.005, 0.05) + years * rng.uniform(0, 0.001), 5)
    prices = (1 + rates) ** -years
    forwards = (np.append(1, prices[:-1]) / prices) ** (1 / np.diff(years, prepend=0)) - 1
    heading, numbers = rng.choice(
        [("spot", rates), ("zero rate (%)", 100 * rates), ("discount factor", prices), ("forward (bp)", 1e4 * forwards)]
    )
    key, labels = rng.choice(
        [
            ("years", [f"{t:g}" for t in years]),
            ("Maturity (months)", [f"{12 * t:g}" for t in years]),
            ("Tenor", [f"{12 * t:g}M" if t < 1 else f"{t:g}Y" for t in years]),
        ]
    )
    text, keys = laid_out(rng, key, labels, heading, numbers.round(11).tolist())
    return text, keys | {"compounding": "annual"}, dict(zip(years, rates, strict=True))


@pytest.mark.parametrize(("make", "kind"), [(random_table, "table"), (random_curve, "curve")])
def test_a_random_layout_gives_its_rates_or_a_refusal(saved, make, kind):
    refused = 0
    for seed in range(300):
        text, keys, expected = make(random.Random(seed))
        reading = lc.read(saved(text), kind=kind, **keys)
        if reading.problem:
            refused += 1
        else:
            assert reading.values.to_dict() == pytest.approx(expected, abs=1e-8), f"{seed}\n{text}"
    assert refused < 15


def damaged(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 3, 12])):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 1, 1, 4, 40, len(data)])
        junk = [b"", rng.randbytes(2), data[start:end] * 2, *b'" , ; - 0 1e999 nan % ( 1-4'.split(), b"\n", b" "]
        data[start:end] = rng.choice(junk)
    return bytes(data)


SAMPLES = [
    ("table", {}, "issue age,duration,qx\n60,1,0.01\n60,2,0.03\n60,ult,0.05\n61,1,0.02\n61,2,0.04\n61,ult,0.06\n"),
    ("table", {"cohort": True}, "age,70,71,72\n2025,0.02,0.03,0.04\n2026,0.018,0.027,0.036\n"),
    ("table", {"fractional": "balducci"}, "age,mx\n0,0.01\n1-4,0.02\n5-9,0.03\n10+,0.5\n"),
    ("table", {"fractional": "udd"}, "age,lx,deaths,lapses\n0,100,10,0\n5,90,20,0\n10,70,70,0\n"),
    ("table", {"cells": "B2:C5"}, "n  x   q\n1  40  0.1\n2  41  0.25\n3  42  1\n"),
    ("improvement", {}, "year,age,rate\n2020,60,0.01\n2020,61,0.02\n2021,60,0.01\n2021,61,0.02\n"),
    ("curve", {"quotes": "par", "compounding": "semiannual"}, "Date,3 Mo,1 Yr,5 Yr\n3/5/2030,1%,2%,3%\n"),
    ("curve", {}, "Discount factors\nyears:,0,1,2,3\n2030-03-05,1,0.98,0.95,0.9\n"),
    ("lapses", {}, "year,lapse (%)\n1,10\n2-3,5\n4+,2\n"),
    ("history", {}, "year;quarter;rate\n2020;1;1,5\n2020;2;1,75\n2020;3;2\n2020;4;2,5\n2021;1;2\n"),
    ("history", {}, "date,rate (%)\n31/01/2020,1.5\n29/02/2020,1.7\n31/03/2020,2\n"),
]


def test_damaged_bytes_give_a_result_or_a_refusal(saved):
    for seed in range(1200):
        rng = random.Random(seed)
        kind, keys, text = SAMPLES[seed % len(SAMPLES)]
        with contextlib.suppress(lc.LifecubeError):
            reading = lc.read(saved(damaged(rng, text.encode())), **({"kind": kind} if seed % 5 else {}), **keys)
            assert reading.problem or np.isfinite(reading.values).all(), seed
