"""Running blocks on a dask.distributed cluster."""

import io
import logging
import pickle
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from corrrisk import __version__
from corrrisk.backtest.block import run_together
from corrrisk.backtest.plan import Block
from corrrisk.backtest.records import BlockResult
from corrrisk.backtest.store import code_digest
from corrrisk.errors import InputError, RunError

_CONNECT_SECONDS = 5
_WORKERLESS_SECONDS = 30
_POLL_SECONDS = 1


@dataclass(frozen=True)
class Cluster:
    """Stands where a number of local workers would."""

    address: str

    def run(self, tasks: Sequence[Sequence[Block]]) -> Iterator[tuple[int, list[BlockResult]]]:
        """Each task's index and results, as they finish. A lost worker's tasks are run again."""
        distributed = _dask()
        try:
            with self._client(distributed) as client:
                yield from self._gather(distributed, client, self._submit(client, tasks))
        except distributed.KilledWorker:
            raise RunError(
                f"Workers at {self.address} died on one block again and again, perhaps for lack of "
                "memory. No results were changed. Give each worker more."
            ) from None
        except (OSError, CancelledError) as error:
            raise RunError(
                f"The scheduler at {self.address} was lost ({error}). No results were changed, "
                "and finished blocks are kept. Start it again, and rerun."
            ) from None

    @contextmanager
    def _client(self, distributed: Any) -> Iterator[Any]:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        with warnings.catch_warnings():
            # Dask's own remarks on versions and on the size of the data are ours to make.
            warnings.filterwarnings("ignore", module="distributed")
            try:
                client = distributed.Client(
                    self.address, timeout=_CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError) as error:
                raise InputError(
                    f"--scheduler: cannot reach a Dask scheduler at {self.address} ({error}). "
                    "Start one with `dask scheduler`, or leave the option out to run here."
                ) from None
            with client, client.as_current():
                yield client

    def _submit(self, client: Any, tasks: Sequence[Sequence[Block]]) -> dict[Any, int]:
        self._await_workers(client)
        expected, packer = fingerprint(), _Packer()

        def probe() -> object:  # Sent whole, as another release may lack any function of this one.
            from corrrisk.backtest import cluster

            return cluster.fingerprint()

        for worker, found in client.run(probe, on_error="return").items():
            _require_same(found, expected, f"the worker at {worker}")
        payloads = [packer.pack(task) for task in tasks]
        first_day = packer.pack([tasks[0][0].first_day()])
        # As a task, not scattered: the scheduler then keeps the data should its holder die.
        arrays = client.submit(tuple, packer.arrays, pure=False)
        hosts = {each["host"]: name for name, each in _workers(client).items()}
        # One worker a machine compiles the kernels first, as for local workers.
        compiled = [
            client.submit(
                _work,
                first_day,
                arrays,
                expected,
                workers=[name],
                allow_other_workers=True,
                pure=False,
            )
            for name in hosts.values()
        ]
        return {
            client.submit(_work, payload, arrays, expected, *compiled, pure=False): index
            for index, payload in enumerate(payloads)
        }

    def _gather(
        self, distributed: Any, client: Any, pending: dict[Any, int]
    ) -> Iterator[tuple[int, list[BlockResult]]]:
        while pending:
            try:
                done = distributed.wait(list(pending), _POLL_SECONDS, "FIRST_COMPLETED").done
            except TimeoutError:
                self._await_workers(client)
                continue
            for future in done:
                yield pending.pop(future), future.result()

    def _await_workers(self, client: Any) -> None:
        deadline = time.monotonic() + _WORKERLESS_SECONDS
        while not _workers(client):
            if time.monotonic() > deadline:
                raise RunError(
                    f"The scheduler at {self.address} has had no worker for {_WORKERLESS_SECONDS} "
                    f"seconds. Start some with `dask worker {self.address}`."
                )
            time.sleep(_POLL_SECONDS / 10)


def _dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install corrrisk with its extra [dask]."
        ) from None
    return distributed


def _workers(client: Any) -> dict[str, Any]:
    return dict(client.scheduler_info(n_workers=-1)["workers"])


def fingerprint() -> tuple[str, str]:
    return __version__, code_digest()


def _require_same(found: object, expected: tuple[str, str], where: str) -> None:
    if isinstance(found, tuple | list) and tuple(found) == tuple(expected):
        return
    if isinstance(found, tuple | list) and found[0] != expected[0]:
        has = f"has corrrisk {found[0]}"
    elif isinstance(found, tuple | list):
        has = "has other code, or other versions of the numerical libraries"
    else:
        has = "lacks this release of corrrisk"
    raise InputError(
        f"--scheduler: {where} {has}, and this is version {expected[0]}. Install the same "
        "environment on every worker."
    )


def _work(payload: bytes, arrays: Sequence[Any], expected: tuple[str, str], *_: object) -> Any:
    _require_same(fingerprint(), expected, "a worker that joined later")
    threadpool_limits(1)  # For good: another of the worker's threads may still be computing.
    return run_together(_Unpacker(payload, arrays).load())


class _Packer:
    """Pickles blocks without their data. They are views of a few arrays, which travel once."""

    def __init__(self) -> None:
        self.arrays: list[Any] = []
        self._places: dict[int, int] = {}

    def pack(self, blocks: Sequence[Block]) -> bytes:
        buffer, reference = io.BytesIO(), self._reference

        class Pickler(pickle.Pickler):
            def persistent_id(self, value: Any) -> Any:
                return reference(value)

        Pickler(buffer).dump(blocks)
        return buffer.getvalue()

    def _reference(self, value: Any) -> tuple[Any, ...] | None:
        base = value.base if isinstance(value, np.ndarray) else None
        if not (isinstance(base, np.ndarray) and base.flags.c_contiguous and value.size):
            return None
        if (place := self._places.setdefault(id(base), len(self.arrays))) == len(self.arrays):
            self.arrays.append(base)
        return place, value.shape, value.dtype, value.ctypes.data - base.ctypes.data, value.strides


class _Unpacker(pickle.Unpickler):
    def __init__(self, payload: bytes, arrays: Sequence[Any]) -> None:
        super().__init__(io.BytesIO(payload))
        self._arrays = arrays

    def persistent_load(self, reference: Any) -> Any:
        place, shape, dtype, offset, strides = reference
        view = np.ndarray(shape, dtype, self._arrays[place], offset, strides)
        view.flags.writeable = False
        return view
