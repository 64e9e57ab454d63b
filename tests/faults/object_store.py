"""An S3 server of a test's own, on loopback: SeaweedFS."""

import json
import signal
from pathlib import Path

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from tests.faults.servers import Server, free_port, program

BUCKET, PREFIX = "telemetry", "sites/bush"
KEY, SECRET = "test-key", "a-secret-of-the-test"


class ObjectStore(Server):
    stop_signal = signal.SIGKILL

    def __init__(self, folder):
        super().__init__(folder)
        self.other_ports = set()
        self.endpoint = f"http://127.0.0.1:{self.port}"
        self.variables = {
            "SMOLTWEB_STORAGE_URL": f"s3://{BUCKET}/{PREFIX}",
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_ENDPOINT_URL_S3": self.endpoint,
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_EC2_METADATA_DISABLED": "true",
            "no_proxy": "127.0.0.1",
        }
        self.client = boto3.client(
            "s3",
            endpoint_url=self.endpoint,
            aws_access_key_id=KEY,
            aws_secret_access_key=SECRET,
            region_name="us-east-1",
            config=Config(proxies={}, retries={"total_max_attempts": 1}),
        )
        user = {
            "name": "site",
            "credentials": [{"accessKey": KEY, "secretKey": SECRET}],
            "actions": ["Admin"],
        }
        (folder / "users.json").write_text(json.dumps({"identities": [user]}))

    def command(self):
        names = [f"{part}.port{kind}" for part in ("master", "volume", "filer") for kind in ("", ".grpc")]
        ports = self.other_ports  # the same after a restart
        while len(ports) <= len(names):
            ports |= {free_port()} - {self.port}
        return [
            *(program("weed"), "-logtostderr", "server", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1"),
            *("-master.telemetry=false", "-master.peers=none", "-master.volumeSizeLimitMB=64"),
            *("-volume.max=50", "-volume.minFreeSpace=0", "-filer.localSocket=filer.sock"),
            *("-s3", f"-s3.port={self.port}", "-s3.port.iceberg=0", "-s3.config=users.json"),
            "-s3.localSocket=s3.sock",
            *(f"-{name}={port}" for name, port in zip([*names, "s3.port.grpc"], ports, strict=True)),
        ]

    def stop(self):
        super().stop()
        for port in self.other_ports:  # no option moves these
            for socket in Path("/tmp").glob(f"seaweedfs-*-grpc-{port}.sock"):
                socket.unlink()

    def answers(self):
        try:
            if not self.client.list_buckets()["Buckets"]:
                self.client.create_bucket(Bucket=BUCKET)
            self.client.put_object(Bucket=BUCKET, Key="ready", Body=bytes(5000))
        except (BotoCoreError, ClientError):
            return False
        return True

    def names(self):
        found = self.client.list_objects_v2(Bucket=BUCKET, Prefix=f"{PREFIX}/").get("Contents", [])
        return {each["Key"].removeprefix(f"{PREFIX}/") for each in found if not each["Key"].endswith("/")}
