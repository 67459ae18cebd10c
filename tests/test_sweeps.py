"""Sweeps give the serial results on every executor, survive failures, and resume."""

import os
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from distributed import Client, LocalCluster
from normal_forms import bautin

import eibif
from continuation.sweeps.parts import Job, run_parts
from eibif.cli import main

MODELS, BOX = [bautin(b=b) for b in (-0.5, 0.5, 1.0)], {"a": (-1, 1)}


class Serial:
    """An executor that counts its parts, and is interrupted after `limit` of them."""

    def __init__(self, limit=np.inf):
        self.count, self.limit = 0, limit

    def submit(self, work, *arguments):
        self.count, future = self.count + 1, Future()
        if self.count <= self.limit:
            future.set_result(work(*arguments))
        else:
            future.set_exception(RuntimeError("the worker was lost"))
        return future


@pytest.fixture(scope="module")
def serial():
    return [eibif.diagram(model, BOX).to_json() for model in MODELS]


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_local_cores_and_threads(serial):
    assert [d.to_json() for d in eibif.sweep(MODELS, BOX)] == serial
    with ThreadPoolExecutor(3) as pool:
        assert [d.to_json() for d in eibif.sweep(MODELS, BOX, executor=pool)] == serial


def test_a_dask_cluster(serial, client):
    assert [d.to_json() for d in eibif.sweep(MODELS, BOX, executor=client)] == serial
    grid = [30, 130], [0, 30]
    assert (eibif.response_map(*grid, executor=client) == eibif.response_map(*grid)).all()


def test_an_atlas_on_a_scheduler(client, tmp_path, capsys):
    arguments = [
        "--vary",
        "J_EI",
        "--vary",
        "J_II",
        "--vary",
        "Delta_I=0.3:1",
        "--out",
        str(tmp_path),
    ]
    assert main(["atlas", *arguments, "--scheduler", client.scheduler.address]) == 0
    assert capsys.readouterr().out.count(".eibif") == 3
    assert (tmp_path / "atlas.png").stat().st_size > 20_000
    assert (
        eibif.load(tmp_path / "J_EI-J_II.eibif").region_at({"J_EI": 20, "J_II": 13}).label
        == "rest + cycle"
    )


def test_a_sweep_resumes_and_redoes_only_what_is_missing(serial, tmp_path):
    results = eibif.sweep(MODELS, BOX, executor=Serial(2), folder=tmp_path)
    assert [bool(result) for result in results] == [True, True, False]
    assert "worker was lost" in results[2].error
    next(tmp_path.iterdir()).write_text("damaged")
    for models, redone in ((MODELS, 2), (MODELS, 0), ([*MODELS, bautin(b=0.51)], 1)):
        results = eibif.sweep(models, BOX, executor=(executor := Serial()), folder=tmp_path)
        assert (executor.count, [d.to_json() for d in results[:3]]) == (redone, serial)


def test_one_failed_part_does_not_lose_the_others():
    good, bad = eibif.sweep([MODELS[0], eibif.Model({"x": "0*a"}, {"a": 0})], BOX)
    assert good.points and "no state ever changes" in bad.error


def test_parts_of_another_engine_or_class_are_not_served(tmp_path, monkeypatch):
    network, box = eibif.ei_network(), {"J_EI": (0, 5)}
    plain = eibif.Model._restore(network.__reduce__()[1][0])

    def computed(model):
        (result,) = eibif.sweep(model, box, executor=(executor := Serial()), folder=tmp_path)
        assert type(result.model) is type(model)
        return executor.count

    assert [computed(model) for model in (network, plain, network, plain)] == [1, 1, 0, 0]
    monkeypatch.setattr("continuation.sweeps.parts.package_digest", lambda *_: "another")
    assert computed(plain) == 1


def fatal_at_one(number):
    return os._exit(9) if number == 1 else bytes([number])


@pytest.mark.parametrize("own_pool", [False, True])
def test_only_the_part_that_kills_its_worker_fails(own_pool):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        parts = [(number,) for number in range(6)]
        results = run_parts(Job(fatal_at_one, list, ""), parts, pool if own_pool else None, None)
    assert "died" in results.pop(1).error
    assert results == [[0], [2], [3], [4], [5]]
