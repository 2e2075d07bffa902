import gc
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal

from stickbreak import EngineError, StickbreakWarning, TopicModel, _engine, _estimator


def endless():
    return TopicModel(algorithm="gibbs-lda", topics=4, passes=10**8, burn_in=1, threads=1)


def after_passes(monkeypatch, act):
    """Have a fit call act once, after its second pass."""
    show, pending = _estimator._Bar.show, [act]

    def spy(bar, progress):
        show(bar, progress)
        if progress["passes"] > 2 and pending:
            pending.pop()()

    monkeypatch.setattr(_estimator._Bar, "show", spy)


def test_an_interrupt_keeps_the_model_so_far(frame, monkeypatch, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    after_passes(monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.warns(StickbreakWarning, match="interrupted"):
        model = endless().fit(frame.text)
        assert model.info_["stop"] == "interrupted" and model.info_["passes"] >= 2
        assert model.transform(["comet"]).shape == (1, len(model.topic_table()))
        assert "<iframe" in model._repr_html_()


def test_progress_shows_as_a_bar_unless_quiet(frame, capsys):
    for quiet in (None, True):
        endless().set_params(time=1.5, quiet=quiet).fit(frame.text)
        assert ("topics, objective" in capsys.readouterr().err) != bool(quiet)


def test_a_dead_engine_is_an_exception_and_costs_no_model(frame, monkeypatch):
    engines, start = [], _engine.Engine.__init__
    monkeypatch.setattr(_engine.Engine, "__init__", lambda self: engines.append(self) or start(self))
    model = TopicModel().fit(frame.text)
    want = model.transform(["comet"])
    engines[-1]._process.kill()
    engines[-1]._process.wait()
    after_passes(monkeypatch, lambda: engines[-1]._process.kill())
    with pytest.raises(EngineError, match="the engine"):
        model.set_params(**endless().get_params()).fit(frame.text)
    assert_array_equal(model.transform(["comet"]), want)


def test_threads_share_a_model(frame, model):
    with ThreadPoolExecutor(4) as pool:
        rows = list(pool.map(lambda text: model.transform([text])[0], frame.text[:40]))
    assert_array_equal(rows, model.transform(frame.text[:40]))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_copy_starts_its_own_engine(model):
    want, own = model.transform(["comet"]), model._stored._engine
    if (child := os.fork()) == 0:
        try:
            os._exit(int((model.transform(["comet"]) != want).any() or model._stored._engine is own))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
    assert_array_equal(model.transform(["comet"]), want)
    assert model._stored._engine is own


def test_a_model_takes_its_process_and_files_with_it(frame):
    model = TopicModel().fit(frame.text)
    model.transform(["comet"])
    process, folders = model._stored._engine._process, [model._stored.path, model._stored.corpus.scratch.path]
    del model
    gc.collect()
    assert process.poll() is not None and not any(folder.exists() for folder in folders)
