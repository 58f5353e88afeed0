"""AQT. Its sampler fills a short reply with zeros and keeps no job's id, so it only lends parts."""

import time
import uuid
from collections.abc import Sequence
from typing import Any
from urllib.parse import urljoin

import attrs
import numpy as np

from genstab._advice import Refusal, Remedy
from genstab._errors import GenstabError
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.execution.services._service import JobLost, Service

MAX_REPETITIONS = 2000
"""The limit in AQT's schema, which its sampler does not check."""
_POLLING_SECONDS = 1.0
_TELLING_ZEROS = 16
"""So many shots in a row of all zeros are taken for padding. GHZ gives them once in 65,000 jobs."""


def has_own_transport(sampler: Any) -> bool:
    """Whether a subclass sends its jobs in its own way, so that only `run_sweep` will do."""
    from cirq_aqt import AQTSampler

    methods = ("run_sweep", "_send_json")
    return any(getattr(type(sampler), name) is not getattr(AQTSampler, name) for name in methods)


def refuse_padding(shots: Array) -> None:
    """For a reply that `run_sweep` has read: bits [shot, qubit] that should not all be zero."""
    if len(shots) >= _TELLING_ZEROS // 2 and not shots[-_TELLING_ZEROS:].any():
        raise Refusal(
            "a job ends in shots of all zeros, which is how AQTSampler fills a short reply, so it "
            "was left out",
            Remedy("run again"),
            Remedy("give a plain AQTSampler, whose replies genstab reads itself"),
        )


@attrs.define
class Aqt(Service):
    sampler: Any

    def submit(
        self, backend: Any, settings: Sequence[Setting], flips: Array, repetitions: int, seed: int
    ) -> str:
        sampler, [circuit] = self.sampler, backend.measurement.resolved(settings, flips)
        # The machine measures every qubit by itself.
        gates = sampler._parse_legacy_circuit_json(sampler._generate_json(circuit[:-1], None))
        payload = {
            "repetitions": repetitions,
            "quantum_circuit": gates,
            "number_of_qubits": flips.shape[1],
        }
        job = {
            "job_type": "quantum_circuit",
            "label": str(uuid.uuid4()),
            "payload": {"circuits": [payload]},
        }
        reply = self._ask("post", f"submit/{sampler.workspace}/{sampler.resource}", json=job)
        if reply["response"].get("status") == "error" or "job_id" not in reply.get("job", {}):
            raise GenstabError(f"AQT refused a job ({reply!s:.200})")
        return str(reply["job"]["job_id"])

    def fetch(self, job_id: str, seed: int) -> Sequence[Array]:
        while True:
            reply = self._ask("get", f"result/{job_id}")["response"]
            if (status := reply.get("status")) == "finished":
                rows = (reply.get("result") or {}).get("0") or []
                return [np.array(rows)] if len(set(map(len, rows))) == 1 else []
            if status in (None, "error", "cancelled"):
                raise JobLost(f"{reply!s:.200}")
            time.sleep(_POLLING_SECONDS)

    def _ask(self, method: str, path: str, **body: Any) -> Any:
        from cirq_aqt import aqt_sampler

        headers = {"Authorization": f"Bearer {self.sampler.access_token}", "SDK": "cirq"}
        address = urljoin(self.sampler.remote_host, path)
        reply = getattr(aqt_sampler, method)(address, headers=headers, **body).json()
        if isinstance(reply, dict) and isinstance(reply.get("response"), dict):
            return reply
        if isinstance(reply, dict) and {"job_id", "message"} <= reply.keys():
            raise JobLost(f"{reply['message']!s:.200}")  # AQT's reply for an unknown job
        raise GenstabError(f"AQT's reply is not that of a job ({reply!s:.200})")
