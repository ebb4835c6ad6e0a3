"""Writes a file whole or not at all."""

import os
import uuid
from pathlib import Path

from riskvol.errors import RiskvolError


def write_bytes(path: Path, content: bytes, called: str = "") -> None:
    try:
        if path.exists() and not path.is_file():  # /dev/stdout, a pipe
            path.write_bytes(content)
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}")
        try:
            draft.write_bytes(content)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RiskvolError(f"Cannot write {called or path}: {error.strerror}.") from None
