"""The release number, and a fingerprint of the code that computes results."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

__version__ = "0.1.0"


def source_hash(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.json")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def build() -> str:
    """Differs whenever two installs could compute a part differently, even at one version."""
    libraries = "-".join(metadata.version(name) for name in ("numpy", "scipy"))
    return f"{__version__}+{source_hash(Path(__file__).parent)}-{libraries}"
