"""Upgrades, numba's settings and Ctrl-C, each in a process of its own."""

import math
import os
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import continuation
import eibif
from continuation.budget import Budget
from continuation.compiler import jit
from continuation.cores import cpu_quota
from continuation.entry import public_call
from continuation.interrupts import interruptible

PACKAGE = Path(continuation.__file__).parent
# The first entry of the solution of ((2, 1), (1, 1)) x = (3, 1), by a kernel of a file of its own.
SOLVE = """
import numpy as np
from continuation.numerics.dense import eliminate
from continuation.compiler.kernel import kernel
from continuation.compiler.shapes import Matrix

@kernel
def solve(a: Matrix) -> float:
    eliminate(a, 2)
    return a[0, 8]

a = np.zeros((2, 16))
a[:, [0, 1, 8]] = (2, 1, 3), (1, 1, 1)
print(solve(a), sum(solve.dispatcher.stats.cache_hits.values()))
"""


def python(code, folder, **environment):
    run = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    return run.stdout.strip() or run.stderr


@pytest.fixture
def installed(tmp_path):
    shutil.copytree(
        PACKAGE, tmp_path / "continuation", ignore=shutil.ignore_patterns("__pycache__")
    )
    (tmp_path / "continuation/numerics/probe.py").write_text(SOLVE)
    return tmp_path


def test_a_change_in_a_helpers_helper_outdates_the_machine_code(installed):
    cache = {"NUMBA_CACHE_DIR": str(installed / "cache")}
    runs = [python("import continuation.numerics.probe", installed, **cache) for _ in range(2)]
    assert runs == ["2.0 0", "2.0 1"]
    lanes = installed / "continuation/compiler/lanes.py"
    lanes.write_text(lanes.read_text().replace("result = builder.fadd(", "result = builder.fsub("))
    answer, hits = python("import continuation.numerics.probe", installed, **cache).split()
    assert (answer != "2.0", hits) == (True, "0")
    assert len(list(installed.glob("cache/**/*.kernel"))) == 2  # of both kernels, and no old one


PROBE = "import continuation.numerics.probe"


def test_a_damaged_cache_is_compiled_again(installed):
    cache = {"NUMBA_CACHE_DIR": str(installed / "cache")}
    assert python(PROBE, installed, PYTHONOPTIMIZE="1", **cache) == "2.0 0"
    emptied, garbled = sorted(installed.glob("cache/**/*.kernel"))
    emptied.write_bytes(b"")
    garbled.write_bytes(garbled.read_bytes()[:-50] + bytes(50))
    assert [python(PROBE, installed, **cache) for _ in range(2)] == ["2.0 0", "2.0 1"]


def test_structs_are_packed_without_assertions(tmp_path):
    code = """
from continuation.compiler.structs import pack, unpacked
from continuation.stepper.control import StepControl
print(unpacked(pack(StepControl(0.25, 0.0, 3)), StepControl(1.0, 0.0, 3)).size)
"""
    assert python(code, tmp_path, PYTHONOPTIMIZE="1", NUMBA_CACHE_DIR=str(tmp_path)) == "0.25"


def test_a_full_disk_only_loses_the_cache(installed):
    full = (
        "import pathlib\ndef fail(*_): raise OSError(28, 'full')\npathlib.Path.write_bytes = fail\n"
    )
    assert python(full + PROBE, installed, NUMBA_CACHE_DIR=str(installed / "cache")) == "2.0 0"
    assert not list(installed.glob("cache/*/*"))


def test_a_read_only_cache_is_used_and_each_processor_has_its_own(installed):
    beside = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(installed / "home")}
    read_only = "import os; os.access = lambda *_: False\n"
    assert python(PROBE, installed, **beside) == "2.0 0"
    assert python(PROBE, installed, NUMBA_CPU_NAME="generic", **beside) == "2.0 0"
    assert python(read_only + PROBE, installed, **beside) == "2.0 1"


@pytest.mark.parametrize(
    "files, quota",
    [
        ({"cpu.max": "max 100000"}, math.inf),
        ({"cpu.max": "max 100000", "jobs/cpu.max": "150000 100000", "jobs/7/cpu.max": "4 1"}, 1.5),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
    ],
)
def test_a_containers_quota_of_cores(files, quota, tmp_path):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": "0::/jobs/7"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path) == quota


def test_a_users_own_continuation_py_is_named(tmp_path):
    (tmp_path / "continuation.py").write_text("steps = 5")
    assert f"{tmp_path / 'continuation.py'} hides eibif's engine" in python(
        "import eibif", tmp_path
    )


def test_helper_processes_leave_their_code_in_the_cache(tmp_path):
    code = """
from continuation.compiler import precompile
from continuation.numerics import geometry
precompile.available_cores, precompile._WORTH_A_PROCESS = lambda: 2, 1
precompile._take_turns = lambda *_: None  # so that the helper does it all
precompile.prepare((geometry.inner, geometry.normalise))
import numpy as np
print(geometry.inner(*np.ones((3, 5))), len(geometry.inner.dispatcher.stats.cache_hits))
"""
    assert python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) == "5.0 1"


def test_kernels_compile_even_if_numba_is_told_not_to(installed):
    code = "import continuation.numerics.probe, numba; print(numba.config.DISABLE_JIT)"
    assert python(code, installed, NUMBA_DISABLE_JIT="1") == "2.0 0\n1"


def test_an_untested_numba_is_refused_by_name(tmp_path):
    code = "import numba; numba.__version__ = '0.99.0'; import eibif; eibif.diagram"
    assert "needs numba 0.61 to 0.68, not 0.99.0" in python(code, tmp_path)
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
    bound = f"numba>=0.{jit.OLDEST_NUMBA[1]},<0.{jit.NEWEST_NUMBA[1] + 1}"
    assert bound in project["project"]["dependencies"]


def in_a_process(function, tmp_path):
    """Signals reach only the main thread, which a test runner may keep for itself."""
    code = f"from test_installation import *; {function.__name__}()"
    return python(code, tmp_path, PYTHONPATH=str(Path(__file__).parent))


def interrupt_planes():
    import threading

    box = {"J_IE": (0, 10), "J_EI": (0, 40)}
    eibif.diagram(eibif.ei_network(), {"J_EI": (0, 30)})

    @interruptible
    def work(delay):
        threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
        for _ in range(100):
            eibif.diagram(eibif.ei_network(), box)

    for k in range(40):
        with pytest.raises(KeyboardInterrupt):
            work(0.01 + 0.002 * k)
    print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)


def mangle_interrupts():
    @interruptible
    def work(then):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            then()

    def fail():
        raise SystemError

    for then in (fail, lambda: None, lambda: [Budget(1).spend(1), os._exit(1)]):
        with pytest.raises(KeyboardInterrupt):
            work(then)
    Budget(1).spend(1)
    print(True)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("function", [interrupt_planes, mangle_interrupts])
def test_ctrl_c_always_arrives_as_itself(function, tmp_path):
    assert in_a_process(function, tmp_path) == "True"


def test_blas_keeps_to_one_thread_during_a_call_and_no_longer():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    nested = public_call(lambda: (public_call(threads)(), threads()))
    nested()  # which loads scipy's library too
    with threadpool_limits(2, "blas"):
        assert nested() == ({1}, {1})
        assert threads() == {2}
