"""Give each algorithm the least --memory that it accepts, and measure the peak of the whole fit. Linux only."""

import argparse
import re
import subprocess
import sys
from pathlib import Path

import common
import million

CASES = [
    "cvhdp0 --form stream --max-topics 112",
    "cvhdp0 --form batch --max-topics 112",
    "hdp --max-topics 112",
    "hdp-stochastic",
    "vb-lda",
    "splitmerge --max-topics 112",
    "gibbs-hdp --max-topics 112",
    "gibbs-lda",
    "svi",
    "ssvi-a",
    "ssvi",
    "cvhdp",
    "cv-lda",
    "mc2",
]


def least_budget(flags: list[object]) -> int:
    """Return the MiB that a fit asks for when it is refused."""
    given = 12
    command = [common.binary(), "fit", "-o", million.WORK / "memory", *flags, "--memory", f"{given}MiB"]
    said = subprocess.run([str(part) for part in command], capture_output=True, text=True).stderr
    found = re.search(r"needs about ([\d.]+) ?(.)iB.* may use ([\d.]+) ?(.)iB", said) or sys.exit(said)
    need, left = (float(found[i]) * 1024 ** ("KMGT".index(found[i + 1]) - 1) for i in (1, 3))
    return int(1.01 * need + given - left) + 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="an algorithm and its flags")
    parser.add_argument("--corpus", type=Path, help="default: a synthetic one")
    parser.add_argument("--documents", type=int, default=5000)
    parser.add_argument("--words", type=int, default=40_000)
    parser.add_argument("--topics", type=int, default=100)
    parser.add_argument("--passes", type=int, default=20)
    args = parser.parse_args()
    million.WORK.mkdir(parents=True, exist_ok=True)
    corpus, over = args.corpus or million.draw(args.documents, args), False
    for case in args.cases:
        flags: list[object] = [corpus, "--topics", args.topics, "--passes", args.passes, "--algorithm", *case.split()]
        budget = least_budget(flags)
        run = million.watch("memory", *flags, "--memory", f"{budget}MiB", "--checkpoint-every", "1s", "--quiet")
        print(f"{case}: {run.memory:.0f} of {budget} MiB, {run.memory / budget:.0%}", flush=True)
        over |= run.memory > budget
    sys.exit("a budget was exceeded" if over else 0)


if __name__ == "__main__":
    main()
