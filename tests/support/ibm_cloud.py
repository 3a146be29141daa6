"""A stand-in for IBM's REST service, under the real `QiskitRuntimeService`, back end, sampler and jobs."""

import json
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit_aer import noise

from support.cloud import URL, Cloud
from vbpec.tools._dev.experiments.chips.tabled import TabledSampler

runtime = pytest.importorskip("qiskit_ibm_runtime")

_INSTANCE = "crn:stand-in"
_STATUS = {"queued": "Queued", "running": "Running", "done": "Completed", "failed": "Failed", "cancelled": "Cancelled"}


@cache
def _manila(name):
    folder = Path(runtime.__file__).parent / "fake_provider/backends/manila"
    return (folder / f"{name}_manila.json").read_text(encoding="utf-8")


class IbmCloud(Cloud):
    """Its one machine has Manila's layout and stated errors, and only misreads its bits."""

    def __init__(self, seed=1):
        super().__init__()
        model = noise.NoiseModel()
        model.add_all_qubit_readout_error([[0.99, 0.01], [0.04, 0.96]])
        self._machine = TabledSampler(lambda _: model, seed)

    def backend(self):
        """As a new process would get it. The service is made by hand, as its own constructor would log in."""
        settings = SimpleNamespace(
            get_runtime_api_base_url=lambda: URL,
            get_auth_handler=lambda: None,
            connection_parameters=dict,
            instance=_INSTANCE,
        )
        client = runtime.qiskit_runtime_service.RuntimeClient(settings)
        client._session.mount("https://", self)
        client._session.trust_env = False
        service = object.__new__(runtime.QiskitRuntimeService)
        vars(service).update(
            _active_api_client=client, _api_clients={_INSTANCE: client}, _channel="ibm_quantum_platform"
        )
        vars(service).update(_backend_configs={}, _backends_info_per_instance={}, _backend_instance_groups=[])
        vars(service).update(_default_instance=True, _account=settings, _saved_instances=[], _instance_auto=True)
        mishap, self.mishap = self.mishap, lambda method, path: None
        backend = service.backend("ibmq_manila")
        assert backend.target.num_qubits == 5
        self.mishap = mishap
        return backend

    def answer(self, method, path, query, body):
        match method, path:
            case "GET", ["backends", _, "configuration" | "properties" as part]:
                return 200, _manila({"configuration": "conf", "properties": "props"}[part])
            case "GET", ["backends", name, "status"]:
                return 200, {
                    "state": True,
                    "status": "active",
                    "message": "",
                    "length_queue": 0,
                    "backend_version": "1",
                }
            case "GET", ["backends"]:
                return 200, {"devices": [{"name": "ibmq_manila"}]}
            case "GET", ["instances", "usage"]:
                return 200, {}
            case "POST", ["jobs"]:
                order = json.loads(body)
                take = self._for_executor if order["program_id"] == "executor" else self._for_sampler
                return 200, {"id": self.add_job(order, *take(order["params"])), "backend": order["backend"]}
            case "GET", ["jobs"]:
                tagged = [n for n, job in enumerate(self.jobs) if set(query["tags"]) <= set(job.order["tags"])]
                return 200, {"jobs": [self._described(f"job{n}") for n in tagged], "count": len(tagged)}
            case "GET", ["jobs", name]:
                self.job(name).polled()
                return 200, self._described(name)
            case "GET", ["jobs", name, "results"]:
                return 200, self.job(name).result() if self.job(name).state == "done" else ""
            case "GET", ["jobs", name, "metrics"]:
                seconds = dict.fromkeys(("qpu_charge_time_seconds", "quantum_seconds"), 2 + self.job(name).shots / 4000)
                return 200, {"usage": {"status": "completed"} | seconds}
            case "POST", ["jobs", name, "cancel"]:
                return self.cancel(self.job(name))
        raise AssertionError(f"{method} {path} is not stood in for")

    def _described(self, name):
        job = self.job(name)
        state = {"status": _STATUS.get(job.state, job.state), "reason": "the fridge is warm"}
        return {"id": name, "backend": "ibmq_manila", "program": {"id": job.order["program_id"]}, "state": state}

    def _bits(self, circuit, values, shots):
        return self._machine.sample(circuit, np.repeat(values, shots, axis=0)).reshape(len(values), shots, -1)

    def _for_sampler(self, params):
        (pub,) = json.loads(json.dumps(params), cls=runtime.RuntimeDecoder)["pubs"]
        pub = SamplerPub.coerce(tuple(pub))

        def work():
            bits = BitArray.from_bool_array(
                self._bits(pub.circuit, pub.parameter_values.as_array(), pub.shots), "little"
            )
            found = PrimitiveResult([SamplerPubResult(DataBin(shape=bits.shape, bits=bits))], {"version": 2})
            return json.dumps(found, cls=runtime.RuntimeEncoder)

        return pub.size * pub.shots, work

    def _for_executor(self, params):
        from ibm_quantum_schemas.common import CompressedTensorModel
        from ibm_quantum_schemas.executor import version_2_0 as schema
        from qiskit_ibm_runtime.executor.executor import QUANTUM_PROGRAM_PARAMS_CONVERTERS

        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS["v2.0"]
        program, _ = converter.decoder(converter.model.model_validate(params))
        (item,) = program.items

        def work():
            bits = CompressedTensorModel.from_numpy(self._bits(item.circuit, item.circuit_arguments, program.shots))
            return schema.QuantumProgramResultModel(
                data=[{"results": {"bits": bits}, "metadata": {}}],
                metadata={"chunk_timing": []},
                passthrough_data=program.passthrough_data,
                semantic_role="sampler_v2",
            ).model_dump_json()

        return len(item.circuit_arguments) * program.shots, work
