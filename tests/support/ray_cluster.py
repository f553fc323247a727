"""A real Ray of several nodes on one machine. It listens in a network namespace that has only loopback."""

import contextlib
import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

from tests.support.programs import require
from tests.support.runs import wait_until

ADDRESS = "127.0.0.1:6379"
_NODE_FLAGS = [
    *("--block", "--node-ip-address=127.0.0.1", "--disable-usage-stats", "--object-store-memory=100000000"),
    *("--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"),
]


class RayCluster:
    """Its head has no CPUs. Put `launcher` before a command, and give it `environment`."""

    def __init__(self, with_head=True):
        self._ray, as_root = require("ray"), os.geteuid() == 0
        unshare = [require("unshare"), "--net", *([] if as_root else ["--map-root-user"])]
        script = f"{require('ip')} link set lo up && echo && exec cat"
        self._namespace = subprocess.Popen(
            [*unshare, "sh", "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        assert self._namespace.stdout.readline(), "no network namespace could be made"
        as_user = [] if as_root else ["--user", "--preserve-credentials"]
        self.launcher = ["nsenter", f"--target={self._namespace.pid}", "--net", *as_user]
        self._folder = tempfile.mkdtemp(prefix="ray", dir="/tmp")  # Its sockets need a short path.
        self.environment = {
            "RAY_ADDRESS": ADDRESS,
            "RAY_TMPDIR": self._folder,
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(),
            "RAY_USAGE_STATS_ENABLED": "0",
        }
        self.nodes = []
        if with_head:
            self._start(["--head", "--include-dashboard=false", "--num-cpus=0"], {})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for node in self.nodes[::-1]:
            self.kill(node)
        self._namespace.communicate()
        shutil.rmtree(self._folder, ignore_errors=True)

    def add(self, cpus=1, **environment):
        return self._start([f"--address={ADDRESS}", f"--num-cpus={cpus}"], environment)

    def signal(self, node, number):
        """Every process of the node, as if its machine were switched off or stood still."""
        with contextlib.suppress(psutil.Error):
            for process in [psutil.Process(node.pid), *psutil.Process(node.pid).children(recursive=True)]:
                with contextlib.suppress(psutil.Error):
                    process.send_signal(number)

    def kill(self, node):
        self.signal(node, signal.SIGKILL)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(node.pid, signal.SIGKILL)
        node.wait()
        self.nodes.remove(node)

    def bobpys_processes(self, pattern="BobpyHost|import bobpy"):
        """By default its actors, its workers, and their programs."""
        found = []
        for node in self.nodes:
            for process in psutil.Process(node.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    words = " ".join(process.cmdline())
                    found += [process] if re.search(pattern, words) else []
        return found

    def python(self, script, *words, **settings):
        command = [*self.launcher, sys.executable, "-c", script, *map(str, words)]
        return subprocess.run(
            command, env=self.full_environment(), capture_output=True, text=True, **settings
        )

    def full_environment(self, **more):
        return {**os.environ, **self.environment, **more}

    def _start(self, flags, environment):
        log = Path(tempfile.mkstemp(dir=self._folder)[1])
        with log.open("w") as output:
            node = subprocess.Popen(
                [*self.launcher, "setpriv", "--pdeathsig=KILL", self._ray, "start", *flags, *_NODE_FLAGS],
                env=self.full_environment(PYTHONUNBUFFERED="1", **environment),
                stdout=output,
                stderr=output,
                cwd=self._folder,
                start_new_session=True,
            )
        self.nodes.append(node)
        wait_until(lambda: "Ray runtime started" in log.read_text() or node.poll() is not None)
        assert node.poll() is None, log.read_text()
        return node
