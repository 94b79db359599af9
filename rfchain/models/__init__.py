"""The physics: each model is one pure function of its keys, declared with `@model`."""

from rfchain.models import lines, lumped, twoports
from rfchain.models.declaration import BUILT_IN

__all__ = ["BUILT_IN", "lines", "lumped", "twoports"]
