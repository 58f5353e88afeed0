"""What cirq_google says of a processor: its qubits, couplers, calibration and configuration."""

import functools
import warnings
from typing import Any

import cirq

from genstab._errors import GenstabError, GenstabWarning
from genstab.execution.devices._error_rates import Errors
from genstab.execution.devices._origin import processor_of
from genstab.execution.devices.native._pair import import_google


@functools.cache
def load_virtual(name: str) -> tuple[cirq.Device, Errors, cirq.NoiseModel]:
    google = import_google("a virtual device")
    noise = google.engine.load_device_noise_properties(name)
    return (
        google.engine.create_device_from_processor_id(name),
        Errors.from_calibration(google.engine.load_median_device_calibration(name), noise),
        google.NoiseModelFromGoogleNoiseProperties(noise),
    )


def read_processor(processor: Any, sampler: Any) -> tuple[cirq.Device, Errors]:
    """The qubits and errors of the configuration that the sampler runs in, or the default one."""
    name, config = processor.processor_id, _config(processor, sampler)
    device = processor.get_device() if config is None else config.effective_device
    if getattr(device, "metadata", None) is None:
        raise GenstabError(f"{name} does not list its qubits; pass its sampler straight to run")
    calibration = (config and config.calibration) or processor.get_current_calibration() or {}
    errors = Errors.from_calibration(calibration)
    kinds = {"readout": all(errors.readout), "two-qubit gates": errors.two_qubit}
    local = isinstance(processor, import_google("a processor").engine.SimulatedLocalProcessor)
    if (missing := [kind for kind, rates in kinds.items() if not rates]) and (
        calibration or not local
    ):
        warnings.warn(
            f"no metric for {' or '.join(missing)} is recognised in the calibration of {name} (it "
            f"has {', '.join(sorted(calibration)) or 'none':.150}), so placement and forecasts "
            "leave those errors out; choose good qubits yourself, with qubits=",
            GenstabWarning,
            stacklevel=3,
        )
    return device, errors


def _config(processor: Any, sampler: Any) -> Any:
    if not hasattr(processor, "get_config"):
        return None
    if processor_of(sampler) is None or not sampler.device_config_name:
        return processor.get_config()
    engine = import_google("a processor").engine
    name, snapshot = sampler.device_config_name, sampler.snapshot_id
    revision = engine.Snapshot(snapshot) if snapshot else engine.Run(sampler.run_name)
    config = processor.get_config(revision, name)
    if config is None and name != processor.get_sampler().device_config_name:
        raise GenstabError(
            f"{processor.processor_id} has no configuration {name!r:.60} in {revision.id!r:.60}; "
            "use one of processor.list_configs()"
        )
    return config


def configuration_of(sampler: Any) -> tuple[str, list[str]] | None:
    """The name of a processor sampler's configuration, and each name for its revision.

    The default run is among those names, since a recalibration may put a new run in its place.
    """
    processor: Any = processor_of(sampler)
    if processor is None or not sampler.device_config_name:
        return None
    run, snapshot = sampler.run_name, sampler.snapshot_id
    names = {
        f"run {run}": run,
        f"snapshot {snapshot}": snapshot,
        "the default run": run and run == getattr(processor.get_sampler(), "run_name", None),
    }
    return sampler.device_config_name, [name for name, holds in names.items() if holds]
