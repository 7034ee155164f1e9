import pytest
from django.db import connection

DEFINITIONS = {
    "sqlite": ["SELECT name, sql FROM sqlite_master"],
    "postgresql": [
        "SELECT table_name, column_name, data_type, character_maximum_length, is_nullable, column_default "
        "FROM information_schema.columns WHERE table_schema = 'public'",
        "SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'",
        "SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid <> 0",
    ],
}


@pytest.mark.processes
def test_the_suites_quick_migrations_build_what_plain_django_builds(db, install, template):
    plain = install(like=template)
    for question in DEFINITIONS[connection.vendor]:
        with connection.cursor() as cursor:
            cursor.execute(question)
            quick = set(cursor.fetchall())
        assert len(quick) > 50
        assert quick == set(plain.sql(question))
