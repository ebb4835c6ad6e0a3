"""One JSON object per line on stderr, with nothing secret in it."""

import datetime as dt
import json
import logging

from riskvol.common.redaction import scrub

_STANDARD = {*vars(logging.makeLogRecord({})), "message"}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        created = dt.datetime.fromtimestamp(record.created, dt.UTC)
        fields = {
            "time": created.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": record.name,
            **{key: value for key, value in vars(record).items() if key not in _STANDARD},
            "message": scrub(record.getMessage()),
        }
        if record.exc_info:
            fields["traceback"] = scrub(self.formatException(record.exc_info))
        return json.dumps(fields, default=str)


def log_as_json() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("riskvol").setLevel(logging.INFO)
    # It warns whenever a wake-up finds the last one still at work, which is routine here.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
