"""A webhook on loopback."""

import json

from tests.servers.local import Answer, LocalServer


class Webhook(LocalServer):
    path = "/secret-token"

    def __init__(self):
        super().__init__()
        self.alerts = []  # those that it has accepted

    def answer(self, seen):
        self.alerts.append(json.loads(seen.body))
        return Answer(200)

    @property
    def events(self):
        return [alert["event"] for alert in self.alerts]
