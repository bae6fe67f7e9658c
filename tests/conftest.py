import pytest
from hypothesis import settings
from pictures import DENOISERS, ESTIMATORS
from sklearn.base import clone

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None
)
settings.load_profile("quick")


@pytest.fixture(params=DENOISERS, ids=lambda kind: kind.__name__)
def Method(request):
    return request.param


@pytest.fixture(params=ESTIMATORS, ids=lambda estimator: type(estimator).__name__)
def estimator(request):
    """Each denoiser, wrapper and step, with no arguments."""
    return clone(request.param)
