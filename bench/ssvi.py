"""Repeat the comparison of Hoffman and Blei (2015) on the Wikipedia passages.

Three global steps meet three local steps at each topic-word prior, with 100 topics, a prior
of 0.1 for each in a document, and batches of 1,000. The paper's size is --passes 2 --seeds 5.
"""

import argparse
import itertools
import json
import statistics

import common

GLOBAL_STEPS = ["svi", "ssvi-a", "ssvi"]
LOCAL_STEPS = ["meanfield", "cvb0", "gibbs"]
FOLDER = common.WORK / "ssvi"


def split(words: int) -> None:
    """Set a fiftieth of the passages aside, by whole articles."""
    files = sorted(common.data("big").glob("wiki-*.jsonl.gz"))
    flags = ["--group-by", "title", "--test-share", 0.02, "--max-words", words]
    common.run(common.binary(), "split", *files, *flags, "-o", FOLDER)
    print(common.run(common.binary(), "info", FOLDER / "train.csr"))


def score(threads: int, *flags: object) -> float:
    """Fit, and return nats per held-out token."""
    fit = common.fit(FOLDER / "train.csr", "--threads", threads, *flags, name="ssvi/model")
    test = [FOLDER / "test.csr", "--tune-prior", "--json", "--threads", threads]
    return float(json.loads(common.run(common.binary(), "eval", fit.folder, *test))["log_likelihood"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--etas", type=float, nargs="+", default=[0.1, 0.3, 1])
    parser.add_argument("--words", type=int, default=10_000, help="most words of the vocabulary")
    parser.add_argument("--passes", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    split(args.words)
    panels: dict[str, common.Curves] = {}
    print("| local step | algorithm |", *(f"eta {eta:g} |" for eta in args.etas), "spread |")
    print("| --- | --- |", "--: | " * len(args.etas) + "--: |")
    for local, algorithm in itertools.product(LOCAL_STEPS, GLOBAL_STEPS):
        flags = ["--algorithm", algorithm, "--local", local, "--passes", args.passes]
        flags += ["--topics", 100, "--alpha", 10, "--batch-size", 1000]
        scores = [
            statistics.mean(score(args.threads, *flags, "--eta", eta, "--seed", s + 1) for s in range(args.seeds))
            for eta in args.etas
        ]
        panels.setdefault(f"--local {local}", {})[algorithm] = list(zip(args.etas, scores, strict=True))
        cells = (f"{x:.3f} |" for x in [*scores, max(scores) - min(scores)])
        print(f"| `{local}` | `{algorithm}` |", *cells, flush=True)
    print(common.plot("ssvi", panels, "eta", "nats per held-out token", log_x=True))


if __name__ == "__main__":
    main()
