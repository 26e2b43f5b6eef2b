"""A real Ray cluster of two nodes on loopback. Where the system allows it, it gets a network of its own."""

import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice

import pytest
import ray  # noqa: F401 - it brings psutil

# isort: split
import psutil

TWINGYM = (sys.executable, "-m", "twingym")
PATIENCE = 600


@contextmanager
def running(command, **settings):
    process = subprocess.Popen([str(part) for part in command], text=True, **settings)
    try:
        yield process
    finally:
        family = descendants(process)
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(30)
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.kill()
        process.wait()


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []


class Cluster:
    def __init__(self, stack):
        # Not under pytest's own folder: Ray's sockets need a short path.
        self.scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="ray", ignore_cleanup_errors=True))
        self.environment = {key: value for key, value in os.environ.items() if not key.startswith("RAY_")}
        self.environment |= {"TMPDIR": self.scratch, "HOME": self.scratch, "RAY_AUTH_TOKEN": secrets.token_hex()}
        self.enter = self._own_network(stack)
        self.nodes, self._stack = [], stack

    @staticmethod
    def _own_network(stack):
        holder = ["unshare", "-rn", "sh", "-c", "ip link set lo up && echo ready && exec cat"]
        with suppress(FileNotFoundError):
            process = stack.enter_context(running(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
            if process.stdout.readline() == "ready\n":
                return ["nsenter", "-t", str(process.pid), "-U", "-n", "--preserve-credentials"]
        return []

    def add_node(self):
        role = ["--join", self.address] if self.nodes else ["--port", 0]
        # In a folder of its own, where none of a test's relative paths exists.
        node = self._stack.enter_context(
            self.start("node", *role, "--cpus", 1, "--json", cwd=self.scratch, stderr=None)
        )
        self.address = json.loads("".join(islice(node.stdout, 4)))["address"]
        self.nodes.append(node)

    def start(self, *args, program=TWINGYM, stderr=subprocess.PIPE, **settings):
        command = [*self.enter, *program, *args]
        return running(command, env=self.environment, stdout=subprocess.PIPE, stderr=stderr, **settings)

    def finish(self, process, code=0):
        out, err = process.communicate(timeout=PATIENCE)
        assert process.returncode == code, err
        return out, err

    def run(self, *args, code=0, **settings):
        with self.start(*args, **settings) as process:
            return self.finish(process, code)

    def processes(self, title=""):
        """The nodes' own processes whose command line starts so. Ray names a worker after what it is running."""
        found = []
        for member in (member for node in self.nodes for member in descendants(node)):
            with suppress(psutil.NoSuchProcess):
                found += [member] if " ".join(member.cmdline()).startswith(title) else []
        return found

    @staticmethod
    def wait_for(condition, process):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert process.poll() is None, f"it ended too early: {process.communicate()}"
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return result


@contextmanager
def cluster_of(nodes):
    with ExitStack() as stack:
        cluster = Cluster(stack)
        for _ in range(nodes):
            cluster.add_node()
        yield cluster


@pytest.fixture(scope="module")
def cluster():
    with cluster_of(2) as cluster:
        yield cluster


@pytest.fixture
def no_nodes():
    with cluster_of(0) as cluster:
        yield cluster


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
