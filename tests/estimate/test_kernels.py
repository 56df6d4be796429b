import numpy as np
import pytest
from scipy.integrate import quad

from kdeheat import UsageError
from kdeheat.estimate.kernels import KERNELS, kernel_named, tails
from tests.plain import SHAPES


@pytest.mark.parametrize("name", SHAPES)
def test_the_constants_are_the_integrals_of_the_shape(name):
    kernel = KERNELS[name]

    def moment(power, start=0):
        return quad(lambda u: u**power * kernel(np.array(u * u)), start, kernel.reach)[0]

    assert kernel.volume == pytest.approx(2 * np.pi * moment(1))
    assert kernel.area == pytest.approx(2 * moment(0))
    assert kernel.sd_2d**2 == pytest.approx(moment(3) / moment(1) / 2)
    assert kernel.sd_1d**2 == pytest.approx(moment(2) / moment(0))
    second = quad(lambda u: u * moment(1, u), 0.4, kernel.reach)[0]
    assert tails(kernel.form, 0.16) == pytest.approx((moment(1, 0.4), second))


def test_an_unknown_kernel_lists_the_valid_ones():
    assert kernel_named("Biweight").name == "quartic"
    with pytest.raises(UsageError, match=r"cosine.*quartic, epanechnikov"):
        kernel_named("cosine")
