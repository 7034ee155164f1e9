"""The product's settings for the processes that tests start, with a way to hold one in mid-transaction."""

import os
import sys
import time

from django.db.backends.signals import connection_created

from labpool.settings import *  # noqa: F403
from labpool.settings import DATA_DIR
from tests import quick_migrations

# A lab's installation lacks these, and the REST framework would load them in every process.
sys.modules.update(dict.fromkeys(["requests", "pygments"]))
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
if not os.environ.get("LABPOOL_TEST_PLAIN_DJANGO"):
    quick_migrations.install()
if package := os.environ.get("LABPOOL_TEST_MIGRATIONS"):
    MIGRATION_MODULES = {"lab": package}


def _hold_at_the_audit_entry(execute, sql, *rest):
    """A service writes that after its rows and before it commits. Only the first to get here is held."""
    if sql.startswith('INSERT INTO "accounts_auditentry"') and (DATA_DIR / "hold").exists():
        (DATA_DIR / "hold").write_text(str(os.getpid()))
        (DATA_DIR / "hold").rename(DATA_DIR / "held")
        while (DATA_DIR / "held").exists():
            time.sleep(0.02)
    return execute(sql, *rest)


def _install(connection, **_):
    if _hold_at_the_audit_entry not in connection.execute_wrappers:
        connection.execute_wrappers.append(_hold_at_the_audit_entry)


connection_created.connect(_install)
