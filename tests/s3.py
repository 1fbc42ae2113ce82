"""An S3 server on loopback, which can be made to fail."""

import logging
import threading

_BUSY = b"<Error><Code>SlowDown</Code><Message>Please reduce your request rate.</Message></Error>"
_DENIED = b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"


class Server:
    """`fails` is called before each request is served, and says what becomes of it.

    True is a 503, which pyarrow repeats for some seconds. "denied" is a 403, which it does not
    repeat, and "unanswered" is a 403 for a request that was carried out all the same.
    """

    def __init__(self):
        from moto.server import DomainDispatcherApplication, create_backend_app
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.fails = None
        self._moto = DomainDispatcherApplication(create_backend_app)
        self._one_at_a_time = threading.RLock()  # moto cannot read a key while it is replaced
        self._server = make_server("127.0.0.1", 0, self._serve, threaded=True)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def __call__(self, name):
        return (
            f"s3://test-key:hush%2Fhush@results/{name}?scheme=http&region=us-east-1"
            f"&endpoint_override=127.0.0.1:{self._server.port}&allow_bucket_creation=true"
        )

    def close(self):
        self._server.shutdown()

    def _serve(self, environ, start_response):
        from werkzeug import Request, Response

        request, fails = Request(environ), self.fails
        fault = fails and fails(request)
        if not fault or fault == "unanswered":
            with self._one_at_a_time:
                response = Response.from_app(self._moto, environ, buffered=True)
        else:
            request.get_data()
        if fault:
            response = Response(_BUSY, 503) if fault is True else Response(_DENIED, 403)
        return response(environ, start_response)
