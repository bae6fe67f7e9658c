"""PyTorch's tensors; where PyTorch is not installed, a stand-in for them."""

import sys
from dataclasses import dataclass, replace
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pictures import colour, noisy, run_python

import sklr
from sklr.noise import Anscombe

BATCH = np.moveaxis(abs(noisy(colour(16))), 2, 0)[None].round()


@dataclass
class StandIn:
    """As a tensor on another device, it gives its values only when forced."""

    values: np.ndarray
    dtype: str
    device: str = "elsewhere"

    def numpy(self, force=False):
        assert force
        return self.values.astype(self.dtype)

    def float(self):
        return replace(self, dtype="float32")

    def is_floating_point(self):
        return "float" in self.dtype


@pytest.fixture
def torch(monkeypatch):
    if find_spec("torch"):
        return pytest.importorskip("torch")

    def as_tensor(values, dtype=None, device="elsewhere"):
        return StandIn(np.asarray(values), dtype or str(values.dtype), device)

    names = {name: name for name in ("float32", "float64", "bfloat16", "int16")}
    module = SimpleNamespace(Tensor=StandIn, as_tensor=as_tensor, **names)
    monkeypatch.setitem(sys.modules, "torch", module)
    return module


@pytest.mark.parametrize("dtype", ["float32", "float64", "bfloat16", "int16"])
def test_a_tensor_comes_back_as_one(torch, dtype):
    tensor = torch.as_tensor(BATCH, dtype=getattr(torch, dtype))
    sigma = torch.as_tensor(np.full(1, 20.0))
    result = sklr.denoise(tensor, sigma, axes="NCYX")
    assert isinstance(result, torch.Tensor)
    assert (result.dtype, result.device) == (tensor.dtype, tensor.device)
    wanted = sklr.denoise(tensor.float().numpy(force=True), 20, axes="NCYX")
    assert_allclose(result.float().numpy(force=True), wanted, atol=1)


def test_a_wrapper_returns_a_tensor_too(torch):
    result = Anscombe(sklr.NLTV(), axes="NCYX").transform(torch.as_tensor(BATCH))
    assert isinstance(result, torch.Tensor)


def test_pytorch_is_never_imported():
    code = "import sys, numpy, sklr; sklr.denoise(numpy.eye(9), 0.1)"
    assert run_python(f"{code}; print('torch' in sys.modules)").stdout == "False\n"
