"""The real service on loopback, and the specs that the tests give it."""

import os
import re
import subprocess
import time

import httpx
import psutil
from helpers import COMMAND

PATIENCE_SECONDS = 240
TOKEN = "open-sesame"
# Minutes of simulation in many small blocks, so it is still running whenever a test looks.
SLOW = {
    "interest": {
        "model": "cir2",
        "theta": 0.04,
        "kappa": 0.3,
        "sigma": {"start": 0.01, "stop": 0.1, "num": 2000},
        "delta0": 0.03,
        "level0": 0.04,
        "level_kappa": 0.1,
        "level_sigma": 0.05,
        "rho": 0.5,
    },
    "grid": {"term": 10},
    "contracts": {"bond": {"type": "zero_coupon_bond"}},
}

# Not stationary at phi1 = 0.9 with phi2 = 0.5.
WITH_GAPS = {"model": "ar2", "theta": 0.04, "sigma": 0.01, "phi1": [0.2, 0.9], "phi2": [0, 0.5]}


def bond(amount=1, **changes):
    """A spec whose values are amount·exp(−theta·term)."""
    return {
        "interest": {"model": "fixed", "theta": [0.02, 0.04]},
        "grid": {"term": [5, 10], "statistics": ["mean"]},
        "contracts": {"bond": {"type": "zero_coupon_bond", "amount": amount}},
    } | changes


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, "this never came true"
        time.sleep(0.02)
    return result


def refusal(reply, status):
    assert reply.status_code == status, reply.text
    return reply.json()["detail"]


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Service(httpx.Client):
    """`lifecube serve` in a process of its own, and a client for it."""

    def __init__(self, folder, log, token=""):
        self.folder, self.log = folder, log
        with log.open("wb") as file:
            command = [*COMMAND, "serve", str(folder), "--port", "0"]
            self.process = subprocess.Popen(command, stderr=file, env=os.environ | {"LIFECUBE_TOKEN": token})
        self.url = wait_for(self._address)[0]
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        super().__init__(base_url=self.url, headers=headers, timeout=PATIENCE_SECONDS, trust_env=False)

    def _address(self):
        text = self.log.read_text("utf-8")
        assert self.process.poll() is None, text
        return re.search(r"http://\S+:\d+(?=/)", text)

    def __exit__(self, *details):
        super().__exit__(*details)
        self.process.terminate()
        self.process.wait(PATIENCE_SECONDS)

    def family(self):
        """The server's process and those that it has started."""
        server = psutil.Process(self.process.pid)
        return [server, *server.children(recursive=True)]

    def submit(self, name, spec, **options):
        reply = self.post(f"/cubes/{name}", json=spec, params=options)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def job(self, id):
        return self.get(f"/jobs/{id}").json()

    def outcome(self, id):
        wait_for(lambda: self.job(id)["state"] not in ("queued", "running"))
        return self.job(id)

    def build(self, name, spec, **options):
        job = self.outcome(self.submit(name, spec, **options))
        assert job["state"] == "done", job
        return job

    def rows(self, name, query=""):
        reply = self.get(f"/cubes/{name}/slice?{query}")
        assert reply.status_code == 200, reply.text
        return reply.json()

    def listed(self):
        return {entry["name"]: entry for entry in self.get("/cubes").json()}

    def leftovers(self):
        return list(self.folder.glob(".*"))
