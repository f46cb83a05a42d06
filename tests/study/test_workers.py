"""Sweeps give the same answers here, on local workers and on a cluster, and survive losing one."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

import gridlang
from gridlang.runtime.pools import ClusterPool
from gridlang.runtime.workers import employing, spread
from gridlang.study import journal
from support import ROOT, reported, values

SWEEP = """
set Plant
param fuel[Plant]: USD/MWh
model Dispatch(demand) {
    var p[Plant]: MW in [0, 100]
    constraint balance: sum(p) == demand
    minimize cost: sum(fuel * p)
    warn "high demand" if demand > 250 MW
}
function day(k) {
    let plan = solve Dispatch(demand = k * 1 MW)
    let cost = plan.cost
}
let plans[k in 1..9] = solve Dispatch(demand = k * normal(40 MW, 1 MW, seed = 3))
report plans.cost, plans.p, price = dual(plans.balance)
report again[k in {50, 150}] = day(k).cost
"""


@pytest.fixture
def run(tmp_path):
    table = tmp_path / "fuel.csv"

    def solve(**workers):
        table.write_text("Plant,fuel\na,10\nb,30\nc,20\n")
        result = gridlang.loads(SWEEP).solve(data={"fuel": table}, **workers)
        return reported(result), [str(each) for each in result.diagnostics], result.provenance.seeds

    return solve


def dying_once(flag):
    def work(number):
        if number == 5 and not flag.exists():
            flag.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return number * number

    return work


def test_local_workers_change_nothing(run):
    alone = run(workers=1)
    assert alone[0]["plans.cost"][9] is None and alone[0]["again"] == {50: 500, 150: 2000}
    assert any("high demand (for k = 7)" in text for text in alone[1])
    assert run(workers=2) == alone


def test_the_work_of_a_killed_local_worker_is_done_again(tmp_path):
    with employing(2, None):
        assert spread(dying_once(tmp_path / "died"), range(9), "") == [k * k for k in range(9)]
    assert (tmp_path / "died").exists()


@pytest.fixture
def scheduler(tmp_path):
    """A real scheduler and two worker processes on loopback, which start in an empty folder."""
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None)
    (tmp_path / "elsewhere").mkdir()
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    command += ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", "127.0.0.1"]
    workers = [
        subprocess.Popen(command, cwd=tmp_path / "elsewhere", stderr=subprocess.DEVNULL)
        for _ in range(2)
    ]
    try:
        cluster.wait_for_workers(2, timeout=120)
        yield cluster.scheduler_address, workers
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()
        cluster.close()


def test_a_cluster_gives_the_same_answers_and_outlives_a_worker(
    run, scheduler, tmp_path, monkeypatch
):
    address, workers = scheduler
    monkeypatch.chdir(tmp_path)
    expected = run(workers=1)
    assert run(scheduler=address) == expected
    # A relative path means nothing in the workers' folder, so the table has to travel.
    inside = SWEEP.replace(
        "param fuel[Plant]: USD/MWh\nmodel Dispatch(demand) {",
        "model Dispatch(demand) {\nparam fuel[Plant]: USD/MWh",
    )
    result = gridlang.loads(inside).solve(data={"fuel": "fuel.csv"}, scheduler=address)
    assert reported(result) == expected[0]
    with employing(None, address):
        assert spread(dying_once(tmp_path / "died"), range(9), "") == [k * k for k in range(9)]
    time.sleep(0.2)
    assert sorted(worker.poll() is None for worker in workers) == [False, True]


SAMPLING = """
network add Gen with (node = n) for n in Node if n.bus == "680"
let flows = powerflow(p[g in Gen, s in 1..1100] = uniform(0 kW, 100 kW, seed = 1))
report total = sum(flows.loss)
"""
BATCH = """
let flows = powerflow(p_load[b in Bus, t in 1..600] = b.p_load * uniform(0.8, 1.2, seed = 1))
report total = sum(flows.loss)
"""
BLOCKS = """
set Day = 1..60
var on[Gen, Day]: binary
constraint enough[d in Day]: sum(g.p_max * on[g, d] for g in Gen) >= 5 MW * d
minimize total: sum((1 + position(g) / 7) * on[g, d] for g in Gen, d in Day)
report total
"""


def test_samples_flows_and_blocks_go_to_a_cluster(scheduler, tmp_path, monkeypatch):
    shutil.copy(ROOT / "models/feeder/ieee13.dss", tmp_path / "feeder.dss")
    sent, run_there = [], ClusterPool.run

    def sending(pool, work, items):
        sent.append(len(items))
        (tmp_path / "feeder.dss").unlink(missing_ok=True)  # Workers have no disk in common.
        return run_there(pool, work, items)

    monkeypatch.setattr(ClusterPool, "run", sending)
    cases = [(SAMPLING, tmp_path / "feeder.dss"), (BATCH, "case30"), (BLOCKS, "case30")]
    for text, network in cases:
        sent.clear()
        here = values("network" + text, network=network, workers=1)
        assert values("network" + text, network=network, scheduler=scheduler[0]) == here
        assert sent


def test_an_interrupted_sweep_resumes(run, tmp_path, monkeypatch):
    from gridlang.solvers import dispatch

    expected, solve, solves = run(workers=1)[0], dispatch.solve, []
    monkeypatch.setattr(journal, "_journals", lambda: tmp_path / "sweeps")
    monkeypatch.setattr(journal, "_WORTH_KEEPING_SECONDS", 0)

    def counted(*arguments):
        solves.append(arguments)
        if len(solves) == 6:
            raise KeyboardInterrupt
        return solve(*arguments)

    monkeypatch.setattr(dispatch, "solve", counted)
    with pytest.raises(KeyboardInterrupt):
        run(workers=1)
    found, notes, _ = run(workers=1)
    assert found == expected
    assert any("5 of 9 were already finished" in note for note in notes)
    assert len(solves) == 6 + 4 + 2
    assert not list((tmp_path / "sweeps").iterdir())
