"""Where the grammars, templates and examples are, in a wheel and in a checkout alike."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE if (_PACKAGE / "grammars").is_dir() else _PACKAGE.parent

GRAMMARS = _ROOT / "grammars"
TEMPLATES = _ROOT / "templates"
EXAMPLES = _ROOT / "examples"
