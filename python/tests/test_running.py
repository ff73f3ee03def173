"""Errors, warnings, progress, interrupts and clusters."""

import os
import select
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import tilegp

PARAMS = {"variance": 1, "range": 300, "smoothness": 0.5, "nugget": 0.1}


def test_the_wheel_carries_the_command():
    assert Path(tilegp.binary()).is_relative_to(Path(tilegp.__file__).parent)
    assert Path(tilegp.__file__).with_name("py.typed").exists()
    printed = subprocess.check_output([Path(sys.executable).with_name("tilegp"), "version"], text=True)
    assert tilegp.run("version")["version"] in printed


@pytest.mark.parametrize("flags, message", [
    ({"colour": "red"}, "unknown flag: --colour"),
    ({"covariates": "depth"}, "no column 'depth'"),
    ({"value": None}, r"^data: several numeric columns could be the value \(height, zinc\)"),
    ({"value": [1.0, 2.0]}, "one length"),
    ({"bounds": {"range": (5, 1)}}, "range"),
    ({"seed": object()}, "seed: the type object cannot"),
])
def test_wrong_input(survey, flags, message):
    with pytest.raises(tilegp.InputError, match=message):
        tilegp.fit(survey, **{"value": "zinc", **flags})


def test_wrong_sites(fit, survey):
    for sites, message in (
        (survey.assign(soil="peat"), '"peat", which is unseen'),
        (survey.drop(columns="height"), "needs the covariate height"),
        (survey.drop(columns="y"), "need the coordinates"),
        (survey[:0], "no site"),
    ):
        with pytest.raises(ValueError, match=message):
            fit.predict(sites)


def test_a_failure_is_not_wrong_input():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(tilegp.TilegpError) as failure:
            tilegp.run("status", nats=f"nats://127.0.0.1:{unheard.getsockname()[1]}", wait="50ms")
    assert not isinstance(failure.value, tilegp.InputError)


def test_warnings_point_at_the_caller(survey):
    with pytest.warns(tilegp.TilegpWarning) as caught:
        fit = tilegp.fit(survey, "zinc", method="exact", knots=9, max_evaluations=1)
    assert not fit.converged and caught[-1].category is tilegp.ConvergenceWarning
    assert any(str(warning.message).startswith("--knots has no effect") for warning in caught)
    assert {warning.filename for warning in caught} == {__file__}


def test_progress_reaches_a_function(survey):
    heard = []
    flags = {"params": PARAMS, "tile": 30, "progress_every": "0s"}
    tilegp.run("loglik", survey, "zinc", progress=lambda *report: heard.append(report), **flags)
    assert any(fraction and 0 < fraction < 1 for _, fraction in heard)
    assert "tasks" in heard[-1][0]


def test_progress_is_shown_and_an_interrupt_leaves_nothing(tmp_path):
    script = """
import os, numpy as np, tilegp
random = np.random.default_rng(1)
try:
    tilegp.fit(random.random((200_000, 2)), random.random(200_000), method="multilevel", threads=1)
except KeyboardInterrupt:
    try:
        os.wait()
    except ChildProcessError:
        print("no child is left")
"""
    environment = {**os.environ, "TMPDIR": str(tmp_path / "temporary")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "preexec_fn": hear_interrupts}
    with subprocess.Popen([sys.executable, "-c", script], env=environment, **pipes) as python:
        shown = select.select([python.stderr], [], [], 60)[0] and python.stderr.readline()
        python.send_signal(signal.SIGINT)
        assert python.communicate(timeout=30)[0] == "no child is left\n"
    assert "finding a start" in shown or "evaluation" in shown


def hear_interrupts():
    """A shell has its background jobs ignore them."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_a_cluster_with_a_token(survey, tmp_path):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{free.getsockname()[1]}"
    token = "a token that is long enough"
    members = [
        subprocess.Popen([tilegp.binary(), *line.split()], env={**os.environ, "TILEGP_TOKEN": token})
        for line in (f"broker --listen {address} --store {tmp_path}/store", f"worker --nats {address} --threads 1")
    ]
    try:
        flags = {"fix": {"smoothness": 0.5}, "method": "tlr", "tile": 50}
        remote = tilegp.fit(survey, "zinc", nats=address, token=token, wait="60s", **flags)
        with pytest.raises(tilegp.TilegpError, match="(?i)credentials|authoriz"):
            tilegp.run("status", nats=address, token="another token, as long")
    finally:
        for member in reversed(members):
            member.kill()
            member.wait()
    assert remote.loglik == tilegp.fit(survey, "zinc", **flags).loglik
    assert token not in repr(vars(remote))
