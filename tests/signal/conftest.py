import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def blas_as_in_a_run():
    """The matrices are small, and further threads would only spin."""
    with threadpool_limits(1, "blas"):
        yield
