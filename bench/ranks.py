"""Compare one process with two threads, and with two MPI ranks of one thread each, on this machine.

Each rank, and the one process, is bound to a core. The ways take turns, so that a machine whose speed
drifts treats them alike. Times are those of whole processes, with starting MPI, reading and writing.
"""

import argparse
import os
import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import common

WORK = common.WORK / "ranks"
# Each case has a corpus and the flags of its fit.
CASES = {
    "wikipedia": ("wikipedia", ""),
    "sampler": ("nips", "--algorithm sparse-gibbs"),
    "synth-stream": ("synth", "--form stream --topics 300 --moves none --passes 3"),
    "stream": ("nips", "--form stream --passes 10"),
    "batch": ("nips", "--form batch --passes 24"),
    "hdp": ("nips", "--algorithm hdp --passes 14"),
    "splitmerge": ("nips", "--algorithm splitmerge --passes 16"),
    "ssvi": ("nips", "--algorithm ssvi --topics 100 --passes 5"),
}


def prepare(name: str, documents: int) -> Path:
    """Return a corpus as a .csr file, which later runs reuse."""
    path = WORK / (f"synth-{documents}.csr" if name == "synth" else f"{name}.csr")
    WORK.mkdir(parents=True, exist_ok=True)
    if path.exists():
        return path
    if name == "synth":
        shape = ["--documents", documents, "--length", 200, "--words", 100000, "--topics", 300]
        common.run(common.binary(), "synth", "hdp", *shape, "-o", path)
    elif name in common.TEXTS:
        common.run(common.binary(), "import", *map(common.data, common.TEXTS[name][0]), "-o", path)
    else:
        common.run(common.binary(), "import", common.data(f"{name}/{name}.ldac.gz"), "-o", path)
    return path


@contextmanager
def namespaces(rate: str) -> Iterator[list[list[str]]]:
    """Join two network namespaces by a link of a rate, and yield how to start a rank of MPICH in each."""
    names = [f"stickbreak-{rate}-{end}" for end in range(2)]
    with ExitStack() as stack:
        for name in names:
            common.run("ip", "netns", "add", name)
            stack.callback(common.run, "ip", "netns", "del", name)
        common.run("ip", "-n", names[0], "link", "add", "wire", "type", "veth", "peer", "wire", "netns", names[1])
        for end, name in enumerate(names):
            common.run("ip", "-n", name, "addr", "add", f"10.77.0.{end + 1}/24", "dev", "wire")
            for device in "lo", "wire":
                common.run("ip", "-n", name, "link", "set", device, "up")
            limit = ["tbf", "rate", rate, "burst", "256k", "latency", "20ms"]
            common.run("tc", "-n", name, "qdisc", "add", "dev", "wire", "root", *limit)
        time.sleep(3)  # until UCX sees the link
        by_tcp = ["env", "UCX_TLS=tcp,self", "UCX_NET_DEVICES=wire", "MPIR_CVAR_NOLOCAL=1"]
        yield [["ip", "netns", "exec", name, *by_tcp] for name in names]


def fit(mpirun: str, starts: list[list[str]], corpus: Path, flags: str) -> common.Fit:
    """Run a fit with a rank behind each of starts. Without any it runs on two threads."""
    folder = WORK / "fit"
    program: list[object] = [common.binary(), "fit", corpus, "-o", folder, "--only-model", "--quiet", *flags.split()]
    ranks = [word for start in starts for word in [":", "-n", 1, *start, *program, "--threads", 1]]
    began = time.perf_counter()
    common.run(*([mpirun, "--bind-to", "core", *ranks[1:]] if starts else [*program, "--threads", 2]))
    return common.Fit(folder, time.perf_counter() - began)


def compare(mpirun: str, ways: dict[str, list[list[str]]], corpus: Path, flags: str, rounds: int) -> list[str]:
    """Return the cells of a case: one process's seconds, each way's speed-up, and what the last way sent."""
    alone: list[float] = []
    gains: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(rounds):
        alone.append(fit(mpirun, [[]], corpus, flags).seconds)
        for name, starts in ways.items():
            last = fit(mpirun, starts, corpus, flags)
            gains[name].append(alone[-1] / last.seconds)
    cells = [f"{statistics.median(all_):.2f} ({min(all_):.2f} to {max(all_):.2f})" for all_ in gains.values()]
    return [f"{statistics.median(alone):.1f}", *cells, f"{sum(line['sent_bytes'] for line in last.trace) / 1e6:.0f}"]


def main() -> None:
    """Print a row of the table in docs/benchmarks.md for each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--documents", type=int, default=20000, help="of the synthetic corpus")
    parser.add_argument("--mpirun", default="mpirun")
    parser.add_argument("--links", nargs="+", default=[], metavar="RATE", help="such as 1gbit; needs root and MPICH")
    args = parser.parse_args()
    os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
    with ExitStack() as stack:
        ways: dict[str, list[list[str]]] = {"two threads": [], "two ranks": [[], []]}
        ways.update({rate: stack.enter_context(namespaces(rate)) for rate in args.links})
        print("| case | seconds alone |", " | ".join(ways), "| MB sent |")
        for case in args.cases:
            name, flags = CASES[case]
            cells = compare(args.mpirun, ways, prepare(name, args.documents), flags, args.rounds)
            print("|", " | ".join([case, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
