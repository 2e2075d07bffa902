"""Compare mc2 with and without context, with k-means, and in its batch and stochastic forms."""

import argparse
import csv
import gzip
import json
import os
import random
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import common

WORK = common.WORK / "mc2"
CONTEXT = {"nips": "authors,year", "poliblog": "rating,day"}
LABELLED = {"bbc": "bbc/bbc.csv.gz", "20news": "20news/20news.jsonl.gz"}


def fit(corpus: Path, *flags: object) -> Path:
    """Fit mc2, and return the model's folder."""
    return common.fit(corpus, "--algorithm", "mc2", *flags, name="mc2/fit").folder


def evaluate(model: Path, corpus: Path, *flags: object) -> dict[str, Any]:
    """Return what eval says of the clusters."""
    return dict(
        json.loads(common.run(common.binary(), "eval", model, corpus, "--json", "--words", 2, *flags))["clusters"]
    )


def summary(values: Iterable[float], digits: int = 4) -> str:
    """Give the mean and the range."""
    ordered = sorted(values)
    return f"{statistics.mean(ordered):.{digits}f} ({ordered[0]:.{digits}f} to {ordered[-1]:.{digits}f})"


def with_metadata(name: str, part: str) -> list[Any]:
    """Write every fifth document for the test, or the others. Return the arguments that read them."""
    with (
        gzip.open(common.data(f"{name}/{name}.ldac.gz"), "rt") as lines,
        common.data(f"{name}/meta.csv").open(newline="") as table,
    ):
        header, *rows = csv.reader(table)
        kept = [pair for i, pair in enumerate(zip(lines, rows, strict=True)) if (i % 5 == 0) == (part == "test")]
    counts, metadata = WORK / f"{part}.ldac", WORK / f"{part}.csv"
    counts.write_text("".join(line for line, _ in kept))
    with metadata.open("w", newline="") as table:
        csv.writer(table).writerows([header, *(row for _, row in kept)])
    return [counts, "--vocab", common.data(f"{name}/vocab.txt"), "--metadata", metadata]


def glimpse(test: Path, tokens: int) -> tuple[Path, Path]:
    """Write a few random tokens of each document to one file, and the rest to another."""
    rng, seen, rest = random.Random(1), [], []
    for line in test.read_text().splitlines():
        counts = Counter({int(word): int(n) for word, n in (pair.split(":") for pair in line.split()[1:])})
        few = Counter(rng.sample(list(counts.elements()), min(tokens, counts.total())))
        seen.append(few)
        rest.append(counts - few)
    paths = WORK / "seen.ldac", WORK / "rest.ldac"
    for path, rows in zip(paths, (seen, rest), strict=True):
        path.write_text("".join(" ".join([str(len(r)), *(f"{w}:{r[w]}" for w in sorted(r))]) + "\n" for r in rows))
    return paths


def study_context(args: argparse.Namespace) -> None:
    """Predict a test document's tokens from four fifths of them, from five, and from none."""
    for name in (name for name in CONTEXT if name in args.corpora):
        train, (test, *reading) = with_metadata(name, "train"), with_metadata(name, "test")
        seen, rest = glimpse(test, 5)
        for context in [], ["--context", CONTEXT[name]]:
            scores = defaultdict(list)
            for seed in args.seeds:
                model = fit(*train, *context, "--seed", seed, *args.flags)
                most, few = evaluate(model, test, *reading), evaluate(model, seen, *reading, "--predict", rest)
                for observed, score in ("80%", most), ("5", few), ("0", most["context_alone"]):
                    scores[observed].append(score["log_likelihood"])
            for observed, values in scores.items():
                label = context[1] if context else "no context"
                print(f"{name}, {label}, {observed} of the tokens observed: {summary(values)}", flush=True)


def labels_of(path: Path) -> list[str]:
    """Read the label of each document."""
    with gzip.open(path, "rt", newline="") as lines:
        return [
            record["label"] for record in (csv.DictReader(lines) if ".csv" in path.suffixes else map(json.loads, lines))
        ]


def lda_proportions(counts: Any, topics: int) -> Any:
    """Return each document's topic proportions after 300 passes of tomotopy's LDA."""
    import numpy as np
    import tomotopy

    lda = tomotopy.LDAModel(k=topics, seed=1)
    used = np.flatnonzero(counts.getnnz(axis=1))
    for row in counts[used]:
        lda.add_doc([str(w) for w in np.repeat(row.indices, row.data.astype(int))])
    lda.train(300, workers=1)
    shares = np.full((counts.shape[0], topics), 1 / topics)
    shares[used] = [document.get_topic_dist() for document in lda.docs]
    return shares


def baselines(corpus: Path, labels: list[str], sizes: list[int], seeds: range) -> None:
    """Run scikit-learn's k-means, best of five starts as in mc2, on the counts that mc2 gets."""
    import scipy.sparse
    from sklearn.cluster import KMeans
    from sklearn.feature_extraction.text import TfidfTransformer
    from sklearn.metrics import normalized_mutual_info_score

    common.run(common.binary(), "export", corpus, "--format", "npz", "-o", WORK / "counts.npz")
    counts = scipy.sparse.load_npz(WORK / "counts.npz").tocsr()
    shares = lda_proportions(counts, 50)
    spaces = {"tf-idf": TfidfTransformer().fit_transform(counts), "LDA proportions": shares, "their roots": shares**0.5}
    for size in sizes:
        for space, points in spaces.items():
            found = (KMeans(size, n_init=5, random_state=seed).fit_predict(points) for seed in seeds)
            print(
                f"{corpus.stem}, {size} clusters, k-means on {space}: NMI",
                summary((normalized_mutual_info_score(labels, f) for f in found), 3),
                flush=True,
            )


def study_labels(args: argparse.Namespace) -> None:
    """Cluster with the labels hidden, into as many clusters as there are labels and into the default 30."""
    for name in (name for name in LABELLED if name in args.corpora):
        source, corpus = common.data(LABELLED[name]), WORK / f"{name}.csr"
        common.run(common.binary(), "import", source, "-o", corpus)
        labels = labels_of(source)
        sizes = [len(set(labels)), 30]
        for size in sizes:
            scores = [
                evaluate(fit(corpus, "--clusters", size, "--seed", seed, *args.flags), corpus, "--labels", "label")
                for seed in args.seeds
            ]
            print(
                f"{name}, {size} clusters, mc2:",
                *(f"{key} {summary((s[key] for s in scores), 3)}" for key in ("nmi", "purity", "adjusted_rand")),
                flush=True,
            )
        if not args.no_peers:
            baselines(corpus, labels, sizes, args.seeds)


@dataclass(frozen=True)
class Cost:
    """What a fit took. Its memory leaves out the mapped corpus, which the system can page out."""

    seconds: float
    cpu_seconds: float
    mebibytes: float


def watched_fit(corpus: Path, *flags: object) -> Cost:
    """Fit mc2 into WORK/fit while watching its memory, on Linux."""
    command = [
        common.binary(),
        "fit",
        corpus,
        "-o",
        WORK / "fit",
        "--algorithm",
        "mc2",
        "--only-model",
        "--quiet",
        *flags,
    ]
    before = os.times()
    seconds, memory = common.watch(*command)
    after = os.times()
    return Cost(
        seconds,
        after.children_user + after.children_system - before.children_user - before.children_system,
        memory,
    )


def study_stochastic(args: argparse.Namespace) -> None:
    """Fit the Wikipedia passages in both forms, and a quarter of them to see what memory follows."""
    sets, program = WORK / "wiki", common.binary()
    if not (sets / "part" / "test.csr").exists():
        passages = sorted(common.data("big").glob("*.jsonl.gz"))
        common.run(program, "split", *passages, "--group-by", "title", "--test-share", 0.03, "-o", sets)
        common.run(program, "split", sets / "train.csr", "--test-share", 0.25, "-o", sets / "part")
    whole, stochastic = sets / "train.csr", ["--batch-size", args.batch_size]
    runs: list[tuple[str, Path, list[object]]] = [
        ("stochastic, one pass", whole, [*stochastic, "--passes", 1]),
        ("batch", whole, []),
        ("batch without merges", whole, ["--moves", "none"]),
        ("stochastic", whole, stochastic),
        ("stochastic, one pass of a quarter", sets / "part" / "test.csr", [*stochastic, "--passes", 1]),
    ]
    for form, corpus, flags in runs[: 3 if args.quick else None]:
        cost = watched_fit(corpus, *flags, *args.flags)
        score = evaluate(WORK / "fit", sets / "test.csr")["log_likelihood"]
        print(
            f"wiki, {form}: {score:.4f} after {len(common.Fit(WORK / 'fit', cost.seconds).trace)} passes,",
            f"{cost.seconds:.1f} s, {cost.cpu_seconds:.1f} s of CPU, {cost.mebibytes:.0f} MiB",
            flush=True,
        )


STUDIES = {"context": study_context, "labels": study_labels, "stochastic": study_stochastic}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--corpora", nargs="+", choices=[*CONTEXT, *LABELLED], default=[*CONTEXT, *LABELLED])
    parser.add_argument("--seeds", type=lambda text: range(1, int(text) + 1), default="3", help="how many")
    parser.add_argument("--batch-size", type=int, default=4096)
    parser.add_argument("--quick", action="store_true", help="only the fits that are compared by time")
    parser.add_argument("--no-peers", action="store_true", help="leave k-means out")
    parser.add_argument(
        "--flags", type=str.split, default="", help="more flags for every fit, as in --flags='--threads 2'"
    )
    args = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    for name in args.studies:
        STUDIES[name](args)


if __name__ == "__main__":
    main()
