"""`zoo app`: a page on this machine for trying the codecs."""

import os
import signal
import tempfile
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from zoo.errors import ZooError, check_number

_HOST = "127.0.0.1"


def serve(arguments: Namespace) -> None:
    if not find_spec("gradio"):
        raise ZooError("The page needs Gradio. Install zoo with its extra `app`.")
    if arguments.port is not None:
        check_number("--port", arguments.port, 1, 65535)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the folder is removed
    with tempfile.TemporaryDirectory(prefix="zoo-app-") as folder:
        # Gradio reads these on import. It would otherwise keep the photos after it stops.
        os.environ.update(GRADIO_ANALYTICS_ENABLED="False", GRADIO_TEMP_DIR=folder)
        from starlette.middleware import Middleware
        from starlette.middleware.trustedhost import TrustedHostMiddleware

        from zoo.cli.app.page import STYLE, build_page

        page = build_page(Path(folder), arguments.device)
        # Another site could otherwise reach the page by pointing its own name at this machine.
        own_names = Middleware(TrustedHostMiddleware, allowed_hosts=[_HOST, "localhost"])
        try:
            _, address, _ = page.launch(
                server_name=_HOST,
                server_port=arguments.port,
                inbrowser=not arguments.no_browser,
                share=False,
                ssr_mode=False,
                mcp_server=False,
                run_history=False,
                enable_monitoring=False,
                footer_links=[],
                css=STYLE,
                app_kwargs={"middleware": [own_names]},
                quiet=True,
                prevent_thread_lock=True,
            )
        except OSError as error:
            raise ZooError("That port is taken. Choose another with --port.") from error
        print(f"Open {address} in a browser. Press Ctrl+C to stop.", flush=True)
        page.block_thread()
