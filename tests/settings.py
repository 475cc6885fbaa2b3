"""The product's settings, with a data folder of their own and a broker that nobody reads."""

import atexit
import os
import shutil
import tempfile

_folder = tempfile.mkdtemp(prefix="fieldlog-tests-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
os.environ["FIELDLOG_DATA_DIR"] = _folder

from fieldlog.config.settings import *  # noqa: E402, F403
from fieldlog.config.settings import DATABASES  # noqa: E402

if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # A file, not memory, so that threads meet the same locking as in production.
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}
DATABASES["default"]["CONN_MAX_AGE"] = 0

USGS_URL = ""  # A test that fetches sets it to its own stand-in.
CELERY_BROKER_URL = "memory://"
CELERY_BROKER_TRANSPORT = None
CELERY_BROKER_TRANSPORT_OPTIONS = {}
# Or every test client would list all the static files before its first request.
WHITENOISE_AUTOREFRESH = True
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
