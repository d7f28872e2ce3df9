"""Names for types that most modules use."""
from typing import Any

Json = dict[str, Any]
