import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from corrrisk.numerics.averages import carried_forward, exponential_mean, known_mean, trailing_mean


@given(st.integers(1, 40), st.integers(1, 25), st.floats(0, 0.99))
def test_the_averages_are_those_of_pandas(rows, days, decay):
    values = np.random.default_rng(rows).standard_normal((rows, 3))
    frame, holed = pd.DataFrame(values), np.where(values > 0.3, np.nan, values)
    smoothed = frame.ewm(alpha=1 - decay, adjust=False).mean()
    np.testing.assert_allclose(exponential_mean(values, decay), smoothed, atol=1e-12)
    np.testing.assert_allclose(
        trailing_mean(values, days), frame.rolling(days, 1).mean(), atol=1e-12
    )
    np.testing.assert_array_equal(carried_forward(holed, 7), pd.DataFrame(holed).ffill().fillna(7))
    np.testing.assert_allclose(known_mean(holed), pd.DataFrame(holed).mean())
