"""Fixtures for S3 and DynamoDB, served by moto on loopback."""

import os
import threading

import boto3
import pytest
from botocore.config import Config
from werkzeug.serving import make_server

from mms.model.ids import new_key
from mms.nameservice.backends.dynamodb import create_table


@pytest.fixture(scope="module")
def connect():
    """Makes boto3 clients for a loopback port, which know nothing of any real account."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        patch.setenv("no_proxy", "*")
        session = boto3.Session("dummy", "dummy", region_name="us-east-1")

        def connect_(service, port, attempts=2):
            config = Config(proxies={}, retries={"mode": "legacy", "total_max_attempts": attempts})
            return session.client(service, endpoint_url=f"http://127.0.0.1:{port}", config=config)

        yield connect_


@pytest.fixture(scope="module")
def moto_port(connect):
    """moto checks a condition and then writes, with no lock between, so this serves one request at a time."""
    from moto.moto_server import werkzeug_app as moto

    class Quiet(moto.MotoRequestHandler):
        def log(self, *_):
            pass

    app = moto.DomainDispatcherApplication(moto.create_backend_app)
    server = make_server("127.0.0.1", 0, app, threaded=False, request_handler=Quiet)
    thread = threading.Thread(target=server.serve_forever, args=[0.01], daemon=True)
    thread.start()
    yield server.server_port
    server.shutdown()
    thread.join()


@pytest.fixture
def s3(connect, moto_port):
    return connect("s3", moto_port)


@pytest.fixture
def dynamodb(connect, moto_port):
    return connect("dynamodb", moto_port)


@pytest.fixture
def bucket(s3):
    s3.create_bucket(Bucket=(name := new_key()))
    return name


@pytest.fixture
def table(dynamodb):
    create_table(dynamodb, name := new_key())
    yield name
    dynamodb.delete_table(TableName=name)
