"""Studies of cvhdp0: planted counts, its two forms, --detail, and the cost of many topics."""

import argparse

import common


def planted(threads: int) -> None:
    print("| planted | form | from 10 | from 400 |")
    for topics in (5, 40, 200):
        corpus = common.WORK / f"planted-{topics}.ldac"
        common.run(common.binary(), "synth", "hdp", "--topics", topics, "-o", corpus)
        for form in ("batch", "stream"):
            found = [common.fit(corpus, "--form", form, "--topics", k, "--threads", threads).topics for k in (10, 400)]
            print(f"| {topics} | {form} | {found[0]} | {found[1]} |", flush=True)


def settings(threads: int) -> None:
    corpora = ("kos", "ap")
    print("| flags |", " | ".join(f"{name} topics | score" for name in corpora), "|")
    for flags in ("", "--form stream", "--detail 0.25", "--detail 3"):
        cells = []
        for test in map(common.split, corpora):
            fit = common.fit(test, "--threads", threads, *flags.split())
            cells.append(f"{fit.topics} | {fit.score(test):.3f}")
        print(f"| {flags} |", " | ".join(cells), "|", flush=True)


def cost(threads: int) -> None:
    seconds = []
    for topics in (100, 1000):
        flags = ["--topics", topics, "--moves", "none", "--passes", 10, "--threads", threads]
        trace = common.fit(common.split("nips"), *flags).trace
        seconds.append((trace[9]["seconds"] - trace[3]["seconds"]) / 6)
    print(f"a pass over NIPS takes {seconds[0]:.3f} s with 100 topics, and {seconds[1] / seconds[0]:.2f}x with 1,000")


STUDIES = {"planted": planted, "settings": settings, "cost": cost}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=STUDIES)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    for study in args.studies:
        STUDIES[study](args.threads)
