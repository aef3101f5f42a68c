"""`graphwarden console`."""

from typing import Annotated

import typer

from graphwarden.cli.options import MappingOption, WaiversOption
from graphwarden.cli.store.common import StoreArgument

LISTEN = "127.0.0.1:9465"  # Beside the daemon's port, since a daemon may be running.


def console(
    folder: StoreArgument,
    listen: Annotated[str, typer.Option(metavar="HOST:PORT", help="Where to serve it.")] = LISTEN,
    waivers: WaiversOption = None,
    mapping: MappingOption = None,
    no_token: Annotated[
        bool, typer.Option("--no-token", help="Listen beyond loopback without GRAPHWARDEN_TOKEN.")
    ] = False,
) -> None:
    """Browse a store's rules and violations in a web browser.

    It shows the store as it is at the start, and runs until Ctrl-C. A daemon serves the same pages, live.
    """
    import os
    import signal
    import time
    from contextlib import closing, suppress

    from graphwarden.config.mapping import load_mapping
    from graphwarden.config.waivers import load_waivers
    from graphwarden.daemon.settings import Address, SettingsError
    from monitor.engine.waivers.waivers import Waivers, wall_time

    address, token = Address.parse(listen), os.environ.get("GRAPHWARDEN_TOKEN", "").strip() or None
    if not (address.is_loopback or token or no_token):
        raise SettingsError(
            f"{address} can be reached from other machines, and the console shows your data: "
            "set GRAPHWARDEN_TOKEN, or give --no-token"
        )
    accepted = load_waivers(waivers) if waivers else Waivers()
    tables = load_mapping(mapping) if mapping else None

    from starlette.applications import Starlette
    from starlette.exceptions import HTTPException

    from graphwarden.cli.messages import say
    from graphwarden.console.pages import console_routes, error_page
    from graphwarden.console.present.restored import restored_lease
    from graphwarden.console.scene import ServerState
    from graphwarden.console.services import Services
    from graphwarden.daemon.server import serving
    from graphwarden.daemon.waived import Waived
    from snapshots.store.store import Store

    with (
        Store.open_read_only(folder) as store,
        restored_lease(store) as lease,
        closing(Services(store, lease)) as services,
    ):
        if accepted.has_values:
            say("Reading the present values, by which some waivers go.")
            waived = Waived(store, accepted, wall_time())
            while not lease.is_ready:
                time.sleep(0.05)
            with lease.borrowed(1) as engine:
                if engine:
                    waived.look_up(engine)
            accepted = waived.waivers
        scene = ServerState(is_live=False, waivers=accepted, mapping=tables)
        services.index.latest(accepted, patience_s=0)
        routes = console_routes(store, services, lambda: scene, token)
        application = Starlette(routes=routes, exception_handlers={HTTPException: error_page})
        with serving(application, address) as bound, suppress(KeyboardInterrupt):
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            say(f"The console is at http://{bound}/console/ until Ctrl-C.")
            while True:
                signal.pause()


COMMANDS = (console,)
