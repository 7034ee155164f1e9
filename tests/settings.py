"""The product's settings, kept away from any real lab's data.

LABPOOL_TEST_DATABASE_URL runs the suite on PostgreSQL, in a test database of its own.
"""

import atexit
import os
import shutil
import tempfile

for name in [name for name in os.environ if name.startswith("LABPOOL_") and "_TEST_" not in name]:
    del os.environ[name]
os.environ.pop("REDIS_URL", None)
os.environ["DATABASE_URL"] = os.environ.get("LABPOOL_TEST_DATABASE_URL", "")
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads spin, and the other worker needs that core
os.environ["LABPOOL_TIME_ZONE"] = "Europe/Berlin"
os.environ["LABPOOL_DATA_DIR"] = tempfile.mkdtemp(prefix="labpool-tests-")
atexit.register(shutil.rmtree, os.environ["LABPOOL_DATA_DIR"], ignore_errors=True)

from labpool.settings import *  # noqa: E402, F403
from labpool.settings import DATA_DIR, DATABASES  # noqa: E402
from tests import quick_migrations  # noqa: E402

quick_migrations.install()

if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, so that a live server's threads each have their own connection, as in production.
    DATABASES["default"]["TEST"] = {"NAME": str(DATA_DIR / "test.sqlite3")}
    DATABASES["default"]["OPTIONS"]["init_command"] = "PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF"
else:
    DATABASES["default"]["TEST"] = {"NAME": f"labpool_test_{os.getpid()}"}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # or every test client would list all static files first
