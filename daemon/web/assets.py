"""Where the browser's files are."""

from importlib.util import find_spec
from pathlib import Path

from shaftwatch.config.errors import ShaftwatchError

STATIC = Path(__file__).parent / "static"


def chart_library() -> Path:
    """The plotly.js that the plotly package ships. The package is large, and is not imported."""
    spec = find_spec("plotly")
    if not (spec and spec.origin):
        raise ShaftwatchError("the plots need the plotly package; run `pip install plotly`")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
