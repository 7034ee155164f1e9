import shutil

import pytest

from tests.operations.installation import LABPOOL, Installation
from tests.operations.processes import PostgreSQL, Redis


@pytest.fixture(scope="session")
def template(tmp_path_factory):
    """A migrated lab with a supervisor's token, to copy. Three commands make it at once."""
    made = Installation(tmp_path_factory.mktemp("template"))
    commands = [["adduser", name, "--role", "supervisor", "--token"] for name in ("one", "two")]
    made.first_commands = [
        made.start([*LABPOOL, *words], LABPOOL_TEST_PLAIN_DJANGO="1") for words in (*commands, ["migrate"])
    ]
    for process in made.first_commands:
        assert process.popen.wait() == 0, process.log
    made.token = made.first_commands[0].log.strip()
    yield made
    made.close()


@pytest.fixture(scope="module")
def install(tmp_path_factory):
    made = []

    def install(**options):
        made.append(Installation(tmp_path_factory.mktemp("lab"), **options))
        return made[-1]

    yield install
    for installation in made:
        installation.close()


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    server = Redis(tmp_path_factory.mktemp("redis"))
    yield server
    server.process.kill()


@pytest.fixture(scope="session")
def postgresql():
    server = PostgreSQL()
    yield server
    server.crash()
    shutil.rmtree(server.folder)
