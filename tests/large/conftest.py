from tests.render.conftest import shared_bench  # noqa: F401
