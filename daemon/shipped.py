"""The manual and the deployment files. They lie beside the code, installed or in a checkout."""

from pathlib import Path

_TOP = Path(__file__).resolve().parents[1]
DEPLOY, DOCS = _TOP / "deploy", _TOP / "docs"
