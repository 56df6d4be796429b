"""Connecting to a Dask scheduler, and putting its failures into words."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import pkgutil
import ssl
import traceback
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

from kdeheat.errors import KdeheatError, UsageError, optional

if TYPE_CHECKING:
    from distributed import Client, Security

_PATIENCE_S = 5
_DASK_PACKAGES = ("distributed", "tornado", "asyncio")
_TLS_SETTINGS = "ca-file, client.cert and client.key under distributed.comm.tls in Dask's configuration"


@contextlib.contextmanager
def connected(address: str) -> Iterator[Client]:
    """A client of the scheduler at `address`. If the cluster fails, the block raises a KdeheatError."""
    optional("distributed", "--scheduler")
    with _quiet():
        client = _client(address)
        try:
            yield client
        except Exception as error:
            lost = client.status != "running" or client.scheduler_comm.comm.closed()
            if lost and (isinstance(error, KdeheatError) or _is_from_dask(error)):
                raise KdeheatError(
                    f"The connection to the Dask scheduler at {address} was lost during the job. "
                    "See its log, start it again if it has stopped, and run again."
                ) from error
            if _is_from_dask(error):
                raise KdeheatError(
                    f"The cluster failed: {_cause(error)}. See its logs, and run again."
                ) from error
            raise
        finally:
            with contextlib.suppress(OSError, asyncio.CancelledError):
                client.close(timeout=_PATIENCE_S)


def _client(address: str) -> Client:
    import distributed

    security = _security(address)
    try:
        options = security.get_connection_args("client")
    except OSError as error:
        raise KdeheatError(f"Cannot load Dask's TLS files: {_cause(error)}. Check {_TLS_SETTINGS}.") from None
    is_encrypted = address.startswith(("tls://", "wss://"))
    if is_encrypted and options["ssl_context"] is None:
        raise UsageError(f"--scheduler: {address} needs certificates. Set {_TLS_SETTINGS}.")

    async def greet() -> None:
        async with distributed.rpc(address, connection_args=options) as scheduler:
            await scheduler.identity()

    try:
        asyncio.run(asyncio.wait_for(greet(), _PATIENCE_S))  # a Client waits for ever on a silent server
        return distributed.Client(address, timeout=_PATIENCE_S, set_as_default=False, security=security)
    except (ValueError, TypeError, OverflowError):
        raise UsageError(f'--scheduler: "{address}" is not an address such as tcp://host:8786.') from None
    except RuntimeError as error:
        if security.require_encryption and not is_encrypted:
            raise UsageError(
                f"--scheduler: Dask's configuration requires encryption, and {address} has none. "
                "Give a tls:// address."
            ) from None
        raise KdeheatError(f"Cannot connect to {address}: {_cause(error)}. See its log.") from error
    except OSError as error:
        if isinstance(refusal := error.__cause__ or error.__context__, ssl.SSLError):
            raise KdeheatError(
                f"The TLS connection to {address} failed: {_cause(refusal)}. Check {_TLS_SETTINGS}."
            ) from None
        check = "the address, the certificates," if is_encrypted else "the address,"
        raise KdeheatError(
            f"No Dask scheduler answers at {address}. Check {check} and that it is running."
        ) from None


def _security(address: str) -> Security:
    """As Dask's configuration has it: from the function that it names, or else from its TLS settings."""
    import dask
    import distributed

    loader = dask.config.get("distributed.client.security-loader", None)
    loaded = pkgutil.resolve_name(loader)({"address": address}) if loader else None
    return loaded or distributed.Security()


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs and warns of a failure from its own threads, many times over, before it raises it."""
    names = [*_DASK_PACKAGES, *logging.root.manager.loggerDict]
    loggers = [logging.getLogger(name) for name in names if name.partition(".")[0] in _DASK_PACKAGES]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=rf"({'|'.join(_DASK_PACKAGES)})(\.|$)")
            warnings.filterwarnings("ignore", "coroutine .* was never awaited|Sending large graph")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _is_from_dask(error: Exception) -> bool:
    """Whether Dask itself raised this, and did not just pass it on from one of our tasks."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    origins = (type(error).__module__, frame.f_globals.get("__name__", ""))
    is_dasks = any(origin.partition(".")[0] in (*_DASK_PACKAGES, "concurrent") for origin in origins)
    return is_dasks and not isinstance(error, KdeheatError)


def _cause(error: BaseException) -> str:
    return str(error).partition("\n")[0].rstrip(". ") or type(error).__name__
