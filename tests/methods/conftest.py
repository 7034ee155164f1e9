from tests.api.conftest import rest

__all__ = ["rest"]
