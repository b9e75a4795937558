"""The package leaves the process, the disk and the terminal as it found them."""

import logging
import os
import stat
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import bayescensor as bc
from bayescensor.silence import quiet
from tests.helpers import integrate, results, write

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and terminals")
FIT = [sys.executable, "-m", "bayescensor", "fit", "--engine", "quadrature"]


def state():
    threads = [pool["num_threads"] for pool in threadpool_info()]
    return list(warnings.filters), logging.root.manager.disable, threads


def test_fits_in_two_threads():
    alone = [bc.fit(results("<1 2 3"), seed=seed).summary() for seed in range(4)]
    before = state()
    with ThreadPoolExecutor(2) as pool:
        fits = list(pool.map(lambda seed: bc.fit(results("<1 2 3"), seed=seed), range(4)))
    assert state()[1:] == before[1:]
    assert ("ignore", None, Warning, None, 0) not in state()[0]
    assert all(fit.summary().equals(rows) for fit, rows in zip(fits, alone, strict=True))


def test_one_threads_silence_does_not_hide_anothers_warning():
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        with quiet():
            warnings.warn("from a library", stacklevel=1)
            other = threading.Thread(target=warnings.warn, args=["from the user"])
            other.start()
            other.join()
        warnings.warn("afterwards", stacklevel=1)
    assert [str(warning.message) for warning in seen] == ["from the user", "afterwards"]


def test_a_users_model_is_left_alone():
    with quiet():
        import pymc as pm
    with pm.Model() as model:
        bc.fit(results("<1 2 3")).to_pymc()
        bc.build_model(results("<1 2 3"))
    assert not model.named_vars


@posix
@pytest.mark.parametrize("flag", ["--save", "--report"])
def test_a_full_disk_gives_one_line_and_keeps_the_old_file(flag, tmp_path):
    import resource

    def fill_disk():  # Python ignores the signal, so a write past this size fails as on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    old = write(tmp_path, "old", "out")
    done = subprocess.run(
        [*FIT, "--example", "arsenic", flag, old],
        capture_output=True,
        text=True,
        preexec_fn=fill_disk,
    )
    assert done.returncode == 2
    assert done.stderr.startswith("Error: Cannot write")
    assert len(done.stderr.splitlines()) == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="closes a descriptor before the command starts")
def test_a_closed_standard_output():
    command = [*FIT, "--example", "sparse"]
    done = subprocess.run(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: os.close(1)
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
@pytest.mark.parametrize("arguments", [["--example", "arsenic"], ["--help"]])
def test_a_full_standard_output(arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*FIT, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: Cannot write the output")
    assert len(done.stderr.splitlines()) == 1


@posix
def test_replacing_a_file_keeps_its_permissions(tmp_path):
    for save in (integrate(results("<1 2 3")).save, bc.priors.expostats().save):
        path = write(tmp_path, "old", "private")
        path.chmod(0o640)
        assert stat.S_IMODE(save(path).stat().st_mode) == 0o640


@posix
@pytest.mark.parametrize(
    "command", ["fit --engine quadrature --format csv", "impute --imputations 1"]
)
def test_csv_on_a_terminal_has_no_raw_escapes(command, tmp_path):
    path = write(tmp_path, "g,result\na\x1b[2J,1\na\x1b[2J,<1\n")
    leader, follower = os.openpty()
    arguments = [*FIT[:3], *command.split(), path, "--by", "g", "--method", "mle"]
    arguments = arguments[:-2] if command.startswith("impute") else arguments
    subprocess.run(arguments, stdout=follower, stderr=subprocess.DEVNULL, check=True, timeout=120)
    shown = os.read(leader, 4000)
    os.close(leader)
    os.close(follower)
    assert b"a\\x1b[2J" in shown
    assert b"\x1b" not in shown


def test_the_effective_sample_size_is_still_arvizs():
    with quiet():
        from arviz_stats.base import array_stats as theirs

        from bayescensor.bayes.sampling.array_stats import array_stats as ours

    chains = np.random.default_rng(1).normal(size=(3, 4, 301)).cumsum(-1)
    assert ours.ess(chains) == pytest.approx(theirs.ess(chains), rel=1e-9)
