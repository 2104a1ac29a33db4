"""NI's errors as sentences that say what to do."""

from nidaqmx import errors

from shaftwatch.config.errors import SourceError

TIMEOUT = "gave no samples in time; its clock may have stopped, or its cable come loose"
RESERVED = (
    "is reserved by another program or computer; close NI MAX test panels, LabVIEW "
    "and any other shaftwatch that uses it"
)
CAUSES = {
    (-200279,): "overran the computer's buffer; the computer is too busy or was suspended",
    (-200361,): "overran its own buffer; its USB or network link is too slow or is shared",
    (-200284, -200474): TIMEOUT,
    (-200045, -201003, -200324, -88705, -88708, -88709, -88710, -50405): (
        "was removed or reset; check its power and cable"
    ),
    (-201390,): "lost its network link; check the chassis's power and cable",
    (-201388,): "is not reserved for this computer; reserve the chassis in NI MAX or nidaqmxconfig",
    (-50103, -200022, -201420, -200089): RESERVED,
    (-200220, -200170): (
        "was not found; plug it in, or correct source.inputs to a name that NI MAX or nilsdev shows"
    ),
    (-200077, -200452, -200197, -201172): (
        "refused a setting; hold each input's type, range, current, terminal and coupling, and "
        "sample_rate, against its data sheet"
    ),
    (-200081, -200332, -200019): (
        "cannot sample so many inputs so fast; lower source.oversample or sample_rate"
    ),
}


def explain(error: Exception, device: str, server: str | None) -> SourceError:
    """The `SourceError` for one of nidaqmx's exceptions."""
    if isinstance(error, errors.DaqNotFoundError | errors.DaqNotSupportedError):
        return SourceError(
            "The NI-DAQmx driver is not installed; install it with `python -m nidaqmx "
            "installdriver` or from ni.com/downloads, or set source.server to a computer that "
            "has it and runs NI's gRPC Device Server."
        )
    if isinstance(error, errors.RpcError):
        return SourceError(
            f"Expected an answer from NI's gRPC Device Server at {server}, but got "
            f"{error.rpc_code.name}; check that it is running and that the network is up."
        )
    code = getattr(error, "error_code", None)
    unknown = "failed; look the error up at ni.com"
    cause = next((cause for codes, cause in CAUSES.items() if code in codes), unknown)
    said = " ".join(str(error).split())[:300]
    return SourceError(f"The NI device {device} {cause} (NI-DAQmx says: {said}).")
