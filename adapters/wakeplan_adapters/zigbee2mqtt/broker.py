"""The connection to the MQTT broker, driven from the caller's thread, and made again when lost."""

import logging
import ssl
import time
from collections import Counter
from math import inf
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from wakeplan.errors import InputError
from wakeplan_adapters.backoff import Backoff
from wakeplan_adapters.zigbee2mqtt.access import PASSWORD_VARIABLE, Access
from wakeplan_adapters.zigbee2mqtt.translator import Publication

_KEEPALIVE_S = 30
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 10.0
_LOGIN_REFUSALS = ("Bad user name or password", "Not authorized")
# Zigbee2MQTT's own messages are retained, so they come at once if they come at all.
_LATE_S = 5.0

_log = logging.getLogger(__name__)


class Broker:
    def __init__(self, access: Access, base_topic: str, counters: Counter[str]) -> None:
        self._access, self._filter = access, f"{base_topic}/#"
        self._counters = counters
        self._late_s = inf
        self.is_connected = self._is_open = False
        self._reconnecting = Backoff(_FIRST_RETRY_S, _LONGEST_RETRY_S)
        self._refusal: ReasonCode | None = None
        self._last_trouble = ""
        self._inbox: list[Publication] = []
        self._client = client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_subscribe = self._on_subscribe
        if access.user is not None:
            # It takes bytes too, and a password from the environment need not be UTF-8.
            client.username_pw_set(access.user, access.password)  # type: ignore[arg-type]
        if access.tls is not None:
            client.tls_set_context(access.tls)

    def receive(self, timeout_s: float) -> list[Publication]:
        """Raises `InputError` if the login or the certificate is refused at the start."""
        if self._is_open:
            if self._client.loop(timeout_s) != MQTTErrorCode.MQTT_ERR_SUCCESS:
                self._closed()
            elif self.is_connected and time.monotonic() >= self._late_s:
                self._late_s = inf
                advice = "check --base-topic, that Zigbee2MQTT runs, and that this user may read it"
                _log.warning("nothing has come on %s; %s", self._filter, advice)
        elif self._reconnecting.is_due:
            self._open()
        else:
            time.sleep(timeout_s)
        messages, self._inbox = self._inbox, []
        return messages

    def publish(self, message: Publication) -> None:
        self._client.publish(message.topic, message.payload, retain=message.retained)

    def close(self) -> None:
        if self._is_open:
            self._client.disconnect()

    def _open(self) -> None:
        access = self._access
        try:
            self._client.connect(access.host, access.port, _KEEPALIVE_S)
            self._is_open = True
        except ssl.SSLCertVerificationError as error:
            self._refused(
                f"the certificate of {access.place} is not trusted ({error.verify_message}); give "
                "its authority with --ca-file, and in --broker a host that the certificate names"
            )
        except OSError as error:
            check = "that it runs, and has TLS on that port" if access.tls else "that it runs"
            cause = error.strerror or error
            self._retry(f"cannot reach {access.place}: {cause}; check --broker and {check}")

    def _closed(self) -> None:
        access, refusal, was_connected = self._access, self._refusal, self.is_connected
        self.is_connected = self._is_open = False
        self._refusal = None
        if was_connected:
            self._counters["disconnects"] += 1
            self._retry(f"lost {access.place}")
        elif refusal is None:
            wanted = "a client certificate: give --cert-file" if access.tls else "TLS: use mqtts://"
            self._retry(f"{access.place} hung up before the login; it may want {wanted}")
        elif str(refusal) in _LOGIN_REFUSALS:
            self._refused(
                f"{access.place} refused the login; {'check' if access.user else 'give'} --user, "
                f"and the password in --password-file or {PASSWORD_VARIABLE}"
            )
        else:
            self._retry(f"{access.place} refused the connection: {refusal}")

    def _refused(self, cause: str) -> None:
        # Settings that have worked once are worth keeping: the broker may be half set up.
        if not self._counters["connects"]:
            raise InputError(cause)
        self._retry(cause)

    def _retry(self, cause: str) -> None:
        if cause != self._last_trouble:
            _log.warning("%s. Trying again", cause)
        self._last_trouble = cause
        self._reconnecting.put_off()

    def _on_connect(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        if reason.is_failure:
            self._refusal = reason
            return
        self.is_connected, self._last_trouble = True, ""
        self._reconnecting.reset()
        self._counters["connects"] += 1
        client.subscribe(self._filter)
        self._late_s = time.monotonic() + _LATE_S
        _log.info("connected to %s", self._access.place)

    def _on_subscribe(
        self, _: Any, __: Any, ___: Any, reasons: list[ReasonCode], *rest: Any
    ) -> None:
        if any(reason.is_failure for reason in reasons):
            _log.warning("the broker refused to share %s; let this user read it", self._filter)

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        self._late_s = inf
        try:
            self._inbox.append(Publication(message.topic, bytes(message.payload), message.retain))
        except UnicodeDecodeError:
            self._counters["dropped_topics"] += 1
