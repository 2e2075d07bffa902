"""Train one peer system on an LDA-C corpus and save its topics at checkpoints.

Each checkpoint is a folder OUT/PASSES with a Stickbreak model,
and a JSON line on standard output with the training time so far. Loading and saving
are not timed.
"""

import argparse
import json
import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import common
import numpy as np
from ldac import Document, read_ldac
from numpy.typing import NDArray


@dataclass
class Job:
    documents: list[Document]
    words: int
    topics: int
    passes: list[int]
    seed: int
    threads: int


@dataclass
class Checkpoint:
    passes: int
    seconds: float
    topics: NDArray[np.float64]
    weights: NDArray[np.float64]


def tokens(doc: Document) -> list[str]:
    return [str(word) for word, count in doc for _ in range(count)]


def tomotopy(job: Job, hdp: bool, tuned: bool = True) -> Iterator[Checkpoint]:
    import tomotopy as tp

    if hdp and tuned:
        model = tp.HDPModel(initial_k=job.topics, alpha=1, eta=0.01, gamma=1, seed=job.seed)
    elif hdp:
        model = tp.HDPModel(seed=job.seed)
    else:
        model = tp.LDAModel(k=job.topics, seed=job.seed)
    for doc in filter(None, job.documents):
        model.add_doc(tokens(doc))
    done, seconds = 0, 0.0
    for passes in job.passes:
        start = time.perf_counter()
        model.train(passes - done, workers=job.threads)
        seconds += time.perf_counter() - start
        done = passes
        counts = np.array(model.get_count_by_topics(), dtype=float)
        live = [k for k in range(model.k) if counts[k] > 0 and (not hdp or model.is_live_topic(k))]
        topics = np.zeros((len(live), job.words))
        topics[:, [int(w) for w in model.used_vocabs]] = [model.get_topic_word_dist(k) for k in live]
        yield Checkpoint(passes, seconds, topics, counts[live])


def mallet(job: Job, tuned: bool = True) -> Iterator[Checkpoint]:
    """MALLET cannot pause, so each checkpoint is a run of its own, timed by its log."""
    with tempfile.TemporaryDirectory() as folder:
        text, corpus, counts = (os.path.join(folder, name) for name in ("text", "corpus", "counts"))
        Path(text).write_text("".join(f"{d} x {' '.join(tokens(doc))}\n" for d, doc in enumerate(job.documents) if doc))
        load = ["mallet", "import-file", "--input", text, "--output", corpus, "--keep-sequence"]
        subprocess.run([*load, "--token-regex", "[0-9]+"], check=True, capture_output=True)
        for passes in job.passes:
            flags = {
                "input": corpus,
                "num-topics": job.topics,
                "num-iterations": passes,
                "num-threads": job.threads,
                "optimize-interval": 10 if tuned else 0,
                "random-seed": job.seed,
                "show-topics-interval": 0,
                "word-topic-counts-file": counts,
            }
            command = ["mallet", "train-topics", *(s for k, v in flags.items() for s in (f"--{k}", str(v)))]
            start = end = time.perf_counter()
            beta = 0.01
            with subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, start_new_session=True
            ) as run:
                for line in run.stderr or []:
                    if line.startswith("total tokens"):
                        start = time.perf_counter()
                    elif line.startswith("Total time"):
                        end = time.perf_counter()
                    elif "Exception" in line:  # its threads race on a busy machine, and it then never ends
                        os.killpg(run.pid, signal.SIGKILL)
                        raise SystemExit(f"MALLET failed, as it can on a busy machine: {line}")
                    elif learned := re.match(r"\[beta: ([0-9.]+)\]", line):
                        beta = float(learned[1])
            if run.returncode != 0 or end <= start:
                raise SystemExit(f"{' '.join(command)} failed")
            topics = np.zeros((job.topics, job.words))
            for line in Path(counts).read_text().splitlines():
                _, word, *cells = line.split()
                for cell in cells:
                    topic, count = cell.split(":")
                    topics[int(topic), int(word)] = int(count)
            yield Checkpoint(passes, end - start, topics + beta, topics.sum(axis=1))


def gensim(job: Job, hdp: bool) -> Iterator[Checkpoint]:
    """Each checkpoint is a run of its own. The HDP has no setting for passes."""
    from gensim.models import HdpModel, LdaMulticore

    names = {word: str(word) for word in range(job.words)}
    for passes in [1] if hdp else job.passes:
        start = time.perf_counter()
        if hdp:
            model = HdpModel(job.documents, names, random_state=job.seed)
        else:
            model = LdaMulticore(
                job.documents, job.topics, names, workers=job.threads, passes=passes, random_state=job.seed
            )
        seconds = time.perf_counter() - start
        sizes = model.m_lambda.sum(axis=1) if hdp else model.state.sstats.sum(axis=1)
        yield Checkpoint(passes, seconds, model.get_topics(), sizes)


def scikit_learn(job: Job) -> Iterator[Checkpoint]:
    from gensim.matutils import corpus2csc
    from sklearn.decomposition import LatentDirichletAllocation

    counts = corpus2csc(job.documents, job.words).T.tocsr()
    for passes in job.passes:
        model = LatentDirichletAllocation(job.topics, max_iter=passes, n_jobs=job.threads, random_state=job.seed)
        start = time.perf_counter()
        topics = model.fit(counts).components_
        yield Checkpoint(passes, time.perf_counter() - start, topics, (topics - model.topic_word_prior_).sum(axis=1))


SYSTEMS: dict[str, Callable[[Job], Iterator[Checkpoint]]] = {
    "gensim-hdp": lambda job: gensim(job, hdp=True),
    "gensim-lda": lambda job: gensim(job, hdp=False),
    "scikit-learn": scikit_learn,
    "tomotopy-hdp-defaults": lambda job: tomotopy(job, hdp=True, tuned=False),
    "mallet-defaults": lambda job: mallet(job, tuned=False),
    "tomotopy-hdp": lambda job: tomotopy(job, hdp=True),
    "tomotopy-lda": lambda job: tomotopy(job, hdp=False),
    "mallet": mallet,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("system", choices=SYSTEMS)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--words", type=int, required=True)
    parser.add_argument("--topics", type=int, default=100)
    parser.add_argument("--passes", type=int, nargs="+", default=[1000])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    job = Job(read_ldac(args.corpus), args.words, args.topics, sorted(args.passes), args.seed, args.threads)
    for point in SYSTEMS[args.system](job):
        folder = args.out / str(point.passes)
        common.save_model(folder, point.topics, point.weights)
        row = {"passes": point.passes, "seconds": point.seconds, "folder": str(folder)}
        print(json.dumps(row), flush=True)


if __name__ == "__main__":
    main()
