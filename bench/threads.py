"""Time each algorithm's passes on one thread and on several, and check that the models are the same."""

import argparse
import statistics

import common

# Passes after the first, which also holds the start-up.
PASSES = {
    "cvhdp0": 16,
    "hdp": 6,
    "hdp-stochastic": 4,
    "vb-lda": 5,
    "cvhdp": 3,
    "cv-lda": 3,
    "splitmerge": 16,
    "gibbs-hdp": 6,
    "gibbs-lda": 20,
    "svi": 3,
    "ssvi-a": 3,
    "ssvi": 2,
    "mc2": 4,
}


def time_passes(algorithm: str, corpus: str, threads: int) -> tuple[float, bytes]:
    flags = ["--algorithm", algorithm, "--topics", 100, "--passes", PASSES[algorithm] + 1, "--threads", threads]
    fit = common.fit(common.split(corpus), *flags)
    return fit.trace[-1]["seconds"] - fit.trace[0]["seconds"], (fit.folder / "model.npz").read_bytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithms", nargs="+", choices=PASSES, default=PASSES)
    parser.add_argument("--corpus", choices=common.COUNTS, default="kos")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    print("| algorithm | seconds a pass, one thread | speed-up | same bits |")
    for name in args.algorithms:
        runs = [time_passes(name, args.corpus, n) for _ in range(args.repeats) for n in (1, args.threads)]
        one, many = (statistics.median(seconds for seconds, _ in runs[i::2]) for i in (0, 1))
        same = len({model for _, model in runs}) == 1
        print(f"| `{name}` | {one / PASSES[name]:.3f} | {one / many:.2f} | {'yes' if same else 'NO'} |", flush=True)


if __name__ == "__main__":
    main()
