import pytest
from hypothesis import settings
from pictures import DENOISERS

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None
)
settings.load_profile("quick")


@pytest.fixture(params=DENOISERS, ids=lambda kind: kind.__name__)
def Method(request):
    return request.param
