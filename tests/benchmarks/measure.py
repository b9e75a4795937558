import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager


def seconds(work, repeats=3):
    """The best of several runs, which is the least disturbed."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command(*arguments, repeats=3, **options):
    run = [sys.executable, *arguments]
    return seconds(lambda: subprocess.run(run, check=True, capture_output=True, **options), repeats)


def apart(setup, work):
    """Run `work` in a new process: its seconds, its value, and the peak and added megabytes."""
    script = f"""
import json, re, time, warnings
warnings.simplefilter("ignore")
def megabytes(key):
    return int(re.search(key + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) / 1024
{setup}
before, start = megabytes("VmRSS"), time.perf_counter()
value = {work}
found = {{"seconds": time.perf_counter() - start, "value": value, "peak": megabytes("VmHWM")}}
print(json.dumps(found | {{"added": found["peak"] - before}}))
"""
    done = subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout.splitlines()[-1])


@contextmanager
def one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def show(what, value, *, least=None, most=None):
    aim = ", ".join(
        f"at {word} {v:g}" for word, v in (("least", least), ("most", most)) if v is not None
    )
    met = (least is None or value >= least) and (most is None or value <= most)
    print(
        f"  {what}: {value:.4g}" + (f"  [{aim}: {'met' if met else 'MISSED'}]" if aim else ""),
        flush=True,
    )
