"""Does the service stay right and quick under load? 32 clients ask for slices of a cube that is being rebuilt.

Run `python benchmarks/service.py`. `--slices 500` is a quick trial. Each rebuild switches the cube between two
versions of its mortality, and each reply must equal one of them, bit for bit, as its ETag says.
The clients, the service and the builds all share this machine.
"""

from __future__ import annotations

import argparse
import contextlib
import csv
import http.client
import io
import itertools
import json
import os
import random
import re
import selectors
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import xarray as xr

import lifecube as lc

MOST_TIMES_AS_LONG = 2
LEAST_SHARE_OF_RATE = 1 / 3
RATE_ROUNDS, RATE_REQUESTS = 7, 1_000
LONE_REQUESTS = 1_000
MOST_REBUILDS = 1_000
AXES: dict[str, list[float]] = {
    "theta": [round(0.01 * n, 2) for n in range(1, 11)],
    "sigma": [0.005, 0.01, 0.015, 0.02],
    "phi": [0, 0.2, 0.4, 0.6, 0.8],
    "age": list(range(20, 70)),
    "term": list(range(1, 41)),
}
# How many axes a slice leaves free, and how often it is asked for.
SHAPES = {0: 50, 1: 35, 2: 15}
FORMATS = {"json": 55, "csv": 40, "parquet": 4, "netcdf": 1}


class Reply(NamedTuple):
    seconds: float
    status: int
    version: str
    body: bytes


class Question(NamedTuple):
    at: dict[str, float]
    variables: list[str]
    form: str

    @property
    def path(self) -> str:
        return "/cubes/cube/slice?" + urlencode(self.at | {"var": ",".join(self.variables), "format": self.form})


def spec(version: int) -> dict[str, Any]:
    interest = {name: AXES[name] for name in ("theta", "sigma", "phi")}
    return {
        "interest": {"model": "ar1", "delta0": 0.03, **interest},
        "mortality": {"table": "soa:5", "multiplier": 1 + version / 10},
        "grid": {"age": AXES["age"], "term": AXES["term"]},
        "contracts": {"annuity": {"type": "life_annuity", "timing": "immediate"}, "cover": {"type": "term_insurance"}},
    }


@contextlib.contextmanager
def serving(folder: str) -> Iterator[tuple[subprocess.Popen[str], int]]:
    command = [sys.executable, "-m", "lifecube", "serve", folder, "--port", "0"]
    environment = {name: value for name, value in os.environ.items() if name != "LIFECUBE_TOKEN"}
    with subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8", env=environment) as server:
        assert server.stderr
        with ThreadPoolExecutor(1) as relay:
            try:
                if not (found := re.search(r"127\.0\.0\.1:(\d+)", line := server.stderr.readline())):
                    sys.exit(line + server.stderr.read())
                relay.submit(sys.stderr.writelines, server.stderr)
                yield server, int(found[1])
            finally:
                server.terminate()


def connect(port: int) -> contextlib.closing[http.client.HTTPConnection]:
    """The leanest client at hand, because a client's own time would flatter the ratio."""
    return contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120))


def ask(connection: http.client.HTTPConnection, path: str, body: str | None = None) -> Reply:
    start = time.perf_counter()
    try:
        connection.request(*(("POST", path, body, {"Content-Type": "application/json"}) if body else ("GET", path)))
        reply = connection.getresponse()
        content = reply.read()
    except (OSError, http.client.HTTPException) as error:
        connection.close()
        return Reply(time.perf_counter() - start, 0, "", repr(error).encode())
    return Reply(time.perf_counter() - start, reply.status, reply.getheader("ETag", ""), content)


def rebuild(port: int, version: int) -> None:
    with connect(port) as connection:
        job = json.loads(ask(connection, "/cubes/cube?replace=true", json.dumps(spec(version))).body)
        for _ in range(6_000):
            if job.get("state") not in ("queued", "running"):
                break
            time.sleep(0.05)
            job = json.loads(ask(connection, f"/jobs/{job['id']}").body)
    if job.get("state") != "done":
        sys.exit(f"The build did not finish: {job}")


def random_question(chance: random.Random, variables: list[str]) -> Question:
    (free,) = chance.choices(list(SHAPES), list(SHAPES.values()))
    (form,) = chance.choices(list(FORMATS), list(FORMATS.values()))
    at = {axis: chance.choice(AXES[axis]) for axis in chance.sample(list(AXES), len(AXES) - free)}
    return Question(at, chance.sample(variables, chance.choice([1, 1, 3, len(variables)])), form)


def rows_of(form: str, body: bytes) -> list[Any]:
    if form == "json":
        return list(json.loads(body))
    if form == "csv":
        lines = csv.DictReader(body.decode().splitlines())
        return [{name: float(text or "nan") for name, text in line.items()} for line in lines]
    if form == "parquet":
        return list(pd.read_parquet(io.BytesIO(body)).to_dict("records"))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "slice.nc").write_bytes(body)
        part = xr.load_dataset(Path(folder, "slice.nc"))
    return list(part.expand_dims("row").to_dataframe().reset_index().to_dict("records"))


def versions_that_match(question: Question, reply: Reply, cubes: list[xr.Dataset]) -> list[int]:
    rows = rows_of(question.form, reply.body)
    wanted = itertools.product(*([question.at[axis]] if axis in question.at else AXES[axis] for axis in AXES))
    if sorted(tuple(row[axis] for axis in AXES) for row in rows) != list(wanted):
        return []
    cells = {axis: [AXES[axis].index(row[axis]) for row in rows] for axis in AXES}

    def agrees(name: str, variable: xr.Variable) -> bool:
        expected = variable.values[tuple(cells[str(axis)] for axis in variable.dims)]
        return np.array_equal(np.array([row[name] for row in rows], float), expected, equal_nan=True)

    return [n for n, cube in enumerate(cubes) if all(agrees(name, cube.variables[name]) for name in question.variables)]


def one_client(port: int) -> dict[str, list[Reply]]:
    point = {axis: labels[1] for axis, labels in AXES.items()}
    paths = {
        "/health": "/health",
        "one point, one variable": Question(point, ["annuity_mean"], "json").path,
        "one point, all six": f"/cubes/cube/slice?{urlencode(point)}",
    }
    with connect(port) as connection:
        # Taking turns, so that a busy spell on the machine weighs on all.
        rounds = [[ask(connection, path) for path in paths.values()] for _ in range(LONE_REQUESTS)]
    return {name: [replies[number] for replies in rounds] for number, name in enumerate(paths)}


def rate(port: int, paths: list[str], clients: int) -> float:
    """Replies a second. One thread drives bare sockets, so that the service sets the pace and not its clients."""
    waiting = [f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode() for path in paths]
    with contextlib.ExitStack() as stack:
        watched = stack.enter_context(selectors.DefaultSelector())
        lines = [stack.enter_context(socket.create_connection(("127.0.0.1", port))) for _ in range(clients)]
        start = time.perf_counter()
        for line in lines:
            watched.register(line, selectors.EVENT_READ, (line, bytearray()))
            line.sendall(waiting.pop())
        while watched.get_map():
            for line, received in (key.data for key, _ in watched.select()):
                received += line.recv(1 << 20) or sys.exit("The service closed a connection.")
                head, end, body = received.partition(b"\r\n\r\n")
                if not end or len(body) < int(head.split(b"content-length: ")[1].split(b"\r")[0]):
                    continue
                if not head.startswith(b"HTTP/1.1 200"):
                    sys.exit(received.decode())
                received.clear()
                if waiting:
                    line.sendall(waiting.pop())
                else:
                    watched.unregister(line)
        return len(paths) / (time.perf_counter() - start)


def report_rates(port: int, questions: list[Question], clients: int) -> float:
    """Prints the rates, and gives that of points as a share of /health's."""
    kinds = {
        "/health": ["/health"],
        "points": [each.path for each in questions if len(each.at) == len(AXES) and each.form in ("json", "csv")],
        "points and lines": [
            each.path for each in questions if len(each.at) >= len(AXES) - 1 and each.form in ("json", "csv")
        ],
        "the mixed slices": [each.path for each in questions],
    }
    asked = [list(itertools.islice(itertools.cycle(paths), RATE_REQUESTS)) for paths in kinds.values()]
    rates = np.median([[rate(port, paths, clients) for paths in asked] for _ in range(RATE_ROUNDS)], axis=0)
    print(f"\n{f'{clients} clients':34}{'a second':>12}{'share of health':>18}")
    for name, each in zip(kinds, rates, strict=True):
        print(f"  {name:32}{each:12,.0f}{each / rates[0]:18.2f}", flush=True)
    return float(rates[1] / rates[0])


def many_clients(port: int, questions: list[Question], clients: int) -> tuple[list[Reply], list[Reply], int]:
    """The replies to the questions, those of /health between them, and the number of rebuilds meanwhile."""

    def client(number: int) -> list[tuple[Reply, Reply]]:
        with connect(port) as connection:
            return [(ask(connection, each.path), ask(connection, "/health")) for each in questions[number::clients]]

    with ThreadPoolExecutor(clients) as pool:
        running = [pool.submit(client, number) for number in range(clients)]
        for rebuilds in range(1, MOST_REBUILDS + 1):
            rebuild(port, (rebuilds + 1) % 2)
            if all(each.done() for each in running):
                break
    pairs = [running[number % clients].result()[number // clients] for number in range(len(questions))]
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs], rebuilds


def report(title: str, replies: dict[str, list[Reply]]) -> float:
    """Prints the latencies, and gives the largest ratio of a median to that of /health."""
    print(f"\n{title:34}{'median (ms)':>12}{'99th (ms)':>12}{'median / health':>18}")
    figures = {name: np.percentile([1000 * one.seconds for one in each], [50, 99]) for name, each in replies.items()}
    for name, (median, slowest) in figures.items():
        print(f"  {name:32}{median:12.2f}{slowest:12.2f}{median / figures['/health'][0]:18.1f}", flush=True)
    return float(max(median for median, _ in figures.values()) / figures["/health"][0])


def main(slices: int = 5_000, clients: int = 32) -> bool:
    """Print the figures, and say whether they meet the targets."""
    with tempfile.TemporaryDirectory() as folder:
        cubes = []
        for version in (0, 1):
            lc.build(lc.Grid.from_dict(spec(version)), Path(folder, "cube.nc"))
            cubes.append(xr.load_dataset(Path(folder, "cube.nc")))
        print(f"A cube of {cubes[0].nbytes / 1e6:,.1f} MB")
        chance = random.Random(1)
        questions = [random_question(chance, list(map(str, cubes[0].data_vars))) for _ in range(slices)]
        with serving(folder) as (server, port):
            rebuild(port, 1)  # The service's processes have then all started.
            alone = one_client(port)
            ratio = report("One client", alone)
            share = report_rates(port, questions, clients)
            start = time.perf_counter()
            replies, healths, rebuilds = many_clients(port, questions, clients)
            elapsed = time.perf_counter() - start
            crashed = server.poll() is not None
    report(f"{clients} clients, during rebuilds", {"/health": healths, "mixed slices": replies})
    errors = [one for each in (replies, healths, *alone.values()) for one in each if one.status != 200]
    versions: dict[str, list[int]] = {}
    wrong = 0
    for question, reply in zip(questions, replies, strict=True):
        if reply.status == 200:
            matching = versions_that_match(question, reply, cubes)
            wrong += not matching or matching != versions.setdefault(reply.version, matching)
    print(f"\n{slices:,} slices in {elapsed:.1f} s, with {rebuilds} rebuilds and from {len(versions)} versions")
    print(f"Errors {len(errors)}, wrong values {wrong}, crashes {int(crashed)}", *errors[:3], sep="\n")
    met = not (errors or wrong or crashed) and len(versions) > 1 and ratio <= MOST_TIMES_AS_LONG
    met &= share >= LEAST_SHARE_OF_RATE
    targets = (
        f"none of these, several versions, a point in {MOST_TIMES_AS_LONG} times /health and at a third of its rate"
    )
    print(f"Targets ({targets}): {'met' if met else 'MISSED'}")
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slices", type=int, default=5_000)
    parser.add_argument("--clients", type=int, default=32)
    sys.exit(not main(**vars(parser.parse_args())))
